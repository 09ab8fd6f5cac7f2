"""One symbolic circuit that can become any unitary on one or two qubits."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np
import sympy

from cirq_schur_shadows._checks import Array


class SymbolicUnitary:
    """Layers of PhasedXZ gates: one for a qubit, and four around three CZs for two qubits."""

    def __init__(self, qubit_count: int, prefix: str = "twirl") -> None:
        layers = 1 if qubit_count == 1 else 4
        self._names = [
            [
                tuple(f"{prefix}_{layer}_{qubit}_{part}" for part in "xza")
                for qubit in range(qubit_count)
            ]
            for layer in range(layers)
        ]
        self.symbols = tuple(name for layer in self._names for gate in layer for name in gate)

    def on(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        """Yield the symbolic gates."""
        for number, layer in enumerate(self._names):
            if number:
                yield cirq.CZ(*qubits)
            for qubit, names in zip(qubits, layer):
                yield _gate(*map(sympy.Symbol, names)).on(qubit)

    def values(self, unitary: Array) -> dict[str, float]:
        """Return the symbols' values, rounded to float32 as Google's serializer would."""
        layers = [[unitary]] if len(unitary) == 2 else _between_czs(unitary)
        gates = [cirq.PhasedXZGate.from_matrix(matrix) for layer in layers for matrix in layer]
        angles = [(g.x_exponent, g.z_exponent, g.axis_phase_exponent) for g in gates]
        return dict(zip(self.symbols, np.array(angles, np.float32).ravel().tolist(), strict=True))

    def unitary(self, values: Mapping[str, float]) -> Array:
        """Return the matrix that these values give."""
        layers = [
            functools.reduce(np.kron, [cirq.unitary(_gate(*(values[n] for n in g))) for g in layer])
            for layer in self._names
        ]
        return functools.reduce(lambda done, layer: layer @ cirq.unitary(cirq.CZ) @ done, layers)


def _gate(x: cirq.TParamVal, z: cirq.TParamVal, axis: cirq.TParamVal) -> cirq.PhasedXZGate:
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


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
