"""The error of a quenched chain's Rényi-2 entropy against subsystem size, at equal copies."""

import cirq
import matplotlib.pyplot as plt
import numpy as np
from common import save_figure

import cirq_schur_shadows as css

QUBITS, COPIES, RUNS = cirq.LineQubit.range(10), 20_000, 40
SIZES, SHARING = range(1, 11), (1, 5, 20, 100, 400, 2000)


def quench(steps):
    """A Néel state under Trotter steps of the XY model."""
    circuit = cirq.Circuit(cirq.X.on_each(QUBITS[::2]))
    for layer in range(2 * steps):
        circuit += map(cirq.ISWAP**0.25, QUBITS[layer % 2 :: 2], QUBITS[layer % 2 + 1 :: 2])
    return css.PreparedState(circuit)


def errors(state, exact, copies, sharing=1):
    """Return the root-mean-square error in bits. A purity counts as at least 2^−size."""
    misses = []
    for seed in range(RUNS):
        options = {"blocks": 1, "shots_per_setting": sharing, "seed": seed, "progress": False}
        shadow = css.simulate_shadow(state, copies, COPIES // copies, **options)
        purities = [np.clip(shadow.purity(QUBITS[:n]).value, 2.0**-n, np.inf) for n in SIZES]
        misses.append(-np.log2(purities) - exact)
    return np.sqrt(np.mean(np.square(misses), axis=0))


def main():
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for axes, steps in zip(panels, (2, 10)):
        state = quench(steps)
        reduced = (state.density_matrix(QUBITS[:size]) for size in SIZES)
        exact = np.array([-np.log2(np.vdot(rho, rho).real) for rho in reduced])
        two = errors(state, exact, 2)
        single = np.array([errors(state, exact, 1, sharing) for sharing in SHARING])
        print(f"{steps} steps")
        for size, entropy, pair, ones in zip(SIZES, exact, two, single.T):
            print(
                f"  {size} qubits, {entropy:.2f} bits: two copies {pair:.3f}, single copies "
                f"{ones.min():.3f} at {SHARING[ones.argmin()]} per setting",
                flush=True,
            )
        axes.semilogy(SIZES, single.min(axis=0), "s-", label="single copies, at their best")
        # Two copies of the whole pure chain always give a purity of exactly 1.
        axes.semilogy(SIZES[:-1], two[:-1], "o-", label="two copies")
        axes.set(xlabel="Qubits in the subsystem", title=f"{steps} steps: {exact.max():.1f} bits")
    panels[0].set_ylabel(f"Error of the entropy (bits), from {COPIES:,} copies")
    panels[0].legend()
    save_figure(figure, "entropy.png")


if __name__ == "__main__":
    main()
