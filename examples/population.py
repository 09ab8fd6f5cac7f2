"""The average state of a source that drifts, so that no two copies are alike."""

import cirq
import numpy as np

import cirq_schur_shadows as css


def main(size=60, shots=6000):
    qubit = cirq.LineQubit(0)
    phases = np.linspace(0, 1.5, size)
    population = [cirq.Circuit(cirq.H(qubit), cirq.rz(phase)(qubit)) for phase in phases]

    # The circuits are measured four at a time, and every such segment gets the same shots.
    collector = css.ShadowCollector(population, copies=4, seed=1)
    shadow = collector.collect(cirq.Simulator(seed=1), shots)
    print(shadow)

    x, y = np.cos(phases).mean(), np.sin(phases).mean()
    results = [
        (shadow.estimate(cirq.X(qubit)), x),
        (shadow.estimate(cirq.Y(qubit)), y),
        (shadow.purity(), (1 + x**2 + y**2) / 2),
    ]
    for estimate, exact in results:
        print(f"{estimate.name} of the average state: {estimate} (exact {exact:.4f})")
    return results


if __name__ == "__main__":
    main()
