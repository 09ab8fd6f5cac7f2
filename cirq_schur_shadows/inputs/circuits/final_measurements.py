"""Find and remove the measurements that a preparation ends in."""

from __future__ import annotations

from typing import TypeAlias

import cirq

from cirq_schur_shadows.inputs.circuits.unrolling import MEASUREMENTS, moment_of

# The index of a moment, and of an operation in it.
Place: TypeAlias = tuple[int, int]


def final_measurements(circuit: cirq.AbstractCircuit) -> dict[Place, cirq.Operation]:
    """Return the measurements whose key no later condition reads, and whose qids then rest.

    Other final measurements may follow them, and so may the noise that `with_noise` adds.
    """
    final = {}
    busy: set[cirq.Qid] = set()
    read: set[cirq.MeasurementKey] = set()
    for index in reversed(range(len(circuit))):
        for position, operation in reversed(list(enumerate(circuit[index]))):
            if (
                isinstance(operation.gate, MEASUREMENTS)
                and busy.isdisjoint(operation.qubits)
                and cirq.measurement_key_obj(operation) not in read
            ):
                final[index, position] = operation
            elif not _is_noise(operation):
                busy.update(operation.qubits)
                read |= cirq.control_keys(operation)
    return dict(reversed(final.items()))


def without_final_measurements(circuit: cirq.Circuit) -> tuple[cirq.Circuit, list[str]]:
    """Return the circuit up to its final measurements, and their keys.

    The noise that follows such a measurement goes with it, and so do the last moments if they hold
    nothing else.
    """
    final = final_measurements(circuit)
    if not final:
        return circuit, []
    measured: set[cirq.Qid] = set()
    moments = []
    end = None
    for index, moment in enumerate(circuit):
        kept = []
        for position, operation in enumerate(moment):
            if (index, position) in final:
                measured.update(operation.qubits)
            elif not measured.issuperset(operation.qubits):
                kept.append(operation)
        if not all(map(_is_noise, kept)):
            end = None
        elif end is None and any((index, position) in final for position in range(len(moment))):
            end = index
        moments.append(moment_of(kept, moment.tags))
    keys = dict.fromkeys(map(cirq.measurement_key_name, final.values()))
    return cirq.Circuit.from_moments(*moments[:end], tags=circuit.tags), list(keys)


def _is_noise(operation: cirq.Operation) -> bool:
    return cirq.VirtualTag() in operation.tags and not operation.classical_controls
