"""Small steps on batches of arrays, shared by the samplers."""

from __future__ import annotations

import itertools

import numpy as np

from cirq_schur_shadows._checks import Array

# From this size, a call of BLAS for each matrix costs less than copying it for each use.
_LARGE_MATRIX = 1024


def squares(amplitudes: Array) -> Array:
    """Return the squared moduli."""
    result: Array = amplitudes.real**2
    result += amplitudes.imag**2
    return result


def choose(rng: np.random.Generator, weights: Array) -> Array:
    """Draw a column for each row of `weights`, (shots, options), in proportion to its weight."""
    totals = np.cumsum(weights, axis=1)
    return np.asarray((totals <= rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1))


def indexed_products(left: Array, right: Array, index: Array) -> Array:
    """Return ``left @ right[index]``, without copying a large matrix for each of its uses.

    `left` has shape (uses, ..., a, b), `right` (matrices, ..., b, c), and `index` (uses,).
    """
    if right[0].size < _LARGE_MATRIX:
        return np.asarray(left @ right.take(index, axis=0))
    batch = np.broadcast_shapes(left.shape[1:-2], right.shape[1:-2])
    products = np.empty((len(index), *batch, left.shape[-2], right.shape[-1]), np.complex128)
    edges = [*np.flatnonzero(np.diff(index, prepend=-1)), len(index)]
    for start, stop in itertools.pairwise(edges):
        np.matmul(left[start:stop], right[index[start]], out=products[start:stop])
    return products


def real_if_exact(array: Array) -> Array:
    """Return a real array if there is no imaginary part at all."""
    return array if np.isrealobj(array) or array.imag.any() else np.ascontiguousarray(array.real)


def with_ground_level(tensor: Array, *sizes: int) -> Array:
    """Return `tensor` with new last axes of these sizes, each in its level 0."""
    grown = np.zeros((*tensor.shape, *sizes), tensor.dtype)
    grown.reshape(*tensor.shape, -1)[..., 0] = tensor
    return grown
