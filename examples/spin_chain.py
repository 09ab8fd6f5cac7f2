"""The energy of a spin-1 Heisenberg chain on qutrits, in a mixture of its two lowest levels."""

import itertools

import cirq
import numpy as np

import cirq_schur_shadows as css

RAISE = np.diag([2**0.5] * 2, 1)
SPIN = (RAISE + RAISE.T) / 2, (RAISE - RAISE.T) / 2j, np.diag([1, 0, -1])
BOND = sum(np.kron(part, part) for part in SPIN)


def main(sites=6, copies=500, shots=100):
    qutrits = cirq.LineQid.range(sites, dimension=3)
    hamiltonian = sum(css.LocalObservable(BOND, pair) for pair in itertools.pairwise(qutrits))

    # A chain this short can be diagonalized, which gives a state and an exact answer.
    matrix = sum(
        cirq.kron(np.eye(3**i), BOND, np.eye(3 ** (sites - i - 2))) for i in range(sites - 1)
    )
    energies, vectors = np.linalg.eigh(matrix)
    probabilities = np.array([0.7, 0.1, 0.1, 0.1])
    state = list(zip(probabilities, vectors.T))
    exact = probabilities @ energies[:4]

    results = []
    for per_shot in (copies, 1):
        shadow = css.simulate_shadow(
            state, per_shot, shots * copies // per_shot, system=qutrits, seed=1
        )
        results.append((shadow.estimate(hamiltonian), exact))
        print(f"{shadow.total_copies:,} copies, {per_shot} per shot: {results[-1][0]}")
    print(f"exact: {exact:.3f}")
    return results


if __name__ == "__main__":
    main()
