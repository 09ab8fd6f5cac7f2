"""Hermitian operators as actions on vectors, split into tr(O)/d and a traceless part."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from cirq_schur_shadows._checks import Array, finite_array
from cirq_schur_shadows.inputs.paulis import PauliTerm, apply_pauli

# Relative to the largest entry, and wide enough for single precision.
_HERMITIAN_TOLERANCE = 1e-6
_TRACE_BLOCK_AMPLITUDES = 2**20


@dataclass(frozen=True)
class Operator:
    """O = offset·I + a traceless part.

    Attributes:
        apply: Applies the traceless part to each row of an array. None if that part is 0.
        paulis: The traceless part's coefficients, if it is a sum of Pauli strings.
    """

    offset: float
    apply: Callable[[Array], Array] | None = None
    paulis: Mapping[PauliTerm, float] | None = None


def require_hermitian(entries: Array, mismatch: Array) -> None:
    """Refuse an operator whose `mismatch` with its adjoint is more than rounding in `entries`."""
    finite_array(entries, "The observable")
    worst = np.abs(mismatch).max(initial=0)
    if worst > _HERMITIAN_TOLERANCE * np.abs(entries).max(initial=0):
        raise ValueError(
            f"The observable is not Hermitian: it differs from its adjoint by {worst:.3g}. "
            "Estimate its Hermitian and anti-Hermitian parts separately."
        )


def real_entries(values: Any) -> Array:
    """Return coefficients or diagonal entries, which a Hermitian operator has real."""
    entries = finite_array(values, "The observable")
    require_hermitian(entries, 2 * entries.imag)
    return entries.real


def _mean(diagonal: Array) -> float:
    """Return the mean, exactly so if all entries are equal."""
    return float(diagonal[0] + (diagonal - diagonal[0]).mean())


def pauli_operator(terms: Mapping[PauliTerm, Any], shape: tuple[int, ...]) -> Operator:
    """Return Σ coefficient · Pauli string."""
    real = dict(zip(terms, real_entries(list(terms.values())).tolist()))
    offset = real.pop(((), ()), 0.0)
    paulis = {term: coefficient for term, coefficient in real.items() if coefficient}

    def apply(vectors: Array) -> Array:
        return np.asarray(sum(c * apply_pauli(term, shape, vectors) for term, c in paulis.items()))

    return Operator(offset, apply, paulis) if paulis else Operator(offset)


def diagonal_operator(entries: Array) -> Operator:
    """Return the diagonal operator with these entries."""
    diagonal = real_entries(entries)
    offset = _mean(diagonal)
    traceless = diagonal - offset
    return Operator(offset, (lambda vectors: vectors * traceless) if traceless.any() else None)


def projector_operator(target: Array) -> Operator:
    """Return the projector on a unit vector."""
    offset = 1 / len(target)
    return Operator(offset, lambda rows: np.outer(rows @ target.conj(), target) - offset * rows)


def matrix_operator(matrix: Any) -> Operator:
    """Return the operator of a dense or sparse complex matrix."""
    dense = isinstance(matrix, np.ndarray)
    mismatch = matrix - matrix.conj().T
    require_hermitian(*((matrix, mismatch) if dense else (matrix.data, mismatch.data)))
    offset = _mean(matrix.diagonal().real)
    identity = (np.eye if dense else sparse.eye_array)(matrix.shape[0])
    traceless = matrix - mismatch / 2 - offset * identity
    if not abs(traceless).max():
        return Operator(offset)
    return Operator(offset, lambda vectors: (traceless @ vectors.T).T)


def black_box_operator(operator: LinearOperator) -> Operator:
    """Return the operator of a `LinearOperator`. Its trace costs d products with vectors."""
    dimension = operator.shape[0]

    def times(columns: Array) -> Array:
        if np.issubdtype(operator.dtype, np.complexfloating):
            return np.asarray(operator.matmat(columns))
        # A real operator may not keep the imaginary part of what it is given.
        return np.asarray(operator.matmat(columns.real) + 1j * operator.matmat(columns.imag))

    probes = np.random.default_rng(0).standard_normal((dimension, 8)).view(np.complex128)
    images = times(probes)
    sketch = probes.conj().T @ images
    scale = np.linalg.norm(images, axis=0)
    require_hermitian(np.append(sketch, 4 * scale), sketch - sketch.conj().T)
    step = max(1, _TRACE_BLOCK_AMPLITUDES // dimension)
    diagonal = [
        times(np.eye(dimension, min(step, dimension - start), -start, np.complex128))
        .diagonal(-start)
        .real.copy()
        for start in range(0, dimension, step)
    ]
    offset = _mean(np.concatenate(diagonal))
    if np.allclose(images, offset * probes, rtol=1e-14, atol=0):
        return Operator(offset)
    return Operator(offset, lambda vectors: times(vectors.T).T - offset * vectors)


def local_operator(
    terms: Sequence[tuple[Array, Sequence[int]]], shape: tuple[int, ...]
) -> Operator:
    """Return the sum of matrices, each on some axes of the system."""
    merged: dict[tuple[int, ...], Any] = {}
    for matrix, axes in terms:
        order = np.argsort(axes)
        tensor = matrix.reshape([shape[axis] for axis in axes] * 2)
        tensor = tensor.transpose([*order, *(order + len(axes))]).reshape(matrix.shape)
        merged[tuple(sorted(axes))] = merged.get(tuple(sorted(axes)), 0) + tensor
    parts = {axes: matrix_operator(matrix) for axes, matrix in merged.items()}
    actions = [(axes, part.apply) for axes, part in parts.items() if part.apply]

    def apply(vectors: Array) -> Array:
        tensor = vectors.reshape(-1, *shape)
        total = np.zeros(tensor.shape, np.complex128)
        for axes, action in actions:
            places = [axis + 1 for axis in axes], range(-len(axes), 0)
            moved = np.moveaxis(tensor, *places)
            image = action(moved.reshape(-1, math.prod(shape[axis] for axis in axes)))
            np.moveaxis(total, *places)[...] += image.reshape(moved.shape)
        return total.reshape(vectors.shape)

    return Operator(sum(part.offset for part in parts.values()), apply if actions else None)
