"""Random Pauli measurements that were taken elsewhere."""

from __future__ import annotations

from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, counted
from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.row_povm import PAULI_STATES, RowPovm, pauli_outcomes
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.records.imported_settings import find_settings, uneven_bases
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import IMPORTED, Drawing, Source

_BITS = {"0": 0, "1": 1}
_BASES = {symbol: place % 3 for place, symbol in enumerate("012XYZxyz")}


def pauli_record(
    bits: Any, bases: Any, system: Qids | None = None, settings: Any = None
) -> Record[Outcomes]:
    """Return the record of single copies, each qubit measured in a uniformly random Pauli basis.

    Args:
        bits: A row per shot and a column per qubit. Bit 0 is the eigenvalue +1.
        bases: The same shape, with 0, 1, 2 or X, Y, Z.
        system: The qubit of each column. Default: line qubits from 0.
        settings: A label per shot, equal for shots that share one random draw of the bases.
            Default: inferred from how often the rows of `bases` recur.
    """
    hint = " For eigenvalues ±1, pass (1 - values) // 2."
    bit_table = _table(bits, "bits", _BITS, "0 or 1, where 0 is the eigenvalue +1." + hint)
    basis_table = _table(bases, "bases", _BASES, "0, 1, 2 or X, Y, Z.")
    if bit_table.shape != basis_table.shape:
        raise ValueError(
            f"bits has shape {bit_table.shape} and bases {basis_table.shape}, but both need a row "
            "per shot and a column per qubit. Repeat a row of bases for each of its shots."
        )
    qubits = _qubits(system, bit_table.shape[1])
    given = None if settings is None else _numbered(settings, basis_table)
    labels, serial, doubt = find_settings(bit_table, basis_table, given)
    uneven = uneven_bases(basis_table, labels, qubits)
    if uneven or doubt:
        warn_user(uneven or doubt)
    places = range(len(qubits))
    measurement = RowPovm((2,) * len(qubits), 1, tuple((place,) for place in places), "clifford")
    drawing = Drawing("chosen" if uneven else "random", "given")
    law = Law.of(Source.of(IMPORTED, measurement, drawing=drawing), labels, serial=serial)
    table, rows = pauli_outcomes(), (2 * basis_table + bit_table).T
    return Record.of(qubits, law, (Tabled.of(own, table) for own in rows))


def warn_of_sorted_rows(part: Record[Outcomes]) -> None:
    """Warn if the imported rows of a slice have uneven bases, as when the rows were sorted."""
    given = part.law.per_shot([s.drawing == Drawing("random", "given") for s in part.sources])
    if not given.any():
        return
    part, bases = part.take(np.flatnonzero(given)), []
    for outcomes in part.outcomes:
        tabled: Tabled[Any]
        tabled = (
            outcomes if isinstance(outcomes, Tabled) else Tabled(np.arange(len(part)), outcomes)
        )
        states = np.abs(tabled.table.padded()[:, 0] @ PAULI_STATES.conj().T).argmax(axis=1)
        bases.append((states // 2).astype(np.uint8)[tabled.rows])
    if problem := uneven_bases(np.column_stack(bases), part.law.setting, part.system):
        warn_user(f"A slice keeps the order of imported rows. {problem}")


def _table(values: Any, name: str, symbols: dict[str, int], allowed: str) -> Array:
    """Return a table of bytes from numbers, from characters, or from one string per row."""
    layout = f"{name} must have a row per shot and a column per qubit"
    try:
        array = np.asarray(values)
        array = np.array(array.tolist()) if array.dtype == object else array
    except ValueError as error:
        raise ValueError(f"{layout}, but its rows differ in length.") from error
    if array.dtype.kind in "SU" and array.ndim == 1 and array.size:
        lengths = np.char.str_len(array)
        if lengths.min() < lengths.max():
            raise ValueError(f"{layout}, but its rows differ in length.")
        array = array.astype(f"U{lengths[0]}").view("U1").reshape(len(array), -1)
    if array.ndim != 2 or not array.size:
        raise ValueError(f"{layout}, and at least one of each, but has shape {array.shape}.")
    if array.dtype.kind not in "SUbiuf":
        raise ValueError(f"{name} holds values of type {array.dtype}, but each must be {allowed}")
    meanings: dict[Any, int] = {number: number for number in symbols.values()}
    if array.dtype.kind in "SU":
        array, meanings = array.astype(str, copy=False), symbols
    table = np.full(array.shape, 255, np.uint8)
    for symbol, meaning in meanings.items():
        np.putmask(table, array == symbol, meaning)
    if table.max() == 255:
        shot, column = np.unravel_index(table.argmax(), table.shape)
        raise ValueError(
            f"{name} has {array[shot, column].item()!r} in row {shot}, column {column}, but each "
            f"entry must be {allowed}"
        )
    return table


def _qubits(system: Qids | None, columns: int) -> System:
    if system is None:
        return tuple(cirq.LineQubit.range(columns))
    qubits = checked_qids(system, "system")
    if len(qubits) != columns:
        raise ValueError(
            f"system has {counted(len(qubits), 'qid')}, but the data has "
            f"{counted(columns, 'column')}. Give a row per shot and a column per qubit."
        )
    if qudits := [qid for qid in qubits if qid.dimension != 2]:
        raise ValueError(f"Pauli measurements are of qubits, but system has {qudits}.")
    return qubits


def _numbered(settings: Any, bases: Array) -> Array:
    """Return the user's labels as numbers from 0."""
    labels = np.asarray(settings)
    if labels.shape != bases.shape[:1]:
        raise ValueError(
            f"settings has shape {labels.shape}, but needs one label for each of the "
            f"{counted(len(bases), 'shot')}."
        )
    labels = labels.astype(str) if labels.dtype == object else labels
    _, first, numbers = np.unique(labels, return_index=True, return_inverse=True)
    if len(differing := np.flatnonzero((bases != bases[first[numbers]]).any(axis=1))):
        shot = differing[0]
        raise ValueError(
            f"Rows {first[numbers[shot]]} and {shot} have the setting {labels[shot].item()!r}, but "
            "different bases. Give each random draw of the bases its own label."
        )
    return numbers
