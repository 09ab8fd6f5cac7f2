"""The time, memory and scaling of shadows of blocks, beside PennyLane's random Pauli shadow.

Times are CPU times, and each target is a ratio within this run.
"""

import functools
import itertools
import os
import tempfile
import time
import tracemalloc

import cirq
import numpy as np
import pennylane as qml
from common import expectations, random_paulis, verdict

import cirq_schur_shadows as css

QUBITS, SHOTS, BATCH = cirq.LineQubit.range(10), 50_000, 2500
STATE = cirq.testing.random_superposition(1024, random_state=1)
STRINGS = random_paulis(QUBITS, 3, 100)


def timed(function, repeats=3):
    """Return the shortest CPU time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def pennylane_sample():
    """Batches keep default.qubit's state per shot within the cache and the memory."""
    device, parts = qml.device("default.qubit", wires=10, seed=1), []
    for seed in range(SHOTS // BATCH):
        measurement = qml.classical_shadow(wires=range(10), seed=seed)
        tape = qml.tape.QuantumScript([qml.StatePrep(STATE, range(10))], [measurement], BATCH)
        parts += qml.execute([tape], device)
    return np.concatenate(parts, axis=1)


def sample(copies, shots):
    return css.simulate_shadow(STATE, copies, shots, blocks=1, seed=1, progress=False)


def fresh(shadow):
    """Return the same shots with nothing cached, so that a timing includes all the work."""
    return css.Shadow(shadow._record)


def compare(name, ours, theirs):
    ratio = theirs / ours
    print(f"{name}: {ours:.3f} s, PennyLane {theirs:.2f} s, {ratio:.0f}×: {verdict(ratio >= 15)}")


def beside_pennylane():
    theirs, (bits, bases) = timed(pennylane_sample, 1)
    ours, shadow = timed(lambda: sample(1, SHOTS))
    compare("Sampling 50,000 single copies of 10 qubits", ours, theirs)

    words = [qml.pauli.PauliWord({q.x: str(p) for q, p in s.items()}).operation() for s in STRINGS]
    theirs, values = timed(lambda: qml.ClassicalShadow(bits, bases).expval(words, k=1))
    ours, found = timed(lambda: fresh(shadow).estimate_many(STRINGS), 7)
    compare("Estimating 100 strings of weight 3", ours, theirs)

    imported = css.Shadow.from_pauli_measurements(bits, bases).estimate_many(
        STRINGS, estimator="rows"
    )
    gap = np.abs(np.subtract([each.value for each in imported], values)).max()
    print(f"On PennyLane's data, values differ by {gap:.0e}: {verdict(gap < 1e-12)}")
    truths = expectations([(1, STATE)], STRINGS, QUBITS)
    sigmas = np.sqrt(np.mean([((e.value - t) / e.std_error) ** 2 for e, t in zip(found, truths)]))
    print(f"Ours miss the truth by {sigmas:.2f} standard errors: {verdict(0.7 < sigmas < 1.3)}")


def two_copies():
    sampling, shadow = timed(lambda: sample(2, 10_000))
    strings, _ = timed(lambda: fresh(shadow).estimate_many(STRINGS))
    profile, _ = timed(lambda: [shadow.renyi_entropy(QUBITS[:n]) for n in range(1, 11)])
    print(
        f"Two copies, 10,000 shots: sampling {sampling:.2f} s, 100 strings {strings:.2f} s, "
        f"10 entropies {profile:.3f} s: {verdict(sampling + strings + profile < 10)}"
    )


def random_data(shots, qubits):
    rng = np.random.default_rng(0)
    return (rng.integers(top, size=(shots, qubits), dtype=np.uint8) for top in (2, 3))


def chain_energy(qubits):
    pairs = itertools.pairwise(qubits)
    return cirq.PauliSum.from_pauli_strings([cirq.Z(a) * cirq.X(b) for a, b in pairs])


def a_million_shots():
    tracemalloc.start()
    shadow = css.Shadow.from_pauli_measurements(*random_data(10**6, 100))
    held = tracemalloc.get_traced_memory()[0]
    with tempfile.TemporaryDirectory() as folder:
        shadow.save(path := os.path.join(folder, "shadow.npz"))
        del shadow
        disk, shadow = os.path.getsize(path), css.Shadow.load(path)
    shadow.estimate(chain_energy(shadow.system))
    shadow.estimate_many(random_paulis(shadow.system, 3, 200))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"A million shots of 100 qubits: {held / 1e6:.0f} MB held, {disk / 1e6:.0f} MB on disk, "
        f"{peak / 1e6:.0f} MB at the peak of importing, saving, loading and estimating: "
        f"{verdict(max(peak, disk) < 1e9)}"
    )


def product_shadow(copies, shots, count):
    qubits = cirq.LineQubit.range(count)
    if copies == 1:
        return css.Shadow.from_pauli_measurements(*random_data(shots, count))
    collector = css.ShadowCollector(cirq.Circuit(cirq.H.on_each(qubits)), 2, blocks=1)
    return collector.collect(cirq.Simulator(seed=1), shots, progress=False)


def energy_and_purity(shadow, energy):
    shadow = fresh(shadow)
    whole = shadow.sources[0].copies == 2
    return shadow.estimate(energy), shadow.purity(shadow.system if whole else shadow.system[:3])


def scaling():
    for copies in (1, 2):
        times = []
        for shots, count in ((30_000, 11), (300_000, 11), (30_000, 101)):
            shadow = product_shadow(copies, shots, count)
            work = functools.partial(energy_and_purity, shadow, chain_energy(shadow.system))
            times.append(timed(work)[0])
        shots, blocks = np.divide(times[1:], times[0])
        print(
            f"copies={copies}, an energy and a purity in {times[0]:.3f} s: 10× the shots take "
            f"{shots:.1f}×, and 10× the blocks {blocks:.1f}×: {verdict(max(shots, blocks) < 15)}"
        )


if __name__ == "__main__":
    beside_pennylane()
    two_copies()
    a_million_shots()
    scaling()
