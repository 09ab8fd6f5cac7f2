"""Collecting through circuits: a large single copy, many blocks, checkpoints and two workers."""

import functools
import pathlib
import tempfile
import time

import cirq
import numpy as np
from common import best_time, two_workers, verdict

import cirq_schur_shadows as css
from cirq_schur_shadows.storage import files as storage


def ghz(count):
    qubits = cirq.LineQubit.range(count)
    return cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))


def simulator(seed):
    return cirq.Simulator(seed=seed)


def single_copies():
    """Compare the default with a dense Haar-random unitary for each of the same settings."""
    start = time.perf_counter()
    collector = css.ShadowCollector(ghz(10), 1, seed=1)
    shadow = collector.collect(simulator(1), 1000, progress=False)
    elapsed, settings = time.perf_counter() - start, len(set(shadow.settings))
    dense = best_time(lambda: cirq.testing.random_unitary(2**10), 3) * settings
    print(
        f"1,000 single copies of 10 qubits, in {settings} settings: {elapsed:.1f} s, "
        f"{dense / elapsed:.1f} times less than drawing a dense unitary for each"
    )


def block_times(count, copies):
    """Return the time to build a compiled circuit, and to decode 20 settings of random bits."""
    start = time.perf_counter()
    collector = css.ShadowCollector(ghz(count), copies, blocks=1, qubits_only=True, seed=1)
    (measurement,) = collector.circuit[-1]
    built = time.perf_counter() - start
    bits = np.random.default_rng(0).integers(2, size=(20, 100, 1, len(measurement.qubits)))
    results = [
        cirq.ResultDict(params=point, records={measurement.gate.key: rows})
        for point, rows in zip(collector.settings(20), bits)
    ]
    return np.array([built, best_time(lambda: collector.decode(results), 2)])


def blocks():
    for copies in (1, 2):
        few, many = (block_times(count, copies) for count in (100, 1000))
        build, decode = many / few
        print(
            f"copies={copies}, 100 blocks: built in {few[0]:.2f} s and decoded in {few[1]:.2f} s; "
            f"1,000 take {build:.1f} and {decode:.1f} times that {verdict(max(build, decode) < 15)}"
        )


def checkpoint_time(jobs, folder):
    """Return the time that a run of this many jobs spends writing its checkpoint."""
    spent = 0.0

    def timed(function):
        def wrapper(*arguments):
            nonlocal spent
            start = time.perf_counter()
            function(*arguments)
            spent += time.perf_counter() - start

        return wrapper

    originals = storage.append, storage.save_points
    storage.append, storage.save_points = map(timed, originals)
    collector = css.ShadowCollector(ghz(1), 2, seed=1)
    options = {"shots_per_job": 1000, "checkpoint": folder / str(jobs), "progress": False}
    collector.collect(simulator(1), 1000 * jobs, **options)
    storage.append, storage.save_points = originals
    return spent


def checkpoints():
    with tempfile.TemporaryDirectory() as folder:
        few, many = (checkpoint_time(jobs, pathlib.Path(folder)) for jobs in (100, 1000))
    print(
        f"Checkpoints of 100 and 1,000 jobs: {few:.2f} s and {many:.2f} s, "
        f"{many / few:.1f} times {verdict(many / few < 15)}"
    )


def workers():
    def collect(**options):
        collector = css.ShadowCollector(ghz(5), 2, blocks=1, twirl=True, seed=1)
        sizes = {"shots_per_setting": 50, "shots_per_job": 1000}
        return collector.collect(simulator, 40_000, progress=False, **sizes, **options)

    alone, shadow = best_time(collect, 2), collect()
    print(f"40 jobs alone: {alone:.1f} s")
    for trim in (True, False):
        with two_workers(trim) as client:
            same = collect(executor=client) == shadow
            spread = best_time(functools.partial(collect, executor=client), 2)
        print(
            f"  two workers, trim={trim}: {alone / spread:.2f} times as fast; "
            f"the same shots {verdict(same)}"
        )


if __name__ == "__main__":
    single_copies()
    blocks()
    checkpoints()
    workers()
