"""The entropy across every cut of a noisy circuit of 100 qubits, from swap tests on Stim."""

import warnings

import cirq
import matplotlib.pyplot as plt
import numpy as np
import stimcirq

import cirq_schur_shadows as css

GATES = (cirq.X**0.5, cirq.Y**0.5)


def brickwork(qubits, depth, seed=1):
    """Return layers of random quarter turns, each followed by CZs on every other bond."""
    rng = np.random.default_rng(seed)
    return [
        cirq.Circuit(
            cirq.Moment(GATES[rng.integers(2)].on(qubit) for qubit in qubits),
            cirq.Moment(map(cirq.CZ, qubits[layer % 2 :: 2], qubits[layer % 2 + 1 :: 2])),
        )
        for layer in range(depth)
    ]


def exact_entropies(layers, error):
    """Return the entropy of the first 1, 2, … qubits, with depolarizing noise after each layer.

    A purity is the sum of ⟨P⟩² over the stabilizers P that lie within the subsystem, divided by its
    dimension. Noise shrinks ⟨P⟩ wherever P passes through it. What P does on one qubit depends only
    on which nearby generators it is the product of, so a transfer matrix does the sum.
    """
    depth, sites = len(layers), len(layers[0].all_qubits())
    choices = np.arange(2 ** (2 * depth + 1))
    inside = np.ones((sites, len(choices)))
    for done in range(1, depth + 1):
        circuit = stimcirq.cirq_circuit_to_stim_circuit(sum(layers[:done], cirq.Circuit()))
        # Entry (generator, qubit) says whether it has an X there, or a Z.
        parts = np.pad(circuit.to_tableau().to_numpy()[2:4], ((0, 0), (depth, depth), (0, 0)))
        acts = np.zeros(inside.shape, bool)
        for site in range(sites):
            for nearby in parts[:, site : site + 2 * depth + 1, site]:
                acts[site] |= (
                    np.bitwise_count(choices & nearby @ 2 ** np.arange(len(nearby))) % 2 > 0
                )
        inside[acts] *= (1 - 4 * error / 3) ** 2
    outside = 2 * inside * ~acts

    def sweep(weights, factors):
        for factor in factors:
            weights = np.tile((weights * factor).reshape(-1, 2).mean(axis=1), 2)
            yield weights

    # Each step averages over the first generator of the window, and moves the window on.
    purities = [
        [left, *sweep(left, outside[cut:])][-1].mean()
        for cut, left in enumerate(sweep(np.ones(len(choices)), inside), 1)
    ]
    return -np.log2(purities)


def main(sites=100, depth=6, error=0.001, shots=100_000, reach=15, figure="hundred_qubits.png"):
    qubits = cirq.LineQubit.range(sites)
    layers = brickwork(qubits, depth)
    noise = cirq.Moment(cirq.depolarize(error).on_each(qubits))
    prepare = sum((layer + noise for layer in layers), cirq.Circuit())
    cuts, exact = range(1, sites), exact_entropies(layers, error)[:-1]

    collector = css.ShadowCollector(prepare, copies=2, blocks=1, swap_test=True)
    shadow = collector.collect(stimcirq.StimSampler(), shots)
    swapped = css.Estimates(shadow.renyi_entropy(qubits[:cut], base=2) for cut in cuts)

    # As many copies, one at a time. Beyond `reach` qubits they say nothing, so those are left out.
    collector = css.ShadowCollector(prepare, copies=1, blocks=1, system=qubits[:reach], seed=1)
    shadow = collector.collect(stimcirq.StimSampler(), 2 * shots, shots_per_setting=shots // 250)
    with warnings.catch_warnings(action="ignore", category=css.UnresolvedWarning):
        single = css.Estimates(shadow.renyi_entropy(qubits[:cut], base=2) for cut in cuts[:reach])

    _, axes = plt.subplots(figsize=(9, 4.5), layout="constrained")
    axes.plot(cuts, exact, color="k", linewidth=1, zorder=3, label="exact")
    swapped.plot(axes, x=cuts, label=f"{shots:,} swap tests")
    single.plot(axes, x=cuts[:reach], label=f"{2 * shots:,} single copies")
    axes.set(xlabel="Qubits left of the cut", ylabel="Rényi-2 entropy (bits)", ylim=(-0.2, 6))
    axes.legend(loc="lower right")
    plt.savefig(figure)
    return list(zip(swapped, exact))


if __name__ == "__main__":
    main()
