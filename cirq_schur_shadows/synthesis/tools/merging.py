"""Merge neighbouring gates into few CZ and PhasedXZ gates, in time linear in their number.

Cirq's own optimizer deletes waits, takes quadratic time, and turns Clifford gates into rotations
that a stabilizer simulator cannot run.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
from scipy import linalg

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.tools.layers import is_wait
from cirq_schur_shadows.synthesis.tools.one_qubit import CLIFFORDS, phased_xz

# A gate given in single precision is this far from the one that was meant.
_ATOL = 1e-7
_IDENTITY: Array = np.eye(2, dtype=np.complex128)
_CZ: Array = np.diag([1, 1, 1, -1]).astype(np.complex128)
_SWAPPED = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])
# Each pass can uncover more gates that cancel. A bound keeps the time linear.
_MAX_PASSES = 3


class _Step(NamedTuple):
    """A matrix on one or two qubits, or else an operation that stays as it is."""

    qubits: tuple[Any, ...]
    matrix: Array
    kept: cirq.Operation | None = None


def merge(
    operations: Iterable[cirq.Operation], keep: Callable[[cirq.Operation], bool] = lambda _: False
) -> list[cirq.Operation]:
    """Return one- and two-qubit `operations` as CZ and PhasedXZ gates, up to a global phase.

    Waits, channels, operations with symbols or tags, and those that `keep` names stay as they are,
    and nothing merges across them. Clifford gates get exponents that are exact multiples of ½.
    """
    steps = []
    for operation in operations:
        kept = operation.tags or is_wait(operation) or keep(operation)
        matrix = None if kept else _matrix(operation)
        if matrix is None:
            steps.append(_Step(operation.qubits, _IDENTITY, operation))
        elif operation.qubits:
            steps.append(_Step(operation.qubits, matrix))
    for _ in range(_MAX_PASSES):
        before = sum(len(step.qubits) == 2 for step in steps)
        steps = list(_merge_singles(step for run in _runs(steps) for step in _shorten(run)))
        if sum(len(step.qubits) == 2 for step in steps) == before:
            break
    return [
        step.kept
        or (cirq.CZ if len(step.qubits) == 2 else _phased_xz(step.matrix.tobytes()))(*step.qubits)
        for step in steps
    ]


def clifford_form(matrix: Array) -> cirq.PhasedXZGate | None:
    """Return a one-qubit Clifford with exponents that are multiples of ½, or None for any other."""
    gates, matrices = _cliffords()
    nearest = int(np.abs(matrices.reshape(-1, 4).conj() @ matrix.ravel()).argmax())
    return gates[nearest] if _same_up_to_phase(matrices[nearest], matrix) else None


def _matrix(operation: cirq.Operation) -> Array | None:
    if operation.gate is cirq.CZ:
        return _CZ
    matrix = None if cirq.is_parameterized(operation) else cirq.unitary(operation, None)
    if matrix is None:
        return None
    return _CZ if np.array_equal(matrix, _CZ) else np.asarray(matrix, np.complex128)


def _runs(steps: Iterable[_Step]) -> list[list[_Step]]:
    """Group steps into runs on one pair, which begin and end with a two-qubit gate, and others."""
    runs: list[list[_Step]] = []
    open_runs: dict[Any, list[_Step]] = {}
    waiting: dict[Any, list[_Step]] = {}
    for step in steps:
        if len(step.qubits) == 1 and not step.kept:
            waiting.setdefault(step.qubits[0], []).append(step)
            continue
        singles = [single for qubit in step.qubits for single in waiting.pop(qubit, ())]
        run, *others = (open_runs.pop(qubit, None) for qubit in step.qubits)
        if run and not step.kept and run is others[0]:
            run += [*singles, step]
        else:
            run = [step]
            runs += [*([single] for single in singles), run]
        if not step.kept:
            open_runs.update(dict.fromkeys(step.qubits, run))
    return runs + [[single] for singles in waiting.values() for single in singles]


def _shorten(run: list[_Step]) -> list[_Step]:
    """Return a run with CZ as its only two-qubit gate, and as few of them as can be."""
    pairs = [step for step in run if len(step.qubits) == 2 and not step.kept]
    native = all(step.matrix is _CZ for step in pairs)
    if native and len(pairs) <= 1:
        return run
    qubits = run[0].qubits
    short = _two_qubit_steps(_product(run, qubits).tobytes())
    if native and sum(len(step.qubits) == 2 for step in short) >= len(pairs):
        return run
    return [_Step(tuple(qubits[n] for n in step.qubits), step.matrix) for step in short]


def _merge_singles(steps: Iterable[_Step]) -> Iterator[_Step]:
    """Multiply neighbouring one-qubit matrices. A diagonal one passes through a CZ."""
    pending: dict[Any, Array] = {}

    def flush(qubits: Iterable[Any]) -> Iterator[_Step]:
        for qubit in qubits:
            if not _same_up_to_phase(matrix := pending.pop(qubit), _IDENTITY):
                yield _Step((qubit,), matrix)

    for step in steps:
        if len(step.qubits) == 1 and not step.kept:
            pending[step.qubits[0]] = step.matrix @ pending.get(step.qubits[0], _IDENTITY)
            continue
        held = (qubit for qubit in step.qubits if qubit in pending)
        yield from flush([q for q in held if step.kept or abs(pending[q][0, 1]) > 1e-12])
        yield step
    yield from flush(list(pending))


def _product(steps: Iterable[_Step], qubits: Sequence[Any]) -> Array:
    product: Array = np.eye(4, dtype=np.complex128)
    for step in steps:
        wide = step.matrix if len(step.qubits) == 2 else cirq.kron(step.matrix, _IDENTITY)
        product = (wide if step.qubits[0] == qubits[0] else wide[_SWAPPED]) @ product
    return product


@functools.lru_cache(4096)
def _two_qubit_steps(data: bytes) -> tuple[_Step, ...]:
    """Return the fewest CZ gates on qubits 0 and 1 for a matrix, with Cliffords for a Clifford."""
    unitary = linalg.polar(np.frombuffer(data, np.complex128).reshape(4, 4))[0]
    for steps, matrix in _clifford_cosets():
        if factors := _factors(unitary @ matrix.conj().T):
            return (*steps, _Step((0,), factors[0]), _Step((1,), factors[1]))
    a, b = cirq.LineQubit.range(2)
    gates = cirq.two_qubit_matrix_to_cz_operations(
        a, b, unitary, allow_partial_czs=False, clean_operations=False
    )
    steps = tuple(
        _Step((0, 1), _CZ)
        if len(gate.qubits) == 2
        else _Step((int(gate.qubits[0] == b),), cirq.unitary(gate).astype(np.complex128))
        for gate in gates
    )
    if not _same_up_to_phase(_product(steps, (0, 1)), unitary, 10 * _ATOL):
        raise ArithmeticError("Cirq could not decompose a unitary on 2 qubits accurately.")
    return steps


def _factors(matrix: Array) -> tuple[Array, Array] | None:
    """Return the one-qubit factors of a unitary, or None if it entangles."""
    table = matrix.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
    row, column = divmod(int(np.abs(table).argmax()), 4)
    first, second = table[:, column], table[row] / table[row, column]
    if np.abs(np.outer(first, second) - table).max() > _ATOL:
        return None
    scale = np.linalg.norm(first) / np.sqrt(2)
    return first.reshape(2, 2) / scale, second.reshape(2, 2) * scale


@functools.cache
def _clifford_cosets() -> list[tuple[tuple[_Step, ...], Array]]:
    """Return shortest circuits for the 20 two-qubit Cliffords, up to one-qubit gates after them."""
    axes = [np.asarray(cirq.unitary(g), np.complex128) for g in (cirq.I, cirq.H, cirq.X**0.5)]
    found: list[tuple[tuple[_Step, ...], Array]] = [((), _product((), (0, 1)))]
    for steps, _ in found:
        for first, second in itertools.product(axes, repeat=2):
            longer = (*steps, _Step((0,), first), _Step((1,), second), _Step((0, 1), _CZ))
            matrix = _product(longer, (0, 1))
            if not any(_factors(matrix @ other.conj().T) for _, other in found):
                found.append((longer, matrix))
    return found


@functools.cache
def _cliffords() -> tuple[list[cirq.PhasedXZGate], Array]:
    gates = [phased_xz(*exponents) for exponents in CLIFFORDS]
    return gates, np.array([cirq.unitary(gate) for gate in gates])


@functools.lru_cache(4096)
def _phased_xz(data: bytes) -> cirq.Gate:
    matrix = np.frombuffer(data, np.complex128).reshape(2, 2)
    return clifford_form(matrix) or cirq.PhasedXZGate.from_matrix(matrix)


def _same_up_to_phase(first: Array, second: Array, atol: float = _ATOL) -> bool:
    return bool(np.abs(first * (np.vdot(first, second) / len(first)) - second).max() <= atol)
