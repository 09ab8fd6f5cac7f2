"""Put operations in moments, and find the moments that fix a circuit's timing.

A moment lasts as long as its slowest operation, and every qubit decays for that long. So a moment
with a wait is a fixed point in time, which no gate may cross.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import cirq

_Moment = TypeVar("_Moment", bound=Iterable[cirq.Operation])


def is_wait(operation: cirq.Operation) -> bool:
    """Say whether `operation` only lets time pass."""
    return isinstance(operation.gate, cirq.WaitGate)


def is_coupling(operation: cirq.Operation) -> bool:
    """Say whether `operation` needs a coupler."""
    return len(operation.qubits) == 2 and not is_wait(operation)


def stretches(moments: Iterable[_Moment]) -> Iterator[list[_Moment]]:
    """Cut `moments` after each one that holds a wait."""
    stretch = []
    for moment in moments:
        stretch.append(moment)
        if any(map(is_wait, moment)):
            yield stretch
            stretch = []
    if stretch:
        yield stretch


def layers(operations: Sequence[cirq.Operation]) -> list[cirq.Moment]:
    """Return one stretch as few moments, each of one-qubit or of two-qubit gates, then its waits.

    Gates run as early as they can. But a fixed gate that opens a qubit runs just before the next
    gate there, since a qubit in ``|0⟩`` does not decay.
    """
    gates = [operation for operation in operations if not is_wait(operation)]
    times: list[int] = []
    latest: dict[cirq.Qid, int] = {}
    openers: set[int] = set()
    for index, gate in enumerate(gates):
        before = [latest[qubit] for qubit in gate.qubits if qubit in latest]
        time = max((times[other] + 1 for other in before), default=0)
        time += time % 2 != is_coupling(gate)
        for other in openers.intersection(before):
            times[other] = time - 1 - (time - 1) % 2
        if not before and len(gate.qubits) == 1 and not cirq.is_parameterized(gate):
            openers.add(index)
        times.append(time)
        latest.update(dict.fromkeys(gate.qubits, index))
    moments: list[list[cirq.Operation]] = [[] for _ in range(max(times, default=0) + 1)]
    for time, gate in zip(times, gates):
        moments[time].append(gate)
    moments.append(list(filter(is_wait, operations)))
    return [cirq.Moment.from_ops(*part) for moment in moments for part in _apart(moment) if part]


def _apart(moment: Sequence[cirq.Operation]) -> tuple[list[cirq.Operation], ...]:
    """Return the gates, and then the measurements. Noise models do not take both at once."""
    parts: tuple[list[cirq.Operation], ...] = [], []
    for operation in moment:
        parts[isinstance(operation.gate, cirq.MeasurementGate)].append(operation)
    return parts
