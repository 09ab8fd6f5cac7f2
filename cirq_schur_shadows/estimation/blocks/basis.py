"""Real coordinates for Hermitian matrices on several sites.

A site of dimension d has the basis B_0 = I, B_1, … with tr(B_a B_b) = d·δ_ab. For a qubit these
are the Pauli matrices. A tensor has one axis per site, and stands for the sum of
tensor[a, b, …]·B_a ⊗ B_b ⊗ ….
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg, sparse

from cirq_schur_shadows._checks import Array


@functools.lru_cache(maxsize=16)
def site_basis(size: int) -> Any:
    """Return a sparse matrix whose row a is B_a, flattened."""
    units = sparse.eye_array(size**2, format="csr")
    row, column = np.triu_indices(size, 1)
    upper, lower = units[row * size + column], units[column * size + row]
    diagonal = sparse.csr_array(linalg.helmert(size, full=True)) @ units[:: size + 1]
    parts = [diagonal, (upper + lower) / 2**0.5, 1j * (lower - upper) / 2**0.5]
    return sparse.vstack(parts, format="csr") * size**0.5


def _on_each_axis(tensor: Array, matrices: Sequence[Any]) -> Array:
    for matrix in matrices:
        tensor = (matrix @ tensor.reshape(matrix.shape[1], -1)).T
    return tensor.reshape([matrix.shape[0] for matrix in matrices])


def tensor_of(matrix: Array, sizes: Sequence[int]) -> Array:
    """Return the tensor of a Hermitian matrix that is big-endian in the sites."""
    order = np.arange(2 * len(sizes)).reshape(2, -1).T.ravel()
    paired = matrix.reshape([*sizes, *sizes]).transpose(order)
    traces: Array = _on_each_axis(paired, [site_basis(d).conj() for d in sizes]).real
    return traces / float(math.prod(sizes))


def matrix_of(tensor: Array, sizes: Sequence[int]) -> Array:
    """Return the matrix that a tensor stands for."""
    paired = _on_each_axis(tensor, [site_basis(d).T for d in sizes]).reshape(np.repeat(sizes, 2))
    order = np.arange(2 * len(sizes)).reshape(-1, 2).T.ravel()
    matrix: Array = paired.transpose(order).reshape(math.prod(sizes), -1)
    return matrix


def reordered(matrix: Array, shape: Sequence[int], order: Sequence[int]) -> Array:
    """Return a matrix on qids of this `shape`, with the qid at order[i] moved to place i."""
    both = [*order, *(place + len(shape) for place in order)]
    return matrix.reshape([*shape, *shape]).transpose(both).reshape(matrix.shape)
