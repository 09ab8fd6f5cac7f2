"""tr ρ³ from independent, unbiased estimates of a matrix ρ.

The mean of tr(ρ̂_a ρ̂_b ρ̂_c) over distinct a, b and c is unbiased. Each ρ̂ is the mean of a batch of
whole settings, so that the work is a few matrix products per batch (Rath et al., arXiv:2209.04393).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array


def squares_of_others(matrices: Array, weights: Array) -> Array:
    """Return, for each batch a, the weighted mean of ρ̂_b ρ̂_c over distinct other batches.

    `matrices` has the shape (batches, d, d), and so has the result.
    """
    total = np.tensordot(weights, matrices, 1)
    found = matrices @ matrices
    repeated = np.tensordot(weights**2, found, 1)
    for square, matrix, weight in zip(found, matrices, weights):
        others = total - weight * matrix
        pairs = (weights.sum() - weight) ** 2 - (weights @ weights - weight**2)
        square[...] = (others @ others - repeated + weight**2 * square) / pairs
    return np.asarray(found)


def partial_transpose(matrix: Array, shape: Sequence[int], places: Sequence[int]) -> Array:
    """Return a matrix on qids of this `shape`, with those at `places` transposed."""
    tensor = matrix.reshape(*shape, *shape)
    for place in places:
        tensor = tensor.swapaxes(place, len(shape) + place)
    return tensor.reshape(matrix.shape)
