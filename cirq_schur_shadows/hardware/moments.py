"""Arrange operations in moments that hold one-qubit gates or two-qubit gates, but not both.

A moment lasts as long as its slowest operation, and every qubit decays for that long. So a moment
with a wait is a fixed point in time, which nothing may cross.
"""

from __future__ import annotations

from collections.abc import Sequence

import cirq


def separate_moments(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Return the same operations, in the same order on each qubit, in few unmixed moments."""
    layers: list[list[cirq.Operation]] = []
    free: dict[cirq.Qid, int] = {}
    for operation in circuit.all_operations():
        layer = max((free.get(qubit, 0) for qubit in operation.qubits), default=0)
        layer += layer % 2 != (len(operation.qubits) == 2)
        layers.extend([] for _ in range(len(layers), layer + 1))
        layers[layer].append(operation)
        free.update(dict.fromkeys(operation.qubits, layer + 1))
    return cirq.Circuit(cirq.Moment(layer) for layer in layers if layer)


def zip_copies(circuits: Sequence[cirq.AbstractCircuit]) -> cirq.Circuit:
    """Return circuits on disjoint qubits side by side, in unmixed moments."""
    return separate_moments(cirq.Circuit.zip(*circuits))


def idle_like(
    circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], device: cirq.Device
) -> cirq.Circuit:
    """Return a circuit in which `qubits` wait as long as each moment takes on `device`."""
    durations = getattr(device.metadata, "gate_durations", None) or {}

    def duration(operation: cirq.Operation) -> cirq.Duration:
        if isinstance(operation.gate, cirq.WaitGate):
            return operation.gate.duration
        known = (time for family, time in durations.items() if operation in family)
        return next(known, cirq.Duration())

    times = (max(map(duration, moment), default=cirq.Duration()) for moment in circuit)
    return cirq.Circuit(cirq.Moment(cirq.WaitGate(time).on_each(qubits)) for time in times if time)
