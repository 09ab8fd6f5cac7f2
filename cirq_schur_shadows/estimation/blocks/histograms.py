"""Sums over shots of tensor products, through a histogram of the blocks' outcomes.

Blocks with a handful of outcomes share one histogram, and their tables then act on its axes. Any
blocks past its size are taken one feature at a time, as weights of the shots.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array

_MAX_CELLS = 2**19
# What one cell, one shot and one histogram cost, in multiplications of a matrix product.
_CELL_COST, _SHOT_COST, _HISTOGRAM_COST = 100, 50, 1e6


def _counted(shapes: Sequence[tuple[int, ...]]) -> int:
    """Return how many of the first blocks share the histogram."""
    cells = itertools.accumulate((max(shape) for shape in shapes), int.__mul__)
    return sum(1 for _ in itertools.takewhile(lambda size: size <= _MAX_CELLS, cells))


def fits(shapes: Sequence[tuple[int, ...]]) -> bool:
    """Say whether one histogram holds all blocks, given the shapes of their tables."""
    return _counted(shapes) == len(shapes)


def cost(shapes: Sequence[tuple[int, ...]], shots: int) -> float:
    """Return about how many multiplications a sum takes, with tables of these shapes."""
    if not (cut := _counted(shapes)):
        return math.inf
    cells = math.prod(max(shape) for shape in shapes[:cut])
    histograms = min(math.prod(shape[0] for shape in shapes[cut:]), 10**300)
    return histograms * float(_CELL_COST * cells + _SHOT_COST * shots + _HISTOGRAM_COST)


class Histogram:
    """The cell of each shot.

    Args:
        tables: For each block, an array of the shape (features, outcomes).
        rows: For each block, every shot's outcome.

    Attributes:
        cells: Each shot's outcomes in the blocks that share the histogram, as a big-endian number.
    """

    def __init__(self, tables: Sequence[Array], rows: Sequence[Array]) -> None:
        cut = _counted([table.shape for table in tables])
        self._shape, self._tables = [len(table) for table in tables], tables[:cut]
        self._size = math.prod(table.shape[1] for table in self._tables)
        # Arithmetic is quickest on the shortest integers.
        cells = rows[0].astype(np.min_scalar_type(self._size))
        for table, own in zip(tables[1:cut], rows[1:cut]):
            cells *= table.shape[1]
            np.add(cells, own, out=cells, casting="unsafe")
        self.cells = cells.astype(np.intp)
        self._rest = [table.take(own, axis=1) for table, own in zip(tables[cut:], rows[cut:])]

    def _features(self) -> Iterator[tuple[Array, ...]]:
        return itertools.product(*self._rest)

    def weighted_sum(self, weights: Array) -> Array:
        """Return Σ weight · ⊗ column, with one axis per block."""
        parts = []
        for features in self._features():
            counts = np.bincount(self.cells, math.prod(features, start=weights), self._size)
            parts.append(on_each_axis(counts, self._tables))
        return np.stack(parts, axis=1).reshape(self._shape)

    def contract(self, tensor: Array) -> Array:
        """Return ⟨tensor, ⊗ column⟩ for each shot."""
        transposed = [table.T for table in self._tables]
        parts = tensor.reshape(math.prod(map(len, self._tables)), -1).T
        terms = (
            math.prod(features, start=on_each_axis(part, transposed).take(self.cells))
            for part, features in zip(parts, self._features())
        )
        total: Array = sum(terms, next(terms))
        return total


def on_each_axis(flat: Array, matrices: Sequence[Array]) -> Array:
    """Apply a matrix to each axis of a flattened tensor."""
    # Each step acts on the first axis, and moves it to the end.
    for matrix in matrices:
        flat = flat.reshape(matrix.shape[1], -1).T @ matrix.T
    return flat.ravel()
