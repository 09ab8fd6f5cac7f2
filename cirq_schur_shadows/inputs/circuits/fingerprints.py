"""Short hashes that tell circuits apart. Saved files hold them, so they must never change."""

from __future__ import annotations

import hashlib
import math
import numbers
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_schur_shadows.inputs.circuits.operations import kind_key

_MAX_HASHED_DIMENSION = 64
# A wider operation is described by its arguments or its steps.
_MAX_MATRIX_DIMENSION = 16
# Numbers are hashed in steps of 1e-9. The steps' edges are irrational, so that round numbers such
# as 2**-10 stay clear of them, whatever a CPU does with the last bit.
_STEPS, _EDGE = 1e9, math.sqrt(2) - 1


def fingerprint(operations: Iterable[cirq.Operation], *context: object) -> str:
    """Return a short hash of what `operations` do, which is the same in another process."""
    digest = hashlib.sha256(repr(context).encode())
    matrices: dict[Hashable, bytes] = {}
    for operation in list(operations):
        digest.update(repr(operation.qubits).encode())
        small = math.prod(cirq.qid_shape(operation)) <= _MAX_HASHED_DIMENSION
        if small and not cirq.is_parameterized(operation):
            if (kind := kind_key(operation)) not in matrices:
                # Adding 0 turns -0.0 into 0.0.
                rounded = np.array(cirq.kraus(operation), np.complex128).round(6) + 0
                matrices[kind] = rounded.tobytes()
            digest.update(matrices[kind])
        else:
            digest.update(_text(operation).encode())
    return digest.hexdigest()[:16]


def circuits_fingerprint(circuits: Iterable[cirq.AbstractCircuit], *context: object) -> str:
    """Return a short hash of circuits as they were written, which is the same on any CPU.

    It sees moments, qids, gates, waits, tags, keys, conditions and the names of symbols. It does
    not see the order of the operations within a moment.
    """
    hashes = _OperationHashes()
    described = ([[sorted(map(hashes.of, m)), m.tags] for m in circuit] for circuit in circuits)
    return _hash([context, *described])


class _OperationHashes:
    """Gives what `_hash` does, but describes each distinct gate and each set of qids only once."""

    def __init__(self) -> None:
        self._ends: dict[Hashable, tuple[cirq.Operation, str, str]] = {}
        self._middles: dict[Hashable, str] = {}

    def of(self, operation: cirq.Operation) -> str:
        if (kind := kind_key(operation)) not in self._ends:
            *head, action = _operation_parts(operation)
            if not (isinstance(operation.untagged, cirq.GateOperation) and _is_matrices(action)):
                return _hash([*head, action])
            self._ends[kind] = operation, f"[4\0{head[0]!r}", _joined(action)
        _, start, end = self._ends[kind]
        # Equal qids of different classes have different words.
        if (place := (*operation.qubits, *map(type, operation.qubits))) not in self._middles:
            self._middles[place] = _joined(operation.qubits)
        tags = _joined(operation.tags) if operation.tags else "[0"
        return _digest(f"{start}\0{self._middles[place]}\0{tags}\0{end}")


def _is_matrices(action: Any) -> bool:
    return isinstance(action, tuple) and all(isinstance(each, np.ndarray) for each in action)


def _hash(value: Any) -> str:
    return _digest(_joined(value))


def _joined(value: Any) -> str:
    return "\0".join(_words(value))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _words(value: Any) -> Iterator[str]:
    """Describe a value by its content, not by its `repr`, which changes between versions."""
    if value is None or isinstance(value, str | bool):
        yield repr(value)
    elif isinstance(value, sympy.Basic):
        yield str(value)
    elif isinstance(value, numbers.Number | np.ndarray):
        parts = np.array(value, np.complex128).ravel().view(np.float64)
        yield hashlib.sha256(np.floor(parts * _STEPS + _EDGE).astype("<f8").tobytes()).hexdigest()
    elif isinstance(value, cirq.AbstractCircuit):
        yield from _words(list(value.moments))
    elif isinstance(value, cirq.Moment):
        yield from _words([sorted(map(_hash, value)), value.tags])
    elif isinstance(value, cirq.Operation):
        yield from _words(_operation_parts(value))
    elif isinstance(value, cirq.Qid):
        yield f"{type(value).__name__} {value}"
    elif isinstance(value, Mapping):
        yield from _words(set(map(_hash, value.items())))
    elif isinstance(value, Set):
        yield from _words(sorted(map(_hash, value)))
    elif isinstance(value, Sequence):
        yield f"[{len(value)}"
        for item in value:
            yield from _words(item)
    elif hasattr(value, "_json_dict_"):
        yield from _words([type(value).__name__, value._json_dict_()])
    else:
        yield _text(value)


def _operation_parts(operation: cirq.Operation) -> list[Any]:
    bare = operation.untagged
    if isinstance(bare, cirq.ClassicallyControlledOperation):
        return [bare.without_classical_controls(), bare.classical_controls, operation.tags]
    kind = bare if bare.gate is None else bare.gate
    parts = [type(kind).__name__, bare.qubits, operation.tags]
    small = math.prod(cirq.qid_shape(bare)) <= _MAX_MATRIX_DIMENSION
    # A matrix does not show how long a wait takes, or what a measurement records.
    shown = not (isinstance(kind, cirq.WaitGate) or cirq.is_measurement(bare))
    if small and shown and not cirq.is_parameterized(bare) and cirq.has_kraus(bare):
        return [*parts, cirq.kraus(bare, None) or cirq.decompose_once(bare, None)]
    if hasattr(kind, "_json_dict_"):
        return [*parts, kind._json_dict_()]
    return [*parts, cirq.decompose_once(bare, None) or getattr(kind, "__dict__", kind)]


def _text(value: object) -> str:
    return re.sub(r" at 0x\w+", "", repr(value))
