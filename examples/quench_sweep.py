"""Entanglement growth in a quench: one collector, and one shadow for each time."""

import cirq
import matplotlib.pyplot as plt
import numpy as np
import sympy

import cirq_schur_shadows as css


def ising_quench(qubits, time, steps=3):
    """|0…0⟩ under Trotter steps of H = Σ XX + Σ Z."""
    exponent, circuit = 2 * time / (np.pi * steps), cirq.Circuit()
    for _ in range(steps):
        circuit += map(cirq.XX**exponent, qubits, qubits[1:])
        circuit += (cirq.Z**exponent).on_each(qubits)
    return circuit


def main(sites=6, points=9, shots=20_000, figure="quench_sweep.png"):
    qubits, half = cirq.LineQubit.range(sites), sites // 2
    prepare = ising_quench(qubits, sympy.Symbol("t"))
    sweep = cirq.Linspace("t", 0.1, 1.3, points)

    collector = css.ShadowCollector(prepare, copies=2, blocks=1, seed=1)
    shadows = collector.collect_sweep(cirq.Simulator(seed=1), sweep, shots)
    found = css.Estimates(shadow.renyi_entropy(qubits[:half], base=2) for shadow in shadows)
    print(f"Growth from the first point to the last: {found[-1] - found[0]} bits")

    exact = []
    for result in cirq.Simulator().simulate_sweep(prepare, sweep):
        singular = np.linalg.svdvals(result.final_state_vector.reshape(2**half, -1))
        exact.append(-np.log2(np.sum(singular**4)))

    times = [point["t"] for point in sweep]
    _, axes = plt.subplots()
    axes.plot(times, exact, label="exact")
    found.plot(axes, x=times, label="two copies")
    axes.set(xlabel="Time", ylabel="Rényi-2 entropy of half the chain (bits)")
    axes.legend()
    plt.savefig(figure)
    return list(zip(found, exact))


if __name__ == "__main__":
    main()
