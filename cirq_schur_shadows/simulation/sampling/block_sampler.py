"""Draw shots in which each block of the system is measured on its own."""

from __future__ import annotations

import concurrent.futures
import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._executors import map_in_order
from cirq_schur_shadows.inputs.system import System, axes_of, system_dimension
from cirq_schur_shadows.records.blocks import BlockRecord
from cirq_schur_shadows.records.shots import Shots
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.simulation.chunks import OUTCOMES, Chunk
from cirq_schur_shadows.simulation.sampling.block_povms import block_povm
from cirq_schur_shadows.simulation.sampling.branching import measure_blocks
from cirq_schur_shadows.simulation.states.state import State

_MAX_CHUNK_SHOTS = 2**16
_CHUNK_TABLE_AMPLITUDES = 2**19


@dataclass(frozen=True, eq=False)
class BlockSampler:
    """The block-by-block measurement of one or two copies of a state.

    With no `groups`, the system is one block, and the record is an ordinary one.
    """

    state: State
    groups: tuple[System, ...] | None
    copies: int
    shots_per_setting: int

    @property
    def blocks(self) -> tuple[System, ...]:
        """The qids of each block."""
        return self.groups or (self.state.system,)

    @property
    def source(self) -> Source:
        """How the shots are made. A qubit has the six Pauli states, and other blocks all states."""
        sizes = set(map(system_dimension, self.blocks))
        return Source("block sampler", self.copies, max(sizes) > 2, clifford=2 in sizes)

    @property
    def request(self) -> tuple[object, ...]:
        """All that decides the law of a shot."""
        axes = [axes_of(block, self.state.system) for block in self.blocks]
        return self.state.fingerprint, self.copies, axes, self.shots_per_setting

    @property
    def chunk_shots(self) -> int:
        """Whole settings: enough to share branches, and few enough to spread over workers."""
        power = 1 if self.shots_per_setting == 1 else 2
        amplitudes = 1 + sum(d**power for d in map(system_dimension, self.blocks) if d > 2)
        size = self.copies * system_dimension(self.state.system)
        shots = min(_MAX_CHUNK_SHOTS, max(256, 2**31 // size))
        settings = min(shots // self.shots_per_setting, _CHUNK_TABLE_AMPLITUDES // amplitudes)
        return max(1, settings) * self.shots_per_setting

    def draw(self, chunk: Chunk) -> BlockRecord:
        """Return the shots of one chunk."""
        rng, state = chunk.rng(OUTCOMES), self.state
        settings = np.arange(chunk.shots) // self.shots_per_setting
        povms = [block_povm(rng, system_dimension(b), self.copies, settings) for b in self.blocks]
        order = [1 + axis for block in self.blocks for axis in axes_of(block, state.system)]
        tensors = state.eigenvectors.reshape(-1, *cirq.qid_shape(state.system)).transpose(0, *order)
        starts = rng.choice(len(tensors), (chunk.shots, self.copies), p=state.spectrum)
        rows = measure_blocks(rng, tensors, starts, povms)
        tables = [povm.table for povm in povms]
        for index, block in enumerate(self.blocks):
            if system_dimension(block) > 2:
                used, rows[index] = np.unique(rows[index], return_inverse=True)
                tables[index] = tables[index].take(used)
        labels = chunk.labels(self.shots_per_setting)
        return BlockRecord.of(state.system, self.blocks, self.source, labels, tables, rows)

    def record(
        self,
        chunks: Iterable[Chunk],
        shots: int,
        executor: concurrent.futures.Executor | None,
        report: Callable[[int], object],
    ) -> Shots:
        """Return the shots of all chunks."""
        parts, done = [], 0
        with contextlib.closing(map_in_order(self.draw, chunks, executor)) as results:
            for part in results:
                parts.append(part)
                report(done := done + len(part))
        record = BlockRecord.join(parts)
        return record if self.groups else record.block(0)
