"""Uniformly random stabilizer bases and Cliffords, as products of shears.

A shear is the diagonal Clifford i^(xᵀΓx), for a symmetric binary matrix Γ. It acts in the Z basis
or in the X basis. Both laws here are for shears that follow a uniform Clifford on each qubit.
That layer supplies the signs, and the Hadamards of the Bruhat form (Bravyi and Maslov,
arXiv:2003.09412).
"""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.tools import gf2


def basis_shear(bits: np.random.PCG64, width: int) -> Array:
    """Return a Z shear after which the X basis is a uniformly random stabilizer basis.

    There are ∏ (2^k + 1) such bases. Qubit k, counted from 1, has either one of 2^k rows of Γ up to
    the diagonal, or a Hadamard and a row of zeros.
    """
    sizes = np.arange(1, width + 1)
    rows = (bits.random_raw(width) % (2**sizes + 1).astype(np.uint64)).astype(np.int64)
    return _symmetric(rows[:, None] >> np.arange(width) & 1)


def clifford_shears(bits: np.random.PCG64, width: int) -> list[Array]:
    """Return shears in Z, X, Z and X, in order of time, that make a uniformly random Clifford.

    After a `basis_shear`, that takes a uniform element of the group that keeps the X basis: an
    invertible map x → Ax, and a uniform X shear. Write A = Q⁻¹P with P and Q symmetric. Then the
    shears P, P⁻¹ + Q⁻¹ and Q give that map, up to an X shear.
    """
    first = basis_shear(bits, width)
    while not gf2.is_invertible(linear := _random_bits(bits, width, width)):
        pass
    q = _symmetrizer(bits, linear)
    p = q @ linear % 2
    last = _symmetric(_random_bits(bits, width, width))
    return [first ^ p, gf2.inverse(p) ^ gf2.inverse(q), q, last]


def _symmetrizer(bits: np.random.PCG64, matrix: Array) -> Array:
    """Return an invertible symmetric Q for which Q · matrix is symmetric.

    One exists over every field (Taussky and Zassenhaus, 1959). The condition is linear, and a fair
    share of its solutions are invertible.
    """
    width = len(matrix)
    rows, columns = np.tril_indices(width)
    units = np.zeros((len(rows), width, width), np.int64)
    units[range(len(rows)), rows, columns] = units[range(len(rows)), columns, rows] = 1
    products = units @ matrix
    asymmetry = (products + products.transpose(0, 2, 1))[:, rows, columns]
    solutions = np.tensordot(gf2.left_kernel(asymmetry), units, 1)
    while True:
        candidate: Array = np.tensordot(_random_bits(bits, len(solutions)), solutions, 1) % 2
        if gf2.is_invertible(candidate):
            return candidate


def _random_bits(bits: np.random.PCG64, *shape: int) -> Array:
    return (bits.random_raw(shape) >> np.uint64(63)).astype(np.int64)


def _symmetric(matrix: Array) -> Array:
    """Return the symmetric matrix with this lower triangle."""
    symmetric: Array = np.tril(matrix) + np.tril(matrix, -1).T
    return symmetric
