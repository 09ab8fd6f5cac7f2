"""The eigenvalues and eigenvectors of a state, by the cheapest exact way that it allows."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.linalg
from scipy import sparse

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.povm.continuous import complex_normals
from cirq_schur_shadows.simulation.arrays import real_if_exact
from cirq_schur_shadows.simulation.states.interruptible import interruptibly

# Eigenvalues in any order, and their eigenvectors, one per row.
Eigen: TypeAlias = tuple[Array, Array]
# Called during long work, to keep a progress bar alive.
Tick: TypeAlias = Callable[[], object]

DOUBLE_ROUNDING = 32 * float(np.finfo(np.float64).eps)
LOW_RANK = "Pass a state of fewer qids, or one of low rank as (probability, vector) pairs."
# Long products are taken in slices of this many multiplications, between which Ctrl-C is seen.
_SLICE_WORK = 2**31
_SKETCH_RANK = 48
_SMALL_DIMENSION = 8 * _SKETCH_RANK


def factor_eigen(factor: Array, tick: Tick) -> Eigen:
    """Diagonalize Σ vv† over the rows v of `factor`, of shape (vectors, d), which is used up."""
    if len(factor) == 1:
        norm = np.linalg.norm(factor)
        factor /= norm
        return np.array([norm**2]), factor
    if len(factor) > (dimension := factor.shape[1]):
        matrix = np.zeros((dimension, dimension), np.complex128)
        for rows in np.array_split(factor, 1 + factor.size * dimension // _SLICE_WORK):
            matrix += rows.T @ rows.conj()
        return matrix_eigen(matrix, DOUBLE_ROUNDING, tick)
    what = f"Diagonalizing a mixture of {len(factor):,} vectors"
    require_memory(4 * factor.nbytes, what, "Pass a state of fewer qids, or of lower rank.")
    call = functools.partial(np.linalg.svd, factor.T, full_matrices=False)
    vectors, singular, _ = interruptibly(call, 4 * factor.size * min(factor.shape), tick)
    return singular**2, vectors.T


def matrix_eigen(matrix: Array, rounding: float, tick: Tick) -> Eigen:
    """Diagonalize a Hermitian matrix, which is known up to `rounding`.

    A low rank takes O(d²) time. A conserved quantity splits the matrix into sectors, which are
    diagonalized apart.
    """
    if len(matrix) <= _SMALL_DIMENSION:
        return hermitian_eigen(matrix, tick)
    if found := _low_rank(matrix, rounding):
        return found
    what = f"Diagonalizing a state of dimension {len(matrix):,}"
    require_memory(64 * matrix.size, what, LOW_RANK)
    sectors = _sectors(matrix)
    if len(sectors) == 1:
        return hermitian_eigen(matrix, tick)
    values, vectors = np.empty(len(matrix)), np.zeros(matrix.shape, np.complex128)
    for members in sectors:
        square = np.ix_(members, members)
        values[members], vectors[square] = hermitian_eigen(matrix[square], tick)
    return values, vectors


def hermitian_eigen(matrix: Array, tick: Tick) -> Eigen:
    """Diagonalize with LAPACK. Real arithmetic is four times as fast, where it is enough."""
    matrix = real_if_exact(matrix)
    call, work = functools.partial(np.linalg.eigh, matrix), len(matrix) ** 3
    if np.isrealobj(matrix):
        work //= 4
    elif len(matrix) > _SMALL_DIMENSION:
        call = functools.partial(scipy.linalg.eigh, matrix, driver="evr", check_finite=False)
    try:
        values, vectors = interruptibly(call, work, tick)
    except np.linalg.LinAlgError:
        # The fast driver can fail on tight clusters of eigenvalues.
        values, vectors = interruptibly(functools.partial(np.linalg.eigh, matrix), work, tick)
    return values, vectors.T


def _low_rank(matrix: Array, rounding: float) -> Eigen | None:
    probes = complex_normals(np.random.default_rng(0), len(matrix), _SKETCH_RANK)
    basis = np.linalg.qr(matrix @ probes)[0]
    core, duals, missed = basis.conj().T @ matrix @ basis, basis.conj().T, 0.0
    for start in range(0, len(matrix), _SKETCH_RANK):
        rows = slice(start, start + _SKETCH_RANK)
        missed += float(np.linalg.norm(matrix[rows] - basis[rows] @ core @ duals)) ** 2
        if missed > rounding**2:
            return None
    values, vectors = np.linalg.eigh(core)
    return values, (basis @ vectors).T


def _sectors(matrix: Array) -> list[Array]:
    """Return the smallest sets of basis states with exact zeros between them."""
    linked = matrix != 0
    if linked[0].all():
        return [np.arange(len(matrix))]
    labels = sparse.csgraph.connected_components(sparse.csr_array(linked), directed=False)[1]
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
