"""Time and memory of simulate_shadow, against the time to draw its output's normals."""

import tracemalloc

import numpy as np
from common import best_time, mixture, noisy_ghz, verdict

import cirq_schur_shadows as css

SPECTRA = {
    "spread": (0.4, 0.3, 0.2, 0.1),
    "nearly equal": (0.26, 0.251, 0.249, 0.24),
    "equal": (0.25,) * 4,
}


def simulate(state, copies, shots):
    return css.simulate_shadow(state, copies, shots, seed=1, progress=False)


def against_floor():
    for dimension, shots in ((1024, 2000), (16384, 200)):
        for name, spectrum in SPECTRA.items():
            state, count = mixture(dimension, spectrum), 2 * shots * 4 * dimension
            floor = best_time(lambda n=count: np.random.default_rng(0).standard_normal(n), 7)
            ours = best_time(lambda s=state, m=shots: simulate(s, 1000, m), 7)
            print(
                f"d={dimension}, {shots} shots, {name} spectrum: {ours:.3f} s, floor {floor:.3f} s,"
                f" ratio {ours / floor:.2f} {verdict(ours <= 2 * floor)}"
            )


def peak_memory():
    for dimension, shots in ((1024, 3200), (16384, 200), (64, 50_000)):
        state = mixture(dimension, SPECTRA["spread"])
        tracemalloc.start()
        shadow = simulate(state, 1000, shots)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        record = 16 * dimension * sum(map(len, shadow.partitions))
        print(
            f"d={dimension}, {shots} shots: record {record / 1e6:.0f} MB, peak {peak / record:.2f} "
            f"times that {verdict(peak <= 1.5 * record)}"
        )


def scaling():
    def seconds(dimension=1024, copies=1000, shots=2000):
        state = mixture(dimension, SPECTRA["spread"])
        return best_time(lambda: simulate(state, copies, shots), 3)

    base = seconds()
    for name, larger in (("shots", 20_000), ("dimension", 10_240), ("copies", 10_000)):
        ratio = seconds(**{name: larger}) / base
        print(f"ten times the {name}: {ratio:.1f} times the time {verdict(ratio <= 11)}")


def full_rank():
    seconds = best_time(lambda: simulate(noisy_ghz(10, 0.001), 200, 200), 1)
    print(f"noisy 10-qubit GHZ, n=200, 200 shots: {seconds:.0f} s {verdict(seconds < 120)}")


if __name__ == "__main__":
    against_floor()
    peak_memory()
    scaling()
    full_rank()
