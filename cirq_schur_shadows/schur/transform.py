"""The Schur transform on arrays, as a cascade of sparse Clebsch–Gordan steps.

Between steps, the amplitudes of a partition are a block with axes (i, copies not yet absorbed, j
and batch). A step multiplies its leading axes by a sparse matrix, for every j at once.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.schur.clebsch_gordan import clebsch_gordan
from cirq_schur_shadows.schur.partitions import (
    Partition,
    parents,
    partitions,
    pattern_count,
    tableau_count,
)


def schur_transform(states: Array, dimension: int, copies: int) -> Array:
    """Return the Schur-basis amplitudes of the columns of a complex (dⁿ, batch) array."""
    current, spare = np.array(states, order="C"), np.empty(states.shape, states.dtype)
    for boxes in range(1, copies):
        sources = _blocks(current, dimension, copies, boxes)
        for parent, matrix, target in _branches(spare, dimension, copies, boxes + 1):
            target[...] = _multiply(matrix, sources[parent]).reshape(target.shape)
        current, spare = spare, current
    return current


def inverse_schur_transform(states: Array, dimension: int, copies: int) -> Array:
    """Undo `schur_transform`."""
    current, spare = np.array(states, order="C"), np.empty(states.shape, states.dtype)
    for boxes in reversed(range(1, copies)):
        spare.fill(0)
        targets = _blocks(spare, dimension, copies, boxes)
        for parent, matrix, source in _branches(current, dimension, copies, boxes + 1):
            targets[parent] += _multiply(matrix.T, source).reshape(targets[parent].shape)
        current, spare = spare, current
    return current


def _blocks(states: Array, dimension: int, copies: int, boxes: int) -> dict[Partition, Array]:
    """Cut `states` into one view per partition of `boxes`."""
    flat, start, blocks = states.reshape(-1), 0, {}
    for partition in partitions(boxes, dimension):
        count, waiting = pattern_count(partition, dimension), dimension ** (copies - boxes)
        size = count * waiting * tableau_count(partition) * states.shape[1]
        blocks[partition] = flat[start : start + size].reshape(count, waiting, -1)
        start += size
    return blocks


def _branches(
    states: Array, dimension: int, copies: int, boxes: int
) -> Iterator[tuple[Partition, sparse.csr_array, Array]]:
    """Yield each parent, its step's matrix, and the range of j that descends from it."""
    for child, block in _blocks(states, dimension, copies, boxes).items():
        start = 0
        for parent in parents(child):
            stop = start + tableau_count(parent) * states.shape[1]
            yield parent, clebsch_gordan(parent, dimension)[child], block[:, :, start:stop]
            start = stop


def _multiply(matrix: sparse.sparray, block: Array) -> Array:
    # The matrix is real, so real and imaginary parts go through it as separate real columns.
    real = np.ascontiguousarray(block).reshape(matrix.shape[1], -1).view(block.real.dtype)
    product: Array = matrix.astype(real.dtype, copy=False) @ real
    return np.ascontiguousarray(product).view(block.dtype)
