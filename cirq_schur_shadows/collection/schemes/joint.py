"""Schemes that measure all of their qids together, and give a partition and vectors."""

from __future__ import annotations

import abc
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.labels import distinct_rows
from cirq_schur_shadows.collection.schemes.base import Readout, Scheme, Values
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import IMPOSSIBLE, MEASURED
from cirq_schur_shadows.measurements.row_povm import RowPovm
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors, vector_bytes
from cirq_schur_shadows.schur.partitions import Partition

Reading: TypeAlias = tuple[int, Partition, Array | None]

# Settings repeat outcomes, so readings are remembered, up to about this many amplitudes.
_KNOWN_AMPLITUDES = 2**16


class JointScheme(Scheme):
    """Reads each distinct outcome once.

    Its vectors may have more entries than the copy has levels. The rest are then cut off, which
    gives exactly the copy's own law under a Haar twirl: the components of the unnormalized vectors
    outside the state's support are independent normals.
    """

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._known: dict[tuple[int, ...], Reading] = {}

    @abc.abstractmethod
    def read(self, digits: Sequence[int]) -> Reading:
        """Return a shot's status, its partition (empty if unreadable) and its twirled vectors."""

    @abc.abstractmethod
    def undo(self, values: Values, vectors: Array) -> Array:
        """Return the inverse of the twirl, applied along the last axis of `vectors`."""

    def realized(self, asked: Measurement) -> Measurement:
        povm = RowPovm(asked.shape, asked.copies, asked.blocks, by_blocks=asked.by_blocks)
        return super().realized(povm)

    def record_bytes(self, shots: int, settings: int) -> int:
        return vector_bytes(shots, shots * min(self._dimension, len(self.homes)), self._dimension)

    def table_bytes(self, shots: int, settings: int) -> int:
        """Return about how much memory these shots take as one block of a record."""
        outcomes = min(shots, settings * system_dimension(self.measured))
        return 4 * shots + vector_bytes(outcomes, 2 * outcomes, self._dimension)

    def decode(self, readout: Readout) -> Sequence[Vectors]:
        status, lengths, groups, which = self._distinct(readout.digits, readout.values)
        drawn = []
        for partition, (numbers, frames) in groups.items():
            shots = readout.order[np.isin(which[readout.order], numbers)]
            frames = frames[np.searchsorted(numbers, which[shots])]
            if self.twirled or self.compiled:
                frames = _unit(readout.redraw(frames, partition)[:, :, : self._dimension])
            drawn.append((shots, frames))
        return [self._outcomes(status[which], lengths[which], drawn)]

    def table(self, digits: Array, values: Values) -> Tabled[Vectors]:
        """Return the outcomes of up to two copies, as a block."""
        status, lengths, groups, which = self._distinct(digits, values)
        found = []
        for numbers, frames in groups.values():
            frames = frames[:, :, : self._dimension]
            if self.twirled or self.compiled:
                frames = np.linalg.qr(frames.mT)[0].mT
            found.append((np.array(numbers), frames))
        return Tabled.of(which, self._outcomes(status, lengths, found))

    def _outcomes(
        self, status: Array, lengths: Array, groups: Iterable[tuple[Array, Array]]
    ) -> Vectors:
        """Each group has the positions of some outcomes, and their frames: (outcomes, rows, d)."""
        heights = np.count_nonzero(lengths, axis=1) * (status == MEASURED)
        starts = np.cumsum(heights) - heights
        vectors = np.empty((heights.sum(), self._dimension), np.complex128)
        for places, frames in groups:
            vectors[starts[places, None] + np.arange(frames.shape[1])] = frames
        return Vectors(status, lengths, vectors)

    def _distinct(
        self, digits: Array, values: Values
    ) -> tuple[Array, Array, dict[Partition, tuple[list[int], Array]], Array]:
        """Return the distinct outcomes' statuses, row lengths and frames, and each shot's outcome.

        The frames come by partition, with the numbers of their outcomes, and the twirl undone.
        """
        distinct, which = distinct_rows(digits)
        readings = [self._remembered(tuple(row)) for row in distinct.tolist()]
        lengths = np.zeros((len(readings), max(1, *(len(r[1]) for r in readings))), np.int64)
        members = defaultdict(list)
        for number, (status, partition, _) in enumerate(readings):
            lengths[number, : len(partition)] = partition
            if status == MEASURED:
                members[partition].append(number)
        groups = {}
        for partition, numbers in members.items():
            frames = np.array([readings[number][2] for number in numbers])
            groups[partition] = numbers, self.undo(values, frames) if self.twirled else frames
        return np.array([reading[0] for reading in readings]), lengths, groups, which

    def _remembered(self, digits: tuple[int, ...]) -> Reading:
        if digits in self._known:
            return self._known[digits]
        status, partition, vectors = self.read(digits)
        # An outcome's probability has the vectors' Gram determinant as a factor.
        dependent = vectors is not None and len(vectors) > 1
        if dependent and np.linalg.svd(np.asarray(vectors), compute_uv=False)[-1] < 1e-6:
            status, vectors = IMPOSSIBLE, None
        if len(self._known) * self._dimension < _KNOWN_AMPLITUDES:
            self._known[digits] = status, partition, vectors
        return status, partition, vectors


def _unit(vectors: Array) -> Array:
    unit: Array = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return unit
