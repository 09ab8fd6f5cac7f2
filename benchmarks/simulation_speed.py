"""Time and memory of simulate_shadow, against the time to draw its output's normals."""

import tracemalloc

import numpy as np
from common import best_time, mixture, noisy_ghz, verdict

import cirq_schur_shadows as css

PAIRS = 25
SPECTRA = {
    "spread": (0.4, 0.3, 0.2, 0.1),
    "nearly equal": (0.26, 0.251, 0.249, 0.24),
    "equal": (0.25,) * 4,
}


def simulate(state, copies, shots):
    return css.simulate_shadow(state, copies, shots, seed=1, progress=False)


def timer(dimension=1024, copies=1000, shots=2000, spectrum="spread", runs=1):
    """Return a function that gives the mean time of `runs` simulations, whose results it keeps."""
    state = mixture(dimension, SPECTRA[spectrum])
    return lambda: (
        best_time(lambda: [simulate(state, copies, shots) for _ in range(runs)], 1) / runs
    )


def floor_timer(dimension, shots):
    count = 2 * shots * 4 * dimension
    return lambda: best_time(lambda: np.random.default_rng(0).standard_normal(count), 1)


def paired(first, second):
    """Alternate two timers, so that a drift in the machine's speed favours neither."""
    times = np.array([(first(), second()) for _ in range(PAIRS)])
    low, ratio, high = np.quantile(times[:, 0] / times[:, 1], [0.25, 0.5, 0.75])
    seconds = np.median(times[:, 0])
    return ratio, f"{seconds:.2f} s, ratio {ratio:.2f} (quartiles {low:.2f} and {high:.2f})"


def against_floor():
    for dimension, shots in ((1024, 2000), (16384, 200)):
        for name in SPECTRA:
            ours = timer(dimension, shots=shots, spectrum=name)
            ratio, text = paired(ours, floor_timer(dimension, shots))
            print(f"d={dimension}, {shots} shots, {name} spectrum: {text} {verdict(ratio <= 2)}")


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

    The small side runs ten times, so that both last as long and touch as much new memory.
    """
    for name, size in (("shots", 2000), ("dimension", 1024), ("copies", 1000)):
        for low in (size // 10, size):
            ratio, text = paired(timer(**{name: 10 * low}), timer(**{name: low}, runs=10))
            print(f"ten times the {name}, from {low}: {text} {verdict(ratio <= 11)}", flush=True)


def full_rank():
    seconds = best_time(lambda: simulate(noisy_ghz(10, 0.001), 200, 200), 1)
    print(f"noisy 10-qubit GHZ, n=200, 200 shots: {seconds:.0f} s {verdict(seconds < 120)}")


if __name__ == "__main__":
    against_floor()
    peak_memory()
    scaling()
    full_rank()
