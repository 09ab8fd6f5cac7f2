"""Evolve a state of low rank as a few vectors."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.simulation.arrays import with_ground_level
from cirq_schur_shadows.simulation.states.eigen import Tick, hermitian_eigen

SMALLER_STATE = "Pass a circuit on fewer qids, or with fewer channels."

# Vectors of less weight are what rounding leaves of a zero.
_NO_WEIGHT = 1e-24
# Long products are taken in slices of this many amplitudes, between which Ctrl-C is seen.
_SLICE_AMPLITUDES = 2**20


class ThinFactor:
    """ρ = Σ vv†, on the qids that are in use. `tensor` has an axis for v, and one per qid."""

    def __init__(self) -> None:
        self.qids: list[cirq.Qid] = []
        self.tensor: Array = np.ones(1, np.complex128)

    def apply(self, operation: cirq.Operation, tick: Tick) -> None:
        """Apply a gate or a channel."""
        self._include(operation.qubits)
        axes = [1 + self.qids.index(qid) for qid in operation.qubits]
        unitary = cirq.has_unitary(operation)
        kraus = () if unitary else cirq.kraus(operation)
        self._require((2 if unitary else 3 * len(kraus)) * self.tensor.nbytes)
        if unitary:
            arguments = cirq.ApplyUnitaryArgs(self.tensor, np.empty_like(self.tensor), axes)
            self.tensor = cirq.apply_unitary(operation, arguments)
            return
        shape = self.tensor.shape
        branches = np.empty((len(kraus), *shape), np.complex128)
        for matrix, out in zip(kraus, branches):
            gate = matrix.reshape(cirq.qid_shape(operation) * 2)
            cirq.targeted_left_multiply(gate, self.tensor, axes, out=out)
        vectors = _fewest(branches.reshape(len(kraus) * shape[0], -1), tick)
        self.tensor = vectors.reshape(-1, *shape[1:])

    def discard(self, qid: cirq.Qid, tick: Tick) -> None:
        """Trace out a qid."""
        self._require(3 * self.tensor.nbytes)
        tensor = np.moveaxis(self.tensor, 1 + self.qids.index(qid), 0)
        self.qids.remove(qid)
        vectors = _fewest(tensor.reshape(math.prod(tensor.shape[:2]), -1), tick)
        self.tensor = vectors.reshape(-1, *tensor.shape[2:])

    def vectors(self, system: Sequence[cirq.Qid]) -> Array:
        """Return the vectors as rows, in the order of `system`, which has all qids in use."""
        self._include(system)
        order = [1 + self.qids.index(qid) for qid in system]
        return self.tensor.transpose(0, *order).reshape(len(self.tensor), -1)

    def _include(self, qids: Sequence[cirq.Qid]) -> None:
        if new := [qid for qid in qids if qid not in self.qids]:
            self._require(2 * self.tensor.nbytes * math.prod(cirq.qid_shape(new)))
            self.tensor = with_ground_level(self.tensor, *cirq.qid_shape(new))
            self.qids += new

    def _require(self, needed: int) -> None:
        require_memory(needed, f"The prepared state, at rank {len(self.tensor):,},", SMALLER_STATE)


def _fewest(vectors: Array, tick: Tick) -> Array:
    """Return as few rows as the rank, with the same Σ vv†.

    Any unitary mixing of the rows keeps that sum. So the Gram matrix's rounding cannot change the
    state: it can only leave a row with a tiny weight, where it should have none.
    """
    if len(vectors) > vectors.shape[1]:
        vectors = np.asarray(np.linalg.qr(vectors, mode="r"))
    step = max(1, _SLICE_AMPLITUDES // len(vectors))
    slices = [vectors[:, start : start + step] for start in range(0, vectors.shape[1], step)]
    mixing = hermitian_eigen(np.asarray(sum(part.conj() @ part.T for part in slices)), tick)[1]
    for part in slices:
        part[...] = mixing @ part
    fewest: Array = vectors[np.vecdot(vectors, vectors).real > _NO_WEIGHT]
    return fewest
