"""The row measurement by slots: how many slots a row gets, and what their outcomes mean.

A row's s copies are spread coherently over L > s slots, and the others are filled with the uniform
state. Slot t gives a level y, and a bit x from its flag. The row's vector is
Z = √d · Σ_t (−1)^x · i^(t mod 2) · |y⟩. After a twirl from a 2-design is undone, Z·Z†/w estimates
s times the traceless part of the state of one of the row's copies.
"""

from __future__ import annotations

import math

import numpy as np

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows._memory import require_memory


def slot_counts(dimension: int, copies: int, slots: int, rank: int) -> tuple[int, ...]:
    """Return L for each measured row: `slots` times the most boxes that the row can have."""
    slots = whole_number(slots, "slots", minimum=2)
    rows = min(whole_number(rank, "rank"), dimension, copies)
    return tuple(slots * (copies // row) for row in range(1, rows + 1))


def occupation(waiting: int, slots_left: int) -> float:
    """Return the chance that a slot takes a copy, which makes every choice of slots as likely."""
    return min(waiting / slots_left, 1.0)


def row_vectors(levels: Array, flags: Array, dimension: int) -> Array:
    """Return each shot's Z as (shots, d), from one row's levels and flags as (shots, L)."""
    shots, count = levels.shape
    what = f"The vectors of {shots:,} shots in dimension {dimension:,}"
    require_memory(48 * max(shots, 1) * dimension, what)
    terms = math.sqrt(dimension) * (1 - 2.0 * flags) * np.where(np.arange(count) % 2, 1j, 1)
    vectors = np.zeros((shots, dimension), np.complex128)
    np.add.at(vectors, (np.arange(shots)[:, None], levels), terms)
    return vectors


def row_weight(dimension: int, count: int, length: Array) -> Array:
    """Return 1/w for rows of these lengths s, in `count` slots, or 0 for an empty row.

    w = L − s + (d − (L − s)/K) / (d + 1). The last fraction is what is left of the transposed
    state, which flags read in X and in Y cancel almost wholly. K is L − 1 for even L, and L for
    odd L, where one more flag is read in X than in Y.
    """
    empty = count - length
    transposed = empty / (count - 1 + count % 2)
    return np.where(length > 0, 1 / (empty + (dimension - transposed) / (dimension + 1)), 0.0)
