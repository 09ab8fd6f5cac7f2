"""Copies needed for a root-mean-square error of 0.1 on a Pauli string, against the dimension.

The variance V(n) of one shot is measured on 30 full-weight strings, for a state with r equal
eigenvalues and random eigenvectors. Shots of n copies then need n·V(n)/0.1² copies in all.
"""

import math

import cirq
import matplotlib.pyplot as plt
import numpy as np
from common import expectations, mixture, random_paulis, save_figure, shot_variance
from scipy import optimize

import cirq_schur_shadows as css

ERROR = 0.1
SCHEDULES = ("single copies", "shots of √(rB) copies", "one shot of all copies")


def copies_needed(qubit_count, rank):
    d, qubits = 2**qubit_count, cirq.LineQubit.range(qubit_count)
    state, strings = mixture(d, [1 / rank] * rank), random_paulis(qubits, qubit_count, 30)
    truths = expectations(state, strings, qubits)

    def variance(n):
        shots = min(max(2**19 // d, 200), 2000)
        return shot_variance(css.simulate_shadow(state, n, shots, seed=n), strings, truths)

    # Interpolate for V(n) = ERROR², around the n at which the bound reaches it.
    guess = optimize.brentq(lambda n: rank * d / n**2 + 2 / n - ERROR**2, 1, 1e6)
    sizes = [round(guess * factor) for factor in (1.3, 0.9, 0.6, 0.35)]
    log_variances = np.log([variance(n) for n in sizes])
    best = np.exp(np.interp(np.log(ERROR**2), log_variances, np.log(sizes), np.nan, np.nan))
    paper = math.ceil(math.sqrt(rank * d))
    return variance(1) / ERROR**2, paper * variance(paper) / ERROR**2, best


def main():
    figure, ax = plt.subplots(figsize=(7.5, 4.4), layout="constrained")
    for colour, rank in enumerate((1, 2, 8)):
        counts = [count for count in range(2, 13) if 2**count >= rank]
        dimensions = 2 ** np.array(counts)
        needed = np.array([copies_needed(count, rank) for count in counts])
        for name, column, style in zip(SCHEDULES, needed.T, (":", "--", "-")):
            slopes = [
                np.polyfit(np.log(dimensions[first:]), np.log(column[first:]), 1)[0]
                for first in (0, -4)
            ]
            print(
                f"rank {rank}, {name}: {column[0]:,.0f} at d={dimensions[0]}, {column[-3]:,.0f} at "
                f"1,024, {column[-1]:,.0f} at 4,096; exponent {slopes[0]:.2f} over all, "
                f"{slopes[1]:.2f} from d=512",
                flush=True,
            )
            ax.plot(dimensions, column, style, marker=".", color=f"C{colour}")
        ax.plot([], [], "s", color=f"C{colour}", label=f"rank {rank}")
    for name, style in zip(SCHEDULES, (":", "--", "-")):
        ax.plot([], [], style, color="k", label=name)
    ax.set_xscale("log", base=2)
    ax.set(yscale="log", xlabel="dimension d = B", ylabel="copies for an error of 0.1")
    ax.set_title("Estimating a Pauli string (simulated)")
    ax.legend(ncols=2)
    ax.grid(alpha=0.3)
    save_figure(figure, "advantage.png")


if __name__ == "__main__":
    main()
