"""The energy of H₂ from a noisy preparation, raw and distilled. It needs openfermion."""

import pathlib

import cirq
import matplotlib.pyplot as plt
import numpy as np
import openfermion

import cirq_schur_shadows as css

QUBITS = cirq.LineQubit.range(4)


def hydrogen(length):
    """Return the Hamiltonian at a bond length that OpenFermion ships data for."""
    path = pathlib.Path(openfermion.config.DATA_DIRECTORY) / f"H2_sto-3g_singlet_{length}"
    molecule = openfermion.MolecularData(filename=str(path))
    return openfermion.jordan_wigner(molecule.get_molecular_hamiltonian())


def ground_state(matrix):
    """Return the circuit for the best mix of |1100⟩ and |0011⟩, which is the ground state."""
    filled, excited = np.linalg.eigh(matrix[np.ix_([12, 3], [12, 3])].real)[1][:, 0]
    a, b, c, d = QUBITS
    turn = cirq.ry(2 * np.arctan2(excited, filled))
    return cirq.Circuit(turn(c), map(cirq.CNOT, (c, c, b), (b, d, a)), cirq.X.on_each(a, b))


def main(lengths=(0.4, 0.5, 0.7, 0.9, 1.2, 1.6, 2.0), shots=100_000, figure="molecule_energy.png"):
    raw, distilled, exact, checks = css.Estimates(), css.Estimates(), [], []
    for seed, length in enumerate(lengths):
        hamiltonian = hydrogen(length)
        matrix = openfermion.get_sparse_operator(hamiltonian).toarray()
        noisy = ground_state(matrix).with_noise(cirq.depolarize(0.01))

        shadow = css.simulate_shadow(noisy, copies=1, blocks=1, shots=shots, seed=seed)
        raw.append(shadow.estimate(hamiltonian))
        distilled.append(shadow.distilled(hamiltonian))
        exact.append(np.linalg.eigvalsh(matrix)[0])
        textbook = shadow.estimate(hamiltonian, estimator="rows")
        print(
            f"{length} Å: raw {raw[-1]} (the textbook estimator gives {textbook}), "
            f"distilled {distilled[-1]}, exact {exact[-1]:.4f}"
        )

        rho = cirq.final_density_matrix(noisy, dtype=np.complex128)
        for found, state in ((raw, rho), (distilled, rho @ rho)):
            checks.append((found[-1], np.trace(matrix @ state) / np.trace(state)))

    _, axes = plt.subplots()
    axes.plot(lengths, exact, label="exact")
    raw.plot(axes, x=lengths, label="raw")
    distilled.plot(axes, x=lengths, label="distilled")
    axes.set(xlabel="Bond length (Å)", ylabel="Energy (hartree)")
    axes.legend()
    plt.savefig(figure)
    return checks


if __name__ == "__main__":
    main()
