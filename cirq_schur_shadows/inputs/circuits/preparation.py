"""Check users' preparation circuits, and bring them to one plain form."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cirq

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.inputs.circuits.deferral import deferred
from cirq_schur_shadows.inputs.circuits.final_measurements import without_final_measurements
from cirq_schur_shadows.inputs.circuits.fingerprints import circuits_fingerprint
from cirq_schur_shadows.inputs.circuits.operations import is_gate, require_physical
from cirq_schur_shadows.inputs.circuits.unrolling import Unrolled, moment_of
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids


@dataclass(frozen=True)
class Preparation:
    """Flat circuits of gates and channels, with their qids split into system and environment.

    Attributes:
        circuits: The circuits, with the user's moments and tags, and no measurement or condition.
        system: The qids that hold the state.
        environment: All other qids of `circuits`, sorted.
        written: The circuits as the user gave them.
    """

    circuits: tuple[cirq.Circuit, ...]
    system: System
    environment: System
    written: tuple[cirq.FrozenCircuit, ...]

    @classmethod
    def of(
        cls, circuits: Sequence[cirq.AbstractCircuit], system: Qids | None, *, symbols: bool = False
    ) -> Preparation:
        """Check and flatten `circuits`, and warn once if they end in measurements.

        By default the system is all their qids, sorted. Symbols are refused unless `symbols`.
        """
        for circuit in circuits:
            if not isinstance(circuit, cirq.AbstractCircuit):
                raise TypeError(
                    f"A preparation must be a cirq.Circuit, but got a {type(circuit).__name__}."
                )
        # A population often lists one circuit many times.
        frozen = {id(circuit): circuit.freeze() for circuit in circuits}
        used = _qids(frozen.values())
        if system is None and not used:
            raise ValueError("The preparation acts on no qid. Add a gate, or pass `system`.")
        chosen = checked_qids(used if system is None else system, "system")
        _check_system(chosen, used)
        if not symbols:
            _require_resolved(
                frozen.values(),
                "Give them values with cirq.resolve_parameters, or use "
                "ShadowCollector.collect_sweep.",
            )
        taken = {qid.name for qid in (*used, *chosen) if hasattr(qid, "name")}
        flat, final, simplified = {}, [], set()
        for key, circuit in frozen.items():
            unrolled = Unrolled(circuit)
            plain, keys = without_final_measurements(unrolled.circuit)
            require_physical(plain.all_operations())
            flat[key] = deferred(plain, frozenset(chosen), taken)
            final += keys
            simplified |= unrolled.simplified
        # Named qubits sort by the numbers in their names, with c_2 before c_10.
        _warn(sorted(set(final), key=cirq.NamedQubit), sorted(simplified))
        return cls(
            circuits=tuple(flat[id(circuit)] for circuit in circuits),
            system=chosen,
            environment=tuple(sorted(_qids(flat.values()) - set(chosen))),
            written=tuple(frozen[id(circuit)] for circuit in circuits),
        )

    def resolved(self, resolver: cirq.ParamResolverOrSimilarType) -> Preparation:
        """Return the checked preparation with a value for every symbol, on the same qids."""
        values = cirq.ParamResolver(resolver)
        written = tuple(_resolved(circuit, values).freeze() for circuit in self.written)
        _require_resolved(written, "Give a value for each of them.")
        circuits = tuple(_resolved(circuit, values) for circuit in self.circuits)
        require_physical(op for circuit in circuits for op in circuit.all_operations())
        return Preparation(circuits, self.system, self.environment, written)

    @functools.cached_property
    def symbols(self) -> tuple[str, ...]:
        """The names of the unresolved symbols, sorted."""
        return _symbols(self.written)

    @functools.cached_property
    def has_channels(self) -> bool:
        """Whether some operation is not unitary."""
        return not all(is_gate(op) for circuit in self.circuits for op in circuit.all_operations())

    @functools.cached_property
    def fingerprint(self) -> str:
        """Identifies the system and the user's circuits, up to their final measurements.

        It is the same on any CPU, and does not depend on how measurements are deferred.
        """
        plain = (without_final_measurements(Unrolled(c).circuit)[0] for c in self.written)
        return circuits_fingerprint(plain, self.system)


def _qids(circuits: Iterable[cirq.AbstractCircuit]) -> frozenset[cirq.Qid]:
    return frozenset().union(*(circuit.all_qubits() for circuit in circuits))


def _check_system(system: System, used: frozenset[cirq.Qid]) -> None:
    """Catch a `system` that would silently measure an idle qid in place of a prepared one."""
    for qid in system:
        if qid.dimension < 2:
            raise ValueError(f"The system's {qid!r} has one level. It needs at least two.")
        for twin in () if qid in used else used:
            if twin.with_dimension(qid.dimension) == qid:
                raise ValueError(f"system names {qid!r}, but the preparation acts on {twin!r}.")
    if used and used.isdisjoint(system):
        raise ValueError(
            f"The preparation acts on {sorted(used)}, and on none of the system {list(system)}. "
            "If that is meant, add an identity gate on the system."
        )


def _resolved(circuit: cirq.AbstractCircuit, values: cirq.ParamResolver) -> cirq.Circuit:
    """Like `cirq.resolve_parameters`, which drops the tags of moments."""
    moments = (
        moment_of((cirq.resolve_parameters(op, values) for op in moment), moment.tags)
        for moment in circuit
    )
    return cirq.Circuit.from_moments(*moments, tags=circuit.tags)


def _require_resolved(circuits: Iterable[cirq.AbstractCircuit], advice: str) -> None:
    if names := _symbols(circuits):
        raise ValueError(f"The preparation has the unresolved symbols {list(names)}. {advice}")


def _symbols(circuits: Iterable[cirq.AbstractCircuit]) -> tuple[str, ...]:
    return tuple(sorted({name for circuit in circuits for name in cirq.parameter_names(circuit)}))


def _warn(final: list[str], simplified: list[str]) -> None:
    if final:
        warn_user(
            f"The preparation ends in the measurements {final}, which control nothing. They are "
            "left out, so the state is the one before them."
        )
    if simplified:
        warn_user(
            f"In a subcircuit, Cirq reads the conditions {simplified} as 'the key's last value is "
            "not 0', and so does this preparation. To keep an index, a mask or a target value, "
            "write the condition outside any cirq.CircuitOperation."
        )
