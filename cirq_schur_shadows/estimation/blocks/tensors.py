"""Sums over shots of tensor products, with one factor per block.

A block's factor is a column of its table, which has a row per feature and a column per outcome.
The product is never formed: the blocks are split in two halves, and a matrix product joins them.
Where the outcomes are few, a histogram of them is quicker.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks import histograms

CHUNK_ENTRIES = 2**19
# Above this many entries, it pays to sort the shots, so that those with equal halves share work.
_SORTED_ENTRIES = 2**12


class Lookup(NamedTuple):
    """A table with a column per outcome, and the outcome of each shot."""

    table: Array
    rows: Array

    def at(self, shots: Array | slice = slice(None)) -> Array:
        """Return the columns of these shots."""
        return self.table.take(self.rows[shots], axis=-1)

    def of(self, shots: Array) -> Lookup:
        """Return the lookup of these shots alone."""
        return Lookup(self.table, self.rows[shots])


def outcome_codes(lookups: Sequence[Lookup], codes: Array) -> Array:
    """Extend integer `codes`, so that two shots get the same one only if their outcomes agree."""
    span = int(codes.max(initial=0)) + 1
    for table, rows in lookups:
        if span * table.shape[-1] >= 2**63:
            codes, span = np.unique(codes, return_inverse=True)[1], len(codes)
        codes, span = codes * table.shape[-1] + rows.astype(np.int64), span * table.shape[-1]
    return codes


def products(lookups: Sequence[Lookup], shots: Array | slice, count: int) -> Array:
    """Return the Kronecker product of the columns of `count` shots, as one column each."""
    total = lookups[-1].at(shots) if lookups else np.ones((1, count))
    for lookup in lookups[-2::-1]:
        total = (lookup.at(shots)[:, None] * total).reshape(-1, count)
    return total


def product_values(lookups: Sequence[Lookup], coefficient: float = 1.0) -> Array:
    """Return each shot's product, for tables with one number per outcome."""
    runs = [Lookup(lookups[0].table * coefficient, lookups[0].rows)]
    for table, rows in lookups[1:]:
        # Arithmetic on bytes is far quicker than a second look-up.
        if len(runs[-1].table) * len(table) < 256:
            joint = runs[-1].rows * np.uint8(len(table)) + rows
            runs[-1] = Lookup(np.outer(runs[-1].table, table).ravel(), joint)
        else:
            runs.append(Lookup(table, rows))
    total = runs[0].at()
    for run in runs[1:]:
        total *= run.at()
    return total


@functools.lru_cache(maxsize=256)
def _middle(sizes: tuple[int, ...]) -> int:
    return min(range(len(sizes)), key=lambda c: math.prod(sizes[:c]) + math.prod(sizes[c:]))


def _halves(lookups: Sequence[Lookup]) -> tuple[Sequence[Lookup], Sequence[Lookup]]:
    cut = _middle(tuple(len(table) for table, _ in lookups))
    return lookups[:cut], lookups[cut:]


def _size(lookups: Sequence[Lookup]) -> int:
    return math.prod(len(table) for table, _ in lookups)


def tensor_cost(shapes: Sequence[tuple[int, ...]], shots: int) -> float:
    """Return about how many multiplications `weighted_sum` or `contract` takes on such tables."""
    return min(_cost_by_halves(shapes, shots), histograms.cost(shapes, shots))


def histogram_of(lookups: Sequence[Lookup]) -> histograms.Histogram | None:
    """Return the shots' histogram, if that is the quicker way to sum over them."""
    if _prefers_halves(tuple(table.shape for table, _ in lookups), len(lookups[0].rows)):
        return None
    return histograms.Histogram(*zip(*lookups))


@functools.lru_cache(maxsize=256)
def _prefers_halves(shapes: tuple[tuple[int, ...], ...], shots: int) -> bool:
    return histograms.cost(shapes, shots) > _cost_by_halves(shapes, shots)


def _cost_by_halves(shapes: Sequence[tuple[int, ...]], shots: int) -> float:
    sizes = tuple(shape[0] for shape in shapes)
    cut = _middle(sizes)
    distinct = min(shots, math.prod(shape[1] for shape in shapes[:cut]))
    return float(min(distinct * math.prod(sizes) + 50 * shots * math.prod(sizes[cut:]), 10**300))


def _chunks(
    lookups: Sequence[Lookup],
) -> Iterator[tuple[Array | slice, Array, Array, Array | None]]:
    """Yield some shots, the products of both halves, and which shots start a new left half."""
    (left, right), count = _halves(lookups), len(lookups[0].rows)
    if _size(lookups) <= _SORTED_ENTRIES:
        step = max(64, CHUNK_ENTRIES // 8 // max(_size(left), _size(right)))
        for start in range(0, count, step):
            span, size = slice(start, start + step), min(step, count - start)
            yield span, products(left, span, size), products(right, span, size), None
        return
    codes = outcome_codes(left, np.zeros(count, np.int64))
    step = max(64, 4 * CHUNK_ENTRIES // max(_size(left), _size(right)))
    for shots in np.split(np.argsort(codes), range(step, count, step)):
        starts = np.flatnonzero(np.diff(codes[shots], prepend=-1))
        first = products(left, shots[starts], len(starts))
        yield shots, first, products(right, shots, len(shots)), starts


def weighted_sum(lookups: Sequence[Lookup], weights: Array) -> Array:
    """Return Σ weight · ⊗ column, with one axis per block."""
    if histogram := histogram_of(lookups):
        return histogram.weighted_sum(weights)
    total = np.zeros([_size(half) for half in _halves(lookups)])
    for shots, left, right, starts in _chunks(lookups):
        right *= weights[shots]
        total += left @ (right if starts is None else np.add.reduceat(right, starts, axis=1)).T
    return total.reshape([len(table) for table, _ in lookups])


def contract(tensor: Array, lookups: Sequence[Lookup]) -> Array:
    """Return ⟨tensor, ⊗ column⟩ for each shot."""
    if histogram := histogram_of(lookups):
        return histogram.contract(tensor)
    values = np.empty(len(lookups[0].rows))
    matrix = tensor.reshape([_size(half) for half in _halves(lookups)]).T
    for shots, left, right, starts in _chunks(lookups):
        image = matrix @ left
        if starts is not None:
            image = np.repeat(image, np.diff(starts, append=right.shape[1]), axis=1)
        values[shots] = np.einsum("fs,fs->s", image, right)
    return values
