"""The circuits for any dimension, through the collector: sizes, CPU time and bias."""

import time

import cirq
import numpy as np
from common import verdict

import cirq_schur_shadows as css

LABEL_LOGIC_TARGETS = {4: 4000, 8: 60_000}
MEASUREMENTS = {"slots": {"slots": 4}, "partition": {"swap_test": True}}
SHOTS = 200


def timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def count_and_build(copies):
    qubits = cirq.LineQubit.range(10)
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    collector, seconds = timed(lambda: css.ShadowCollector(ghz, copies, qubits_only=True))
    size, counting = timed(collector.resources)
    circuit, building = timed(lambda: collector.circuit)
    cz_count = sum(operation.gate == cirq.CZ for operation in circuit.all_operations())
    built = len(circuit.all_qubits()), cz_count, len(circuit)
    met = (size.qubits, size.cz_count, size.depth) == built and seconds + counting < 10
    print(
        f"{copies} copies of 10 qubits: {built} qubits, CZ gates and moments, counted in "
        f"{seconds + counting:.1f} s, built in {building:.1f} s {verdict(met)}"
    )


def measurement_size(width, copies, options):
    """Return the qubits, CZ gates and depth that follow the twirl."""
    qubits = cirq.LineQubit.range(width)
    size = css.ShadowCollector(cirq.Circuit(), copies, system=qubits, **options).resources()
    twirl = 16 * width - 19 if "slots" in options else 0
    return np.array([size.qubits, size.measurement_cz_count, size.depth - twirl])


def print_lines(name, copies):
    """With 2^m ≥ n, no shape has too many rows, and each count is linear in m."""
    sizes = {m: measurement_size(m, copies, MEASUREMENTS[name]) for m in (4, 5, 30)}
    slope = sizes[5] - sizes[4]
    offset = sizes[4] - 4 * slope
    met = (sizes[30] == 30 * slope + offset).all()
    met &= offset[1] <= LABEL_LOGIC_TARGETS.get(copies, np.inf)
    cells = " | ".join(f"{a:,}·m + {b:,}" for a, b in zip(slope, offset))
    print(f"| {name} | {copies} | {cells} | {verdict(met)}")


def collect(dimension, copies):
    """Estimate the weight of each eigenvector of a complex state of rank 2."""
    qid, environment = cirq.LineQid(0, dimension), cirq.LineQubit(1)
    frame = cirq.testing.random_unitary(dimension, random_state=dimension)
    spectrum = np.pad([0.85, 0.15], (0, dimension - 2))
    prepare = cirq.Circuit(
        cirq.ry(2 * np.arccos(spectrum[0] ** 0.5)).on(environment),
        cirq.ControlledGate(cirq.XPowGate(dimension=dimension)).on(environment, qid),
        cirq.MatrixGate(frame, qid_shape=(dimension,)).on(qid),
    )
    collector = css.ShadowCollector(prepare, copies, system=[qid], slots=4, seed=1)
    options = {"shots_per_setting": 1, "progress": False}
    shadow, seconds = timed(lambda: collector.collect(cirq.Simulator(seed=1), SHOTS, **options))
    found = [shadow.fidelity(vector) for vector in frame.T]
    worst = max(abs(each.value - truth) / each.std_error for each, truth in zip(found, spectrum))
    print(
        f"({dimension}, {copies}): {seconds / SHOTS:.2f} s per shot; {found[0]} for 0.85, and at "
        f"worst {worst:.1f} errors off {verdict(worst < 4 and seconds < SHOTS)}",
        flush=True,
    )


if __name__ == "__main__":
    for copies in (8, 16):
        count_and_build(copies)
    print("| Measurement | Copies | Qubits | CZ gates | Depth |")
    for name in MEASUREMENTS:
        for copies in (4, 8, 16):
            print_lines(name, copies)
    for size in ((3, 4), (4, 4), (8, 4), (2, 8)):
        collect(*size)
