"""Draw shots in which each block of the system is measured on its own."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows.measurements.base import TwirlLaw
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.simulation.chunks import OUTCOMES, Chunk
from cirq_schur_shadows.simulation.sampling.block_povms import block_povm
from cirq_schur_shadows.simulation.sampling.branching import measure_blocks
from cirq_schur_shadows.simulation.sampling.mixture_sampler import MixtureSampler

_MAX_CHUNK_SHOTS = 2**16
_CHUNK_TABLE_AMPLITUDES = 2**19


@dataclass(frozen=True, eq=False)
class BlockSampler(MixtureSampler):
    """The block-by-block measurement of one or two copies of a state."""

    @property
    def _sizes(self) -> list[int]:
        return [math.prod(shape) for shape in self.measurement.block_shapes]

    @property
    def _twirl(self) -> TwirlLaw:
        """A qubit has the six Pauli states, and other blocks all states."""
        return "clifford" if max(self._sizes) == 2 else "mixed" if 2 in self._sizes else "haar"

    @property
    def chunk_shots(self) -> int:
        """Whole settings: enough to share branches, and few enough to spread over workers."""
        power = 1 if self.shots_per_setting == 1 else 2
        amplitudes = 1 + sum(d**power for d in self._sizes if d > 2)
        size = self.measurement.copies * self.measurement.dimension
        shots = min(_MAX_CHUNK_SHOTS, max(256, 2**31 // size))
        settings = min(shots // self.shots_per_setting, _CHUNK_TABLE_AMPLITUDES // amplitudes)
        return self._whole_labels(settings * self.shots_per_setting)

    def draw(self, chunk: Chunk) -> Record[Outcomes]:
        rng, measurement = chunk.rng(OUTCOMES), self.measurement
        settings = np.arange(chunk.shots) // self.shots_per_setting
        povms = [block_povm(rng, size, measurement.copies, settings) for size in self._sizes]
        order = [1 + axis for block in measurement.blocks for axis in block]
        states, starts = self._starts(rng, chunk.shots)
        tensors = states.reshape(-1, *measurement.shape).transpose(0, *order)
        outcomes: list[Outcomes] = []
        for povm, rows in zip(povms, measure_blocks(rng, tensors, starts, povms)):
            partitions, vectors = povm.table
            if vectors.shape[2] > 2:
                used, rows = np.unique(rows, return_inverse=True)
                partitions, vectors = partitions[used], vectors[used]
            outcomes.append(Tabled.of(rows, Vectors.of(partitions, vectors[partitions > 0])))
        law = self._law(chunk, "block sampler", measurement.under(self._twirl))
        return Record.of(self.state.system, law, outcomes)
