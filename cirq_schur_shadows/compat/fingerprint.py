"""The fingerprint by which the first release's checkpoints know their preparation.

That release hashed a preparation after `cirq.defer_measurements`, so its steps are repeated here.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import cirq
from cirq.transformers.synchronize_terminal_measurements import find_terminal_measurements

from cirq_schur_shadows.inputs.circuits.final_measurements import final_measurements
from cirq_schur_shadows.inputs.circuits.fingerprints import fingerprint
from cirq_schur_shadows.inputs.circuits.unrolling import Unrolled
from cirq_schur_shadows.synthesis.tools.qudit_gates import PlainChannel


def released_fingerprint(circuits: Sequence[cirq.AbstractCircuit]) -> str | None:
    """Return the first release's fingerprint, or None if it refused `circuits` or erred on them."""
    try:
        return fingerprint((), [fingerprint(_flatten(c).all_operations()) for c in circuits])
    except (ValueError, TypeError, LookupError):
        return None


def _flatten(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    if cirq.is_parameterized(circuit):
        raise ValueError("It refused symbols.")
    flat = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None).unfreeze(copy=False)
    if flat.has_measurements():
        if _conditions(flat) != _conditions(Unrolled(circuit).circuit):
            raise ValueError("It gave the conditions in subcircuits another meaning.")
        flat = _without_measurements(flat)
    elif cirq.control_keys(flat):
        raise ValueError("It could not run a condition with no measurement.")
    return flat.map_operations(_gates_and_channels)


def _conditions(circuit: cirq.Circuit) -> set[cirq.Condition]:
    return {condition for op in circuit.all_operations() for condition in op.classical_controls}


def _gates_and_channels(operation: cirq.Operation) -> list[cirq.Operation]:
    if cirq.has_unitary(operation) or cirq.kraus(operation, None) is not None:
        return [operation] if operation.qubits else []
    steps = cirq.decompose_once(operation)
    return [part for step in steps for part in _gates_and_channels(step)]


def _without_measurements(circuit: cirq.Circuit) -> cirq.Circuit:
    controlling = {key for op in circuit.all_operations() for key in cirq.control_keys(op)}
    circuit = circuit.map_operations(_as_plain_channel)
    last = {
        qid: operation
        for operation in circuit.all_operations()
        if cirq.VirtualTag() not in operation.tags
        for qid in operation.qubits
    }
    if {key for op in last.values() for key in cirq.measurement_key_objs(op)} - controlling:
        raise ValueError("It refused final measurements.")
    if any(_masks_on_earlier_readings(circuit)):
        raise ValueError("It ignored the index of a mask.")
    terminal = {op for _, op in find_terminal_measurements(circuit)}
    dropped = [op for op in circuit.all_operations() if cirq.is_measurement(op) and op in terminal]
    if Counter(dropped) != Counter(final_measurements(circuit).values()):
        raise ValueError("It dropped other measurements than the final ones.")
    deferred = cirq.defer_measurements(circuit)
    return cirq.Circuit(op for op in deferred.all_operations() if not cirq.is_measurement(op))


def _masks_on_earlier_readings(circuit: cirq.Circuit) -> Iterator[bool]:
    counts: Counter[cirq.MeasurementKey] = Counter()
    for operation in circuit.all_operations():
        counts.update(cirq.measurement_key_objs(operation))
        for condition in operation.classical_controls:
            if isinstance(condition, cirq.BitMaskKeyCondition):
                yield condition.index not in (-1, counts[condition.key] - 1)


def _as_plain_channel(operation: cirq.Operation) -> cirq.Operation:
    if isinstance(operation.gate, cirq.KrausChannel | cirq.MixedUnitaryChannel):
        gate = PlainChannel(cirq.kraus(operation), cirq.qid_shape(operation))
        return gate.on(*operation.qubits).with_tags(*operation.tags)
    return operation
