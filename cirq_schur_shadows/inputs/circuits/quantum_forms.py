"""The gates and channels that do the work of a measurement, or of a condition."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import cirq
import numpy as np
from scipy import linalg

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.tools.qudit_gates import AddLevelGate, PlainChannel

Controls: TypeAlias = Mapping[cirq.Qid, frozenset[int]]


def channel(operators: Iterable[Array], qids: Sequence[cirq.Qid]) -> cirq.Operation:
    """Return the channel with these Kraus operators, and no key."""
    matrices = [np.asarray(matrix, np.complex128) for matrix in operators if np.any(matrix)]
    shape = cirq.qid_shape(qids)
    gate = cirq.KrausChannel(matrices) if set(shape) == {2} else PlainChannel(matrices, shape)
    return gate.on(*qids)


def copy_level(qid: cirq.Qid, blank: cirq.Qid) -> cirq.Operation:
    """Return the gate that writes a qid's level to a qid in level 0."""
    return (cirq.CNOT if qid.dimension == 2 else AddLevelGate(qid.dimension)).on(qid, blank)


def dephase(qid: cirq.Qid) -> cirq.Operation:
    """Return what a measurement does when nothing reads it."""
    if qid.dimension == 2:
        return cirq.phase_flip(0.5).on(qid)
    return channel(map(np.diag, np.eye(qid.dimension)), [qid])


def confuse(probabilities: Array, qids: Sequence[cirq.Qid]) -> cirq.Operation:
    """Return the channel that takes the level r to c with `probabilities[r, c]`.

    Each operator adds one number to r. That is reversible, so distinct r stay distinguishable.
    """
    size = len(probabilities)
    shifts = (np.roll(np.eye(size), shift, axis=0) for shift in range(size))
    return channel((shift * np.sqrt(probabilities).T for shift in shifts), qids)


def record_channel(operation: cirq.Operation, blank: cirq.Qid) -> cirq.Operation:
    """Return the gate that applies a channel and writes its operator's index to a blank qid."""
    operators = cirq.kraus(operation)
    size = len(operators[0])
    stacked = np.zeros((blank.dimension * size, size), np.complex128)
    stacked[: len(operators) * size] = np.concatenate(operators)
    # The polar factor removes the rounding of operators that were given in single precision.
    isometry = linalg.polar(stacked)[0]
    unitary = np.hstack([isometry, linalg.null_space(isometry.conj().T)])
    qids = (blank, *operation.qubits)
    return cirq.MatrixGate(unitary, qid_shape=cirq.qid_shape(qids)).on(*qids)


def controlled_gate(operation: cirq.Operation, controls: Controls) -> cirq.Operation:
    """Return the gate that acts only if each control is in one of its levels."""
    values = list(map(sorted, controls.values()))
    gate, shape = operation.gate, cirq.qid_shape(operation)
    if set(shape) == {2} or not isinstance(gate, cirq.XPowGate | cirq.ZPowGate):
        return operation.controlled_by(*controls, control_values=values)
    # Cirq takes a controlled X or Z of any dimension for a gate on qubits.
    if not cirq.is_parameterized(gate):
        gate = cirq.MatrixGate(cirq.unitary(gate), qid_shape=shape)
    control_shape = cirq.qid_shape(tuple(controls))
    gate = cirq.ControlledGate(gate, control_values=values, control_qid_shape=control_shape)
    return gate.on(*controls, *operation.qubits)


def controlled_channel(operation: cirq.Operation, controls: Controls) -> cirq.Operation:
    """Return the channel that acts only if each control is in one of its levels."""
    active = np.zeros(cirq.qid_shape(tuple(controls)))
    active[np.ix_(*map(list, controls.values()))] = 1
    projector = np.diag(active.ravel())
    operators = [np.kron(projector, matrix) for matrix in cirq.kraus(operation)]
    # The controls are only ever read, so coherence between their levels does no harm.
    idle = np.eye(math.prod(cirq.qid_shape(operation)))
    operators[0] = operators[0] + np.kron(np.eye(len(projector)) - projector, idle)
    return channel(operators, (*controls, *operation.qubits))
