"""The variance of one shot against its copies, for both estimators, beside two bounds."""

import cirq
import matplotlib.pyplot as plt
import numpy as np
from common import expectations, mixture, random_paulis, save_figure, shot_variance

import cirq_schur_shadows as css

SPECTRUM = (0.4, 0.3, 0.2, 0.1)
COPIES = 2 ** np.arange(11)


def main():
    figure, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained", sharey=True)
    for ax, qubit_count in zip(axes, (2, 8)):
        d, qubits = 2**qubit_count, cirq.LineQubit.range(qubit_count)
        state, strings = mixture(d, SPECTRUM), random_paulis(qubits, qubit_count, 30)
        truths = expectations(state, strings, qubits)
        shadows = [css.simulate_shadow(state, n, 4000, seed=n) for n in COPIES]
        curves = {
            estimator: [shot_variance(shadow, strings, truths, estimator) for shadow in shadows]
            for estimator in ("rows", "orthogonal")
        }
        first_term = np.minimum(len(SPECTRUM), COPIES) * d / COPIES**2
        curves["bound: kB/n² + 2/n"] = first_term + 2 / COPIES
        curves["paper: kB/n² + 1/n + 1"] = first_term + 1 / COPIES + 1
        for (name, values), style in zip(curves.items(), ("o", "x", "k-", "k--")):
            ax.loglog(COPIES, values, style, label=name, fillstyle="none")
            shown = ", ".join(f"n={n}: {v:.3g}" for n, v in zip(COPIES[::2], values[::2]))
            print(f"d={d}, {name}: {shown}")
        ax.set(title=f"rank 4, d = {d}", xlabel="copies per shot, n")
    axes[0].set_ylabel("variance of one shot")
    axes[0].legend()
    save_figure(figure, "variance.png")


if __name__ == "__main__":
    main()
