"""Check users' preparation circuits, and bring them to one plain form."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids

_MAX_HASHED_DIMENSION = 64


@dataclass(frozen=True)
class Preparation:
    """Flat circuits of gates and channels, with their qids split into system and environment."""

    circuits: tuple[cirq.Circuit, ...]
    system: System
    environment: System

    @classmethod
    def of(cls, circuits: Sequence[cirq.AbstractCircuit], system: Qids | None) -> Preparation:
        """Check and flatten `circuits`. By default the system is all their qids, sorted."""
        for circuit in circuits:
            if not isinstance(circuit, cirq.AbstractCircuit):
                raise TypeError(
                    f"A preparation must be a cirq.Circuit, but got a {type(circuit).__name__}."
                )
        used = frozenset().union(*(circuit.all_qubits() for circuit in circuits))
        if system is None and not used:
            raise ValueError("The preparation acts on no qid. Add a gate, or pass `system`.")
        chosen = checked_qids(used if system is None else system, "system")
        _check_system(chosen, used)
        flat = tuple(map(_flatten, circuits))
        others = frozenset().union(*(circuit.all_qubits() for circuit in flat)) - set(chosen)
        return cls(flat, chosen, tuple(sorted(others)))

    @property
    def has_channels(self) -> bool:
        """Whether some operation is not unitary."""
        return not all(map(cirq.has_unitary, self.circuits))


def _check_system(system: System, used: frozenset[cirq.Qid]) -> None:
    """Catch a `system` that would silently measure an idle qid in place of a prepared one."""
    for qid in system:
        if qid.dimension < 2:
            raise ValueError(f"The system's {qid!r} has one level. It needs at least two.")
        for twin in used:
            if qid not in used and twin.with_dimension(qid.dimension) == qid:
                raise ValueError(f"system names {qid!r}, but the preparation acts on {twin!r}.")
    if used and used.isdisjoint(system):
        raise ValueError(
            f"The preparation acts on {sorted(used)}, and on none of the system {list(system)}. "
            "If that is meant, add an identity gate on the system."
        )


def _flatten(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    if cirq.is_parameterized(circuit):
        raise ValueError(
            f"The preparation has the unresolved symbols {sorted(cirq.parameter_names(circuit))}. "
            "Give them values with cirq.resolve_parameters."
        )
    flat = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None).unfreeze(copy=False)
    if flat.has_measurements():
        flat = _without_measurements(flat)
    return flat.map_operations(_gates_and_channels)


def _gates_and_channels(operation: cirq.Operation) -> list[cirq.Operation]:
    """Drop a global phase, and open up an operation that only its decomposition defines."""
    if cirq.has_unitary(operation) or cirq.kraus(operation, None) is not None:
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


def fingerprint(operations: Iterable[cirq.Operation], *context: object) -> str:
    """Return a short hash of what `operations` do, which is the same in another process."""
    digest = hashlib.sha256(repr(context).encode())
    for operation in operations:
        digest.update(repr(operation.qubits).encode())
        small = math.prod(cirq.qid_shape(operation)) <= _MAX_HASHED_DIMENSION
        if small and not cirq.is_parameterized(operation):
            # Adding 0 turns -0.0 into 0.0.
            digest.update((np.array(cirq.kraus(operation), np.complex128).round(6) + 0).tobytes())
        else:
            digest.update(re.sub(r" at 0x\w+", "", repr(operation)).encode())
    return digest.hexdigest()[:16]
