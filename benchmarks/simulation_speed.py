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


def floor_time(dimension, shots):
    return best_time(lambda: np.random.default_rng(0).standard_normal(2 * shots * 4 * dimension))


def against_floor():
    for dimension, shots in ((1024, 2000), (16384, 200)):
        for name, spectrum in SPECTRA.items():
            state, floor = mixture(dimension, spectrum), floor_time(dimension, shots)
            ours = best_time(lambda s=state, m=shots: simulate(s, 1000, m))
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
    """Grow each size tenfold up to the first case above, and then tenfold again.

    The floor's own growth is shown too: on a virtual machine, new memory can cost more per byte.
    """

    def seconds(dimension=1024, copies=1000, shots=2000):
        state = mixture(dimension, SPECTRA["spread"])
        ours = best_time(lambda: simulate(state, copies, shots))
        return np.array([ours, floor_time(dimension, shots)])

    base = seconds()
    for name, size in (("shots", 2000), ("dimension", 1024), ("copies", 1000)):
        steps = base / seconds(**{name: size // 10}), seconds(**{name: size * 10}) / base
        for low, (ratio, floor) in zip((size // 10, size), steps):
            print(
                f"ten times the {name}, from {low}: {ratio:.1f} times the time "
                f"{verdict(ratio <= 11)} (the floor {floor:.1f})"
            )


def full_rank():
    seconds = best_time(lambda: simulate(noisy_ghz(10, 0.001), 200, 200), 1)
    print(f"noisy 10-qubit GHZ, n=200, 200 shots: {seconds:.0f} s {verdict(seconds < 120)}")


if __name__ == "__main__":
    against_floor()
    peak_memory()
    scaling()
    full_rank()
