"""Open subcircuits and composite operations, keeping the moments and tags that noise models see."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator

import cirq

from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.inputs.circuits.operations import (
    is_channel,
    is_gate,
    kind_key,
    named,
    with_any_values,
)

MEASUREMENTS = (cirq.MeasurementGate, cirq.PauliMeasurementGate)
_BYTES_PER_OPERATION = 1000


def moment_of(operations: Iterable[cirq.Operation], tags: Iterable[Hashable]) -> cirq.Moment:
    """Return a moment with these tags."""
    return cirq.Moment.from_ops(*operations, tags=tuple(tags))


def tagged(operation: cirq.Operation, tags: Iterable[Hashable]) -> cirq.Operation:
    """Add the tags that an operation does not have yet."""
    return operation.with_tags(*(tag for tag in dict.fromkeys(tags) if tag not in operation.tags))


def split(operation: cirq.Operation) -> tuple[cirq.Operation, list[cirq.Condition], list[Hashable]]:
    """Return the bare operation, its conditions, and the tags from both sides of them."""
    conditions: list[cirq.Condition] = []
    tags = list(operation.tags)
    bare = operation.untagged
    while isinstance(bare, cirq.ClassicallyControlledOperation):
        # The public accessors drop the tags between two layers of conditions.
        conditions += bare._conditions
        tags += bare._sub_operation.tags
        bare = bare._sub_operation.untagged
    return bare, conditions, tags


class Unrolled:
    """A circuit of gates, channels and measurements, any of which may have conditions.

    Attributes:
        circuit: The circuit.
        simplified: The conditions from which Cirq removed an index, a mask or a target value.
    """

    def __init__(self, circuit: cirq.AbstractCircuit) -> None:
        require_memory(
            _BYTES_PER_OPERATION * _size(circuit),
            "The preparation, with its subcircuits unrolled,",
            "Use fewer repetitions.",
        )
        self.simplified: set[str] = set()
        self._staying: dict[Hashable, cirq.Operation] = {}
        self._context = cirq.DecompositionContext(cirq.SimpleQubitManager("_ancilla"))
        self.circuit = cirq.Circuit.from_moments(*self._moments(circuit), tags=circuit.tags)

    def _moments(self, moments: Iterable[cirq.Moment]) -> Iterator[cirq.Moment]:
        for moment in moments:
            opened = [self._open(operation) for operation in moment]
            if all(steps is None for steps in opened):
                yield moment
                continue
            parts = [
                [cirq.Moment(operation)] if steps is None else steps
                for operation, steps in zip(moment, opened)
            ]
            layers: Iterable[Iterable[cirq.Moment]]
            if _share_keys(parts):
                # A simulator finishes each operation of a moment before it starts the next.
                layers = ([step] for part in parts for step in part)
            else:
                layers = itertools.zip_longest(*parts, fillvalue=cirq.Moment())
            for layer in map(list, layers):
                tags = dict.fromkeys(tag for step in (moment, *layer) for tag in step.tags)
                yield moment_of((operation for step in layer for operation in step), tags)

    def _open(self, operation: cirq.Operation) -> list[cirq.Moment] | None:
        """Return the moments that stand for an operation, or None if it stays as it is."""
        if (kind := kind_key(operation)) in self._staying:
            return None
        bare, conditions, tags = split(operation)
        steps: Iterable[cirq.Moment]
        if isinstance(bare, cirq.CircuitOperation):
            steps, tags = self._subcircuit(bare), [*tags, *bare.circuit.tags]
        elif cirq.is_parameterized(bare) and not cirq.parameter_names(bare):
            steps = [cirq.Moment(with_any_values(bare))]
        elif isinstance(bare.gate, MEASUREMENTS) or is_gate(bare) or is_channel(bare):
            self._staying[kind] = operation
            return None
        elif (parts := cirq.decompose_once(bare, None, context=self._context)) is not None:
            steps = cirq.Circuit(parts)
        elif cirq.kraus(bare, None) is not None:
            return None
        else:
            raise ValueError(
                f"The preparation's {named(bare)} is neither a gate nor a channel. It needs a "
                "unitary, Kraus operators or a decomposition."
            )
        return [
            moment_of((_wrapped(inner, conditions, tags) for inner in step), step.tags)
            for step in self._moments(steps)
        ]

    def _subcircuit(self, subcircuit: cirq.CircuitOperation) -> Iterator[cirq.Moment]:
        """Map a subcircuit's qids, keys and symbols, and put back the tags that this drops."""
        written = subcircuit.circuit.moments[:: -1 if _repetitions(subcircuit) < 0 else 1]
        for source, mapped in zip(itertools.cycle(written), subcircuit.mapped_circuit()):
            operations = []
            for before, after in zip(source, mapped, strict=True):
                _, conditions, tags = split(before)
                if sum(map(_is_detailed, conditions)) > sum(map(_is_detailed, split(after)[1])):
                    self.simplified.update(map(str, filter(_is_detailed, conditions)))
                operations.append(tagged(after, tags))
            yield moment_of(operations, source.tags)


def _wrapped(
    operation: cirq.Operation, conditions: list[cirq.Condition], tags: list[Hashable]
) -> cirq.Operation:
    if conditions:
        bare, own, own_tags = split(operation)
        operation, tags = bare.with_classical_controls(*own, *conditions), own_tags + tags
    return tagged(operation, tags)


def _is_detailed(condition: cirq.Condition) -> bool:
    """Return whether a condition on one key says more than that its last value is not 0."""
    if isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition):
        return condition != type(condition)(condition.key)
    return False


def _share_keys(parts: list[list[cirq.Moment]]) -> bool:
    """Return whether one part measures into a key that another measures into or reads."""
    measured: set[cirq.MeasurementKey] = set()
    read: set[cirq.MeasurementKey] = set()
    for part in parts:
        operations = [operation for step in part for operation in step]
        measures = {key for operation in operations for key in cirq.measurement_key_objs(operation)}
        reads = {key for operation in operations for key in cirq.control_keys(operation)}
        if measures & measured or measures & read or reads & measured:
            return True
        measured |= measures
        read |= reads
    return False


def _repetitions(subcircuit: cirq.CircuitOperation) -> int:
    if subcircuit.repeat_until is not None:
        raise ValueError(
            f"The preparation repeats a subcircuit until {subcircuit.repeat_until}. A shot needs a "
            "circuit of fixed length: write out a fixed number of tries, with conditions."
        )
    if cirq.is_parameterized(subcircuit.repetitions):
        raise ValueError(
            f"The preparation repeats a subcircuit {subcircuit.repetitions} times. A sweep cannot "
            "change the circuit's length: resolve that symbol, and collect each length apart."
        )
    return int(subcircuit.repetitions)


def _size(circuit: cirq.AbstractCircuit) -> int:
    """Return the number of moments and operations after unrolling, without unrolling."""
    size = len(circuit)
    for operation in circuit.all_operations():
        bare = split(operation)[0]
        if isinstance(bare, cirq.CircuitOperation):
            size += abs(_repetitions(bare)) * _size(bare.circuit)
        else:
            size += 1
    return size
