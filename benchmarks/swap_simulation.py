"""Simulated swap tests, trajectories, and third moments from single copies. Times are CPU times."""

import time
import tracemalloc

import cirq
import numpy as np
from common import verdict
from scipy import linalg

import cirq_schur_shadows as css


def timed(function, *arguments, **options):
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result


def swap_test(state, copies, shots, seed=1):
    options = {"blocks": 1, "swap_test": True, "seed": seed, "progress": False}
    return css.simulate_shadow(state, copies, shots, **options)


def butterflies(vector):
    """The Walsh–Hadamard transform, a qubit at a time."""
    vector = vector.copy()
    for qubit in range(len(vector).bit_length() - 1):
        first, second = vector.reshape(-1, 2, 2**qubit).swapaxes(0, 1)
        first[...], second[...] = first + second, first - second
    return vector


def products(vector, hadamard=linalg.hadamard(16, float)):  # noqa: B008
    """The same for 16 qubits, as four real matrix products."""
    parts = vector.view(float)
    for _ in range(4):
        parts = parts.reshape(16, -1).T @ hadamard
    return parts.reshape(2, -1)


def repeated(transform, vector, count=100):
    return sum(timed(transform, vector)[0] for _ in range(count)) / count


def pure_states():
    vector = cirq.testing.random_superposition(2**16, random_state=1)
    np.testing.assert_allclose([1, 1j] @ products(vector), butterflies(vector), atol=1e-9)
    rounds = []
    for seed in range(3):
        seconds = timed(swap_test, vector, 2, 10_000, seed)[0]
        floors = (10_000 * repeated(each, vector) for each in (butterflies, products))
        rounds.append([seconds, *(floor / seconds for floor in floors)])
    seconds, plain, tuned = np.median(rounds, axis=0)
    print(
        f"10,000 shots of two copies of 16 qubits: {seconds:.1f} s, which is {plain:.1f} and "
        f"{tuned:.1f} times as fast as butterflies and products: {verdict(min(plain, tuned) > 1)}"
    )
    for copies, qubits, shots in [(2, 20, 100), (3, 12, 1000), (3, 16, 100), (3, 20, 10)]:
        vector = cirq.testing.random_superposition(2**qubits, random_state=1)
        state = css.PreparedState(vector)
        tracemalloc.start()
        swap_test(state, copies, shots)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        each = timed(swap_test, state, copies, shots)[0] / shots
        print(
            f"{copies} copies of {qubits} qubits: {1e3 * each:.2g} ms per shot, {peak / 1e6:.0f} MB"
        )


def brickwork(qubits, layers, error):
    rng, circuit = np.random.default_rng(1), cirq.Circuit()
    for layer in range(layers):
        turns = (
            cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=s))
            for s in rng.integers(2**31, size=len(qubits)).tolist()
        )
        circuit.append(cirq.Moment(turn(qubit) for turn, qubit in zip(turns, qubits)))
        circuit.append(
            cirq.Moment(map(cirq.CZ, qubits[layer % 2 :: 2], qubits[layer % 2 + 1 :: 2]))
        )
    return circuit.with_noise(cirq.depolarize(error))


def noisy_circuit():
    qubits = cirq.LineQubit.range(20)
    circuit = brickwork(qubits, 4, 0.003)
    seconds, shadow = timed(swap_test, circuit, 2, 10_000)
    # The light cone of a few qubits at one end is small enough for a density matrix.
    exact = (css.PreparedState(circuit, system=qubits[:4]).eigenvalues ** 2).sum()
    once = timed(cirq.Simulator(seed=1).simulate, circuit)[0]
    print(f"10,000 shots of 20 noisy qubits: {seconds:.0f} s. One run of Cirq's takes {once:.1f} s")
    print(f"  The purity of 4 qubits is {shadow.purity(qubits[:4])}, and exactly {exact:.3f}")
    print(f"  That of all is {shadow.purity()}")


def triples():
    for count in (8, 10):
        qubits = cirq.LineQubit.range(count)
        state = css.PreparedState(brickwork(qubits, 4, 0.003), progress=False)
        shadow = css.simulate_shadow(state, 1, 100_000, blocks=1, seed=1, progress=False)
        seconds, found = timed(shadow.moment, 3)
        exact = (state.eigenvalues**3).sum()
        print(f"tr ρ³ of {count} qubits: {seconds:.1f} s for {found}, and exactly {exact:.3f}")


if __name__ == "__main__":
    pure_states()
    triples()
    noisy_circuit()
