"""Compile one- and two-qubit operations to native gates, and keep the timing that was written."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator, Sequence

import cirq

from cirq_schur_shadows.synthesis.tools.layers import is_coupling, is_wait, layers, stretches
from cirq_schur_shadows.synthesis.tools.merging import clifford_form, merge
from cirq_schur_shadows.synthesis.tools.symbolic_gates import is_power, power, simpler_gates

_ROTATIONS = cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.HPowGate


class NativeGates:
    """The gates that run as they are. All others become CZ and PhasedXZ gates.

    Args:
        gateset: A device's gates. By default they are CZ, waits and the usual one-qubit gates.
        channels: Whether channels run too.
    """

    def __init__(self, gateset: cirq.Gateset | None = None, channels: bool = False) -> None:
        self._gateset, self._channels = gateset, channels
        self._known = functools.cache(self._accepts)

    def __contains__(self, operation: cirq.Operation) -> bool:
        gate = operation.gate
        if gate is None or set(cirq.qid_shape(gate)) != {2} or len(operation.qubits) > 2:
            return False
        try:
            return self._known(type(gate), gate, operation.tags)
        except TypeError:  # Cirq's matrix channels cannot be hashed.
            return self._channels and not cirq.has_unitary(gate)

    def _accepts(self, kind: type, gate: cirq.Gate, tags: tuple[Hashable, ...]) -> bool:
        # Equal gates of different kinds differ to a device, so `kind` is part of the cache's key.
        if self._channels and _is_channel(gate):
            return True
        if self._gateset is not None:
            qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
            return gate.on(*qubits).with_tags(*tags) in self._gateset
        if isinstance(gate, cirq.PhasedXZGate):
            exponents = [gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent]
        elif isinstance(gate, _ROTATIONS):
            exponents = [gate.exponent]
        else:
            return issubclass(kind, cirq.WaitGate) or gate in (cirq.CZ, cirq.I)
        # Stabilizer simulators know a Clifford gate only by exponents that are multiples of ½.
        return (
            cirq.is_parameterized(gate)
            or all(exponent % 0.5 == 0 for exponent in exponents)
            or clifford_form(cirq.unitary(gate)) is None
        )

    def compile(self, moments: Iterable[Iterable[cirq.Operation]]) -> cirq.Circuit:
        """Return `moments` in native gates.

        The circuit is cut at each wait. A stretch that is native keeps its gates and moments, and
        any other is merged. A moment given here may hold several operations on one qubit.
        """
        compiled: list[cirq.Moment] = []
        for stretch in stretches(map(list, moments)):
            operations = [operation for moment in stretch for operation in moment]
            if all(map(_is_disjoint, stretch)) and all(op in self for op in operations):
                compiled += (cirq.Moment.from_ops(*moment) for moment in stretch)
            else:
                compiled += layers(self.merge(operations))
        return cirq.Circuit.from_moments(*compiled)

    def merge(self, operations: Iterable[cirq.Operation]) -> list[cirq.Operation]:
        """Return few native gates. A tagged gate stays, or if it cannot, is compiled on its own."""
        lowered = (part for operation in operations for part in self._lower(operation))
        return merge(lowered, lambda op: is_coupling(op) and op.gate != cirq.CZ and op in self)

    def _lower(self, operation: cirq.Operation) -> Iterator[cirq.Operation]:
        plain = not (operation.tags or is_wait(operation)) and cirq.has_unitary(operation)
        readout = isinstance(operation.gate, cirq.MeasurementGate | cirq.ResetChannel)
        if plain or readout or not operation.qubits or operation in self:
            yield from [operation] if operation.qubits else []
        elif is_wait(operation):
            raise ValueError("The preparation holds a wait, and the device has no WaitGate.")
        elif operation.tags:
            yield from (
                part.with_tags(*operation.tags) for part in self.merge([operation.untagged])
            )
        elif isinstance(operation.gate, cirq.PhasedXZGate):
            yield operation
        elif (steps := simpler_gates(operation)) is not None:
            yield from (part for step in steps for part in self._lower(step))
        elif operation.gate and is_power(operation):
            yield from power(operation.gate, operation.qubits)
        else:
            raise cannot_compile(operation)


def cannot_compile(operation: cirq.Operation) -> ValueError:
    """Return the error for an operation that has no form in native gates."""
    name = operation.gate or operation
    if symbols := sorted(cirq.parameter_names(operation)):
        return ValueError(
            f"The preparation's {name} does not compile while it holds the symbols {symbols}. "
            "Write it with rotations and powers of fixed gates, or give the symbols values with "
            "cirq.resolve_parameters."
        )
    return ValueError(
        f"The preparation's {name} does not compile to native gates. Write it with unitary "
        "gates, or with channels that have Kraus operators."
    )


def _is_channel(gate: cirq.Gate) -> bool:
    if isinstance(gate, cirq.RandomGateChannel):
        return True
    return not cirq.has_unitary(gate) and not cirq.is_parameterized(gate) and cirq.has_kraus(gate)


def _is_disjoint(operations: Sequence[cirq.Operation]) -> bool:
    qubits = [qubit for operation in operations for qubit in operation.qubits]
    return len(set(qubits)) == len(qubits)
