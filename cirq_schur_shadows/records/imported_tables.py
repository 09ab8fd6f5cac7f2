"""The tables of imported data, checked and brought to one form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, counted, finite_array
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids

_BITS = {"0": 0, "1": 1}
_BASES = {symbol: place % 3 for place, symbol in enumerate("012XYZxyz")}
_LAYOUT = "a row per shot and a column per qubit, or the shape (settings, shots, qubits)"
# Wide enough for matrices that were printed with four decimals.
_UNITARY_TOLERANCE = 1e-3


def read_bits(values: Any) -> Array:
    """Return bytes of 0 and 1, on two or three axes. A table with a −1 holds eigenvalues."""
    return read_bit_tables(bits=values)[0]


def read_bit_tables(**given: Any) -> list[Array]:
    """Read named tables likewise. One that holds nothing but 1 follows the others."""
    arrays = {name: _array(values, name) for name, values in given.items()}
    signed = {name for name, array in arrays.items() if _has_minus_one(array)}
    if signed:
        signed |= {name for name in arrays.keys() - signed if _is_all_ones(arrays[name])}
    return [_bits(array, name, name in signed) for name, array in arrays.items()]


def _has_minus_one(array: Array) -> bool:
    return array.dtype.kind in "if" and bool((array == -1).any())


def _is_all_ones(array: Array) -> bool:
    return array.dtype.kind in "iuf" and bool((array == 1).all())


def _bits(array: Array, name: str, signed: bool) -> Array:
    if signed:
        return _decoded(array, name, {1: 0, -1: 1}, "+1 or −1, since some are −1")
    symbols: Mapping[Any, int] = _BITS if array.dtype.kind == "U" else {0: 0, 1: 1}
    return _decoded(array, name, symbols, "0 or 1, where 0 is the eigenvalue +1, or else ±1")


def read_bases(values: Any) -> Array:
    """Return bytes of 0, 1 and 2 for X, Y and Z, on two or three axes."""
    array = _array(values, "bases")
    symbols: Mapping[Any, int] = _BASES if array.dtype.kind == "U" else {0: 0, 1: 1, 2: 2}
    return _decoded(array, "bases", symbols, "0, 1, 2 or X, Y, Z")


def _array(values: Any, name: str) -> Array:
    """Return numbers or characters. A string of several characters stands for a row."""
    ragged = f"{name} must have {_LAYOUT}, but its rows differ in length."
    try:
        array = np.asarray(values)
        array = np.array(array.tolist()) if array.dtype == object else array
    except ValueError as error:
        raise ValueError(ragged) from error
    if array.dtype.kind in "SU" and array.size:
        lengths = np.char.str_len(array := array.astype(str))
        if array.ndim == 1 or lengths.min() > 1:
            if lengths.min() < lengths.max():
                raise ValueError(ragged)
            array = array.astype(f"U{lengths.max()}", order="C")[..., None].view("U1")
    if array.ndim not in (2, 3) or not array.size:
        raise ValueError(
            f"{name} must have {_LAYOUT}, and at least one of each, but has shape {array.shape}."
        )
    return array


def _decoded(array: Array, name: str, symbols: Mapping[Any, int], allowed: str) -> Array:
    if array.dtype.kind not in "Ubiuf":
        raise ValueError(f"{name} holds values of type {array.dtype}, but each must be {allowed}.")
    table = np.full(array.shape, 255, np.uint8)
    for symbol, meaning in symbols.items():
        np.putmask(table, array == symbol, meaning)
    if table.max() == 255:
        place = np.unravel_index(table.argmax(), table.shape)
        axes = ("row", "column") if array.ndim == 2 else ("setting", "shot", "column")
        where = ", ".join(f"{axis} {index}" for axis, index in zip(axes, place))
        raise ValueError(
            f"{name} has {array[place].item()!r} in {where}, but each entry must be {allowed}."
        )
    return table


def read_qubits(system: Qids | None, columns: int) -> System:
    """Return the qubit of each column."""
    if system is None:
        return tuple(cirq.LineQubit.range(columns))
    qubits = checked_qids(system, "system")
    if len(qubits) != columns:
        raise ValueError(
            f"system has {counted(len(qubits), 'qid')}, but the data has "
            f"{counted(columns, 'column')}. Give a row per shot and a column per qubit."
        )
    if qudits := [qid for qid in qubits if qid.dimension != 2]:
        raise ValueError(f"Imported measurements are of qubits, but system has {qudits}.")
    return qubits


def read_settings(settings: Any, bases: Array) -> Array:
    """Return the user's label for each row of `bases`, as numbers from 0."""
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


def read_unitaries(unitaries: Any, settings: int, qubits: int) -> Array:
    """Return the unit vector U†|bit⟩, with the shape (settings, qubits, bit, amplitude)."""
    matrices = finite_array(unitaries, "unitaries")
    if matrices.shape != (settings, qubits, 2, 2):
        raise ValueError(
            f"unitaries has shape {matrices.shape}, but bits needs {(settings, qubits, 2, 2)}: a "
            "2×2 matrix for each setting and qubit."
        )
    states = matrices.conj()
    faults = np.abs(states @ matrices.mT - np.eye(2)).max(axis=(2, 3))
    if faults.max() > _UNITARY_TOLERANCE:
        setting, qubit = np.unravel_index(faults.argmax(), faults.shape)
        raise ValueError(
            f"unitaries[{setting}, {qubit}] is not unitary: U·U† differs from the identity by "
            f"{faults.max():.2g}. Give the gate that was applied before the measurement of Z."
        )
    zero = states[:, :, 0] / np.linalg.norm(states[:, :, 0], axis=2, keepdims=True)
    return np.stack([zero, zero[:, :, ::-1].conj() * [-1, 1]], axis=2)
