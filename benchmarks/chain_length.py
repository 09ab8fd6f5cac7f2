"""The bias left in the Markov chain after a part of its length.

The observable is the projector on the top eigenvector, where the chain's start biases it most.
The bias is in units of one shot's standard deviation.
"""

from unittest import mock

import cirq
import numpy as np
from common import noisy_ghz

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.sampling import chain, joint_sampler

GHZ = np.linalg.eigvalsh(cirq.final_density_matrix(noisy_ghz(6, 0.003), dtype=np.complex128))[::-1]
SMALL_GHZ = css.PreparedState(noisy_ghz(4, 0.01)).eigenvalues
CASES = {
    "(0.52, 0.48)": ([0.52, 0.48], 1000, 20_000),
    "(0.506, 0.494)": ([0.506, 0.494], 10_000, 10_000),
    "rank 4, 2% steps": ([0.28, 0.26, 0.24, 0.22], 1000, 8000),
    "rank 20, ratio 0.85": (0.85 ** np.arange(20), 100, 2000),
    "spike of 0.15 on white noise, d=32": (0.85 / 32 + 0.15 * np.eye(32)[0], 100, 2000),
    "noisy 6-qubit GHZ": (GHZ.clip(min=0), 200, 2000),
    "noisy 4-qubit GHZ, one copy": (SMALL_GHZ, 1, 40_000),
    "noisy 4-qubit GHZ": (SMALL_GHZ, 6, 20_000),
    "rank 8, ratio 0.85": (0.85 ** np.arange(8), 6, 20_000),
}


def main():
    for name, (weights, copies, shots) in CASES.items():
        spectrum, full = np.array(weights) / sum(weights), chain.chain_steps(copies)
        line = f"{name}, n={copies}, ± {shots**-0.5:.3f}:"
        for steps in (1, full // 20, full // 10, full // 4, full):
            with mock.patch.object(joint_sampler, "chain_steps", return_value=steps):
                shadow = css.simulate_shadow(
                    np.diag(spectrum), copies, shots, seed=steps, method="chain", progress=False
                )
            top = shadow.fidelity(np.eye(len(spectrum))[0])
            line += f" {steps} steps {(top.value - spectrum[0]) / top.std_error / shots**0.5:+.3f};"
        print(line, flush=True)


if __name__ == "__main__":
    main()
