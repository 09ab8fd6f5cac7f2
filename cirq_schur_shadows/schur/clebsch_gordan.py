"""One Clebsch–Gordan step: an irrep of U(d) times one more qudit, split into irreps.

A coefficient is a product of isoscalar factors, one per level of the pattern (Bacon, Chuang and
Harrow). The factor of a letter that the pattern lacks is 1, so the work per
pattern grows with the number of boxes and not with d.
"""

from __future__ import annotations

import functools

import numpy as np
from scipy import sparse

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.schur.partitions import Partition, add_box
from cirq_schur_shadows.schur.patterns import box_rows, patterns


@functools.lru_cache(maxsize=1024)
def clebsch_gordan(partition: Partition, dimension: int) -> dict[Partition, sparse.csr_array]:
    """Return a real matrix for each partition with one more box.

    Its rows are that partition's patterns. Column i·d + x stands for pattern i of `partition`
    with the new qudit in level x. Stacked, the matrices are orthogonal.
    """
    height = min(dimension, len(partition) + 2)
    # A pattern's key is a sum of one tag per box, so a move of one box updates it in one step.
    tags = np.random.PCG64(0).random_raw((dimension, height))
    columns, rows, keys, values = _insertions(partition, dimension, tags)
    blocks = {}
    for row in np.unique(rows):
        child = add_box(partition, int(row))
        known = _keys(child, dimension, tags)
        unique, position = np.unique(known, return_index=True)
        if len(unique) < len(known):
            raise ArithmeticError(f"Two patterns of {child} share a 64-bit key.")
        chosen = rows == row
        indices = position[np.searchsorted(unique, keys[chosen])], columns[chosen]
        shape = len(known), len(patterns(partition, dimension)) * dimension
        blocks[child] = sparse.csr_array((values[chosen], indices), shape=shape)
    return blocks


def _keys(partition: Partition, dimension: int, tags: Array) -> Array:
    keys: Array = tags[patterns(partition, dimension), box_rows(partition)].sum(axis=1)
    return keys


def _insertions(partition: Partition, dimension: int, tags: Array) -> list[Array]:
    """Follow the new box up through the levels, along every branch at once.

    Returns the column, the final row of the box, the new pattern's key and the coefficient.
    """
    letters = patterns(partition, dimension)
    in_row = np.eye(tags.shape[1])[box_rows(partition)]
    columns = np.arange(len(letters) * dimension)
    level = columns % dimension
    keys = _keys(partition, dimension, tags)[columns // dimension]
    values = np.ones(len(columns))
    rows = None
    finished = []
    while len(columns):
        own = letters[columns // dimension]
        upper, lower = (own <= level[:, None]) @ in_row, (own < level[:, None]) @ in_row
        factors = _isoscalar_factors(upper, lower[:, :-1], rows)
        if rows is not None:
            keys = keys - tags[level, rows]
        branch, rows = np.nonzero(factors)
        columns, own, level = columns[branch], own[branch], level[branch]
        keys = keys[branch] + tags[level, rows]
        values = values[branch] * factors[branch, rows]
        level = np.where(own > level[:, None], own, dimension).min(axis=1)
        done = level == dimension
        finished.append((columns[done], rows[done], keys[done], values[done]))
        columns, rows, keys, values, level = (
            a[~done] for a in (columns, rows, keys, values, level)
        )
    return [np.concatenate(part) for part in zip(*finished)]


def _isoscalar_factors(upper: Array, lower: Array, lower_row: Array | None) -> Array:
    """Return the factor for each row of `upper` that could take the box.

    `lower` has taken it in `lower_row`, or not at all. Empty rows cancel between numerator and
    denominator, so the shapes may be padded with them.
    """
    height = upper.shape[1]
    top, bottom = upper - np.arange(height), lower - np.arange(height - 1)
    across = bottom[:, None, :] - top[:, :, None] - 1
    within = top[:, None, :] - top[:, :, None] + np.eye(height)
    grown = lower
    scale: Array = np.ones_like(top)
    if lower_row is not None:
        taken = np.arange(height - 1) == lower_row[:, None]
        pivot = bottom[taken][:, None]
        across = np.where(taken[:, None, :], 1, across)
        scale = np.where(np.eye(height, dtype=bool), 1, (top - pivot)[:, None, :]).prod(axis=2)
        scale /= np.where(taken, 1, bottom - pivot - 1).prod(axis=1, keepdims=True)
        grown = lower + taken
    factors = np.sqrt(np.abs(scale * across.prod(axis=2) / within.prod(axis=2)))
    if lower_row is not None:
        factors[np.arange(height) > lower_row[:, None]] *= -1
    after = upper[:, None, :] + np.eye(height)
    interlaces = (after[:, :, :-1] >= grown[:, None, :]) & (grown[:, None, :] >= after[:, :, 1:])
    return np.where(interlaces.all(axis=2), factors, 0.0)
