"""Sums over pairs of shots of a kernel that is a product over blocks.

A block's kernel is the inner product of two columns of its table.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks import histograms, tensors
from cirq_schur_shadows.estimation.blocks.tensors import CHUNK_ENTRIES, Lookup

_MAX_TENSOR_ENTRIES = 2**24
# One pass over an array costs about as much as this many multiplications in a matrix product.
_PASS_COST = 20
_FUSED_FEATURES = 16


def _costs(shapes: Sequence[tuple[int, ...]], shots: int) -> tuple[float, float]:
    """Return the cost through the sum of the shots' tensors, and through their overlaps."""
    fits = math.prod(shape[0] for shape in shapes) <= _MAX_TENSOR_ENTRIES
    summed = 2 * tensors.tensor_cost(shapes, shots) + 1e6 if fits else math.inf
    return summed, shots**2 * sum(shape[0] + _PASS_COST / 2 for shape in shapes)


def cost(shapes: Sequence[tuple[int, ...]], shots: int) -> float:
    """Return about how many multiplications it takes to pair all shots, with such tables."""
    return min(_costs(shapes, shots))


def _own_kernels(lookups: Sequence[Lookup], partners: Sequence[Lookup]) -> list[Lookup]:
    """Return each block's kernel of an outcome with itself."""
    return [Lookup((a.table * b.table).sum(axis=0), a.rows) for a, b in zip(lookups, partners)]


def against_other_shots(lookups: Sequence[Lookup]) -> tuple[Array, Array, float]:
    """Pair all shots, given tables that fit one histogram.

    Returns:
        The shots in each cell, the mean kernel of one of them with all other shots, and what
        pairing each shot with itself too would add to the mean over all.
    """
    tables, shots = [table for table, _ in lookups], len(lookups[0].rows)
    own = functools.reduce(np.multiply.outer, [(table**2).sum(axis=0) for table in tables]).ravel()
    counts = np.bincount(histograms.Histogram(*zip(*lookups)).cells, minlength=len(own)) * 1.0
    total = histograms.on_each_axis(counts, tables)
    means = (histograms.on_each_axis(total, [table.T for table in tables]) - own) / (shots - 1)
    return counts, means, float(total @ total / shots**2 - counts @ means / shots)


def pair_sums(
    lookups: Sequence[Lookup], weights: Array, labels: Array, partners: Sequence[Lookup] = ()
) -> Array:
    """Return, for each shot s, Σ weight(t) · kernel(s, t) over the shots t with its label.

    That includes s itself. If `partners` are given, the columns of t come from their tables.
    """
    others = partners or lookups
    if np.bincount(labels).max() == 1:
        return weights * tensors.product_values(_own_kernels(lookups, others))
    shapes = [table.shape for table, _ in lookups]
    if not labels.any() and histograms.cost(shapes, len(labels)) < cost(shapes, len(labels)):
        return tensors.contract(tensors.weighted_sum(others, weights), lookups)
    codes = tensors.outcome_codes(lookups, labels.astype(np.int64))
    _, first, cell = np.unique(codes, return_index=True, return_inverse=True)
    # Shots with one label and one outcome form a cell. Cells are sorted by label.
    own, others = ([lookup.of(first) for lookup in each] for each in (lookups, others))
    mass, sums = np.bincount(cell, weights), np.empty(len(first))
    starts = np.flatnonzero(np.diff(labels[first], prepend=-1))
    sizes = np.diff(starts, append=len(first))
    for size in np.unique(sizes).tolist():
        members = starts[sizes == size, None] + np.arange(size)
        summed, overlaps = _costs([table.shape for table, _ in own], size)
        if summed < overlaps:
            for cells in members:
                total = tensors.weighted_sum([lookup.of(cells) for lookup in others], mass[cells])
                sums[cells] = tensors.contract(total, [lookup.of(cells) for lookup in own])
            continue
        width = max(size, *(len(table) for table, _ in own))
        step = max(1, CHUNK_ENTRIES // 4 // (size * width))
        for start in range(0, len(members), step):
            cells = members[start : start + step]
            sums[cells] = _by_overlaps(own, others, mass[cells], cells)
    return sums[cell]


def _by_overlaps(
    own: Sequence[Lookup], others: Sequence[Lookup], weights: Array, cells: Array
) -> Array:
    """Pair the cells within each row of `cells`, a strip of the kernel's matrix at a time."""
    left, right = _fused(own, cells), _fused(others, cells)
    sums = np.empty(cells.shape)
    step = max(16, CHUNK_ENTRIES // 4 // cells.size)
    for start in range(0, cells.shape[1], step):
        strips = (a[:, :, start : start + step].swapaxes(1, 2) @ b for a, b in zip(left, right))
        kernel = next(strips)
        for strip in strips:
            kernel *= strip
        sums[:, start : start + step] = (kernel @ weights[:, :, None])[:, :, 0]
    return sums


def _fused(lookups: Sequence[Lookup], cells: Array) -> list[Array]:
    """Return arrays of shape (labels, features, cells), each for a few small blocks together."""
    runs: list[list[Lookup]] = [[]]
    for lookup in lookups:
        if runs[-1] and math.prod(len(t) for t, _ in [*runs[-1], lookup]) > _FUSED_FEATURES:
            runs.append([])
        runs[-1].append(lookup)
    flat = (tensors.products(run, cells.ravel(), cells.size) for run in runs)
    return [columns.reshape(-1, *cells.shape).swapaxes(0, 1) for columns in flat]
