"""Choose the operations that decide a system's state, in an order that keeps few qids in use."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import cirq

from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.synthesis.tools.qudit_gates import PlainChannel


def scheduled(circuit: cirq.AbstractCircuit, system: System) -> list[cirq.Operation]:
    """Return operations that give `system` the same state as `circuit`, which is flat."""
    return _with_stored_channels(_joining_late(_light_cone(circuit, system)))


def _light_cone(circuit: cirq.AbstractCircuit, system: System) -> list[cirq.Operation]:
    """An operation keeps the trace, so it does nothing if all its qids are then traced out."""
    reaching, found = set(system), []
    for operation in reversed(list(circuit.all_operations())):
        if not reaching.isdisjoint(operation.qubits):
            reaching.update(operation.qubits)
            found.append(operation)
    return found[::-1]


def _joining_late(operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """Put off a qid's first operations until it meets another qid."""
    waiting: defaultdict[cirq.Qid, list[cirq.Operation]] = defaultdict(list)
    joined: set[cirq.Qid] = set()
    found = []
    for operation in operations:
        qids = operation.qubits
        if len(qids) == 1 and qids[0] not in joined:
            waiting[qids[0]].append(operation)
        else:
            joined.update(qids)
            found += [*(first for qid in qids for first in waiting.pop(qid, ())), operation]
    return found + [operation for alone in waiting.values() for operation in alone]


def _with_stored_channels(operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
    """Find each channel's Kraus operators once. Cirq would build them again for each use."""
    stored: dict[int, PlainChannel] = {}
    found = []
    # Gates need not be hashable. Holding them keeps their ids distinct.
    kinds = [op if op.gate is None else op.gate for op in operations]
    for operation, key in zip(operations, map(id, kinds)):
        if key not in stored and not cirq.has_unitary(operation):
            stored[key] = PlainChannel(cirq.kraus(operation), cirq.qid_shape(operation))
        found.append(stored[key].on(*operation.qubits) if key in stored else operation)
    return found
