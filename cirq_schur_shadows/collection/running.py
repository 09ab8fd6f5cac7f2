"""Drive a sampler through the jobs of one run, and keep what it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._progress import reporting
from cirq_schur_shadows.collection.decoding import Decoder
from cirq_schur_shadows.collection.jobs import Sweep, plan_jobs, shares
from cirq_schur_shadows.collection.options import RunOptions
from cirq_schur_shadows.collection.scheme import Scheme
from cirq_schur_shadows.records import storage
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.shadows.shadow import Shadow


class CollectionError(RuntimeError):
    """A run stopped early. Its cause is chained.

    Attributes:
        shadow: The shots taken until then, possibly none.
    """

    def __init__(self, message: str, shadow: Shadow) -> None:
        super().__init__(message)
        self.shadow = shadow

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.shadow)


@dataclass(frozen=True)
class Run:
    """The circuits and measurement keys of the segments, and how to sweep and decode them."""

    circuits: Sequence[cirq.AbstractCircuit]
    keys: Sequence[str]
    scheme: Scheme
    decoder: Decoder
    draw_setting: Callable[[], dict[str, float]]

    def execute(
        self,
        sampler: cirq.Sampler,
        start: Record,
        options: RunOptions,
    ) -> Shadow:
        """Extend `start` to the shots that `options` ask for."""
        shots, checkpoint, progress = options.shots, options.checkpoint, options.progress
        per_setting, job_shots = options.shots_per_setting, options.shots_per_job or shots
        records, done = [start], len(start)
        taken = np.bincount(start.segment, minlength=len(self.circuits)).tolist()
        used = set(start.setting.tolist())
        points: list[dict[str, float]] = [{}]
        try:
            with reporting(progress, shots, done) as report:
                for job in plan_jobs(shares(shots - done, taken), per_setting, job_shots):
                    sweeps = []
                    for sweep in job:
                        if self.scheme.twirled and not sweep.continues:
                            points = [self._new_setting(used) for _ in range(sweep.settings)]
                        sweeps.append(points)
                    for sweep, results in zip(job, self._submit(sampler, job, sweeps), strict=True):
                        records += self._decode(sweep, results, start)
                        done += sweep.settings * sweep.repetitions
                    if checkpoint is not None:
                        records = [Record.join(records)]
                        storage.save(records[0], checkpoint)
                    report(done)
        except KeyboardInterrupt as interrupt:
            interrupt.shadow = Shadow(Record.join(records))  # type: ignore[attr-defined]
            interrupt.add_note(f"This exception's .shadow holds the {done:,} shots taken.")
            raise
        except Exception as error:
            message = f"Collection stopped after {done:,} of {shots:,} shots, which are in .shadow"
            raise CollectionError(f"{message}: {error!r}", Shadow(Record.join(records))) from error
        return Shadow(Record.join(records))

    def _new_setting(self, used: set[int]) -> dict[str, float]:
        """A seeded collector that resumes would otherwise repeat its checkpoint's settings."""
        while True:
            values = self.draw_setting()
            if not used or self.scheme.twirl(values)[0] not in used:
                return values

    def _submit(
        self, sampler: cirq.Sampler, job: list[Sweep], points: list[list[dict[str, float]]]
    ) -> Sequence[Sequence[cirq.Result]]:
        circuits = [self.circuits[sweep.segment] for sweep in job]
        sweeps: list[cirq.Sweepable] = [as_sweep(values) for values in points]
        if len(job) == 1:
            return [sampler.run_sweep(circuits[0], sweeps[0], job[0].repetitions)]
        return sampler.run_batch(circuits, sweeps, [sweep.repetitions for sweep in job])

    def _decode(self, sweep: Sweep, results: Sequence[cirq.Result], start: Record) -> list[Record]:
        key, source = self.keys[sweep.segment], start.sources[0]
        records = [self.decoder.decode(result, key, source, sweep.segment) for result in results]
        if list(map(len, records)) != [sweep.repetitions] * sweep.settings:
            raise ValueError(
                f"The sampler returned {sum(map(len, records))} shots in {len(records)} results, "
                f"but was asked for {sweep.repetitions} in each of {sweep.settings}."
            )
        return records


def as_sweep(points: Sequence[dict[str, float]]) -> cirq.Sweep:
    """Return the points as a zip of lists, which Google's engine serializes compactly."""
    if not points[0]:
        return cirq.UnitSweep
    return cirq.Zip(*(cirq.Points(name, [point[name] for point in points]) for name in points[0]))


def resume(empty: Record, checkpoint: storage.PathLike, shots: int) -> Record:
    """Return the checkpoint's shots. A new file is written now, so that a bad path fails early."""
    if not Path(checkpoint).expanduser().exists():
        storage.save(empty, checkpoint)
        return empty
    saved = storage.load(checkpoint)
    if (saved.system, saved.sources) != (empty.system, empty.sources):
        raise ValueError(
            f"The checkpoint {checkpoint} is of another system, preparation, number of copies or "
            f"measurement circuit: {Shadow(saved)!r}. It is untouched. Choose another path."
        )
    if len(saved) > shots:
        raise ValueError(
            f"The checkpoint {checkpoint} already holds {len(saved):,} shots, more than the "
            f"{shots:,} asked for. Read it with Shadow.load, or ask for more."
        )
    return saved
