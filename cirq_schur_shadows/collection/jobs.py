"""Cut a run into bounded jobs, and check that a sampler can take them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.collection.staged import BYTES_PER_AMPLITUDE, TOO_LARGE_ADVICE
from cirq_schur_shadows.inputs.system import system_dimension

# Google's engine takes at most this many repetitions in one job.
MAX_JOB_SHOTS = 5_000_000
_DEFAULT_JOB_SHOTS = 100_000
_TRAJECTORY_JOB_SHOTS = 500
_MAX_JOB_SETTINGS = 50
_MIN_SETTINGS = 100


@dataclass(frozen=True)
class Sweep:
    """`settings` points of one segment's circuit, with `repetitions` shots each.

    If `continues` is set, its one point is the setting of the sweep before it.
    """

    segment: int
    settings: int
    repetitions: int
    continues: bool = False


def default_shots_per_setting(shots: int, copies: int, dimension: int) -> int:
    """Use 2√shots settings, and at least 100: each costs a simulation, or a device's set-up.

    For a small single copy the setting makes much of the variance, so it gets ten times as many.
    """
    settings = math.ceil((20 if copies == 1 and dimension <= 4 else 2) * math.sqrt(shots))
    return max(1, shots // max(_MIN_SETTINGS, settings))


def shares(shots: int, taken: Sequence[int]) -> list[int]:
    """Spread new shots over segments, so that those with the fewest catch up first."""
    ordered = np.sort(taken)
    level = int(((shots + np.cumsum(ordered)) // np.arange(1, len(taken) + 1)).min())
    counts = [max(level - count, 0) for count in taken]
    for segment in heapq.nsmallest(shots - sum(counts), range(len(taken)), key=taken.__getitem__):
        counts[segment] += 1
    return counts


def plan_jobs(
    counts: Sequence[int], per_setting: int | None, job_shots: int
) -> Iterator[list[Sweep]]:
    """Yield jobs that take `counts` shots of the segments. `per_setting` is None if fixed."""
    job: list[Sweep] = []
    for sweep in _sweeps(counts, per_setting, job_shots):
        grown = [*job, sweep]
        if (
            sum(part.settings for part in grown) > _MAX_JOB_SETTINGS
            or sum(part.settings * part.repetitions for part in grown) > job_shots
        ):
            yield job
            grown = [sweep]
        job = grown
    if job:
        yield job


def _sweeps(counts: Sequence[int], per_setting: int | None, job_shots: int) -> Iterator[Sweep]:
    for segment, left in enumerate(counts):
        while left:
            size = min(per_setting or left, left)
            settings = max(1, min(left // size, job_shots // size, _MAX_JOB_SETTINGS))
            for start in range(0, size, job_shots):
                yield Sweep(segment, settings, min(job_shots, size - start), continues=start > 0)
            left -= settings * size


def default_job_shots(sampler: cirq.Sampler, has_channels: bool) -> int:
    """A state-vector simulator runs channels once per shot, so its jobs are kept short."""
    slow = has_channels and isinstance(sampler, cirq.Simulator)
    return _TRAJECTORY_JOB_SHOTS if slow else _DEFAULT_JOB_SHOTS


def check_sampler(sampler: cirq.Sampler, circuit: cirq.AbstractCircuit, compiled: bool) -> None:
    """Refuse a sampler that would run out of memory, or return wrong bits."""
    if not hasattr(sampler, "run_sweep"):
        raise TypeError(
            f"sampler must be a cirq.Sampler, such as cirq.Simulator(), not {sampler!r}."
        )
    qsim = any(kind.__module__.startswith("qsimcirq") for kind in type(sampler).__mro__)
    if qsim and not compiled:
        raise ValueError(
            "qsim has no qudits and no many-qid gates, and can return wrong bits for them. "
            "Build the collector with qubits_only=True."
        )
    amplitudes = system_dimension(list(circuit.all_qubits()))
    what = f"{type(sampler).__name__}, on this circuit's {len(circuit.all_qubits())} qids,"
    if isinstance(sampler, cirq.DensityMatrixSimulator):
        advice = f"Try twirl=True or cirq.Simulator. {TOO_LARGE_ADVICE}"
        require_memory(BYTES_PER_AMPLITUDE * amplitudes**2, what, advice)
    elif qsim or isinstance(sampler, cirq.Simulator):
        require_memory((8 if qsim else BYTES_PER_AMPLITUDE) * amplitudes, what, TOO_LARGE_ADVICE)
