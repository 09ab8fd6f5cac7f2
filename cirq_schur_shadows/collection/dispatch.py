"""Run jobs one by one, several at once on a remote backend, or on an executor.

Each way hands every finished job to `keep` at once. After a job fails, no other starts, and those
in flight are still kept.
"""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq
from duet.api import pmap

from cirq_schur_shadows._executors import spread, worker_count
from cirq_schur_shadows.collection.samplers import SamplerSource, random_state, sampler_for

_MAX_REMOTE_JOBS = 50


@dataclass(frozen=True)
class Task:
    """One job. `seed` is for a sampler that is made for it."""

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


Keep: TypeAlias = Callable[[Task, Finished], None]


def run_task(source: SamplerSource, task: Task) -> Finished:
    """Run one job."""
    sampler = sampler_for(source, task.seed)
    before = random_state(sampler)
    results = list(sampler.run_sweep(task.circuit, task.sweep, task.repetitions))
    return Finished(results, before if before != random_state(sampler) else "")


def one_by_one(source: SamplerSource, tasks: Iterable[Task], keep: Keep) -> None:
    """Run the jobs in this process."""
    for task in tasks:
        keep(task, run_task(source, task))


def concurrently(sampler: cirq.Sampler, tasks: Iterator[Task], keep: Keep) -> None:
    """Let several jobs wait in a backend's queue at once."""
    errors: list[Exception] = []

    async def work(_: int) -> None:
        while not errors and (task := next(tasks, None)):
            try:
                results = await sampler.run_sweep_async(task.circuit, task.sweep, task.repetitions)
                keep(task, Finished(list(results)))
            except Exception as error:
                errors.append(error)

    pmap(work, range(_MAX_REMOTE_JOBS))
    if errors:
        raise errors[0]


def _on_worker(source: SamplerSource, task: Task) -> Finished | Exception:
    """Return the sampler's error, so that it is not taken for the executor's."""
    try:
        return run_task(source, task)
    except Exception as error:
        return error


def on_executor(
    executor: concurrent.futures.Executor,
    source: SamplerSource,
    tasks: Iterator[Task],
    keep: Keep,
) -> None:
    """Spread the jobs. None is cancelled, since Dask would also cancel one that is running."""
    errors: list[Exception] = []
    outcomes = spread(
        functools.partial(_on_worker, source),
        itertools.takewhile(lambda _: not errors, tasks),
        executor,
        lambda: 2 * worker_count(executor),
        in_order=False,
    )
    with contextlib.closing(outcomes):
        for task, outcome in outcomes:
            if isinstance(outcome, Exception):
                errors.append(outcome)
            else:
                keep(task, outcome)
    if errors:
        raise errors[0]
