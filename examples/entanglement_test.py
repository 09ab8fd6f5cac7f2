"""Certify that two parts of a mixed state are entangled, from swap tests of two and three copies.

With p₂ and p₃ the moments of the partial transpose, a separable state has p₃ ≥ p₂² (Elben et al.,
arXiv:2007.06305).
"""

import cirq
import matplotlib.pyplot as plt
import numpy as np
import sympy

import cirq_schur_shadows as css


def quench(qubits, time, steps=3):
    """A Néel state under Trotter steps of the XY model."""
    circuit = cirq.Circuit(cirq.X.on_each(qubits[::2]))
    for layer in range(2 * steps):
        gate = cirq.ISWAP ** (time / steps)
        circuit += map(gate, qubits[layer % 2 :: 2], qubits[layer % 2 + 1 :: 2])
    return circuit


def exact_gap(vector):
    """Return p₂² − p₃ for the second qubit against the first and the third."""
    factor = vector.reshape(8, -1)
    transposed = (factor @ factor.conj().T).reshape((2,) * 6).swapaxes(1, 4).reshape(8, 8)
    values = np.linalg.eigvalsh(transposed)
    return np.sum(values**2) ** 2 - np.sum(values**3)


def main(sites=6, points=13, shots=20_000, figure="entanglement_test.png"):
    qubits = cirq.LineQubit.range(sites)
    prepare, times = quench(qubits, sympy.Symbol("t")), cirq.Linspace("t", 0.1, 1.3, points)

    # The rest of the chain is not measured, so the state of these three qubits is mixed.
    options, simulator = {"system": qubits[:3], "blocks": 1, "swap_test": True}, cirq.Simulator()
    pairs, triples = (
        css.ShadowCollector(prepare, copies, **options).collect_sweep(simulator, times, shots)
        for copies in (2, 3)
    )
    purities = css.Estimates(two.purity() for two in pairs)
    gaps = css.Estimates(
        purity**2 - three.transposed_moment(3, qubits[1:2])
        for purity, three in zip(purities, triples)
    )
    certified = sum(gap.interval()[0] > 0 for gap in gaps)
    print(f"At {certified} of {points} times, the whole 95% interval is above 0.")

    def exact(time):
        return exact_gap(quench(qubits, time).final_state_vector())

    x, fine = [point["t"] for point in times], np.linspace(0, 1.35, 60)
    _, axes = plt.subplots(layout="constrained")
    axes.axhspan(-0.1, 0, color="0.92", label="not certified")
    axes.plot(fine, list(map(exact, fine)), color="0.5", label="exact")
    gaps.plot(axes, x=x, label="p₂² − p₃")
    purities.plot(axes, x=x, label="purity p₂")
    axes.set(xlabel="Time", ylabel="", ylim=(-0.1, 1.05))
    axes.legend()
    plt.savefig(figure)
    return list(zip(gaps, map(exact, x)))


if __name__ == "__main__":
    main()
