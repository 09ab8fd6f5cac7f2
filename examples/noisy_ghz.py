"""The fidelity and purity of a noisy GHZ state, from simulated shots of many copies."""

import cirq
import numpy as np

import cirq_schur_shadows as css


def main(qubit_count=8, copies=200, shots=100):
    qubits = cirq.LineQubit.range(qubit_count)
    ideal = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    noisy = ideal.with_noise(cirq.depolarize(0.002))

    shadow = css.simulate_shadow(noisy, copies, shots, seed=1)
    print(shadow)

    state = cirq.final_density_matrix(noisy, dtype=np.complex128)
    target = ideal.final_state_vector()
    results = [
        (shadow.fidelity(ideal), (target.conj() @ state @ target).real),
        (shadow.purity(), np.vdot(state, state).real),
    ]
    for estimate, exact in results:
        print(f"{estimate.name}: {estimate} (exact {exact:.4f})")
    return results


if __name__ == "__main__":
    main()
