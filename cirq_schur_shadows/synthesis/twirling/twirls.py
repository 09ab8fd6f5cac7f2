"""Random unitaries as one symbolic circuit, so that one placement serves every setting."""

from __future__ import annotations

import abc
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import cirq
import numpy as np
import sympy

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.haar import haar_unitary
from cirq_schur_shadows.synthesis.tools.one_qubit import CLIFFORDS, matrix_of, phased_xz
from cirq_schur_shadows.synthesis.tools.symbolic_unitary import SymbolicUnitary


class Twirl(abc.ABC):
    """A fixed pattern of CZ gates, with all its randomness in symbolic one-qubit gates.

    Attributes:
        symbols: The symbols' names. Each starts with the constructor's prefix.
        law: "haar", or "clifford" if only the first three moments are those of the Haar measure.
    """

    symbols: tuple[str, ...]
    law: Literal["haar", "clifford"]

    @abc.abstractmethod
    def on(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        """Yield CZ and PhasedXZ gates on one copy. Each CZ joins neighbours in `qubits`."""

    @abc.abstractmethod
    def values(self, number: int) -> dict[str, float]:
        """Return the symbols' values, which are a fixed function of this non-negative integer."""

    @abc.abstractmethod
    def undo(self, values: Mapping[str, float], vectors: Array) -> Array:
        """Return the inverse of the twirl, up to a phase, applied along the last axis."""


class HaarTwirl(Twirl):
    """A Haar-random unitary on one qubit, or on two with three CZ gates."""

    law = "haar"

    def __init__(self, width: int, prefix: str = "twirl") -> None:
        self._dimension = 2**width
        self._template = SymbolicUnitary(width, prefix)
        self.symbols = self._template.symbols

    def on(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        return self._template.on(qubits)

    def values(self, number: int) -> dict[str, float]:
        return self._template.values(haar_unitary(self._dimension, number))

    def undo(self, values: Mapping[str, float], vectors: Array) -> Array:
        undone: Array = vectors @ self._template.unitary(values).conj()
        return undone


class OneQubitClifford(Twirl):
    """One of the 24 Cliffords, uniformly, as one gate whose exponents are multiples of ½."""

    law = "clifford"

    def __init__(self, prefix: str = "twirl") -> None:
        self.symbols = tuple(f"{prefix}_{part}" for part in "xza")

    def on(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        yield phased_xz(*map(sympy.Symbol, self.symbols)).on(*qubits)

    def values(self, number: int) -> dict[str, float]:
        word = np.random.PCG64(number).random_raw()
        return dict(zip(self.symbols, CLIFFORDS[word % len(CLIFFORDS)]))

    def undo(self, values: Mapping[str, float], vectors: Array) -> Array:
        undone: Array = vectors @ matrix_of(*(values[name] for name in self.symbols)).conj()
        return undone
