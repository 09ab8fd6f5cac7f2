"""Imported data, sampled from Born's rule with none of the package's samplers."""

import numpy as np

import cirq_schur_shadows as css
from benchmarks.coverage_grid.states import state_of

_TURNS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], np.eye(2) * 2**0.5]) / 2**0.5


def _bits(rho, unitaries, shots, rng):
    settings, qubits = unitaries.shape[:2]
    whole = np.ones((settings, 1, 1))
    for own in unitaries.swapaxes(0, 1):
        whole = np.einsum("sab,scd->sacbd", whole, own).reshape(settings, 2 * whole.shape[1], -1)
    limits = ((whole @ rho) * whole.conj()).sum(axis=2).real.cumsum(axis=1)
    outcomes = (rng.random((settings, shots, 1)) > limits[:, None, :-1]).sum(axis=2)
    return outcomes[:, :, None] >> np.arange(qubits)[::-1] & 1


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
        return css.Shadow.from_pauli_measurements(_bits(rho, _TURNS[bases], shots, rng), bases)

    return _way(draw)


def fixed_bases(words):
    """Measure each of these bases equally often. They share the shots of all the settings."""
    bases = np.array(words)

    def draw(rho, settings, qubits, shots, rng):
        bits = _bits(rho, _TURNS[bases], max(1, settings * shots // len(bases)), rng)
        return css.Shadow.from_pauli_measurements(bits, bases)

    return _way(draw)


def haar_unitaries(kept):
    def draw(rho, settings, qubits, shots, rng):
        unitaries = np.linalg.qr(rng.normal(size=(settings, qubits, 2, 4)).view(complex))[0]
        bits = _bits(rho, unitaries, shots if kept else max(shots, 4), rng)
        return css.Shadow.from_local_measurements(bits, unitaries if kept else None)

    return _way(draw)
