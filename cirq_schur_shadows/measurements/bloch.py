"""The outcomes of one copy of a qubit, as directions on the Bloch sphere."""

from __future__ import annotations

from typing import cast

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors

# A direction this near to an axis is that axis, even if it was printed with four decimals.
_AXIS_TOLERANCE = 1e-3
_PAULI_OUTCOMES = 6


def bloch_vectors(states: Array) -> Array:
    """Return (x, y, z) in place of the two amplitudes on the last axis."""
    zero, one = states[..., 0], states[..., 1]
    coherence = 2 * zero.conj() * one
    vectors = np.stack([coherence.real, coherence.imag, abs(zero) ** 2 - abs(one) ** 2], axis=-1)
    # Along an axis, the other two coordinates must be 0, and not its rounding.
    return vectors.round(14)


def pauli_rows(directions: Array) -> Array | None:
    """Return 2·basis + bit for each Bloch vector, or None unless all lie along X, Y or Z."""
    rounded = np.round(directions)
    if np.abs(directions - rounded).max(initial=0) > _AXIS_TOLERANCE:
        return None
    rows: Array = 2 * np.abs(rounded).argmax(axis=-1) + (rounded.sum(axis=-1) < 0)
    return rows.astype(np.uint8)


def read_directions(outcomes: Outcomes) -> tuple[Array, Array]:
    """Return Bloch vectors with the shape (rows, 3), and each shot's row.

    Each shot must have one vector. A part of a merge keeps the whole table, whose other rows may
    have any number of vectors, in any direction. Those rows are left out.
    """
    tabled = cast(Tabled[Vectors], Tabled.around(outcomes))
    table, rows = tabled.table, tabled.rows
    if len(table) > _PAULI_OUTCOMES or (np.diff(table.starts) != 1).any():
        used = np.bincount(rows, minlength=len(table)) > 0
        table, rows = table.take(np.flatnonzero(used)), (used.cumsum() - 1).astype(rows.dtype)[rows]
    return bloch_vectors(table.vectors), rows
