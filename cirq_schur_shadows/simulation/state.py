"""Bring any description of a state to its eigenvalues and eigenvectors."""

from __future__ import annotations

import functools
import hashlib
import numbers
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from scipy import sparse

from cirq_schur_shadows._checks import Array, finite_array, require_unit_total, unit_vector
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.inputs.preparation import Preparation
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids, system_dimension
from cirq_schur_shadows.povm.continuous import complex_normals
from cirq_schur_shadows.simulation.evolution import evolve

# Negative eigenvalues and asymmetry up to this are a single-precision simulator's rounding.
_MATRIX_TOLERANCE = 1e-5
_DOUBLE_ROUNDING = 32 * float(np.finfo(np.float64).eps)
_SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
_SKETCH_RANK = 48


@dataclass(frozen=True, eq=False)
class State:
    """Positive eigenvalues in descending order, and their eigenvectors, one per row."""

    system: System
    spectrum: Array
    eigenvectors: Array

    @functools.cached_property
    def fingerprint(self) -> str:
        """A short hash of ρ, from its value in a few product states. Rounding leaves it alone."""
        rng, shape, values = np.random.default_rng(0), cirq.qid_shape(self.system), []
        for _ in range(3):
            overlaps = self.eigenvectors
            for size in shape[::-1]:
                overlaps = overlaps.reshape(-1, size) @ complex_normals(rng, size)
            values.append(f"{self.spectrum @ abs(overlaps) ** 2:.7e}")
        return hashlib.sha256(repr((shape, len(self.spectrum), values)).encode()).hexdigest()[:16]


def read_state(state: Any, system: Qids | None) -> State:
    """Check a circuit, vector, density matrix or mixture, and diagonalize it."""
    rounding = _DOUBLE_ROUNDING
    if isinstance(state, cirq.AbstractCircuit):
        preparation = Preparation.of([state], system)
        system = preparation.system
        array, is_factor = evolve(preparation)
    else:
        if getattr(state, "dtype", None) in (np.complex64, np.float32):
            rounding = _SINGLE_ROUNDING
        array, is_factor = _read_array(state)
    qids = _system_of(len(array), system)
    if is_factor:
        vectors, singular, _ = np.linalg.svd(array, full_matrices=False)
        values, vectors, rounding = singular[::-1] ** 2, vectors[:, ::-1], _DOUBLE_ROUNDING
    else:
        values, vectors = _diagonalize(array, rounding)
    if values[0] < -_MATRIX_TOLERANCE:
        raise ValueError(
            f"The density matrix has the negative eigenvalue {values[0]:.3g}. It must be positive "
            "semidefinite."
        )
    # Drop the smallest eigenvalues only while they are tiny, and their sum is rounding too.
    kept = np.flatnonzero((np.cumsum(values) > rounding) | (values > rounding))[::-1]
    return State(qids, values[kept] / values[kept].sum(), np.ascontiguousarray(vectors.T[kept]))


def _system_of(dimension: int, system: Qids | None) -> System:
    if dimension < 2:
        raise ValueError(f"The state has dimension {dimension}, but needs at least 2.")
    if system is None:
        if dimension.bit_count() == 1:
            return tuple(cirq.LineQubit.range(dimension.bit_length() - 1))
        return (cirq.LineQid(0, dimension),)
    qids = checked_qids(system, "system")
    if system_dimension(qids) != dimension:
        raise ValueError(
            f"The state has dimension {dimension}, but the system {list(qids)} has dimension "
            f"{system_dimension(qids)}."
        )
    return qids


def _read_array(state: Any) -> tuple[Array, bool]:
    """Return ρ and False, or a factor A with ρ = AA† and True."""
    if sparse.issparse(state):
        require_memory(64 * state.shape[0] * state.shape[-1], "The sparse state, made dense,")
        state = state.toarray()
    if isinstance(state, Iterator):
        state = list(state)
    if isinstance(state, list | tuple) and state:
        if any(isinstance(item, cirq.AbstractCircuit) for item in state):
            raise TypeError(
                "simulate_shadow takes one state. For a population use ShadowCollector."
            )
        if all(map(_is_weighted_vector, state)):
            return _mixture_factor(state), True
    array = finite_array(state, "The state")
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return unit_vector(array, "The state vector")[:, None], True
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(
            f"The state has shape {array.shape}. Pass a vector, a square density matrix, "
            "(probability, vector) pairs or a circuit."
        )
    asymmetry = np.abs(array - array.conj().T).max(initial=0)
    if asymmetry > _MATRIX_TOLERANCE:
        raise ValueError(f"The density matrix is not Hermitian: it is off by {asymmetry:.3g}.")
    require_unit_total(array.trace().real, "The density matrix's trace")
    return array, False


def _is_weighted_vector(item: Any) -> bool:
    pair = isinstance(item, list | tuple) and len(item) == 2
    return pair and isinstance(item[0], numbers.Number) and isinstance(item[1], Iterable)


def _mixture_factor(pairs: Any) -> Array:
    probabilities = finite_array([probability for probability, _ in pairs], "The probabilities")
    if probabilities.imag.any() or (probabilities.real < -_DOUBLE_ROUNDING).any():
        raise ValueError("The mixture has a negative or complex probability.")
    require_unit_total(probabilities.real.sum(), "The sum of the mixture's probabilities")
    vectors = [unit_vector(v, f"The mixture's vector {n}") for n, (_, v) in enumerate(pairs)]
    if len(lengths := {len(vector) for vector in vectors}) > 1:
        raise ValueError(f"The mixture's vectors have different lengths: {sorted(lengths)}.")
    factor: Array = np.column_stack(vectors) * np.sqrt(probabilities.real.clip(min=0))
    return factor


def _diagonalize(matrix: Array, rounding: float) -> tuple[Array, Array]:
    """Return ascending eigenvalues and their eigenvectors. A low rank takes O(d²) time."""
    if len(matrix) > 8 * _SKETCH_RANK:
        probes = complex_normals(np.random.default_rng(0), len(matrix), _SKETCH_RANK)
        basis = np.linalg.qr(matrix @ probes)[0]
        core = basis.conj().T @ matrix @ basis
        if np.linalg.norm(matrix - basis @ core @ basis.conj().T) <= rounding:
            values, vectors = np.linalg.eigh(core)
            return values, basis @ vectors
    require_memory(4 * matrix.nbytes, f"Diagonalizing a state of dimension {len(matrix)}")
    return np.linalg.eigh(matrix)
