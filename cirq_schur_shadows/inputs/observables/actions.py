"""The traceless part of each kind of observable. All can be pickled."""

from __future__ import annotations

import abc
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse.linalg import LinearOperator

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.inputs.observables.paulis import PauliTerm, apply_paulis

Axes: TypeAlias = tuple[int, ...]
# The (axis, level) of each qid that a projector string names, in the order of the axes.
Levels: TypeAlias = tuple[tuple[int, int], ...]

_X: Array = np.array([[0, 1], [1, 0]], complex)
_Y: Array = np.array([[0, -1j], [1j, 0]])
_Z: Array = np.array([[1, 0], [0, -1]], complex)
_MAX_DIAGONAL = 2**20

LOCAL_TERMS = "Write it as a Pauli sum, or as a sum of LocalObservables on a few qids each."


class Factor(NamedTuple):
    """A Hermitian matrix on some axes, which are in ascending order."""

    axes: Axes
    matrix: Array


class ProductTerm(NamedTuple):
    """A coefficient times factors on separate axes: one factor, or each on one axis."""

    coefficient: float
    factors: tuple[Factor, ...]


@dataclass(frozen=True, eq=False)
class Action(abc.ABC):
    """A traceless Hermitian operator O on qids of some shape."""

    shape: tuple[int, ...]
    # Whether `terms` can do without a matrix of the whole system.
    is_local: ClassVar[bool] = False

    @abc.abstractmethod
    def __call__(self, vectors: Array) -> Array:
        """Return O applied to each row of `vectors`, which has shape (count, d)."""

    @abc.abstractmethod
    def mean_square(self) -> float:
        """Return tr(O²)/d."""

    def terms(self) -> list[ProductTerm]:
        """Return terms whose sum is O. Only a term of the whole system has its size."""
        size = math.prod(self.shape)
        require_memory(80 * size**2, f"An observable on all {len(self.shape)} qids", LOCAL_TERMS)
        matrix = self(np.eye(size, dtype=np.complex128)).T
        return [ProductTerm(1.0, (Factor(tuple(range(len(self.shape))), matrix),))]


@dataclass(frozen=True, eq=False)
class PauliAction(Action):
    """A sum of Pauli strings."""

    paulis: Mapping[PauliTerm, float]
    is_local = True

    def __call__(self, vectors: Array) -> Array:
        return apply_paulis(self.paulis, self.shape, vectors)

    def mean_square(self) -> float:
        return sum(coefficient**2 for coefficient in self.paulis.values())

    def terms(self) -> list[ProductTerm]:
        terms = []
        for (flips, signs), coefficient in self.paulis.items():
            letters = dict.fromkeys(signs, _Z)
            letters |= {axis: _Y if axis in letters else _X for axis in flips}
            factors = tuple(Factor((axis,), letters[axis]) for axis in sorted(letters))
            terms.append(ProductTerm(coefficient, factors))
        return terms


@dataclass(frozen=True, eq=False)
class LevelAction(Action):
    """A sum of projectors on levels of some qids, less its trace."""

    strings: Mapping[Levels, float]
    is_local = True

    @functools.cached_property
    def offset(self) -> float:
        """The sum's trace, divided by d."""
        return math.fsum(c * self._fraction(levels) for levels, c in self.strings.items())

    def _fraction(self, levels: Levels) -> float:
        return math.prod(1 / self.shape[axis] for axis, _ in levels)

    @functools.cached_property
    def _support_shape(self) -> list[int]:
        named = {axis for levels in self.strings for axis, _ in levels}
        return [size if axis in named else 1 for axis, size in enumerate(self.shape)]

    @property
    def is_small(self) -> bool:
        """Whether the diagonal on the named qids is cheap to build."""
        return math.prod(self._support_shape) <= _MAX_DIAGONAL

    def _diagonal(self) -> Array:
        """Return it on the named qids alone."""
        named = [axis for axis, size in enumerate(self._support_shape) if size > 1]
        diagonal = np.full([self.shape[axis] for axis in named], -self.offset)
        for levels, coefficient in self.strings.items():
            chosen = dict(levels)
            diagonal[tuple(chosen.get(axis, slice(None)) for axis in named)] += coefficient
        return diagonal

    @functools.cached_property
    def _entries(self) -> Array:
        return np.broadcast_to(self._diagonal().reshape(self._support_shape), self.shape).ravel()

    def __call__(self, vectors: Array) -> Array:
        image: Array = vectors * self._entries
        return image

    def mean_square(self) -> float:
        if self.is_small:
            return float(np.mean(self._diagonal() ** 2))
        total = -(self.offset**2)
        for (first, a), (second, b) in itertools.product(self.strings.items(), repeat=2):
            both = tuple({*first, *second})
            total += a * b * self._fraction(both) * (len(dict(both)) == len(both))
        return max(total, 0.0)

    def terms(self) -> list[ProductTerm]:
        terms = [ProductTerm(-self.offset, ())]
        for levels, coefficient in self.strings.items():
            factors = (Factor((a,), _projector(self.shape[a], level)) for a, level in levels)
            terms.append(ProductTerm(coefficient, tuple(factors)))
        return terms


