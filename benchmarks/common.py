"""States and timers that the benchmarks share."""

import contextlib
import itertools
import os
import pathlib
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


def least_times(functions, repeats):
    """Return each function's shortest CPU time, over interleaved runs."""
    times = np.empty((repeats, len(functions)))
    for repeat, place in np.ndindex(times.shape):
        start = time.process_time()
        functions[place]()
        times[repeat, place] = time.process_time() - start
    return times.min(axis=0)


@contextlib.contextmanager
def two_workers(trim):
    """Yield a client. With `trim`, as by default, workers give freed memory back at once."""
    import dask
    import distributed

    key = "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_"
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        dask.config.set({} if trim else {key: None}),
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        yield client
    # Dask sets it in this process too, and the next cluster would inherit it.
    os.environ.pop("MALLOC_TRIM_THRESHOLD_", None)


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


def random_paulis(qubits, weight, count, seed=0):
    """Return Pauli strings of one weight, on random qubits."""
    rng, gates = np.random.default_rng(seed), (cirq.X, cirq.Y, cirq.Z)
    return [
        cirq.PauliString(
            {qubits[q]: gates[rng.integers(3)] for q in rng.permutation(len(qubits))[:weight]}
        )
        for _ in range(count)
    ]


def all_paulis(qubits):
    """Return every Pauli string but the identity."""
    words = list(itertools.product("IXYZ", repeat=len(qubits)))[1:]
    return [cirq.DensePauliString(word).on(*qubits) for word in words]


def error_per_copy(shadow, strings):
    """Return one shot's standard deviation times √copies, as a root mean square over strings."""
    variance = np.mean([shadow.samples(string).var() for string in strings])
    return np.sqrt(variance * shadow.sources[0].copies)


def expectations(state, strings, qubits):
    """Return the exact value of each string in a mixture."""
    order = {qubit: position for position, qubit in enumerate(qubits)}
    return np.array(
        [sum(p * s.expectation_from_state_vector(v, order).real for p, v in state) for s in strings]
    )


def shot_variance(shadow, strings, truths, estimator="auto"):
    """Return the mean squared error of one shot, averaged over the strings."""
    estimates = shadow.estimate_many(strings, estimator=estimator)
    spreads = [
        (len(shadow) - 1) * e.std_error**2 + (e.value - t) ** 2 for e, t in zip(estimates, truths)
    ]
    return np.mean(spreads)


def save_figure(figure, name):
    path = pathlib.Path(__file__).parents[1] / "docs" / "figures" / name
    figure.savefig(path, dpi=110)
