"""The variance of slots against single copies, the paper's POVM and its own bound.

Pass any of: figure, bound, threshold.
"""

import itertools
import sys

import cirq
import matplotlib.pyplot as plt
import numpy as np
from common import (
    all_paulis,
    expectations,
    mixture,
    random_paulis,
    save_figure,
    shot_variance,
    verdict,
)
from matplotlib.ticker import NullFormatter

import cirq_schur_shadows as css
from cirq_schur_shadows.shadows.planning import variance_bound

COPIES = 1, 2, 3, 4, 8, 16, 32
TARGETS = {8: 7.5, 32: 0.6}
WAYS = {"the paper's POVM": ({}, "C0"), "slots=4": ({"slots": 4}, "C1")}
# The copies that are run as circuits on three qubits, and the shots of each.
CIRCUITS = {"the paper's POVM": {1: 1000, 2: 600}, "slots=4": {2: 400, 3: 300, 4: 200}}


def pure_state(width):
    """Return a circuit with complex, uneven amplitudes, and its state as a mixture."""
    qubits, rng = cirq.LineQubit.range(width), np.random.default_rng(1)
    circuit = cirq.Circuit()
    for _ in range(width):
        circuit += [
            cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=seed))(qubit)
            for seed, qubit in zip(rng.integers(2**31, size=width).tolist(), qubits)
        ]
        circuit += map(cirq.CZ, qubits, qubits[1:])
    return circuit, [(1, circuit.final_state_vector(dtype=np.complex128))]


def panel(ax, width):
    qubits, (circuit, state) = cirq.LineQubit.range(width), pure_state(width)
    strings = all_paulis(qubits) if width <= 3 else random_paulis(qubits, width, 30)
    truths = expectations(state, strings, qubits)
    single = (2**width + 1 - np.mean(truths**2)) / np.array(COPIES)
    ax.loglog(COPIES, single, "k--", label="single copies")
    for name, (options, colour) in WAYS.items():
        shadows = (css.simulate_shadow(state, n, 4000, seed=n, **options) for n in COPIES)
        found = {n: shot_variance(each, strings, truths) for n, each in zip(COPIES, shadows)}
        ax.loglog(COPIES, list(found.values()), color=colour, label=name)
        print(f"d = {2**width}, {name}:", ", ".join(f"n={n}: {v:.3g}" for n, v in found.items()))
        if options and width == 8:
            print("  targets:", *(verdict(found[n] <= most) for n, most in TARGETS.items()))
        for copies, shots in CIRCUITS[name].items() if width == 3 else ():
            collector = css.ShadowCollector(circuit, copies, twirl=True, seed=1, **options)
            shadow = collector.collect(cirq.Simulator(seed=1), shots, shots_per_setting=1)
            variance = shot_variance(shadow, strings, truths)
            label = f"{name}, as a circuit" * (copies == min(CIRCUITS[name]))
            ax.plot(copies, variance, "o", color=colour, label=label)
            print(f"  as a circuit, n={copies}: {variance:.3g} from {shots} shots", flush=True)
    ax.set(title=f"a pure state of {width} qubits", xlabel="copies per shot")
    ax.set_xticks(COPIES, map(str, COPIES))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.legend()


def figure():
    drawn, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    for ax, width in zip(axes, (3, 8)):
        panel(ax, width)
    axes[0].set_ylabel("variance of a Pauli string in one shot")
    save_figure(drawn, "slot_variance.png")


def bound(shots=4000):
    """Observables are set in the state's eigenbasis, where they are hardest."""
    states = [
        (2, [1]),
        (2, [0.5] * 2),
        (4, [0.25] * 4),
        (16, [1]),
        (16, [0.9, 0.1]),
        (64, [0.5] * 2),
    ]
    ratios = []
    for (d, spectrum), slots, copies in itertools.product(states, (2, 4, 8), (1, 2, 3, 8, 24)):
        if copies * len(spectrum) > 48:
            continue
        rho, rank = np.diag(np.pad(spectrum, (0, d - len(spectrum)))), len(spectrum)
        shadow = css.simulate_shadow(rho, copies, shots, slots=slots, rank=rank, seed=1)
        observables = [np.kron(np.eye(d // 2), cirq.unitary(gate)) for gate in (cirq.X, cirq.Z)]
        for observable in (*observables, np.diag([1] + [-1 / (d - 1)] * (d - 1))):
            most = variance_bound(copies, rank, np.linalg.norm(observable) ** 2, 1 - 1 / slots)
            values = shadow.samples(observable)
            squares = (values - values.mean()) ** 2 / most
            ratios.append((squares.mean(), squares.std() / shots**0.5, d, spectrum, slots, copies))
    ratio, error, *case = max(ratios)
    print(f"Variance over bound, worst of {len(ratios)}: {ratio:.2f} ± {error:.2f}: {case}")


def threshold():
    """Each faulty CZ spoils its shot, so N gates of error p shrink an estimate by (1 − p)^N."""
    for width, copies in itertools.product((3, 6, 10), (4, 8, 16)):
        qubits, state = cirq.LineQubit.range(width), mixture(2**width, [1])
        strings = random_paulis(qubits, width, 30)
        truths = expectations(state, strings, qubits)
        shadow = css.simulate_shadow(state, copies, 1000, slots=4, seed=1)
        gain = (2**width + 1 - np.mean(truths**2)) / (
            copies * shot_variance(shadow, strings, truths)
        )
        few, many = (
            css.ShadowCollector(cirq.Circuit(), n, system=qubits, qubits_only=True, **options)
            .resources()
            .cz_count
            for n, options in ((1, {}), (copies, {"slots": 4}))
        )
        tie = np.log(gain) / 2 / (many - few)
        print(f"{copies} copies of {width} qubits: gain {gain:.2f}, {many:,} CZ, tie at {tie:.1e}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("figure", "bound", "threshold"):
        globals()[name]()
