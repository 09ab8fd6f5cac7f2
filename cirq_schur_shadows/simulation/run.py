"""The checked arguments of one simulation, and the steps that both entry points share."""

from __future__ import annotations

import concurrent.futures
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Seed, one_of, seed_sequence, whole_number
from cirq_schur_shadows._executors import Workers, read_executor
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows._progress import Progress, StepReport, reporting, reporting_steps
from cirq_schur_shadows.inputs.measurement import read_measurement
from cirq_schur_shadows.inputs.system import Qids, system_dimension
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.partition_test import PartitionTest
from cirq_schur_shadows.measurements.row_povm import MAX_BLOCK_COPIES
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.measurements.swap_test import SwapTest
from cirq_schur_shadows.measurements.vectors import vector_bytes
from cirq_schur_shadows.records.record import Record, qids_of
from cirq_schur_shadows.simulation import room
from cirq_schur_shadows.simulation.chunks import Chunk, split_shots
from cirq_schur_shadows.simulation.sampling.base import Sampler
from cirq_schur_shadows.simulation.sampling.block_sampler import BlockSampler
from cirq_schur_shadows.simulation.sampling.joint_sampler import JointSampler
from cirq_schur_shadows.simulation.sampling.swap_sampler import SwapSampler, require_few_shifts
from cirq_schur_shadows.simulation.slots.samplers import PartitionSampler, SlotSampler
from cirq_schur_shadows.simulation.states.prepared import pending_state
from cirq_schur_shadows.simulation.states.reading import PendingState
from cirq_schur_shadows.simulation.states.state import State
from cirq_schur_shadows.simulation.states.trajectories import Trajectories

_MAX_COPIES = 10**9


@dataclass(frozen=True)
class Simulation:
    """A simulation, before any long work. The fields are the arguments of `simulate_shadow`."""

    state: PendingState
    measurement: Measurement
    shots: int
    shots_per_setting: int
    seeds: np.random.SeedSequence
    executor: concurrent.futures.Executor | None
    progress: Progress
    method: str
    trajectories: int | None

    @classmethod
    def of(
        cls,
        state: Any,
        copies: int,
        shots: int,
        *,
        system: Qids | None,
        shots_per_setting: int,
        seed: Seed,
        executor: Workers,
        progress: Progress,
        method: str,
        trajectories: int | None,
        **asked: Any,
    ) -> Simulation:
        """Check the arguments. `asked` are those of `read_measurement`."""
        copies, shots = whole_number(copies, "copies"), whole_number(shots, "shots")
        if copies > _MAX_COPIES:
            raise SizeError(
                f"Got {copies:,} copies per shot, but at most {_MAX_COPIES:,} are supported."
            )
        sharing = whole_number(shots_per_setting, "shots_per_setting")
        if sharing > 1 and copies > 1:
            raise ValueError("Only single copies share settings. Leave shots_per_setting out.")
        pending = pending_state(state, system)
        measurement = read_measurement(pending.system, copies, **asked)
        if sharing > 1 and isinstance(measurement, Slots):
            raise ValueError("Shots through slots share no setting. Leave shots_per_setting out.")
        if isinstance(measurement, SwapTest):
            require_few_shifts(measurement)
        if trajectories is not None:
            trajectories = whole_number(trajectories, "trajectories")
            _require_unravelling(pending, measurement, method)
        if sharing > 1:
            room.require_bases(qids_of(measurement.blocks, pending.system))
        return cls(
            state=pending,
            measurement=measurement,
            shots=shots,
            shots_per_setting=sharing,
            seeds=seed_sequence(seed),
            executor=read_executor(executor),
            progress=progress,
            method=one_of(method, "method", ("auto", "exact", "chain")),
            trajectories=trajectories,
        )

    @property
    def by_blocks(self) -> bool:
        """Whether the block sampler draws the shots. It alone lets them share a setting."""
        return self.measurement.by_blocks or self.shots_per_setting > 1

    def require_record(self) -> None:
        """Refuse a record that would be too large for any state."""
        system = self.state.system
        if isinstance(self.measurement, SwapTest):
            room.require_swap_record(len(self.measurement.blocks), self.shots)
        elif self.by_blocks:
            room.require_block_record(qids_of(self.measurement.blocks, system), self.shots)
        elif not isinstance(self.measurement, PartitionTest):
            least = vector_bytes(1, 1, system_dimension(system))
            of = " of a pure state" * (self.measurement.copies > 1)
            room.require_record(system, self.shots, self.shots * least, least, of=of)

    def sampler(self) -> Sampler:
        """Evolve and diagonalize the state, and return the sampler of its shots."""
        with reporting_steps(False if callable(self.progress) else self.progress) as report:
            if self.by_blocks:
                return self._mixture_sampler(report)
            state = self._exact_state(report)
        if isinstance(self.measurement, PartitionTest):
            return PartitionSampler(state, self.measurement)
        joint = JointSampler.of(state, self.measurement, self.method)
        return (
            SlotSampler(joint, self.measurement) if isinstance(self.measurement, Slots) else joint
        )

    def _exact_state(self, report: StepReport) -> State:
        """Prepare the state. If it is refused, say so where trajectories would serve."""
        try:
            return self.state.prepare(report)
        except SizeError as refusal:
            most = 3 if isinstance(self.measurement, PartitionTest) else MAX_BLOCK_COPIES
            if self.measurement.copies > most or not self.state.unravels():
                raise
            advice = "With blocks=1, this circuit is run as trajectories, which fit."
            raise SizeError(f"{refusal} {advice}") from None

    def _mixture_sampler(self, report: StepReport) -> Sampler:
        state: State | Trajectories
        if self.method == "exact" or not self.measurement.by_blocks:
            state = self.state.prepare(report)
        else:
            state = self.state.mixture(report, unravel=self.trajectories is not None)
        reuse = 1 if isinstance(state, State) else state.reuse(self.shots, self.trajectories)
        if isinstance(self.measurement, SwapTest):
            return SwapSampler(state, self.measurement, reuse=reuse)
        return BlockSampler(state, self.measurement, self.shots_per_setting, reuse)

    def chunks(self, sampler: Sampler) -> Iterator[Chunk]:
        """Return the units of work, which are the same on every call."""
        return split_shots(self.seeds, self.shots, sampler.chunk_shots, *sampler.request)

    def record(self, sampler: Sampler) -> Record[Outcomes]:
        """Draw all shots."""
        with reporting(self.progress, self.shots) as report:
            return sampler.record(self.chunks(sampler), self.shots, self.executor, report)


def _require_unravelling(state: PendingState, measurement: Measurement, method: str) -> None:
    if state.preparation is None:
        raise ValueError("Only a circuit has trajectories. Pass one, or leave out trajectories.")
    if not measurement.by_blocks:
        raise ValueError(
            "Trajectories serve only shots that are measured block by block. Pass blocks, or leave "
            "out trajectories."
        )
    if method == "exact":
        raise ValueError('method="exact" uses no trajectories. Leave out one of the two.')
