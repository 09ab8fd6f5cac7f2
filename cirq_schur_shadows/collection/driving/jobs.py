"""Cut a run into bounded jobs."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.driving.options import RunOptions
from cirq_schur_shadows.collection.driving.runnable import held_dimension
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.hardware import google
from cirq_schur_shadows.inputs.system import system_dimension

_DEFAULT_JOB_SHOTS = 100_000
_TRAJECTORY_JOB_SHOTS = 500
_MAX_JOB_SETTINGS = 50
# Each job waits in a processor's queue, so it should be large. But one that fails is lost whole.
_DEFAULT_PROCESSOR_SETTINGS = 1000
_MIN_SETTINGS = 100

# A simulator's work is counted in updates of one amplitude. A job gets a few seconds' worth, by
# count and not by the clock, so that one seed gives one result.
_JOB_WORK = 2**30
_WORK_PER_CALL = 2**15


@dataclass(frozen=True)
class JobShape:
    """One job: `settings` points of one segment's circuit, with `repetitions` shots each.

    If `continues` is set, its one point is the setting of the job before it.
    """

    segment: int
    settings: int
    repetitions: int
    continues: bool = False


@dataclass(frozen=True)
class Sizes:
    """The shots per setting, or None for a fixed circuit, and the most that a job may hold."""

    per_setting: int | None
    job_shots: int
    job_settings: int

    @classmethod
    def of(cls, program: Program, sampler: cirq.Sampler, options: RunOptions) -> Sizes:
        """Fill in the defaults."""
        per_setting = options.shots_per_setting or _default_per_setting(program, options.shots)
        shots, settings = _DEFAULT_JOB_SHOTS, _MAX_JOB_SETTINGS
        most_settings = settings
        if samplers.job_limit(sampler):
            most_settings = google.max_sweep_length(program.circuits, program.scheme.number_symbols)
            shots, settings = google.MAX_ENGINE_SHOTS, _DEFAULT_PROCESSOR_SETTINGS
        if options.shots_per_job:
            shots, settings = options.shots_per_job, most_settings
        else:
            shots, settings = _cut_for_simulators(program, sampler, shots, settings)
        return cls(
            per_setting if program.scheme.twirled else None,
            min(shots, google.MAX_ENGINE_SHOTS),
            min(settings, most_settings),
        )

    def jobs(self, counts: Sequence[int]) -> Iterator[JobShape]:
        """Yield jobs that take `counts` shots of the segments."""
        for segment, left in enumerate(counts):
            while left:
                size = min(self.per_setting or left, left)
                settings = max(1, min(left // size, self.job_shots // size, self.job_settings))
                for start in range(0, size, self.job_shots):
                    yield JobShape(segment, settings, min(self.job_shots, size - start), start > 0)
                left -= settings * size


def _default_per_setting(program: Program, shots: int) -> int:
    """Use 2√shots settings, and at least 100: each costs a simulation, or a device's set-up.

    The setting makes much of the variance of small single copies, and of a register under a
    Clifford twirl, which may hide a Pauli string altogether. So those get more.
    """
    blocks = program.experiment.blocks
    largest = max(map(system_dimension, blocks))
    scale = 6 if program.scheme.clifford and largest > 4 else 2
    if program.experiment.request.copies == 1 and largest <= 4:
        scale = 20 if len(blocks) == 1 else 10
    return max(1, shots // max(_MIN_SETTINGS, math.ceil(scale * math.sqrt(shots))))


def _cut_for_simulators(
    program: Program, sampler: cirq.Sampler, shots: int, settings: int
) -> tuple[int, int]:
    """Lower a job's shots and settings, so that a simulator reports back every few seconds."""
    circuit = program.circuits[0]
    for simulator in samplers.simulators(sampler):
        steps = sum(map(len, circuit))
        if samplers.noise_models(simulator):
            steps += len(circuit) * len(circuit.all_qubits())
        size = held_dimension(simulator, program)
        size **= 2 if isinstance(simulator, cirq.DensityMatrixSimulator) else 1
        simulations = max(1, _JOB_WORK // (steps * (size + _WORK_PER_CALL)))
        settings = min(settings, simulations)
        if samplers.reruns_each_shot(simulator, circuit):
            # qsim pays Python's price once per job, and not for every shot.
            own = not samplers.is_qsim(simulator)
            quick = max(1, _JOB_WORK // (steps * (size + _WORK_PER_CALL // 32)))
            shots = min(shots, min(simulations, _TRAJECTORY_JOB_SHOTS) if own else quick)
    return shots, settings


def shares(shots: int, taken: Sequence[int]) -> list[int]:
    """Spread new shots over segments, so that those with the fewest catch up first."""
    ordered = np.sort(taken)
    level = int(((shots + np.cumsum(ordered)) // np.arange(1, len(taken) + 1)).min())
    counts = [max(level - count, 0) for count in taken]
    for segment in heapq.nsmallest(shots - sum(counts), range(len(taken)), key=taken.__getitem__):
        counts[segment] += 1
    return counts
