"""Hermitian operators, checked and split into tr(O)/d and a traceless part."""

from __future__ import annotations

import cmath
import functools
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from cirq_schur_shadows._checks import Array, finite_array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.inputs.observables import actions
from cirq_schur_shadows.inputs.observables.actions import Action, Factor, Levels, ProductTerm
from cirq_schur_shadows.inputs.observables.paulis import PauliTerm

# Relative to the largest entry, and wide enough for single precision.
_HERMITIAN_TOLERANCE = 1e-6
_TRACE_BLOCK_AMPLITUDES = 2**20


@dataclass(frozen=True)
class Operator:
    """O = offset·I + a traceless part.

    Attributes:
        apply: Applies the traceless part to each row of an array. None if that part is 0.
    """

    offset: float
    apply: Action | None = None

    @property
    def paulis(self) -> Mapping[PauliTerm, float] | None:
        """The traceless part's coefficients, if it is a sum of Pauli strings."""
        return self.apply.paulis if isinstance(self.apply, actions.PauliAction) else None

    @functools.cached_property
    def mean_square(self) -> float:
        """The mean of the traceless part's squared eigenvalues. It is 1 for a Pauli string."""
        return self.apply.mean_square() if self.apply else 0.0

    @property
    def frobenius_squared(self) -> float:
        """The trace of the traceless part's square. It is d for a Pauli string."""
        dimension = math.prod(self.apply.shape) if self.apply else 1
        return self.mean_square * min(dimension, sys.float_info.max)

    def terms(self) -> list[ProductTerm]:
        """Return the traceless part as a sum of products of local factors."""
        return self.apply.terms() if self.apply else []


def require_hermitian(entries: Array, mismatch: Array) -> None:
    """Refuse an operator whose `mismatch` with its adjoint is more than rounding in `entries`."""
    finite_array(entries, "The observable")
    worst = np.abs(mismatch).max(initial=0)
    if worst > _HERMITIAN_TOLERANCE * np.abs(entries).max(initial=0):
        raise ValueError(
            f"The observable is not Hermitian: it differs from its adjoint by {worst:.3g}. "
            "Estimate its Hermitian and anti-Hermitian parts separately."
        )


def _mean(diagonal: Array) -> float:
    """Return the mean, exactly so if all entries are equal."""
    return float(diagonal[0] + (diagonal - diagonal[0]).mean())


def pauli_operator(terms: Mapping[PauliTerm, complex], shape: tuple[int, ...]) -> Operator:
    """Return Σ coefficient · Pauli string."""
    paulis, is_plain = {}, True
    for term, coefficient in terms.items():
        is_plain &= not coefficient.imag and cmath.isfinite(coefficient)
        if coefficient.real:
            paulis[term] = coefficient.real
    if not is_plain:
        entries = finite_array(list(terms.values()), "The observable")
        require_hermitian(entries, 2 * entries.imag)
    offset = paulis.pop(((), ()), 0.0)
    return Operator(offset, actions.PauliAction(shape, paulis) if paulis else None)


def level_operator(strings: Mapping[Levels, complex], shape: tuple[int, ...]) -> Operator:
    """Return Σ coefficient · projector on some levels."""
    entries = finite_array(list(strings.values()), "The observable")
    real, imaginary = (
        actions.LevelAction(shape, {key: c for key, c in zip(strings, part.tolist()) if c})
        for part in (entries.real, entries.imag)
    )
    # Projector strings are not independent, so imaginary coefficients may cancel.
    cancel = imaginary.is_small and not imaginary.offset and not imaginary.mean_square()
    require_hermitian(entries, 2 * entries.imag * (not cancel))
    constant = real.is_small and real.mean_square() <= (1e-15 * real.offset) ** 2
    return Operator(real.offset, None if constant else real)


def _trace_apart(matrix: Any) -> tuple[float, Any]:
    """Check a dense or sparse matrix, and return its offset and its traceless part."""
    dense = isinstance(matrix, np.ndarray)
    entries = matrix.size if dense else matrix.nnz + matrix.shape[0]
    require_memory(64 * entries, "Checking the observable's matrix", actions.LOCAL_TERMS)
    mismatch = matrix - matrix.conj().T
    require_hermitian(*((matrix, mismatch) if dense else (matrix.data, mismatch.data)))
    offset = _mean(matrix.diagonal().real)
    identity = (np.eye if dense else sparse.eye_array)(matrix.shape[0])
    return offset, matrix - mismatch / 2 - offset * identity


def matrix_operator(matrix: Any, shape: tuple[int, ...]) -> Operator:
    """Return the operator of a dense or sparse complex matrix, on qids of this shape."""
    offset, traceless = _trace_apart(matrix)
    if not abs(traceless).max():
        return Operator(offset)
    return Operator(offset, actions.MatrixAction(shape, traceless))


def black_box_operator(operator: LinearOperator, shape: tuple[int, ...]) -> Operator:
    """Return the operator of a `LinearOperator`. Its trace costs d products with vectors."""
    dimension = operator.shape[0]
    require_memory(256 * dimension, "Checking the LinearOperator", actions.LOCAL_TERMS)
    probes = np.random.default_rng(0).standard_normal((dimension, 8)).view(np.complex128)
    images = actions.times(operator, probes)
    sketch = probes.conj().T @ images
    scale = np.linalg.norm(images, axis=0)
    require_hermitian(np.append(sketch, 4 * scale), sketch - sketch.conj().T)
    step = max(1, _TRACE_BLOCK_AMPLITUDES // dimension)
    diagonal, squares = np.empty(dimension), 0.0
    for start in range(0, dimension, step):
        units = np.eye(dimension, min(step, dimension - start), -start, np.complex128)
        columns = actions.times(operator, units)
        diagonal[start : start + step] = columns.diagonal(-start).real
        squares += float(np.linalg.norm(columns * (1 - units))) ** 2
    offset = _mean(diagonal)
    if np.allclose(images, offset * probes, rtol=1e-14, atol=0):
        return Operator(offset)
    mean_square = squares / dimension + float(diagonal.var())
    return Operator(offset, actions.BlackBoxAction(shape, operator, offset, mean_square))


def local_operator(
    terms: Sequence[tuple[Array, Sequence[int]]], shape: tuple[int, ...]
) -> Operator:
    """Return the sum of `terms`. Each is a matrix, and the axes in which it is big-endian."""
    merged: dict[tuple[int, ...], Any] = {}
    for matrix, axes in terms:
        order = np.argsort(axes)
        tensor = matrix.reshape([shape[axis] for axis in axes] * 2)
        tensor = tensor.transpose([*order, *(order + len(axes))]).reshape(matrix.shape)
        merged[tuple(sorted(axes))] = merged.get(tuple(sorted(axes)), 0) + tensor
    split = {axes: _trace_apart(matrix) for axes, matrix in merged.items()}
    parts = [Factor(axes, traceless) for axes, (_, traceless) in split.items() if traceless.any()]
    offset = sum((offset for offset, _ in split.values()), 0.0)
    return Operator(offset, actions.LocalAction(shape, parts) if parts else None)
