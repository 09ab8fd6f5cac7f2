"""Rewrite gates with symbols as fixed gates and Z rotations.

Each exponent is a multiple of the user's own expression, so it serializes if that one does.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np
from scipy import linalg

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.tools.generic import binary_levels, qubit_count, synthesize
from cirq_schur_shadows.synthesis.tools.one_qubit import phased_xz


def simpler_gates(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """Return a decomposition of an operation with symbols, unless `power` would do better."""
    gate = operation.gate
    if set(cirq.qid_shape(operation)) == {2}:
        if isinstance(gate, cirq.ISwapPowGate):
            return _exchange(operation.qubits, gate.exponent)
        if isinstance(gate, cirq.FSimGate):
            a, b = operation.qubits
            phase = [cirq.CZ(a, b) ** (-gate.phi / math.pi)] if gate.phi != 0 else []
            return [cirq.ISWAP(a, b) ** (-2 * gate.theta / math.pi), *phase]
        if isinstance(gate, cirq.EigenGate) and len(operation.qubits) > 1:
            return cirq.decompose_once(operation, None)
    return None if is_power(operation) else cirq.decompose_once(operation, None)


def is_power(operation: cirq.Operation) -> bool:
    """Say whether `operation` is a power of a fixed gate, with or without controls."""
    gate = operation.gate
    target = gate.sub_gate if isinstance(gate, cirq.ControlledGate) else gate
    return isinstance(target, cirq.EigenGate)


def power(gate: cirq.Gate, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Yield a gate that `is_power`, with its qids written in binary on `qubits`.

    The gate is V exp(iπ t D) V†, with a fixed V and a fixed diagonal D. The diagonal is a sum of
    Z strings, and each string is a rotation of its qubits' parity.
    """
    active: Array = np.ones(1)
    if isinstance(gate, cirq.ControlledGate):
        active = np.zeros([2 ** qubit_count(size) for size in gate.control_qid_shape])
        active[tuple(np.array(list(gate.control_values.expand())).T)] = 1
        gate = gate.sub_gate
    assert isinstance(gate, cirq.EigenGate)
    levels, size = binary_levels(cirq.qid_shape(gate))
    generator: Array = np.zeros((size, size), np.complex128)
    for value, projector in gate._eigen_components():
        generator[np.ix_(levels, levels)] += (value + gate.global_shift) * projector
    values, change = np.diag(generator).real, []
    if not cirq.is_diagonal(generator):
        values, vectors = np.linalg.eigh(generator)
        change = synthesize(qubits[-qubit_count(size) :], vectors)[:-1]

    yield from _undone(change)
    diagonal = np.kron(active.ravel(), values)
    weights = linalg.hadamard(len(diagonal)) @ diagonal / len(diagonal)
    for bits, weight in zip(itertools.product((0, 1), repeat=len(qubits)), weights):
        if any(bits) and abs(weight) > 1e-12:
            *others, last = itertools.compress(qubits, bits)
            parity = [cirq.CNOT(other, last) for other in others]
            turn = round(-2 * float(weight), 12) * gate.exponent
            yield from (*parity, phased_xz(0, turn, 0).on(last), *parity[::-1])
    yield from change


def _exchange(qubits: Sequence[cirq.Qid], exponent: cirq.TParamVal) -> list[cirq.Operation]:
    """Return ``ISWAP**exponent`` with two CZ gates, which turn XX and YY into an X on each."""
    a, b = qubits
    change = [cirq.X(a) ** 0.5, cirq.X(b) ** 0.5, cirq.H(b), cirq.CZ(a, b)]
    turns = [cirq.X(qubit) ** (-0.5 * exponent) for qubit in (a, b)]
    return [*change, *turns, *_undone(change)]


def _undone(operations: Sequence[cirq.Operation]) -> Iterator[cirq.Operation]:
    return cirq.flatten_to_ops(cirq.inverse(operations))
