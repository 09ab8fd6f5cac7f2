"""Measurements of single copies of qubits that were taken elsewhere."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import Qids
from cirq_schur_shadows.measurements.base import Measurement, TwirlLaw
from cirq_schur_shadows.measurements.bloch import bloch_vectors, pauli_rows
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.row_povm import RowPovm, pauli_outcomes
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.unknown_bases import UnknownBases
from cirq_schur_shadows.measurements.vectors import Vectors, hashed
from cirq_schur_shadows.povm.streams import scrambled, stable_labels
from cirq_schur_shadows.records import imported_tables as tables
from cirq_schur_shadows.records.imported_bases import reviewed
from cirq_schur_shadows.records.imported_settings import find_settings, possible_bases
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import IMPORTED, Drawing, SettingsLaw, new_source

_STATED: dict[bool | None, SettingsLaw] = {None: "random", True: "vouched", False: "chosen"}


def pauli_record(
    bits: Any,
    bases: Any,
    system: Qids | None = None,
    settings: Any = None,
    random: bool | None = None,
) -> Record[Outcomes]:
    """Return the record of `Shadow.from_pauli_measurements`."""
    if random not in tuple(_STATED):
        raise TypeError(f"random must be True, False or None, but got {random!r}.")
    bits, bases = tables.read_bits(bits), tables.read_bases(bases)
    if bases.shape not in (bits.shape, (len(bits), bits.shape[-1])):
        raise ValueError(
            f"bits has shape {bits.shape} and bases {bases.shape}, but both need a row per shot "
            "and a column per qubit. Or give bits as (settings, shots, qubits), and bases as "
            "(settings, qubits)."
        )
    if bits.ndim == 3:
        if settings is not None:
            raise ValueError("The first axis of bits gives the settings, so leave `settings` out.")
        bases = np.broadcast_to(bases if bases.ndim == 3 else bases[:, None], bits.shape)
        settings, bits = _by_shot(bits)
        bases = bases.reshape(bits.shape)
    draws = None if settings is None else tables.read_settings(settings, bases)
    return _of_paulis(bits, bases, draws, system, _STATED[random])


def local_record(bits: Any, unitaries: Any, system: Qids | None = None) -> Record[Outcomes]:
    """Return the record of `Shadow.from_local_measurements`."""
    bits = tables.read_bits(bits)
    if unitaries is None:
        return _of_unknown_bases(bits, system)
    states = tables.read_unitaries(unitaries, len(bits), bits.shape[-1])
    draws, bits = _by_shot(bits if bits.ndim == 3 else bits[:, None])
    directions = bloch_vectors(states[:, :, 0])
    if (rows := pauli_rows(directions)) is not None:
        return _of_paulis(bits ^ (rows & 1)[draws], (rows // 2)[draws], draws, system)
    outcomes: list[Outcomes] = []
    for own, column in zip(states.swapaxes(0, 1), bits.T):
        seen, places = np.unique(2 * draws + column, return_inverse=True)
        outcomes.append(Tabled.of(places, Vectors.of_states(own.reshape(-1, 2)[seen], 1)))
    axes = [hashed(own) for own in directions.round(3).swapaxes(0, 1)]
    codes = functools.reduce(lambda code, axis: scrambled(scrambled(code) + axis), axes)
    possible = possible_bases(len(np.unique(axis)) for axis in axes)
    found = find_settings(bits, _bytes(codes)[draws], draws, possible)
    return _record(RowPovm, "haar", found, outcomes, system)


def _by_shot(bits: Array) -> tuple[Array, Array]:
    """Return each shot's setting and its row, from the shape (settings, shots, qubits)."""
    return np.arange(len(bits)).repeat(bits.shape[1]), bits.reshape(-1, bits.shape[2])


def _bytes(codes: Array) -> Array:
    return codes.astype("<u8")[:, None].view(np.uint8)


def _of_paulis(
    bits: Array,
    bases: Array,
    draws: Array | None,
    system: Qids | None,
    stated: SettingsLaw = "random",
) -> Record[Outcomes]:
    table = pauli_outcomes()
    outcomes: list[Outcomes] = [Tabled.of(rows, table) for rows in (2 * bases + bits).T]
    basis_bytes = np.hstack([np.packbits(bases == letter, axis=1) for letter in (1, 2)])
    found = find_settings(bits, basis_bytes, draws, possible_bases([3] * bits.shape[1]))
    return _record(RowPovm, "clifford", found, outcomes, system, stated)


def _of_unknown_bases(bits: Array, system: Qids | None) -> Record[Outcomes]:
    if bits.ndim < 3 or bits.shape[1] < 2:
        raise ValueError(
            "Without unitaries, bits must have the shape (settings, shots, qubits) with at least "
            f"two shots per setting, but has shape {bits.shape}."
        )
    # Nothing shows whether two imports share their bases, so each has labels of its own.
    content = int.from_bytes(hashlib.sha256(bits.tobytes()).digest()[:7])
    codes, table = stable_labels(content, len(bits)), Vectors.of_states(np.eye(2), 1)
    draws, bits = _by_shot(bits)
    outcomes: list[Outcomes] = [Tabled.of(column, table) for column in bits.T]
    found = find_settings(bits, _bytes(codes)[draws], draws, math.inf)
    return _record(UnknownBases, "haar", found, outcomes, system)


def _record(
    kind: type[Measurement],
    twirl: TwirlLaw,
    settings: tuple[Array, Array, bool],
    outcomes: Sequence[Outcomes],
    system: Qids | None,
    stated: SettingsLaw = "random",
) -> Record[Outcomes]:
    qubits = tables.read_qubits(system, len(outcomes))
    labels, serial, uneven = settings
    blocks = tuple((place,) for place in range(len(qubits)))
    drawing = Drawing("chosen" if uneven and stated == "random" else stated, "given")
    source = new_source(IMPORTED, kind((2,) * len(qubits), 1, blocks, twirl), drawing=drawing)
    return reviewed(Record.of(qubits, Law.of(source, labels, serial=serial), outcomes))
