"""Sums of Hermitian matrices on a few qids: what `cirq.PauliSum` is, for qudits."""

from __future__ import annotations

import copy
import numbers
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array, counted, finite_array
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids, system_dimension


class LocalObservable:
    """A matrix on some qids. Add, subtract and scale them to build a Hamiltonian.

    The matrix need not be unitary, as a `cirq.MatrixGate` must. The terms on each set of qids
    must add up to a Hermitian matrix.

    Args:
        matrix: A square matrix, big-endian in `qids`.
        qids: One qid or several.

    Attributes:
        terms: Each (matrix, qids). A constant has no qids.
    """

    # Makes a NumPy scalar on the left defer to the operators below.
    __array_ufunc__ = None

    def __init__(self, matrix: Any, qids: Qids) -> None:
        support, array = checked_qids(qids, "qids"), finite_array(matrix, "The matrix").copy()
        size = system_dimension(support)
        if array.shape != (size, size):
            raise ValueError(f"{list(support)} need a {size}×{size} matrix, not {array.shape}.")
        self.terms: tuple[tuple[Array, System], ...] = ((array, support),)

    def _with_terms(self, *terms: tuple[Array, System]) -> LocalObservable:
        result = copy.copy(self)
        result.terms = terms
        return result

    def __add__(self, other: LocalObservable | complex) -> LocalObservable:
        if isinstance(other, numbers.Complex):
            return self._with_terms(*self.terms, (np.array([[complex(other)]]), ()))
        if isinstance(other, LocalObservable):
            return self._with_terms(*self.terms, *other.terms)
        return NotImplemented

    def __mul__(self, factor: complex) -> LocalObservable:
        if not isinstance(factor, numbers.Complex):
            return NotImplemented
        return self._with_terms(*((matrix * complex(factor), qids) for matrix, qids in self.terms))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> LocalObservable:
        return self * (1 / divisor)

    def __neg__(self) -> LocalObservable:
        return self * -1

    def __sub__(self, other: LocalObservable | complex) -> LocalObservable:
        return self + -other

    def __rsub__(self, other: complex) -> LocalObservable:
        return -self + other

    def __repr__(self) -> str:
        support = sorted({qid for _, qids in self.terms for qid in qids})
        terms = counted(len(self.terms), "term")
        return f"<LocalObservable: {terms} on {', '.join(map(str, support))}>"
