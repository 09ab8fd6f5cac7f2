"""States and timers that the benchmarks share."""

import time

import cirq
import numpy as np


def best_time(function, repeats=5):
    """Return the shortest of several wall times, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def mixture(dimension, spectrum, seed=0):
    """Return (probability, vector) pairs with Haar-random orthonormal vectors."""
    normals = np.random.default_rng(seed).standard_normal((dimension, 2 * len(spectrum)))
    return list(zip(spectrum, np.linalg.qr(normals.view(complex))[0].T))


def noisy_ghz(qubit_count, error):
    qubits = cirq.LineQubit.range(qubit_count)
    circuit = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    return circuit.with_noise(cirq.depolarize(error))


def verdict(ok):
    return "ok" if ok else "MISSED"
