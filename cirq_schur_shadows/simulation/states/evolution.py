"""Run a preparation: as a thin factor while its rank is low, and then as a density matrix.

A qid joins the state at its first operation. One of the environment leaves after its last.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, counted
from cirq_schur_shadows._memory import SizeError, memory_limit, require_memory
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.simulation.states.dense_matrix import DenseMatrix, fused
from cirq_schur_shadows.simulation.states.thin_factor import SMALLER_STATE, ThinFactor

# Above this rank, compressing after each channel is slower than a density matrix.
_MAX_FACTOR_RANK = 128
# A density matrix of this dimension takes about a minute to evolve and diagonalize.
_QUICK_DIMENSION = 2**12
# An eigenvalue of a channel below this is not counted on to raise the rank.
_CLEARLY_POSITIVE = 1e-7


def evolve(
    operations: Sequence[cirq.Operation],
    system: System,
    report: Callable[[int], object],
    *,
    quick: bool = False,
) -> tuple[Array, bool]:
    """Return the system's ρ and False, or rows v with ρ = Σ vv† and True.

    `operations` come from `scheduled`. `report` receives the number of operations done. If
    `quick`, a large state of high rank is refused, though it may fit in memory.
    """
    leaving = _leaving([[operation] for operation in operations], system)
    widest, size = _widest(operations, leaving, system)
    what = f"The prepared state of {counted(len(widest), 'qid')}"
    require_memory(32 * size, what, "Pass a circuit on fewer qids.")
    rank, matrix_bytes = _certain_rank(operations, leaving), 80 * size**2
    needed = min(48 * rank * size, matrix_bytes) * (rank > 1)
    require_memory(
        needed, f"{what}, whose noise gives it a rank of {rank:,} or more,", SMALLER_STATE
    )
    most = min(_MAX_FACTOR_RANK, size // 2) if matrix_bytes <= memory_limit() else size
    affordable = math.inf
    if quick and size > _QUICK_DIMENSION:
        affordable = min(_MAX_FACTOR_RANK, max(1, _QUICK_DIMENSION**2 // size))
    factor = ThinFactor()
    for step, operation in enumerate(operations):
        report(step)
        if max(rank, len(factor.tensor)) > affordable:
            raise SizeError(f"{what} has a rank above {affordable}, and would take too long.")
        if max(rank, len(factor.tensor)) > most and not cirq.has_unitary(operation):
            dense = DenseMatrix(factor.qids, factor.vectors(factor.qids))
            groups = fused(operations[step:])
            for group, finished in zip(groups, _leaving(groups, system)):
                dense.apply(group)
                for qid in finished:
                    dense.discard(qid)
                report(step := step + len(group))
            return dense.matrix(system), False
        factor.apply(operation, tick := functools.partial(report, step))
        for qid in leaving[step]:
            factor.discard(qid, tick)
    return factor.vectors(system), True


def _leaving(groups: Sequence[Sequence[cirq.Operation]], system: System) -> list[list[cirq.Qid]]:
    """Return the qids of the environment that each group is the last to act on."""
    last = {qid: step for step, group in enumerate(groups) for op in group for qid in op.qubits}
    leaving: list[list[cirq.Qid]] = [[] for _ in groups]
    for qid, step in last.items():
        leaving[step] += [qid] * (qid not in system)
    return leaving


def _widest(
    operations: Sequence[cirq.Operation], leaving: list[list[cirq.Qid]], system: System
) -> tuple[System, int]:
    """Return the qids in use when their dimension is largest, and that dimension."""
    widest, size = system, system_dimension(system)
    present: set[cirq.Qid] = set()
    for operation, finished in zip(operations, leaving):
        if not present.issuperset(operation.qubits):
            present.update(operation.qubits)
            if (now := system_dimension(present)) > size:
                widest, size = tuple(present), now
        present.difference_update(finished)
    return widest, size


def _certain_rank(operations: Sequence[cirq.Operation], leaving: list[list[cirq.Qid]]) -> int:
    """Return a rank that the state reaches at some time, without evolving it.

    After a channel such as depolarizing, whose Kraus operators span all matrices, the state's
    support holds the whole space of its qids, as a tensor factor.
    """
    rank = 1
    filled: set[cirq.Qid] = set()
    for operation, finished in zip(operations, leaving):
        stays = filled.issuperset(operation.qubits)
        if not cirq.has_unitary(operation):
            kraus = np.array(cirq.kraus(operation))
            spanning = kraus.reshape(len(kraus), -1).T
            stays = _has_full_rows(spanning) or (stays and _has_full_rows(np.hstack(list(kraus))))
        filled = filled.union(operation.qubits) if stays else filled.difference(operation.qubits)
        rank = max(rank, system_dimension(filled))
        filled.difference_update(finished)
    return rank


def _has_full_rows(matrix: Array) -> bool:
    wide = len(matrix) <= matrix.shape[1]
    return wide and bool(np.linalg.svd(matrix, compute_uv=False)[-1] ** 2 > _CLEARLY_POSITIVE)
