"""Noisy states, large records and two workers. Each target is a ratio within this run.

Usage: large_states.py [noisy] [memory] [workers]
"""

import functools
import pickle
import sys
import tracemalloc

import cirq
import numpy as np
from common import best_time, mixture, noisy_ghz, random_paulis, two_workers, verdict

import cirq_schur_shadows as css

QUIET = {"seed": 1, "progress": False}


def noisy():
    for count in (11, 12):
        ghz = noisy_ghz(count, 0.001)
        turned = ghz + cirq.Moment(cirq.rx(0.3 + q.x / 7)(q) for q in sorted(ghz.all_qubits()))
        normals = np.random.default_rng(0).standard_normal((2**count, 2**count * 2)).view(complex)
        eigh = best_time(functools.partial(np.linalg.eigh, normals + normals.conj().T), 1)
        for name, circuit in (("GHZ", ghz), ("GHZ, turned to be dense and complex", turned)):
            first = best_time(functools.partial(css.simulate_shadow, circuit, 10, 5, **QUIET), 1)
            print(
                f"{count} qubits, {name}: {first:.1f} s to the first shots, {first / eigh:.2f} "
                f"times eigh {verdict(first <= 1.2 * eigh)}",
                flush=True,
            )
        state = css.PreparedState(turned, progress=False)
        again = best_time(functools.partial(css.simulate_shadow, state, 20, 5, **QUIET), 1)
        print(f"  again from a PreparedState: {again:.2f} s, {again / first:.3f} times that")


def peak(function):
    tracemalloc.start()
    function()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def memory():
    state = css.PreparedState(mixture(2**18, (0.6, 0.4)))
    qubits, strings = state.system, random_paulis(state.system, 18, 10)
    shadow = css.simulate_shadow(state, 100, 64, **QUIET)
    record = 16 * 2**18 * sum(map(len, shadow.partitions))
    share = peak(lambda: shadow.purity([qubits[3], qubits[11]])) / record
    print(
        f"A two-qubit purity from a record of {record / 1e6:.0f} MB: {share:.3f} records "
        f"{verdict(share <= 0.25)}"
    )
    for shots in (64, 640):
        run = functools.partial(css.simulate_estimates, state, strings, 100, shots, **QUIET)
        share = peak(run) / record
        print(f"simulate_estimates, {shots} shots: {share:.3f} of that {verdict(share < 0.4)}")
    state = css.PreparedState(mixture(2**24, (0.6, 0.4)), progress=False)
    strings = random_paulis(state.system, 24, 1)
    most = peak(lambda: css.simulate_estimates(state, strings, 100, 8, **QUIET))
    print(f"One string on 24 qubits at rank 2: {most / 1e9:.2f} GB beside the state")


def recording(client):
    """Return an executor, and the list to which it adds its futures."""
    executor, futures = client.get_executor(pure=False), []
    submit = executor.submit
    executor.submit = lambda *call: futures.append(submit(*call)) or futures[-1]
    return executor, futures


def workers():
    state = css.PreparedState(mixture(2**16, (0.4, 0.3, 0.2, 0.1)))
    strings, shots = random_paulis(state.system, 16, 10), 1000

    def run(executor=None):
        return css.simulate_estimates(state, strings, 1000, shots, executor=executor, **QUIET)

    alone, values = best_time(run, 2), [each.value for each in run()]
    print(f"{shots:,} shots of 16 qubits, 10 strings, alone: {alone:.1f} s")
    for trim in (True, False):
        with two_workers(trim) as client:
            executor, returned = recording(client)
            same = np.allclose(values, [each.value for each in run(executor)], atol=1e-9)
            size = sum(len(pickle.dumps(future.result())) for future in returned)
            spread = best_time(functools.partial(run, client), 2)
        print(
            f"  two workers, trim={trim}: {alone / spread:.2f} times as fast; the same values "
            f"{verdict(same)}; {size / shots:.0f} bytes return per shot, whose vectors take "
            f"{4 * 16 * 2**16:,}"
        )


if __name__ == "__main__":
    parts = {"noisy": noisy, "memory": memory, "workers": workers}
    for name in sys.argv[1:] or parts:
        parts[name]()
