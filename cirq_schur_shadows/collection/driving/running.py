"""Drive a sampler through the jobs of one run, and keep what it returns."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows._progress import reporting
from cirq_schur_shadows.collection.decoder import Decoder, job_of
from cirq_schur_shadows.collection.driving import dispatch, samplers
from cirq_schur_shadows.collection.driving.dispatch import Finished, PlannedJob
from cirq_schur_shadows.collection.driving.jobs import Sizes, shares
from cirq_schur_shadows.collection.driving.options import RunOptions
from cirq_schur_shadows.collection.program import Program, symbol_names
from cirq_schur_shadows.collection.symbols import Point
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.povm.streams import digest
from cirq_schur_shadows.records.law import random_settings
from cirq_schur_shadows.records.merging import warn_of_replays
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import Job
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.storage import files as storage

# Seeds stay below what every simulator takes.
_SEEDS = 2**31


class CollectionError(RuntimeError):
    """A run stopped early. Its cause is chained.

    Attributes:
        shadow: The shots taken until then, possibly none. In a sweep, those of the first point
            that is not complete.
        shadows: The shots of each point of a sweep, or just `shadow`.
        results: What the sampler returned for finished jobs that could not be decoded.
    """

    def __init__(
        self,
        message: str,
        shadow: Shadow,
        shadows: Sequence[Shadow] = (),
        results: Sequence[cirq.Result] = (),
    ) -> None:
        super().__init__(message)
        self.shadow, self.shadows, self.results = shadow, list(shadows or [shadow]), list(results)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.shadow, self.shadows, self.results)


class JobRunner:
    """Extends the record of each point to the shots that `options` ask for.

    `points` and `start` have the values and the shots so far of each point, by its name. A run
    that is not a sweep has the one point "".
    """

    def __init__(
        self,
        program: Program,
        points: Mapping[str, Point],
        start: Mapping[str, Record[Outcomes]],
        options: RunOptions,
        rng: np.random.Generator,
    ) -> None:
        self._program, self._points, self._start = program, points, start
        self._options, self._rng = options, rng
        # Jobs finish in any order. So decoding must not draw from the generator of the settings.
        self._salt = rng.spawn(1)[0].bit_generator.random_raw()
        self._taken: dict[str, dict[int, Record[Outcomes]]] = {name: {} for name in points}
        self._undecoded: dict[int, Sequence[cirq.Result]] = {}
        self._done, self._total = sum(map(len, start.values())), options.shots * len(points)

    def execute(self, source: samplers.SamplerSource, probe: cirq.Sampler) -> list[Shadow]:
        """Run the jobs on `source`, whose samplers are like `probe` and can run the program."""
        program, options = self._program, self._options
        if self._done == self._total:
            return [Shadow(record) for record in self._start.values()]
        # A processor's jobs only wait, and this process overlaps them without any worker.
        waiting = samplers.is_processor(probe) and not samplers.simulators(probe)
        executor = None if waiting else options.executor
        if executor is not None and source is probe:
            source = samplers.for_workers(probe)
        sizes = Sizes.of(program, probe, options)
        settings = -(-self._total // (sizes.per_setting or options.shots))
        needed = program.scheme.record_bytes(self._total, settings)
        # Joining the jobs' records holds every shot twice.
        what = f"A record of {counted(self._total, 'shot')}"
        require_memory(
            2 * needed, what, "Take fewer shots, or measure smaller blocks with blocks=."
        )
        if options.checkpoint is not None:
            storage.start_journal(self._start, options.checkpoint)
        try:
            with reporting(options.progress, self._total, self._done) as report:
                keep = functools.partial(self._keep, report)
                dispatch.run_jobs(source, probe, self._jobs(sizes), executor, keep, self._note_sent)
            records = self._records()
            if options.checkpoint is not None:
                storage.save_points(records, options.checkpoint)
        except KeyboardInterrupt as interrupt:
            failure = self._failure(interrupt)
            vars(interrupt).update(vars(failure))
            interrupt.add_note(str(failure))
            raise
        except Exception as error:
            raise self._failure(error) from error
        earlier, later = (
            [j for r in each.values() for j in r.law.jobs] for each in (self._start, records)
        )
        warn_of_replays(earlier, later)
        return [Shadow(record) for record in records.values()]

    def _jobs(self, sizes: Sizes) -> Iterator[PlannedJob]:
        """Yield the jobs. A seeded collector that resumes repeats no setting, and no seed."""
        program, numbers = self._program, itertools.count()
        names = symbol_names(program.experiment, program.scheme)
        labels = np.unique(np.concatenate([record.law.setting for record in self._start.values()]))
        used = set(labels.tolist()) if program.scheme.twirled else set()
        first_seed = self._salt + digest(labels, self._done)
        settings: list[dict[str, float]] = [{}]
        for name, start in self._start.items():
            point = {names[symbol]: value for symbol, value in self._points[name].items()}
            taken = np.bincount(start.law.segment, minlength=len(program.prepared)).tolist()
            for shape in sizes.jobs(shares(self._options.shots - len(start), taken)):
                if program.scheme.twirled and not shape.continues:
                    settings = [self._new_setting(used) for _ in range(shape.settings)]
                sweep, number = as_sweep([point | each for each in settings]), next(numbers)
                circuit, seed = program.circuits[shape.segment], (first_seed + number) % _SEEDS
                yield PlannedJob(
                    number, name, shape.segment, circuit, sweep, shape.repetitions, seed
                )

    def _new_setting(self, used: set[int]) -> dict[str, float]:
        scheme = self._program.scheme
        while True:
            values = scheme.setting(int(random_settings(self._rng, 1)[0]))
            if not used or scheme.label(values) not in used:
                return values

    def _note_sent(self, job: PlannedJob, name: str) -> None:
        """Keep the job's id in a record with no shots, which its results will replace."""
        start = self._start[job.point]
        source = dataclasses.replace(start.sources[0], program="")
        sent = Job(name, remote=True, pending=True)
        record = Record.empty(start.system, source).with_law(jobs=(sent,))
        self._taken[job.point][job.number] = record
        if self._options.checkpoint is not None:
            storage.append(record, job.point, self._options.checkpoint)

    def _keep(self, report: Callable[[int], object], job: PlannedJob, finished: Finished) -> None:
        self._undecoded[job.number] = results = finished.results
        program, start = self._program, self._start[job.point]
        key = program.keys[job.segment]
        # The journal's first frames carry the circuit. The others need not.
        source = dataclasses.replace(start.sources[0], program="")
        decoder = Decoder(key, str(key), program.scheme, start.system, source)
        rng = np.random.default_rng([self._salt, job.seed])
        parts = [decoder.decode(result, rng, finished.stream) for result in results]
        if (counts := [len(part) for part, _ in parts]) != [job.repetitions] * len(job.sweep):
            raise ValueError(
                f"The sampler returned {counted(sum(counts), 'shot')} in "
                f"{counted(len(counts), 'result')}, but was asked for {job.repetitions} in each "
                f"of {len(job.sweep)}."
            )
        record = Record.join([part for part, _ in parts])
        record = record.with_law(jobs=(job_of(results[0], parts[0][1]),))
        self._taken[job.point][job.number] = record
        self._done += len(record)
        del self._undecoded[job.number]
        if self._options.checkpoint is not None:
            storage.append(record, job.point, self._options.checkpoint)
        report(self._done)

    def _records(self) -> dict[str, Record[Outcomes]]:
        return {
            name: Record.join([start, *(record for _, record in sorted(self._taken[name].items()))])
            for name, start in self._start.items()
        }

    def _failure(self, cause: BaseException) -> CollectionError:
        shadows = [Shadow(record) for record in self._records().values()]
        first = next((s for s in shadows if len(s) < self._options.shots), shadows[-1])
        where = ".shadow" if "" in self._points else ".shadows"
        message = f"Collection stopped after {self._done:,} of {self._total:,} shots, which are in"
        results = [result for job in self._undecoded.values() for result in job]
        message += f" {where}: {cause!r}"
        if unfinished := [name for shadow in shadows for name in shadow.unfinished_job_ids]:
            message += f". These jobs were sent, and their results did not arrive: {unfinished}"
        if self._options.checkpoint is not None:
            message += ". The checkpoint holds the shots too, so the same call resumes the run."
        return CollectionError(message, first, shadows, results)


def as_sweep(points: Sequence[Mapping[str, float]]) -> cirq.Sweep:
    """Return the points as a zip of lists, which Google's engine serializes compactly."""
    if not points[0]:
        return cirq.UnitSweep
    return cirq.Zip(*(cirq.Points(name, [point[name] for point in points]) for name in points[0]))