@functools.lru_cache(maxsize=64)
def _projector(size: int, level: int) -> Array:
    return np.diag(np.arange(size) == level).astype(np.complex128)


@dataclass(frozen=True, eq=False)
class LocalAction(Action):
    """A sum of traceless matrices, each on some axes."""

    parts: Sequence[Factor]
    is_local = True

    def __call__(self, vectors: Array) -> Array:
        tensor = vectors.reshape(-1, *self.shape)
        total = np.zeros(tensor.shape, np.complex128)
        for axes, matrix in self.parts:
            places = [axis + 1 for axis in axes], range(-len(axes), 0)
            moved = np.moveaxis(tensor, *places)
            image = moved.reshape(-1, len(matrix)) @ matrix.T
            np.moveaxis(total, *places)[...] += image.reshape(moved.shape)
        return total.reshape(vectors.shape)

    def mean_square(self) -> float:
        total = 0.0
        for first, second in itertools.product(self.parts, repeat=2):
            if shared := set(first.axes) & set(second.axes):
                own, other = self._averaged(first, shared), self._averaged(second, shared)
                total += np.vdot(own, other).real / math.prod(self.shape[axis] for axis in shared)
        return max(float(total), 0.0)

    def _averaged(self, part: Factor, kept: set[int]) -> Array:
        """Return the partial trace onto `kept`, divided by the dimension traced out."""
        tensor = part.matrix.reshape([self.shape[axis] for axis in part.axes] * 2)
        for place, axis in reversed(list(enumerate(part.axes))):
            if axis not in kept:
                tensor = tensor.trace(0, place, place + tensor.ndim // 2) / self.shape[axis]
        return tensor

    def terms(self) -> list[ProductTerm]:
        return [ProductTerm(1.0, (part,)) for part in self.parts]


@dataclass(frozen=True, eq=False)
class TargetAction(Action):
    """The projector on a unit vector, less I/d."""

    target: Array

    def __call__(self, vectors: Array) -> Array:
        image: Array = np.outer(vectors @ self.target.conj(), self.target)
        image -= vectors / len(self.target)
        return image

    def mean_square(self) -> float:
        return (1 - 1 / len(self.target)) / len(self.target)


@dataclass(frozen=True, eq=False)
class MatrixAction(Action):
    """A dense or sparse matrix."""

    matrix: Any

    def __call__(self, vectors: Array) -> Array:
        image: Array = (self.matrix @ vectors.T).T
        return image

    def mean_square(self) -> float:
        return float((abs(self.matrix) ** 2).sum()) / math.prod(self.shape)


@dataclass(frozen=True, eq=False)
class BlackBoxAction(Action):
    """A `LinearOperator`, less offset·I."""

    operator: LinearOperator
    offset: float
    known_mean_square: float

    def __call__(self, vectors: Array) -> Array:
        return times(self.operator, vectors.T).T - self.offset * vectors

    def mean_square(self) -> float:
        return self.known_mean_square


def times(operator: LinearOperator, columns: Array) -> Array:
    """Return the operator applied to complex columns."""
    if np.issubdtype(operator.dtype, np.complexfloating):
        return np.asarray(operator.matmat(columns))
    # A real operator may not keep the imaginary part of what it is given.
    return np.asarray(operator.matmat(columns.real) + 1j * operator.matmat(columns.imag))
