"""The time of simulate_shadow's default method, over that of the quicker of the two.

Times are CPU times. A method that is far behind runs on fewer shots, and is compared per shot.
"""

import itertools
import time

import numpy as np
from common import noisy_ghz, verdict

import cirq_schur_shadows as css

RANKS = (2, 3, 4, 5, 6, 8, 12, 16, 24, 32)
COPIES = (1, 2, 6, 30, 300, 5000)
SPECTRA = {
    "equal": lambda rank: np.ones(rank),
    "geometric": lambda rank: 0.7 ** np.arange(rank),
    "nearly pure": lambda rank: np.append(1, 0.01 * 0.9 ** np.arange(rank - 1)),
}
METHODS = {"exact sampler": "exact", "Markov chain": "chain"}
SECONDS = 0.1


def shot_time(state, copies, method):
    """Return the time per shot, from a run that lasts SECONDS or more, and the method that ran."""
    for shots in (4**power for power in itertools.count(1)):
        start = time.process_time()
        shadow = css.simulate_shadow(state, copies, shots, seed=1, method=method, progress=False)
        if (seconds := time.process_time() - start) > SECONDS:
            return seconds / shots, METHODS[shadow.sources[0].method]


def slowdown(state, copies):
    default, chosen = shot_time(state, copies, "auto")
    other, _ = shot_time(state, copies, "chain" if chosen == "exact" else "exact")
    return max(1, default / other), chosen


def longest_pause(state, copies, shots):
    """Return the longest time for which the progress bar stands still."""
    times = [time.process_time()]
    css.simulate_shadow(state, copies, shots, progress=lambda *_: times.append(time.process_time()))
    return np.diff(times).max()


def states():
    yield "noisy 4-qubit GHZ", css.PreparedState(noisy_ghz(4, 0.01))
    for rank, (name, weights) in itertools.product(RANKS, SPECTRA.items()):
        yield f"rank {rank}, {name}", css.PreparedState(np.diag(weights(rank) / sum(weights(rank))))


if __name__ == "__main__":
    print("copies:", *COPIES)
    worst = 1
    for name, state in states():
        found = [slowdown(state, copies) for copies in COPIES]
        worst = max(worst, *(ratio for ratio, _ in found))
        print(f"{name}:", ", ".join(f"{ratio:.1f} {chosen}" for ratio, chosen in found), flush=True)
    print(f"worst ratio {worst:.1f} {verdict(worst <= 3)}")
    for qubits, copies, shots in ((4, 2, 3000), (4, 6, 3000), (4, 5000, 100), (8, 200, 200)):
        pause = longest_pause(css.PreparedState(noisy_ghz(qubits, 0.01)), copies, shots)
        print(f"{qubits} noisy qubits, {copies} copies: the bar rests for up to {pause:.1f} s")
