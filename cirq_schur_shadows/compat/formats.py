"""Open a file of format 1 or 2, by giving it the header and the arrays of format 3."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.compat.labels import from_format_1
from cirq_schur_shadows.measurements.outcomes import MEASURED, require
from cirq_schur_shadows.measurements.row_povm import RowPovm
from cirq_schur_shadows.povm.streams import digest
from cirq_schur_shadows.records.imported_bases import reviewed
from cirq_schur_shadows.records.law import serials
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import IMPORTED

Header: TypeAlias = dict[str, Any]
Reader: TypeAlias = Callable[[str, str, int], Array]

_VECTORS = {"kind": "vectors"}
# By whether a source was continuous, and whether a Clifford twirled it.
_TWIRLS = {(0, 0): "none", (1, 0): "haar", (0, 1): "clifford", (1, 1): "mixed"}


def read_earlier(
    header: Header, read: Reader, content: int, build: Callable[[Header, Reader], Record[Any]]
) -> Record[Any]:
    """Return the record of a file.

    Args:
        header: Its header.
        read: Returns one of its arrays, given the name, the type's letter and the number of axes.
        content: A digest of the whole file.
        build: Returns the record of a header and a reader of format 3.
    """
    tabled = bool(header.get("blocks"))
    blocks = header.get("blocks") or [list(range(len(header["system"])))]
    serial, jobs = _dependence(header, read("setting", "i", 1), read("source", "i", 1), content)

    def read_renamed(name: str, kind: str, axes: int) -> Array:
        if name == "serial":
            return serial
        old = name.replace("_part0_", "_") if tabled else name.removeprefix("block0_")
        if not (tabled and name.endswith("vectors")):
            return read(old, kind, axes)
        # A table had room for two vectors in each outcome.
        status = read(old.replace("vectors", "status"), "i", 1)
        partitions = read(old.replace("vectors", "partitions"), "i", 2)
        held: Array = read(old, kind, 3)[(partitions > 0) & (status == MEASURED)[:, None]]
        return held

    outcomes = [{"kind": "table", "parts": [_VECTORS]} if tabled else _VECTORS] * len(blocks)
    sources = list(map(_source, header["sources"]))
    new = {"blocks": blocks, "outcomes": outcomes, "sources": sources, "jobs": jobs}
    record = build(header | new, read_renamed)
    return from_format_1(record) if header["version"] == 1 else reviewed(record)


def _source(old: Header) -> Header:
    """Say outright what these formats left to be read from a source's flags."""
    new = dict(old)
    twirl = _TWIRLS[new.pop("continuous"), new.pop("clifford", False)]
    order = "given" if old["method"] == IMPORTED else "unknown" if twirl == "none" else "drawn"
    new["definition"] = {"name": RowPovm.name, "copies": new.pop("copies"), "twirl": twirl}
    new["drawing"] = {"order": order, "repetitions": twirl != "none" and not old.get("repeated")}
    return new


def _dependence(
    header: Header, setting: Array, source: Array, content: int
) -> tuple[Array, list[Header]]:
    """Return the serials and the jobs. Outcomes play no part, so no estimate can be biased."""
    require(len(setting) == len(source), "lengths differ")
    jobs = list(header.get("jobs", ()))
    run = digest(*"".join(job["token"] for job in jobs).encode()) if jobs else content
    by_setting = pd.Series(setting).groupby(setting)
    rank = by_setting.cumcount().to_numpy() + (by_setting.transform("size").to_numpy() << 32)
    serial = serials(setting, run, rank)
    for number, each in enumerate(header["sources"]):
        if each["measurement"] or not (own := source == number).any():
            continue
        if header["version"] > 1:
            # Simulations and imports share a label only if they share its shots.
            serial[own] = serials(setting[own], 0, rank[own])
        else:
            # Simulations with one seed began with one label, and drew the same random numbers.
            jobs.append({"stream": f"{setting[own][0]:016x}", "token": f"{content + number:x}"})
    return serial, jobs
