"""The states of the grid, as circuits whose other qubits are an environment."""

import functools
from dataclasses import dataclass

import cirq
import numpy as np

import cirq_schur_shadows as css


def _entangling(qubits):
    rng = np.random.default_rng(len(qubits))

    def turns():
        for qubit, (x, z, axis) in zip(qubits, rng.uniform(0.15, 0.85, (len(qubits), 3))):
            yield cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)(qubit)

    return [*turns(), *map(cirq.CZ, qubits, qubits[1:]), *turns()]


def _ghz(qubits):
    return [cirq.H(qubits[0]), *map(cirq.CNOT, qubits, qubits[1:])]


def _flip(chance, qubit, other):
    return [cirq.ry(2 * np.arcsin(chance**0.5))(other), cirq.CNOT(other, qubit)]


# Each takes the system's qubits and as many others, and returns gates.
STATES = {
    "pure": lambda qubits, others: _entangling(qubits),
    "nearly pure": lambda qubits, others: [_flip(0.01, qubits[0], others[0]), _ghz(qubits)],
    "stabilizer": lambda qubits, others: _ghz(qubits),
    "generic": lambda qubits, others: [
        map(_flip, (0.25, 0.1), qubits, others),
        _entangling(qubits),
    ],
    "fully mixed": lambda qubits, others: [_flip(0.5, *pair) for pair in zip(qubits, others)],
}


@dataclass(frozen=True)
class State:
    """A circuit with its exact density matrix `rho`, and the pure `target` that is nearest."""

    circuit: cirq.Circuit
    qubits: list
    rho: np.ndarray
    target: np.ndarray
    prepared: css.PreparedState

    def reduced(self, count):
        """Return the density matrix of the first qubits."""
        size = 2**count
        return self.rho.reshape(size, -1, size, len(self.rho) // size).trace(axis1=1, axis2=3)

    def value(self, observable, power=1):
        """Return tr(Oρᵖ), for a Pauli string or sum."""
        matrix = observable.matrix(self.qubits)
        return np.trace(matrix @ np.linalg.matrix_power(self.rho, power)).real

    def moment(self, power, count=None):
        """Return tr ρᵖ of the first qubits, by default all."""
        return (np.linalg.eigvalsh(self.reduced(count or len(self.qubits))) ** power).sum()

    def transposed_moment(self):
        """Return the third moment of the first two qubits, with the first one transposed."""
        transposed = self.reduced(2).reshape(2, 2, 2, 2).swapaxes(0, 2).reshape(4, 4)
        return (np.linalg.eigvalsh(transposed) ** 3).sum()


@functools.cache
def state_of(name, count):
    both = cirq.LineQubit.range(2 * count)
    circuit = cirq.Circuit(STATES[name](both[:count], both[count:]))
    vector = circuit.final_state_vector(qubit_order=both, dtype=np.complex128)
    factor = vector.reshape(2**count, -1)
    rho = factor @ factor.conj().T
    target = np.linalg.eigh(rho)[1][:, -1]
    return State(circuit, both[:count], rho, target, css.PreparedState(rho))
