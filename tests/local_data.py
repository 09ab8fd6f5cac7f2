"""Data as a laboratory would take it, from Born's rule and with none of the package's samplers."""

import itertools

import cirq
import numpy as np

from tests import references as ref

# The gates after which measuring Z measures X, Y and Z.
TURNS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], np.eye(2) * 2**0.5]) / 2**0.5
QUBITS = a, b, c = cirq.LineQubit.range(3)
RHO = ref.random_state(8, [0.85, 0.15], seed=3)
ENERGY = 0.3 + cirq.Y(a) - 0.7 * cirq.X(a) * cirq.Z(c) + 0.4 * cirq.X(a) * cirq.Y(b) * cirq.Z(c)


def measured(rho, unitaries, shots, rng):
    """Return bits of the shape (settings, shots, qubits)."""
    settings, qubits = unitaries.shape[:2]
    whole = np.ones((settings, 1, 1))
    for own in unitaries.swapaxes(0, 1):
        whole = np.einsum("sab,scd->sacbd", whole, own).reshape(settings, 2 * whole.shape[1], -1)
    limits = ((whole @ rho) * whole.conj()).sum(axis=2).real.cumsum(axis=1)
    outcomes = (rng.random((settings, shots, 1)) > limits[:, None, :-1]).sum(axis=2)
    return outcomes[:, :, None] >> np.arange(qubits)[::-1] & 1


def pauli_data(rho, bases, shots, rng):
    return measured(rho, TURNS[bases], shots, rng), np.asarray(bases)


def all_bases(qubits):
    return np.array(list(itertools.product(range(3), repeat=qubits)))


def haar(settings, qubits, rng):
    return np.linalg.qr(rng.normal(size=(settings, qubits, 2, 4)).view(complex))[0]


def value(observable, rho=RHO, power=1):
    qubits = cirq.LineQubit.range(len(rho).bit_length() - 1)
    return np.trace(observable.matrix(qubits) @ np.linalg.matrix_power(rho, power)).real


def reduced(rho, axes):
    tensor = cirq.partial_trace(rho.reshape((2, 2) * (len(rho).bit_length() - 1)), axes)
    return tensor.reshape(2 ** len(axes), -1)


def assert_honest(estimates, truth):
    """Many runs have no bias, and errors that match their spread."""
    values = np.array([estimate.value for estimate in estimates])
    ref.assert_mean(values, truth)
    # The spread of 50 runs is known to 10%.
    assert 0.7 < np.median([estimate.std_error for estimate in estimates]) / values.std() < 1.5
