"""Draw the partition alone, or the row measurement by slots under a Haar-random twirl.

Given λ, the copies are in a mixture of highest-weight states. Its frames are √ρ applied to those
that the paper's POVM would give, so the samplers of that POVM draw them.
"""

from __future__ import annotations

import concurrent.futures
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array, counted
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import MEASURED, Outcomes
from cirq_schur_shadows.measurements.partition_test import Partitions
from cirq_schur_shadows.measurements.slots import Slots, WeightedVectors
from cirq_schur_shadows.measurements.vectors import vector_bytes
from cirq_schur_shadows.povm.continuous import complex_normals
from cirq_schur_shadows.povm.slots import row_vectors
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import new_source
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.simulation.chunks import EMBEDDING, OUTCOMES, Chunk
from cirq_schur_shadows.simulation.sampling.base import Sampler
from cirq_schur_shadows.simulation.sampling.joint_sampler import JointSampler, in_eigenbasis
from cirq_schur_shadows.simulation.sampling.rsk import sample_partitions
from cirq_schur_shadows.simulation.slots.measuring import measure_rows
from cirq_schur_shadows.simulation.slots.row_states import row_spaces
from cirq_schur_shadows.simulation.states.state import State

_BATCH_AMPLITUDES = 2**17
# The temporary arrays of a shot hold each of its amplitudes about this many times.
_WORK_ARRAYS = 8


@dataclass(frozen=True, eq=False)
class PartitionSampler(Sampler):
    """The partition of some copies of a state. It needs the eigenvalues alone."""

    state: State
    measurement: Measurement

    @property
    def request(self) -> tuple[object, ...]:
        return self.state.fingerprint, self.measurement

    @property
    def chunk_shots(self) -> int:
        return max(1, min(4096, 2**22 // self.measurement.copies))

    def draw(self, chunk: Chunk) -> Record[Outcomes]:
        state, copies = self.state, self.measurement.copies
        lengths = sample_partitions(chunk.rng(OUTCOMES), state.spectrum, copies, chunk.shots)
        law = Law.of(new_source("exact sampler", self.measurement), chunk.labels())
        return Record.of(state.system, law, [Partitions(lengths)])


@dataclass(frozen=True, eq=False)
class SlotSampler(Sampler):
    """The row measurement by slots. `frames` draws each shot's partition and frame."""

    frames: JointSampler
    measurement: Slots

    @property
    def request(self) -> tuple[object, ...]:
        return *self.frames.request, self.measurement

    @property
    def chunk_shots(self) -> int:
        return max(1, min(self.frames.chunk_shots, 2**25 // self.measurement.copies**2))

    def draw(self, chunk: Chunk) -> Record[Outcomes]:
        state, copies, rng = self.frames.state, self.measurement.copies, chunk.rng(EMBEDDING)
        _, lengths, coordinates = in_eigenbasis(state.spectrum, copies, self.frames.steps, chunk)
        coordinates = coordinates * np.sqrt(state.spectrum)
        starts = np.append(0, np.cumsum(np.count_nonzero(lengths, axis=1)))
        distinct, which = np.unique(lengths, axis=0, return_inverse=True)
        parts, order = [], []
        for number, rows in enumerate(distinct.tolist()):
            partition, shots = tuple(filter(None, rows)), np.flatnonzero(which == number)
            step = self._batch_shots(partition)
            for batch in np.split(shots, range(step, len(shots), step)):
                inside = _orthonormal(coordinates[starts[batch, None] + np.arange(len(partition))])
                parts.append(self._measured(rng, partition, inside @ state.eigenvectors))
                order.append(batch)
        outcomes = WeightedVectors.join(parts).take(np.argsort(np.concatenate(order)))
        return Record.of(state.system, Law.of(self.frames.source, chunk.labels()), [outcomes])

    def record(
        self,
        chunks: Iterable[Chunk],
        shots: int,
        executor: concurrent.futures.Executor | None,
        report: Callable[[int], object],
    ) -> Record[Outcomes]:
        """Refuse a record that will not fit. Joining its chunks holds every shot twice."""
        measurement, spectrum = self.measurement, self.frames.state.spectrum
        singles = measurement.copies * spectrum[measurement.rank :].sum()
        vectors = math.ceil(shots * (min(self.frames.rows, measurement.rank) + singles))
        needed = 2 * vector_bytes(shots, vectors, measurement.dimension)
        require_memory(needed, f"A record of {counted(shots, 'shot')}", "Take fewer shots.")
        return super().record(chunks, shots, executor, report)

    def _batch_shots(self, partition: Partition) -> int:
        measured = len(self.measurement.slot_counts)
        vectors = len(partition) + measured + sum(partition[measured:])
        occupations = max(space.lowering.shape[0] for space in row_spaces(partition)[1])
        amplitudes = vectors * self.measurement.dimension + occupations
        require_memory(16 * _WORK_ARRAYS * amplitudes, "One shot through slots")
        return max(1, int(_BATCH_AMPLITUDES // amplitudes))

    def _measured(
        self, rng: np.random.Generator, partition: Partition, frames: Array
    ) -> WeightedVectors:
        """Return the outcomes of the highest-weight states of `frames`: (shots, rows, d)."""
        (shots, height, dimension), counts = frames.shape, self.measurement.slot_counts
        # All that matters of the twirl is where it takes the frame.
        twirled = _orthonormal(complex_normals(rng, *frames.shape))
        found = measure_rows(rng, partition, twirled, [*counts, *partition[len(counts) :]][:height])
        leftovers = [levels for levels, _ in found[len(counts) :]]
        vectors = np.zeros((shots, len(counts) + sum(partition[len(counts) :]), dimension), complex)
        for row, (levels, flags) in enumerate(found[: len(counts)]):
            vectors[:, row] = row_vectors(levels, flags, dimension)
        if leftovers:
            np.put_along_axis(vectors[:, len(counts) :], np.hstack(leftovers)[:, :, None], 1, 2)
        rows, singles = np.split(_untwirled(rng, vectors, twirled, frames), [len(counts)], axis=1)
        status, partitions = np.full(shots, MEASURED), np.tile(partition, (shots, 1))
        return self.measurement.outcomes(status, partitions, rows, singles)


def _orthonormal(vectors: Array) -> Array:
    """Run Gram–Schmidt on the rows of each matrix of a stack."""
    frames, triangles = np.linalg.qr(vectors.mT)
    unit: Array = frames.mT * np.sign(np.diagonal(triangles, axis1=1, axis2=2).real)[:, :, None]
    return unit


def _untwirled(rng: np.random.Generator, vectors: Array, twirled: Array, frames: Array) -> Array:
    """Undo a Haar-random unitary that took `frames` to `twirled`. All are (shots, any, d).

    Outside the frames it is uniformly random, so it keeps the vectors' overlaps and nothing else.
    """
    inside = vectors @ twirled.mT.conj()
    outside = vectors - inside @ twirled
    shots, height, dimension = frames.shape
    restored: Array = inside @ frames
    if room := min(vectors.shape[1], dimension - height):
        values, mixing = np.linalg.eigh(outside @ outside.mT.conj())
        coordinates = mixing[:, :, -room:] * np.sqrt(np.maximum(values[:, None, -room:], 0))
        normals = complex_normals(rng, shots, room, dimension)
        restored += coordinates @ _orthonormal(normals - normals @ frames.mT.conj() @ frames)
    return restored
