"""Tell gates from channels, and refuse an operation that no experiment could perform."""

from __future__ import annotations

import functools
import math
import numbers
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, counted
from cirq_schur_shadows._memory import memory_limit

# Wide enough for matrices in single precision, or typed with four digits.
_TOLERANCE = 1e-4
# Defects above a single-precision matrix's add up over a circuit, and their sum has a limit too.
_ROUNDING, _TOTAL_TOLERANCE = 1e-6, 1e-2
# Up to this dimension an operation's matrices are cheap, so it is always checked by them.
_SMALL = 16
_MAX_NAME_LENGTH = 120
_NOT_FINITE = "has a matrix that is not finite. Check its angles and probabilities."
_MATRIX_GATES = (cirq.MatrixGate, cirq.KrausChannel, cirq.MixedUnitaryChannel)
# Cirq's own gates of these kinds are told apart by their `repr`.
_NUMBERED_GATES = (
    cirq.EigenGate,
    cirq.PhasedXZGate,
    cirq.DepolarizingChannel,
    cirq.AsymmetricDepolarizingChannel,
    cirq.BitFlipChannel,
    cirq.PhaseFlipChannel,
)


def kind_key(operation: cirq.Operation) -> Hashable:
    """Return a key that operations share only if they differ in nothing but their qids and tags.

    A large circuit has few distinct gates, and each is then examined once. Gates need not be
    hashable, and equal ones may differ in phase. The key holds while `operation` is alive.
    """
    bare = operation.untagged
    kind = bare.gate if isinstance(bare, cirq.GateOperation) else bare
    cls: type = type(kind)
    return (cls, repr(kind)) if _is_numbered(cls) else id(kind)


@functools.cache
def _is_numbered(cls: type) -> bool:
    return issubclass(cls, _NUMBERED_GATES) and cls.__module__.startswith("cirq.")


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


class _UnphysicalError(Exception):
    """Says what is wrong with an operation, in words that follow its name."""


def require_physical(operations: Iterable[cirq.Operation]) -> None:
    """Refuse a circuit's gate that is not unitary, or its channel that does not keep the trace.

    Simulators would run them, and each would renormalize in its own way.
    """
    seen: dict[Hashable, tuple[cirq.Operation, float]] = {}
    uses: Counter[Hashable] = Counter()
    for operation in operations:
        bare = operation.without_classical_controls().untagged
        if (kind := kind_key(bare)) not in seen and not cirq.is_parameterized(bare):
            try:
                with np.errstate(all="ignore"):
                    seen[kind] = bare, _defect(bare)
            except _UnphysicalError as fault:
                raise ValueError(f"The preparation's {named(bare)} {fault}") from None
        if kind in seen and seen[kind][1] > _ROUNDING:
            uses[kind] += 1
    totals = {key: count * seen[key][1] for key, count in uses.items()}
    if (total := sum(totals.values())) > _TOTAL_TOLERANCE:
        worst, defect = seen[max(totals, key=totals.__getitem__)]
        raise ValueError(
            f"The preparation's {named(worst)} changes the trace by up to {defect:.2g}. Over "
            f"{counted(uses.total(), 'such operation')} that adds up to {total:.2g}. Give their "
            "matrices more digits."
        )


def _defect(operation: cirq.Operation) -> float:
    """Return how far an operation is from keeping the trace, if that could be rounding."""
    gate, dimension = operation.gate, math.prod(cirq.qid_shape(operation))
    if isinstance(gate, cirq.MeasurementGate | cirq.PauliMeasurementGate):
        return 0
    if isinstance(gate, cirq.BaseDensePauliString):
        return _small(abs(abs(complex(gate.coefficient)) ** 2 - 1), unitary=True)
    if isinstance(gate, cirq.DiagonalGate):
        phases = np.exp(1j * np.array(gate.diag_angles_radians, np.complex128))
        return _small(np.abs(abs(phases) ** 2 - 1).max(), unitary=True)
    if dimension > _SMALL and not isinstance(gate, _MATRIX_GATES):
        if (parts := _parts(operation)) is not None:
            return sum(map(_defect, parts))
        if cirq.has_unitary(operation) and not hasattr(gate, "_unitary_"):
            return _small(_norm_change(operation), unitary=True)
    try:
        operators = cirq.kraus(operation, None)
    except ArithmeticError:
        raise _UnphysicalError(_NOT_FINITE) from None
    if operators is None:
        return sum(map(_defect, cirq.decompose_once(operation, [])))
    if any(np.shape(matrix) != (dimension, dimension) for matrix in operators):
        raise _UnphysicalError(
            f"acts on {dimension} levels, so its matrices must be {dimension} by {dimension}."
        )
    defect = _small(_trace_change(operators), unitary=cirq.has_unitary(operation))
    # cirq.Simulator draws from a mixture with its fixed probabilities, whatever the matrices are.
    mixture = cirq.mixture(operation, ()) if len(operators) > 1 else ()
    if any(_trace_change([matrix]) > _TOLERANCE for _, matrix in mixture):
        raise _UnphysicalError(
            "mixes matrices that are not unitary. Correct them, or use cirq.KrausChannel."
        )
    return defect


def _small(defect: float, *, unitary: bool) -> float:
    """Return a defect that is within the tolerance, and refuse any other."""
    if defect <= _TOLERANCE:
        return defect
    if not math.isfinite(defect):
        raise _UnphysicalError(_NOT_FINITE)
    if unitary:
        raise _UnphysicalError(
            f"is not unitary: U†U differs from the identity by {defect:.3g}. Correct its matrix."
        )
    raise _UnphysicalError(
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
    # `_original` marks the inverse of some other gate.
    if package in ("cirq", "cirq_schur_shadows") and not hasattr(gate, "_original"):
        # These are sound by construction, for any finite angles.
        arguments: dict[str, Any] = getattr(gate, "_json_dict_", dict)()
        if not all(math.isfinite(x) for x in arguments.values() if isinstance(x, numbers.Real)):
            raise _UnphysicalError(_NOT_FINITE)
        return []
    steps: list[cirq.Operation] | None = cirq.decompose_once(operation, None)
    return steps


def _trace_change(operators: Sequence[Array]) -> float:
    """Return the largest entry of ΣK†K − 1, or its effect on a few vectors if that is large."""
    matrices = [np.asarray(matrix) for matrix in operators]
    size = len(matrices[0])
    probes: Array = np.eye(size) if size <= 256 else _random_phases(size)
    image = sum((matrix.T @ (matrix @ probes).conj()).conj() for matrix in matrices)
    return float(np.abs(image - probes).max())


def _norm_change(operation: cirq.Operation) -> float:
    """Return how a gate that computes its action changes the products of a few vectors."""
    shape = cirq.qid_shape(operation)
    size = math.prod(shape)
    if 256 * size > memory_limit():
        # It is too large to try, and so is a shot that holds it.
        return 0
    # A fault in a few levels hardly shows in a random vector, but the first is where a run starts.
    probes: Array = np.eye(size, dtype=complex) if size <= 256 else _random_phases(size) / size**0.5
    probes[:, 0] = np.arange(size) == 0
    before, tensor = probes.conj().T @ probes, probes.reshape(*shape, -1)
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(shape)))
    image = cirq.apply_unitary(operation, arguments).reshape(size, -1)
    return float(np.abs(image.conj().T @ image - before).max())


def _random_phases(size: int) -> Array:
    phases: Array = np.exp(2j * np.pi * np.random.default_rng(0).random((size, 4)))
    return phases
