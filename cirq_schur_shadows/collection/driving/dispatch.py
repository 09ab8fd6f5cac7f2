"""Run jobs one by one, several at once on a remote backend, or on an executor.

Each way hands every finished job to `keep` at once. After a job fails, no other is sent, and those
in flight are still kept.
"""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq
from duet.api import pmap

from cirq_schur_shadows._executors import spread, worker_count
from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.driving.adapters import adapted
from cirq_schur_shadows.collection.driving.samplers import SamplerSource, random_state, sampler_for

# For a backend that states no limit of its own.
_MAX_REMOTE_JOBS = 50


@dataclass(frozen=True)
class PlannedJob:
    """One call to make of a sampler. `seed` is for a sampler that is made for it."""

    number: int
    point: str
    segment: int
    circuit: cirq.AbstractCircuit
    sweep: cirq.Sweep
    repetitions: int
    seed: int


@dataclass(frozen=True)
class Finished:
    """A job's results, and a fingerprint of the random numbers that it drew, or ""."""

    results: Sequence[cirq.Result]
    stream: str = ""


Keep: TypeAlias = Callable[[PlannedJob, Finished], None]
# Takes a job and its id, as soon as a processor has accepted it.
NoteSent: TypeAlias = Callable[[PlannedJob, str], None]


def run_jobs(
    source: SamplerSource,
    probe: cirq.Sampler,
    jobs: Iterator[PlannedJob],
    executor: concurrent.futures.Executor | None,
    keep: Keep,
    note_sent: NoteSent,
) -> None:
    """Run the jobs on `source`, whose samplers are like `probe`. Raise the first failure."""
    errors: list[Exception] = []
    jobs = itertools.takewhile(lambda _: not errors, jobs)
    simulated, limit = bool(samplers.simulators(probe)), samplers.job_limit(probe)

    def window() -> int:
        # Only simulations queue up behind the workers, since a job that is queued will also run.
        places = worker_count(executor) * (2 if simulated else 1)
        return min(places, limit or places)

    def settle(job: PlannedJob, outcome: Finished | Exception) -> None:
        try:
            if isinstance(outcome, Exception):
                raise outcome
            keep(job, outcome)
        except Exception as error:
            errors.append(error)

    async def send_in_turn(_: int) -> None:
        for job in jobs:
            settle(job, await _run_remotely(source, note_sent, job))

    if executor is None and not simulated and isinstance(probe, cirq.Sampler):
        pmap(send_in_turn, range(limit or _MAX_REMOTE_JOBS))
    else:
        work = functools.partial(_run, source, None if executor else note_sent)
        # No job is cancelled after a failure, since Dask would also cancel those that are running.
        with contextlib.closing(spread(work, jobs, executor, window, in_order=False)) as outcomes:
            for job, outcome in outcomes:
                settle(job, outcome)
    if errors:
        raise errors[0]


def _run(
    source: SamplerSource, note_sent: NoteSent | None, job: PlannedJob
) -> Finished | Exception:
    """Return the sampler's error, so that it is not taken for the executor's."""
    try:
        sampler = sampler_for(source, job.seed)
        before = random_state(sampler)
        runner = adapted(sampler, note_sent and functools.partial(note_sent, job))
        results = list(runner.run_sweep(job.circuit, job.sweep, job.repetitions))
        return Finished(results, before if before != random_state(sampler) else "")
    except Exception as error:
        return error


async def _run_remotely(
    source: SamplerSource, note_sent: NoteSent, job: PlannedJob
) -> Finished | Exception:
    try:
        sampler = adapted(sampler_for(source, job.seed), functools.partial(note_sent, job))
        results = await sampler.run_sweep_async(job.circuit, job.sweep, job.repetitions)
        return Finished(list(results))
    except Exception as error:
        return error
