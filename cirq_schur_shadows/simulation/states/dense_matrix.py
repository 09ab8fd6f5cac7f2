"""Evolve a density matrix, with one matrix product for each group of neighbouring operations."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.simulation.arrays import real_if_exact, with_ground_level

# Superoperators are formed up to three qubits or two qutrits.
_MAX_FUSED_DIMENSION = 9
# A product with fewer columns than this is slower than moving the axes first.
_MIN_COLUMNS = 16


def fused(operations: Sequence[cirq.Operation]) -> list[list[cirq.Operation]]:
    """Return groups of operations, in order. Each acts within the qids of one of its members."""
    groups: list[list[cirq.Operation]] = []
    spans: list[set[cirq.Qid]] = []
    latest: dict[cirq.Qid, int] = {}
    for operation in operations:
        qids = set(operation.qubits)
        before = sorted({latest[qid] for qid in qids if qid in latest})
        if len(before) == 1 and qids <= spans[before[0]] and _is_small(spans[before[0]]):
            groups[before[0]].append(operation)
            continue
        group = []
        for index in before if _is_small(qids) else ():
            if spans[index] <= qids and all(latest[qid] == index for qid in spans[index]):
                group += groups[index]
                groups[index] = []
        latest |= dict.fromkeys(qids, len(groups))
        groups.append([*group, operation])
        spans.append(qids)
    return [group for group in groups if group]


def _is_small(qids: Iterable[cirq.Qid]) -> bool:
    return system_dimension(qids) <= _MAX_FUSED_DIMENSION


class DenseMatrix:
    """ρ on the qids that are in use. Axes 2i and 2i + 1 are the row and the column of qid i.

    It stays real for as long as every step is.
    """

    def __init__(self, qids: Sequence[cirq.Qid], vectors: Array) -> None:
        """Start from Σ vv† over the rows of `vectors`."""
        self.qids = list(qids)
        matrix = real_if_exact(vectors.T @ vectors.conj()).reshape(cirq.qid_shape(qids) * 2)
        self.tensor: Array = matrix.transpose(np.arange(2 * len(qids)).reshape(2, -1).T.ravel())

    def apply(self, group: Sequence[cirq.Operation]) -> None:
        """Apply one of the groups of `fused`."""
        widest = max(group, key=lambda operation: len(operation.qubits)).qubits
        self._include(widest)
        if not _is_small(widest):
            return self._apply_large(*group)
        qids = sorted(widest, key=self.qids.index)
        first, matrix = self.qids.index(qids[0]), _superoperator(group, qids)
        columns = math.prod(self.tensor.shape[2 * (first + len(qids)) :])
        if self.qids[first : first + len(qids)] != qids or 1 < columns < _MIN_COLUMNS:
            order = [qid for qid in self.qids if qid not in qids] + qids
            axes = [2 * self.qids.index(qid) + side for qid in order for side in range(2)]
            self.qids, self.tensor = order, np.ascontiguousarray(self.tensor.transpose(axes))
            columns = 1
        shape = self.tensor.shape
        if columns == 1:
            self.tensor = (self.tensor.reshape(-1, len(matrix)) @ matrix.T).reshape(shape)
        else:
            self.tensor = (matrix @ self.tensor.reshape(-1, len(matrix), columns)).reshape(shape)

    def _apply_large(self, operation: cirq.Operation) -> None:
        rows = [2 * self.qids.index(qid) for qid in operation.qubits]
        self.tensor = self.tensor.astype(np.complex128, copy=False)
        out, first, second = (np.empty_like(self.tensor) for _ in range(3))
        columns = [axis + 1 for axis in rows]
        arguments = cirq.ApplyChannelArgs(self.tensor, out, first, second, rows, columns)
        self.tensor = cirq.apply_channel(operation, arguments)

    def discard(self, qid: cirq.Qid) -> None:
        """Trace out a qid."""
        row = 2 * self.qids.index(qid)
        self.tensor = np.asarray(self.tensor.trace(axis1=row, axis2=row + 1))
        self.qids.remove(qid)

    def matrix(self, system: System) -> Array:
        """Return ρ in the order of `system`, which has all qids in use."""
        self._include(system)
        axes = [2 * self.qids.index(qid) + side for side in range(2) for qid in system]
        return self.tensor.transpose(axes).reshape(system_dimension(system), -1)

    def _include(self, qids: System) -> None:
        if new := [qid for qid in qids if qid not in self.qids]:
            self.tensor = with_ground_level(self.tensor, *np.repeat(cirq.qid_shape(new), 2))
            self.qids += new


def _superoperator(group: Sequence[cirq.Operation], qids: list[cirq.Qid]) -> Array:
    """Return the group's matrix, on the row and the column of each of `qids` in turn."""
    size = system_dimension(qids) ** 2
    total = np.eye(size, dtype=np.complex128).reshape(*np.repeat(cirq.qid_shape(qids), 2), size)
    for operation in group:
        kraus = np.array(cirq.kraus(operation))
        step = np.einsum("kab,kcd->acbd", kraus, kraus.conj())
        axes = [2 * qids.index(qid) + side for side in range(2) for qid in operation.qubits]
        total = cirq.targeted_left_multiply(
            step.reshape(cirq.qid_shape(operation) * 4), total, axes
        )
    return real_if_exact(total.reshape(size, size))
