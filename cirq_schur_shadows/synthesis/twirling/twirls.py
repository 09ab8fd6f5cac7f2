"""Random unitaries as one symbolic circuit, so that one placement serves every setting."""

from __future__ import annotations

import abc
import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import cirq
import numpy as np
import sympy

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.haar import haar_unitary
from cirq_schur_shadows.synthesis.tools.one_qubit import CLIFFORDS, matrix_of, phased_xz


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
        """Apply the twirl's inverse, up to a phase, to `vectors` of shape (..., 2**width)."""


class HaarTwirl(Twirl):
    """A Haar-random unitary: one gate on one qubit, or four layers around three CZs on two."""

    law = "haar"

    def __init__(self, width: int, prefix: str = "twirl") -> None:
        self._width = width
        self._layers = [
            [tuple(f"{prefix}_{layer}_{qubit}_{part}" for part in "xza") for qubit in range(width)]
            for layer in range(1 if width == 1 else 4)
        ]
        self.symbols = tuple(name for layer in self._layers for gate in layer for name in gate)

    def on(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for number, layer in enumerate(self._layers):
            if number:
                yield cirq.CZ(*qubits)
            for qubit, names in zip(qubits, layer):
                yield phased_xz(*map(sympy.Symbol, names)).on(qubit)

    def values(self, number: int) -> dict[str, float]:
        unitary = haar_unitary(2**self._width, number)
        layers = [[unitary]] if self._width == 1 else _between_czs(unitary)
        gates = [cirq.PhasedXZGate.from_matrix(matrix) for layer in layers for matrix in layer]
        angles = [(g.x_exponent, g.z_exponent, g.axis_phase_exponent) for g in gates]
        # Google's serializer would round them to float32.
        return dict(zip(self.symbols, np.array(angles, np.float32).ravel().tolist(), strict=True))

    def undo(self, values: Mapping[str, float], vectors: Array) -> Array:
        def matrix(names: Sequence[str]) -> Array:
            return cirq.unitary(phased_xz(*(values[name] for name in names)))

        layers = [functools.reduce(np.kron, map(matrix, layer)) for layer in self._layers]
        unitary = functools.reduce(lambda done, layer: layer @ cirq.unitary(cirq.CZ) @ done, layers)
        undone: Array = vectors @ unitary.conj()
        return undone


def _between_czs(unitary: Array) -> list[list[Array]]:
    """Return the one-qubit matrices around the three CZs that a generic unitary needs."""
    qubits: Sequence[cirq.Qid] = cirq.LineQubit.range(2)
    identity: Array = np.eye(2)
    layers = [[identity, identity]]
    for operation in cirq.two_qubit_matrix_to_cz_operations(
        qubits[0], qubits[1], unitary, allow_partial_czs=False, atol=1e-12, clean_operations=False
    ):
        if len(operation.qubits) == 2:
            layers.append([identity, identity])
        else:
            position = qubits.index(operation.qubits[0])
            layers[-1][position] = cirq.unitary(operation) @ layers[-1][position]
    return layers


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
