"""The state of a partition's rows after the basis swap, and how removing a copy changes it.

For a frame of k orthonormal vectors, it is the highest-weight vector of λ. Each row is symmetric,
so it holds bosons in k modes, one for each vector. With X_jm creating one in mode m of row j, and
Δ_h the determinant of the leading h × h corner of X, the state is ∏ Δ_h^(λ_h − λ_(h+1))·|0⟩.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows._rows import as_items
from cirq_schur_shadows.schur.partitions import Partition

MAX_TERMS = 2**20


class RowSpace(NamedTuple):
    """The occupations that can occur while one row is emptied, from the fullest down.

    Attributes:
        waiting: For each occupation, how many copies the row still holds.
        lowering: A sparse matrix of shape (modes · occupations, occupations). Its block m removes
            a copy from the row's mode m.
    """

    waiting: Array
    lowering: Any


@functools.lru_cache(maxsize=64)
def row_spaces(partition: Partition) -> tuple[Array, tuple[RowSpace, ...]]:
    """Return the state's amplitudes, and the space of each row. The last row is emptied first.

    The amplitudes are of the last row's first occupations. What remains of a row's space once it is
    empty are the first occupations of the row above.
    """
    occupations, amplitudes = _highest_weight(partition)
    spaces = []
    for row in reversed(range(len(partition))):
        space, occupations = _emptying(occupations, row, partition)
        spaces.append(space)
    return amplitudes, tuple(spaces[::-1])


def _require_terms(count: int, partition: Partition) -> None:
    if count > MAX_TERMS and len(partition) > 1:
        raise SizeError(
            f"Simulating slots for the partition {partition} takes more than {MAX_TERMS:,} "
            "amplitudes, since that number grows exponentially with its rows. Use fewer copies or "
            "a purer state, or leave out slots, which simulates the paper's POVM at any rank."
        )


def _distinct(occupations: Array) -> tuple[Array, Array]:
    """Return the distinct ones of these (terms, rows, modes), and the place of each."""
    keys = as_items(occupations.reshape(len(occupations), -1))
    _, first, where = np.unique(keys, return_index=True, return_inverse=True)
    return occupations[first], where


def _highest_weight(partition: Partition) -> tuple[Array, Array]:
    """Return occupations of shape (terms, rows, modes), and their normalized amplitudes."""
    size, powers = len(partition), -np.diff(partition, append=0)
    occupations = np.zeros((1, size, size), np.min_scalar_type(partition[0]))
    amplitudes: Array = np.ones(1)
    for height in np.repeat(np.arange(size, 1, -1), powers[:0:-1]).tolist():
        _require_terms(len(amplitudes) * math.factorial(height), partition)
        orders = np.array(list(itertools.permutations(range(height))))
        added = np.zeros((len(orders), size, size), occupations.dtype)
        each, rows = np.arange(len(orders))[:, None], np.arange(height)
        added[each, rows, orders] = 1
        signs = np.linalg.det(added[:, :height, :height])
        raised = occupations[:, None] + added
        factors = np.sqrt(raised[:, each, rows, orders], dtype=float)
        terms = amplitudes[:, None] * signs * factors.prod(axis=2)
        occupations, where = _distinct(raised.reshape(-1, size, size))
        sums = np.bincount(where, terms.ravel())
        amplitudes = sums / np.linalg.norm(sums)
    # Δ₁ creates in one mode alone, so all of its factors go in at once.
    before = occupations[:, 0, 0] + 1.0
    growth = (special.gammaln(before + powers[0]) - special.gammaln(before)) / 2
    amplitudes *= np.exp(growth - growth.max())
    occupations[:, 0, 0] += occupations.dtype.type(powers[0])
    return occupations, amplitudes / np.linalg.norm(amplitudes)


def _emptying(occupations: Array, row: int, partition: Partition) -> tuple[RowSpace, Array]:
    """Return the space in which `row` is emptied, and the occupations that are left at its end."""
    sizes, entries = [len(occupations)], []
    start = 0
    for _ in range(partition[row]):
        terms, modes = np.nonzero(occupations[:, row])
        lowered = occupations[terms]
        lowered[np.arange(len(terms)), row, modes] -= 1
        factors = np.sqrt(occupations[terms, row, modes], dtype=float)
        occupations, where = _distinct(lowered)
        entries.append((factors, modes, start + sizes[-1] + where, start + terms))
        start += sizes[-1]
        sizes.append(len(occupations))
        _require_terms(start + sizes[-1], partition)
    factors, modes, targets, origins = map(np.concatenate, zip(*entries))
    total = sum(sizes)
    places = modes * total + targets, origins
    lowering = sparse.csr_array((factors, places), shape=(len(partition) * total, total))
    return RowSpace(np.repeat(np.arange(partition[row], -1, -1), sizes), lowering), occupations
