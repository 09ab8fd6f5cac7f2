"""10,000 shots of a rank-2 state on cirq.Simulator. Each size runs in a new process."""

import concurrent.futures
import multiprocessing
import resource
import time

import cirq
import numpy as np
from common import verdict

import cirq_schur_shadows as css

FIXED = [(2, copies) for copies in range(1, 7)] + [(3, 2), (3, 3), (4, 2)]
TWIRLED = [*FIXED, (4, 3), (6, 2), (8, 2)]


def run(dimension, copies, twirl):
    system, environment = cirq.LineQid(0, dimension), cirq.LineQubit(1)
    unitary = cirq.testing.random_unitary(2 * dimension, random_state=1)
    gate = cirq.MatrixGate(unitary, qid_shape=(dimension, 2))
    start = time.perf_counter()
    collector = css.ShadowCollector(
        cirq.Circuit(gate.on(system, environment)), copies, system=[system], twirl=twirl, seed=1
    )
    shadow = collector.collect(cirq.Simulator(seed=1), 10_000, progress=False)
    seconds = time.perf_counter() - start
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    factor = unitary[:, 0].reshape(dimension, 2)
    state = factor @ factor.conj().T
    estimate = shadow.estimate(state)
    sigmas = (estimate.value - np.trace(state @ state).real) / estimate.std_error
    settings = f"twirled, {len(set(shadow.settings))} settings" if twirl else "fixed"
    return (
        f"({dimension}, {copies}) {settings}: {seconds:.1f} s, {gigabytes:.2f} GB, "
        f"error {sigmas:+.1f} sigma {verdict(seconds < 60 and gigabytes < 4)}"
    )


if __name__ == "__main__":
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for sizes, twirl in ((FIXED, False), (TWIRLED, True)):
            for size in sizes:
                print(pool.submit(run, *size, twirl).result(), flush=True)
