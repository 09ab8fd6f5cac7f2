"""The entanglement of a quenched chain across every cut, from one set of two-copy shots."""

import cirq
import matplotlib.pyplot as plt
import numpy as np
import qsimcirq

import cirq_schur_shadows as css


def quench(qubits, steps):
    """A Néel state under Trotter steps of the XY model."""
    circuit = cirq.Circuit(cirq.X.on_each(qubits[::2]))
    for layer in range(2 * steps):
        circuit += map(cirq.ISWAP**0.25, qubits[layer % 2 :: 2], qubits[layer % 2 + 1 :: 2])
    return circuit


def exact_entropy(vector, size):
    singular = np.linalg.svd(vector.reshape(2**size, -1), compute_uv=False)
    return -np.log2(np.sum(singular**4))


def main(sites=8, steps=2, shots=20_000, figure="entropy_profile.png"):
    qubits = cirq.LineQubit.range(sites)
    prepare = quench(qubits, steps)

    # On a device, pass device= in place of qubits_only, and keep the twirl to calibrate.
    collector = css.ShadowCollector(prepare, 2, blocks=1, twirl=False, qubits_only=True, seed=1)
    print(collector.resources())
    shadow = collector.collect(qsimcirq.QSimSimulator(seed=1), shots)

    sizes = range(1, sites + 1)
    found = [shadow.renyi_entropy(qubits[:size], base=2) for size in sizes]
    exact = [exact_entropy(prepare.final_state_vector(), size) for size in sizes]
    mutual = found[0] + shadow.renyi_entropy(qubits[1:2], base=2) - found[1]
    print(f"Mutual information of the first two qubits: {mutual} bits")

    _, axes = plt.subplots()
    axes.plot(sizes, exact, label="exact")
    css.Estimates(found).plot(axes, x=sizes, label="two copies")
    axes.set(xlabel="Qubits left of the cut", ylabel="Rényi-2 entropy (bits)")
    axes.legend()
    plt.savefig(figure)
    return list(zip(found, exact))


if __name__ == "__main__":
    main()
