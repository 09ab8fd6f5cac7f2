"""Check users' preparation circuits, and bring them to one plain form."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import cirq

from cirq_schur_shadows.inputs.fingerprints import circuits_fingerprint
from cirq_schur_shadows.inputs.fingerprints import fingerprint as fingerprint
from cirq_schur_shadows.inputs.released import _flatten, released_fingerprint
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids


@dataclass(frozen=True)
class Preparation:
    """Flat circuits of gates and channels, with their qids split into system and environment."""

    circuits: tuple[cirq.Circuit, ...]
    system: System
    environment: System
    written: tuple[cirq.AbstractCircuit, ...]

    @classmethod
    def of(
        cls, circuits: Sequence[cirq.AbstractCircuit], system: Qids | None, *, symbols: bool = False
    ) -> Preparation:
        """Check and flatten `circuits`. By default the system is all their qids, sorted."""
        for circuit in circuits:
            if not isinstance(circuit, cirq.AbstractCircuit):
                raise TypeError(
                    f"A preparation must be a cirq.Circuit, but got a {type(circuit).__name__}."
                )
        if not symbols:
            _require_resolved(
                circuits,
                "Give them values with cirq.resolve_parameters, or use "
                "ShadowCollector.collect_sweep.",
            )
        used = frozenset().union(*(circuit.all_qubits() for circuit in circuits))
        if system is None and not used:
            raise ValueError("The preparation acts on no qid. Add a gate, or pass `system`.")
        chosen = checked_qids(used if system is None else system, "system")
        _check_system(chosen, used)
        flat = tuple(map(_flatten, circuits))
        others = frozenset().union(*(circuit.all_qubits() for circuit in flat)) - set(chosen)
        return cls(flat, chosen, tuple(sorted(others)), tuple(c.freeze() for c in circuits))

    @functools.cached_property
    def symbols(self) -> tuple[str, ...]:
        """The names of the unresolved symbols, sorted."""
        return _symbols(self.circuits)

    def resolved(self, resolver: cirq.ParamResolverOrSimilarType) -> Preparation:
        """Return the preparation with a value for every symbol, on the same qids."""
        written = tuple(cirq.resolve_parameters(circuit, resolver) for circuit in self.written)
        _require_resolved(written, "Give a value for each of them.")
        return Preparation(tuple(map(_flatten, written)), self.system, self.environment, written)

    @functools.cached_property
    def fingerprint(self) -> str:
        """Identifies the circuits as they were written, and the system, on any CPU."""
        return circuits_fingerprint(self.written, self.system)

    @functools.cached_property
    def released_fingerprint(self) -> str | None:
        """What the first release stored, or None if it refused this input or got it wrong."""
        return released_fingerprint(self.written)

    @property
    def has_channels(self) -> bool:
        """Whether some operation is not unitary."""
        return not all(
            cirq.has_unitary(op) or cirq.is_parameterized(op)
            for c in self.circuits
            for op in c.all_operations()
        )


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


def _require_resolved(circuits: Sequence[cirq.AbstractCircuit], advice: str) -> None:
    if names := _symbols(circuits):
        raise ValueError(f"The preparation has the unresolved symbols {list(names)}. {advice}")


def _symbols(circuits: Sequence[cirq.AbstractCircuit]) -> tuple[str, ...]:
    return tuple(sorted({name for circuit in circuits for name in cirq.parameter_names(circuit)}))
