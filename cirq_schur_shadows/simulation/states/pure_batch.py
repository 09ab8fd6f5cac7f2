"""Several pure states of the same qids, which evolve side by side."""

from __future__ import annotations

import math

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.simulation.arrays import with_ground_level


class PureBatch:
    """`tensor` has an axis for the states, and one for each qid that is in use."""

    def __init__(self, count: int) -> None:
        self.qids: list[cirq.Qid] = []
        self.tensor: Array = np.ones(count, np.complex128)

    def rows_of(self, qids: System) -> Array:
        """Bring `qids` to the front. Return a view of shape (states, their dimension, the rest)."""
        if new := [qid for qid in qids if qid not in self.qids]:
            self.tensor = with_ground_level(self.tensor, *cirq.qid_shape(new))
            self.qids += new
        axes = [1 + self.qids.index(qid) for qid in qids]
        moved = np.moveaxis(self.tensor, axes, range(1, 1 + len(axes)))
        self.tensor = np.ascontiguousarray(moved)
        self.qids = [*qids, *(qid for qid in self.qids if qid not in qids)]
        return self.tensor.reshape(len(self.tensor), system_dimension(qids), -1)

    def reduced(self, qids: System) -> Array:
        """Return each state's density matrix on `qids`."""
        rows = self.rows_of(qids)
        return np.asarray(rows @ rows.conj().mT)

    def multiply(self, qids: System, matrices: Array, leaving: System) -> None:
        """Apply one matrix to each state, and drop the qids that it leaves in their level 0."""
        rows, kept = self.rows_of(qids), [qid for qid in qids if qid not in leaving]
        levels = (0 if qid in leaving else slice(None) for qid in qids)
        matrices = matrices.reshape(len(rows), *cirq.qid_shape(qids), -1)[(slice(None), *levels)]
        product = matrices.reshape(len(rows), math.prod(cirq.qid_shape(kept)), -1) @ rows
        self.qids = kept + self.qids[len(qids) :]
        self.tensor = product.reshape(len(rows), *cirq.qid_shape(self.qids))

    def apply(self, gate: cirq.Operation) -> None:
        """Apply one gate to every state."""
        self.rows_of(gate.qubits)
        axes = range(1, 1 + len(gate.qubits))
        arguments = cirq.ApplyUnitaryArgs(self.tensor, np.empty_like(self.tensor), axes)
        self.tensor = cirq.apply_unitary(gate, arguments)
