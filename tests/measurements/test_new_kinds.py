"""A new way to measure needs no edit to files, merges, slices or checkpoints."""

import json
from dataclasses import dataclass
from typing import ClassVar

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.measurements import known
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.records.law import Law, random_settings
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import new_source
from cirq_schur_shadows.storage import files
from tests import references as ref

SYSTEM = tuple(cirq.LineQubit.range(2))
RHO = ref.random_state(4, (0.7, 0.3), 1)


@dataclass(frozen=True)
class DieRoll(Measurement):
    name = "die roll"
    faces: int = 6


@dataclass(frozen=True, eq=False)
class Pips(Outcomes):
    kind = "pips"
    layout: ClassVar = {"pips": ("i", 1)}
    pips: np.ndarray

    def take(self, shots):
        return Pips(self.pips[shots])

    @classmethod
    def join(cls, parts):
        return cls(np.concatenate([part.pips for part in parts]))

    def check(self, dimension):
        return 0 * self.pips

    def codes(self, shots):
        return self.pips[shots].astype(np.uint64)

    def statuses(self):
        return 0 * self.pips

    def row_lengths(self):
        return 0 * self.pips[:, None]


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setitem(known.MEASUREMENTS, DieRoll.name, DieRoll)
    monkeypatch.setitem(known.KINDS, Pips.kind, Pips)


def rolls(blocks, seed):
    rng = np.random.default_rng(seed)
    groups = ((0,), (1,)) if blocks else ((0, 1),)
    source = new_source("by hand", DieRoll((2, 2), 7, groups, faces=8))
    law = Law.of(source, np.repeat(random_settings(rng, 10), 5))
    outcomes = [Tabled.of(rng.integers(8, size=50), Pips(rng.permutation(8))) for _ in groups]
    return css.Shadow(Record.of(SYSTEM, law, outcomes))


def pips(shadow):
    return [each.plain().pips.tolist() for each in shadow._record.outcomes]


@pytest.mark.parametrize("blocks", [None, 1])
def test_a_new_kind_merges_slices_and_saves_beside_the_old(registered, blocks, tmp_path):
    first, last = rolls(blocks, 1), rolls(blocks, 2)
    usual = css.simulate_shadow(RHO, 2, 300, blocks=blocks, seed=1)
    (first + usual + last).save(tmp_path / "merge")
    merged = css.Shadow.load(tmp_path / "merge")
    assert merged == first + (usual + last) != last + usual + first
    assert merged.sources[0].definition.faces == 8
    assert (merged[:50], merged[50:350], merged[350:]) == (first, usual, last)
    assert pips(merged[:50] + merged[350:]) == [x + y for x, y in zip(pips(first), pips(last))]
    assert len(merged[23:377]) == 354 and merged.block(0)[350:] == last.block(0)
    assert merged.estimate(cirq.Y(SYSTEM[0])) == usual.estimate(cirq.Y(SYSTEM[0]))
    with pytest.raises(ValueError, match="merges different measurements"):
        merged.samples(cirq.Y(SYSTEM[0]))

    files.start_journal({"": Record.empty(SYSTEM, first.sources[0])}, tmp_path / "run")
    for part in (first, last):
        files.append(part._record, "", tmp_path / "run")
    assert css.Shadow.load(tmp_path / "run") == first + last


@pytest.mark.parametrize(("names", "name"), [("MEASUREMENTS", "die roll"), ("KINDS", "pips")])
def test_an_unknown_name_asks_for_an_upgrade(registered, monkeypatch, names, name, tmp_path):
    rolls(1, 1).save(tmp_path / "rolls")
    monkeypatch.delitem(getattr(known, names), name)
    with pytest.raises(ValueError, match=f"'{name}', which this release does not know. Upgrade"):
        css.Shadow.load(tmp_path / "rolls")


def test_the_header_names_the_measurement_and_the_kinds(tmp_path):
    css.simulate_shadow(RHO, 2, 10, blocks=1, seed=1).save(tmp_path / "s.npz")
    with np.load(tmp_path / "s.npz") as saved:
        arrays = dict(saved)
    header = json.loads(arrays["header"].tobytes())
    definition = header["sources"][0]["definition"]
    assert definition == {"name": "row POVM", "copies": 2, "twirl": "clifford"}
    assert (header["version"], header["blocks"]) == (3, [[0], [1]])
    assert header["outcomes"] == [{"kind": "table", "parts": [{"kind": "vectors"}]}] * 2

    definition["later"] = 1
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "s.npz", **arrays)
    with pytest.raises(ValueError, match=r"field 'later'.*Upgrade"):
        css.Shadow.load(tmp_path / "s.npz")
