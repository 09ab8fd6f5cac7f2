"""The circuits for any dimension: their sizes as a·m + b, and their CPU time."""

import functools
import time

import cirq
import numpy as np
from common import verdict

from cirq_schur_shadows.gates.measurements.forms import discard
from cirq_schur_shadows.gates.measurements.partition import PartitionMeasurement
from cirq_schur_shadows.gates.measurements.slots import SlotMeasurement

LABEL_LOGIC_TARGETS = {4: 4000, 8: 60_000}
SHOTS = 10


def on_qubits(kind, copies, width):
    qubits = [cirq.LineQubit.range(copy * width, (copy + 1) * width) for copy in range(copies)]
    return kind(qubits, qubits_only=True)


def timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def count_and_build(copies):
    measurement, seconds = timed(functools.partial(on_qubits, SlotMeasurement, copies, 10))
    size, counting = timed(measurement.size)
    circuit, building = timed(lambda: cirq.Circuit.from_moments(*measurement.moments()))
    cz_count = sum(operation.gate == cirq.CZ for operation in circuit.all_operations())
    agree = size == (len(circuit.all_qubits()), cz_count, len(circuit))
    print(
        f"{copies} copies of 10 qubits: {size}, counted in {seconds + counting:.2f} s, built in "
        f"{building:.1f} s {verdict(agree and seconds + counting < 10)}"
    )


def print_lines(kind, copies):
    """With 2^m ≥ n, no shape has too many rows, and each count is linear in m."""
    sizes = {m: np.array(on_qubits(kind, copies, m).size()) for m in (4, 5, 30)}
    slope = sizes[5] - sizes[4]
    offset = sizes[4] - 4 * slope
    met = (sizes[30] == 30 * slope + offset).all()
    met &= offset[1] <= LABEL_LOGIC_TARGETS.get(copies, np.inf)
    cells = " | ".join(f"{a:,}·m + {b:,}" for a, b in zip(slope, offset))
    print(f"| {kind.__name__} | {copies} | {cells} | {verdict(met)}")


def simulate(dimension, copies):
    systems = [[qid] for qid in cirq.LineQid.range(copies, dimension=dimension)]
    unitary = cirq.testing.random_unitary(2 * dimension, random_state=1)
    gate = cirq.MatrixGate(unitary, qid_shape=(dimension, 2))
    circuit = cirq.Circuit()
    for copy, system in enumerate(systems):
        environment = [cirq.NamedQubit(f"environment{copy}")]
        circuit += [cirq.Moment(gate.on(*system, *environment)), *discard(environment, system)]
    measurement = SlotMeasurement(systems)
    circuit += measurement.moments()
    result, seconds = timed(lambda: cirq.Simulator(seed=1).run(circuit, repetitions=SHOTS))
    valid = measurement.read(measurement.digits(result.records)).valid.all()
    print(
        f"({dimension}, {copies}), rank 2, on cirq.Simulator: {seconds / SHOTS:.2f} s per shot "
        f"{verdict(valid and seconds < SHOTS)}"
    )


if __name__ == "__main__":
    for copies in (8, 16):
        count_and_build(copies)
    print("| Measurement | Copies | Qubits | CZ gates | Depth |")
    for kind in (SlotMeasurement, PartitionMeasurement):
        for copies in (4, 8, 16):
            print_lines(kind, copies)
    for size in ((3, 4), (4, 4), (8, 4), (2, 8)):
        simulate(*size)
