"""The fingerprint by which the first release's checkpoints know their preparation."""

from __future__ import annotations

from collections.abc import Sequence

import cirq

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.fingerprints import fingerprint


def released_fingerprint(circuits: Sequence[cirq.AbstractCircuit]) -> str | None:
    """Return the first release's fingerprint, or None if it could not prepare `circuits`."""
    if any(map(cirq.is_parameterized, circuits)):
        return None
    try:
        return fingerprint((), [fingerprint(_flatten(c).all_operations()) for c in circuits])
    except (ValueError, TypeError):
        return None


def _flatten(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    flat = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None).unfreeze(copy=False)
    if flat.has_measurements():
        flat = _without_measurements(flat)
    return flat.map_operations(_gates_and_channels)


def _gates_and_channels(operation: cirq.Operation) -> list[cirq.Operation]:
    """Drop a global phase, and open up an operation that only its decomposition defines."""
    if (
        cirq.is_parameterized(operation)
        or cirq.has_unitary(operation)
        or cirq.kraus(operation, None) is not None
    ):
        return [operation] if operation.qubits else []
    steps = cirq.decompose_once(operation, None)
    if steps is None:
        raise ValueError(f"The preparation's {operation!r} is neither a gate nor a channel.")
    return [part for step in steps for part in _gates_and_channels(step)]


def _without_measurements(circuit: cirq.Circuit) -> cirq.Circuit:
    """Turn mid-circuit measurements, and what they control, into gates on an environment."""
    controlling = {key for op in circuit.all_operations() for key in cirq.control_keys(op)}
    circuit = circuit.map_operations(_as_plain_channel)
    # `with_noise` puts virtual channels after a final measurement too.
    last = {
        qid: operation
        for operation in circuit.all_operations()
        if cirq.VirtualTag() not in operation.tags
        for qid in operation.qubits
    }
    if (
        final := {key for op in last.values() for key in cirq.measurement_key_objs(op)}
        - controlling
    ):
        raise ValueError(
            f"The preparation ends in the measurements {sorted(map(str, final))}. Remove them, for "
            "example with cirq.drop_terminal_measurements: the protocol makes its own."
        )
    deferred = cirq.defer_measurements(circuit)
    return cirq.Circuit(op for op in deferred.all_operations() if not cirq.is_measurement(op))


class _PlainChannel(cirq.Gate):
    """Stands in for Cirq's matrix channels, which cannot be hashed and may have a key."""

    def __init__(self, operation: cirq.Operation) -> None:
        self._shape, self._operators = cirq.qid_shape(operation), cirq.kraus(operation)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._shape

    def _kraus_(self) -> tuple[Array, ...]:
        return self._operators

    def __repr__(self) -> str:
        return "channel"


def _as_plain_channel(operation: cirq.Operation) -> cirq.Operation:
    if isinstance(operation.gate, cirq.KrausChannel | cirq.MixedUnitaryChannel):
        return _PlainChannel(operation).on(*operation.qubits).with_tags(*operation.tags)
    return operation
