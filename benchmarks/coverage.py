"""How often a 95% interval holds the truth, over 2,000 runs each."""

import cirq
import numpy as np
from common import expectations, mixture

import cirq_schur_shadows as css

RUNS = 2000


def covered(estimate, truth):
    low, high = estimate.interval(0.95)
    return low <= truth <= high


def main():
    qubits, state = cirq.LineQubit.range(4), mixture(16, (0.7, 0.3))
    pauli = cirq.DensePauliString("XYZZ").on(*qubits)
    (truth,) = expectations(state, [pauli], qubits)
    for copies in (1, 2, 50):
        for shots in (3, 10, 100):
            hits = []
            for seed in range(RUNS):
                shadow = css.simulate_shadow(state, copies, shots, seed=seed)
                hits.append(
                    [
                        covered(shadow.estimate(pauli), truth),
                        covered(shadow.fidelity(state[0][1]), 0.7),
                        covered(shadow.fidelity(state[0][1], groups=3), 0.7),
                        covered(shadow.purity(), 0.58),
                    ]
                )
            names = "Pauli", "fidelity", "fidelity in 3 groups", "purity"
            shares = ", ".join(f"{name} {hit:.1%}" for name, hit in zip(names, np.mean(hits, 0)))
            print(f"n={copies}, {shots} shots: {shares}", flush=True)


if __name__ == "__main__":
    main()
