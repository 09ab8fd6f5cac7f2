"""Tell gates from channels, and refuse an operation that no experiment could perform."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array

# Wide enough for matrices in single precision, or typed with four digits.
_TOLERANCE = 1e-4
# Up to this dimension an operation's matrices are cheap, so it is always checked by them.
_SMALL = 16
# A gate that computes its action, with no matrix or decomposition, is trusted above this.
_MAX_BUILT_DIMENSION = 1024
_MAX_NAME_LENGTH = 120
_MATRIX_GATES = (cirq.MatrixGate, cirq.KrausChannel, cirq.MixedUnitaryChannel)


def named(operation: cirq.Operation) -> str:
    """Return an operation's name for a message, with no matrix in it."""
    bare = operation.without_classical_controls().untagged
    text = str(bare)
    if len(text) > _MAX_NAME_LENGTH or any(mark in text for mark in "\n[<"):
        kind = type(bare if bare.gate is None else bare.gate).__name__
        return f"{kind} on ({', '.join(map(str, bare.qubits))})"
    return text


def with_any_values(operation: cirq.Operation) -> cirq.Operation:
    """Give values to the symbols, which Cirq needs before it says what kind an operation is."""
    if not cirq.is_parameterized(operation):
        return operation
    # An empty resolver would leave constants such as sympy.pi as they are.
    values: Any = dict.fromkeys({"_", *cirq.parameter_names(operation)}, 1 / math.e)
    return cirq.resolve_parameters(operation, values)


def is_gate(operation: cirq.Operation) -> bool:
    """Return whether an operation is unitary, once its symbols have values."""
    return cirq.has_unitary(operation) or cirq.has_unitary(with_any_values(operation))


def is_channel(operation: cirq.Operation) -> bool:
    """Return whether an operation has Kraus operators of its own, not only through its steps."""
    return cirq.has_kraus(with_any_values(operation.untagged), allow_decompose=False)


def require_physical(operations: Iterable[cirq.Operation]) -> None:
    """Refuse a gate that is not unitary, and a channel that does not keep the trace.

    Simulators would run them, and each would renormalize in its own way.
    """
    # Gates need not be hashable. Holding them keeps their ids distinct.
    seen: dict[int, object] = {}
    for operation in operations:
        bare = operation.without_classical_controls().untagged
        kind = bare if bare.gate is None else bare.gate
        if id(kind) in seen or cirq.is_parameterized(bare):
            continue
        seen[id(kind)] = kind
        with np.errstate(all="ignore"):
            fault = _fault(bare)
        if fault:
            raise ValueError(f"The preparation's {named(bare)} {fault}")


def _fault(operation: cirq.Operation) -> str | None:
    """Return what is wrong with an operation, in words."""
    gate, dimension = operation.gate, math.prod(cirq.qid_shape(operation))
    if isinstance(gate, cirq.MeasurementGate | cirq.PauliMeasurementGate):
        return None
    if isinstance(gate, cirq.MixedUnitaryChannel) and not all(
        _defect([unitary]) <= _TOLERANCE for _, unitary in cirq.mixture(gate)
    ):
        return "mixes matrices that are not unitary. Correct them, or use cirq.KrausChannel."
    if dimension > _SMALL and not isinstance(gate, _MATRIX_GATES):
        parts = _parts(operation)
        if parts is not None:
            return next(filter(None, map(_fault, parts)), None)
        holds_matrices = hasattr(gate, "_unitary_") or hasattr(gate, "_kraus_")
        if dimension > _MAX_BUILT_DIMENSION and not holds_matrices:
            return None
    operators = cirq.kraus(operation, None)
    if operators is None:
        return next(filter(None, map(_fault, cirq.decompose_once(operation, []))), None)
    if any(np.shape(matrix) != (dimension, dimension) for matrix in operators):
        return f"acts on {dimension} levels, so its matrices must be {dimension} by {dimension}."
    defect = _defect(operators)
    if defect <= _TOLERANCE:
        return None
    if not math.isfinite(defect):
        return "has a matrix that is not finite. Check its angles and probabilities."
    if cirq.has_unitary(operation):
        return f"is not unitary: U†U differs from the identity by {defect:.3g}. Correct its matrix."
    return (
        f"does not keep the trace: the sum of K†K differs from the identity by {defect:.3g}. "
        "Add the missing Kraus operators. A preparation cannot postselect."
    )


def _parts(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """Return the operations that a wide one is sound with, or None if it needs its own check."""
    gate = operation.gate
    inner = getattr(gate, "sub_gate", None)
    if isinstance(inner, cirq.Gate):
        return [inner.on(*cirq.LineQid.for_gate(inner))]
    package = type(gate).__module__.partition(".")[0]
    if package in ("cirq", "cirq_schur_shadows") and not hasattr(gate, "_original"):
        # These are sound by construction. `_original` marks the inverse of some other gate.
        return []
    steps: list[cirq.Operation] | None = cirq.decompose_once(operation, None)
    return steps


def _defect(operators: Iterable[Array]) -> float:
    """Return the largest entry of ΣK†K − 1, or its effect on a few vectors if that is large."""
    matrices = [np.asarray(matrix) for matrix in operators]
    size = len(matrices[0])
    probes: Array = np.eye(size) if size <= 256 else _random_phases(size)
    image = sum((matrix.T @ (matrix @ probes).conj()).conj() for matrix in matrices)
    return float(np.abs(image - probes).max())


def _random_phases(size: int) -> Array:
    return np.exp(2j * np.pi * np.random.default_rng(0).random((size, 4)))
