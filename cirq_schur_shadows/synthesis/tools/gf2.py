"""Linear algebra over the field of two elements, on arrays of 0 and 1."""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows._checks import Array


def _reduced(matrix: Array) -> tuple[Array, int]:
    """Return the row operations that bring `matrix` to reduced echelon form, and its rank."""
    height, width = matrix.shape
    rows = np.hstack([matrix % 2, np.eye(height)]).astype(bool)
    rank = 0
    for column in range(width):
        (candidates,) = rows[rank:, column].nonzero()
        if len(candidates):
            pivot = rows[rank + candidates[0]].copy()
            rows[rank + candidates[0]] = rows[rank]
            rows[rows[:, column]] ^= pivot
            rows[rank] = pivot
            rank += 1
    return rows[:, width:].astype(np.int64), rank


def is_invertible(matrix: Array) -> bool:
    """Return whether a square matrix has full rank."""
    return _reduced(matrix)[1] == len(matrix)


def inverse(matrix: Array) -> Array:
    """Return the inverse of an invertible matrix."""
    return _reduced(matrix)[0]


def left_kernel(matrix: Array) -> Array:
    """Return a basis of the rows v with v · matrix = 0."""
    operations, rank = _reduced(matrix)
    return operations[rank:]
