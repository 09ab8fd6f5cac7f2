"""Gather a preparation's operations into stages, each of which is one pass over a pure state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, system_dimension

# Up to this dimension, a product with a matrix takes little longer than moving the amplitudes.
_MAX_FUSED_DIMENSION = 16
# A larger gate is applied by Cirq, and never becomes a matrix.
_MAX_MATRIX_DIMENSION = 256


@dataclass(frozen=True, eq=False)
class Step:
    """A gate or a channel within a stage.

    Attributes:
        kraus: Shape (branches, size, size), on the step's own qids. A gate has one branch.
        rows: The stage's basis states, sorted by the levels of the step's qids.
        chances: The probability of each branch, or None if that depends on the state.
    """

    kraus: Array
    rows: Array
    chances: Array | None


@dataclass(frozen=True, eq=False)
class Stage:
    """Some steps on a few qids, or one large gate.

    Attributes:
        qids: The order of the stage's basis states.
        leaving: Qids of the environment that the stage resets, and that nothing later acts on.
    """

    qids: System
    steps: tuple[Step, ...]
    leaving: System
    large_gate: cirq.Operation | None = None


def stages_of(operations: Sequence[cirq.Operation], system: System) -> tuple[Stage, ...]:
    """Return the stages of operations that come from `scheduled`."""
    last = {qid: index for index, op in enumerate(operations) for qid in op.qubits}
    groups: list[list[cirq.Operation]] = []
    spans: list[set[cirq.Qid]] = []
    latest: dict[cirq.Qid, int] = {}
    for index, operation in enumerate(operations):
        # A qid that is traced out may as well be reset, and then it is easy to drop.
        finished = [qid for qid in operation.qubits if last[qid] == index and qid not in system]
        for each in (operation, *map(cirq.reset, finished)):
            place = max(latest.get(qid, -1) for qid in each.qubits)
            if place < 0 or system_dimension([*spans[place].union(each.qubits)]) > (
                _MAX_FUSED_DIMENSION
            ):
                place = len(groups)
                groups.append([])
                spans.append(set())
            groups[place].append(each)
            spans[place].update(each.qubits)
            latest |= dict.fromkeys(each.qubits, place)
    found = []
    for place, group in enumerate(groups):
        qids = tuple(dict.fromkeys(qid for operation in group for qid in operation.qubits))
        leaving = tuple(qid for qid in qids if latest[qid] == place and qid not in system)
        if system_dimension(qids) > _MAX_MATRIX_DIMENSION and cirq.has_unitary(group[0]):
            found.append(Stage(qids, (), leaving, group[0]))
        else:
            found.append(Stage(qids, tuple(_step(each, qids) for each in group), leaving))
    return tuple(found)


def _step(operation: cirq.Operation, qids: System) -> Step:
    kraus = np.array([matrix for matrix in cirq.kraus(operation) if matrix.any()], np.complex128)
    axes = [qids.index(qid) for qid in operation.qubits]
    states = np.arange(system_dimension(qids)).reshape(cirq.qid_shape(qids))
    rows = np.moveaxis(states, axes, range(len(axes))).ravel()
    effects = kraus.mT.conj() @ kraus
    chances = effects[:, 0, 0].real
    fixed = np.abs(effects - chances[:, None, None] * np.eye(kraus.shape[1])).max() < 1e-14
    return Step(kraus, rows, chances if fixed else None)
