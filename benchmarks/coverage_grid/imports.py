"""Imported data, sampled from Born's rule with none of the package's samplers."""

import cirq
import numpy as np

import cirq_schur_shadows as css
from benchmarks.coverage_grid.states import state_of
from tests.local_data import TURNS, measured


def _way(draw):
    """`draw` takes the state, the settings, the qubits, the shots per setting and a generator."""

    def runs(name, qubits, settings, sharing):
        def run(number):
            if number is not None:
                rng = np.random.default_rng(number)
                return draw(state_of(name, qubits).rho, settings, qubits, sharing, rng)

        return run

    return runs


def random_bases(chances=None):
    """Draw X, Y and Z with these chances. By default they are equal."""

    def draw(rho, settings, qubits, shots, rng):
        bases = rng.choice(3, (settings, qubits), p=chances)
        return css.Shadow.from_pauli_measurements(measured(rho, TURNS[bases], shots, rng), bases)

    return _way(draw)


def fixed_bases(words):
    """Measure each of these bases equally often. They share the shots of all the settings."""
    bases = np.array(words)

    def draw(rho, settings, qubits, shots, rng):
        bits = measured(rho, TURNS[bases], max(1, settings * shots // len(bases)), rng)
        return css.Shadow.from_pauli_measurements(bits, bases)

    return _way(draw)


def haar_unitaries(kept):
    def draw(rho, settings, qubits, shots, rng):
        unitaries = np.linalg.qr(rng.normal(size=(settings, qubits, 2, 4)).view(complex))[0]
        bits = measured(rho, unitaries, shots if kept else max(shots, 4), rng)
        return css.Shadow.from_local_measurements(bits, unitaries if kept else None)

    return _way(draw)


def bell_pairs():
    """Measure each qubit with its twin in a second copy, after a CNOT and a Hadamard."""

    def draw(rho, settings, qubits, shots, rng):
        both = cirq.LineQubit.range(2 * qubits)
        first, twins = both[:qubits], both[qubits:]
        turn = cirq.Circuit(map(cirq.CNOT, first, twins), cirq.H.on_each(first)).unitary()
        chances = (turn @ np.kron(rho, rho) @ turn.conj().T).diagonal().real.clip(min=0)
        outcomes = rng.choice(len(chances), settings * shots, p=chances / chances.sum())
        bits = outcomes[:, None] >> np.arange(2 * qubits)[::-1] & 1
        return css.Shadow.from_bell_measurements(bits[:, :qubits], bits[:, qubits:])

    return _way(draw)
