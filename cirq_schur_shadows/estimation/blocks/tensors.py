"""Sums over shots of tensor products, with one factor per block.

A block's factor is a column of its table, which has a row per feature and a column per outcome.
The product is never formed: the blocks are split in two halves, and a matrix product joins them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirq_schur_shadows._checks import Array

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


def _halves(lookups: Sequence[Lookup]) -> tuple[Sequence[Lookup], Sequence[Lookup]]:
    sizes = [len(table) for table, _ in lookups]
    cut = min(range(len(sizes)), key=lambda c: math.prod(sizes[:c]) + math.prod(sizes[c:]))
    return lookups[:cut], lookups[cut:]


def _size(lookups: Sequence[Lookup]) -> int:
    return math.prod(len(table) for table, _ in lookups)


def tensor_cost(lookups: Sequence[Lookup]) -> float:
    """Return about how many multiplications `weighted_sum` or `contract` takes."""
    left, right = _halves(lookups)
    shots = len(lookups[0].rows)
    distinct = min(shots, math.prod(table.shape[1] for table, _ in left))
    return float(min(distinct * _size(lookups) + 50 * shots * _size(right), 10**300))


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
    total = np.zeros([_size(half) for half in _halves(lookups)])
    for shots, left, right, starts in _chunks(lookups):
        right *= weights[shots]
        total += left @ (right if starts is None else np.add.reduceat(right, starts, axis=1)).T
    return total.reshape([len(table) for table, _ in lookups])


def contract(tensor: Array, lookups: Sequence[Lookup]) -> Array:
    """Return ⟨tensor, ⊗ column⟩ for each shot."""
    values = np.empty(len(lookups[0].rows))
    matrix = tensor.reshape([_size(half) for half in _halves(lookups)]).T
    for shots, left, right, starts in _chunks(lookups):
        image = matrix @ left
        if starts is not None:
            image = np.repeat(image, np.diff(starts, append=right.shape[1]), axis=1)
        values[shots] = np.einsum("fs,fs->s", image, right)
    return values
