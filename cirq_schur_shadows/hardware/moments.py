"""Arrange operations in moments that hold one-qubit gates or two-qubit gates, but not both."""

from __future__ import annotations

from collections.abc import Sequence

import cirq

from cirq_schur_shadows.hardware.google import gate_durations
from cirq_schur_shadows.synthesis.tools.layers import is_coupling, is_wait, layers, stretches


def separate_moments(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Return the same operations, in the same order on each qubit, in few unmixed moments.

    No operation crosses a moment that holds a wait.
    """
    parts = (layers([op for moment in part for op in moment]) for part in stretches(circuit))
    return cirq.Circuit.from_moments(*(moment for part in parts for moment in part))


def zip_copies(circuits: Sequence[cirq.AbstractCircuit]) -> cirq.Circuit:
    """Return circuits on disjoint qubits side by side. Only moments of one kind are joined.

    They end together, so that a short one spends the difference in ``|0⟩``. Every qubit decays
    during a wait, so no circuit is made to sit through more of another's than it has itself.

    Raises:
        ValueError: If waits with symbols would have to be compared.
    """
    stacks = [list(filter(None, circuit)) for circuit in circuits]
    moments = []
    while stacks := [stack for stack in stacks if stack]:
        if busy := [stack for stack in stacks if not any(map(is_wait, stack[-1]))]:
            kind = set(map(is_coupling, max(busy, key=len)[-1]))
            alike = [stack for stack in busy if set(map(is_coupling, stack[-1])) == kind]
            moments.append(cirq.Moment(stack.pop() for stack in alike))
        else:
            moments.append(_shared_wait(stacks))
    return cirq.Circuit.from_moments(*moments[::-1])


def _shared_wait(stacks: Sequence[list[cirq.Moment]]) -> cirq.Moment:
    """Take the shortest of the last waits off every stack, and leave what remains of the others."""
    waits = [
        {op.gate.duration for op in s[-1] if isinstance(op.gate, cirq.WaitGate)} for s in stacks
    ]
    if all(durations == waits[0] for durations in waits):
        return cirq.Moment(stack.pop() for stack in stacks)
    if any(cirq.is_parameterized(duration) for durations in waits for duration in durations):
        raise ValueError(
            "Copies that run side by side must have the same waits if these hold symbols. Give "
            "the symbols values with cirq.resolve_parameters."
        )
    shortest = min(map(max, waits))
    shared: list[cirq.Operation] = []
    for stack, longest in zip(stacks, map(max, waits)):
        moment = stack.pop()
        if longest == shortest:
            shared += moment
            continue
        idle = [qubit for operation in moment if is_wait(operation) for qubit in operation.qubits]
        shared += cirq.WaitGate(shortest).on_each(idle)
        rest = cirq.WaitGate(longest - shortest).on_each(idle)
        stack.append(cirq.Moment(rest, (op for op in moment if not is_wait(op))))
    return cirq.Moment(shared)


def moment_durations(circuit: cirq.AbstractCircuit, device: cirq.Device) -> list[cirq.Duration]:
    """Return how long each moment takes on `device`. A gate with no listed time takes none."""
    durations = gate_durations(device)

    def duration(operation: cirq.Operation) -> cirq.Duration:
        if isinstance(operation.gate, cirq.WaitGate):
            return operation.gate.duration
        known = (time for kind, time in durations.items() if isinstance(operation.gate, kind))
        return next(known, cirq.Duration())

    def longest(moment: cirq.Moment) -> cirq.Duration:
        times = list(map(duration, moment))
        # A wait with a symbol cannot be compared, and is taken to outlast the gates beside it.
        symbolic = [time for time in times if cirq.is_parameterized(time)]
        return symbolic[0] if symbolic else max(times, default=cirq.Duration())

    return list(map(longest, circuit))


def idle_like(
    circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], device: cirq.Device
) -> cirq.Circuit:
    """Return a circuit in which `qubits` wait as long as each moment takes on `device`."""
    times = filter(None, moment_durations(circuit, device))
    return cirq.Circuit(cirq.Moment(cirq.WaitGate(time).on_each(qubits)) for time in times)
