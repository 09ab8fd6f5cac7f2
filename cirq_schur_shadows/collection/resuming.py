"""Take up a checkpoint, on the circuit and the qubits that made it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import cirq

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.collection.driving.options import RunOptions
from cirq_schur_shadows.collection.experiment import PlacedScheme
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.collection.restoring import restore
from cirq_schur_shadows.collection.symbols import Point, as_saved
from cirq_schur_shadows.compat import checkpoints
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import MIXED, Source
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.storage import files as storage

# Returns the program that continues a source, given its measurement and any placed preparations.
Rebuild: TypeAlias = Callable[[Source, PlacedScheme, Sequence[cirq.Circuit]], Program]


def resume(
    program: Program, points: Mapping[str, Point], options: RunOptions, rebuild: Rebuild
) -> tuple[Program, dict[str, Point], dict[str, Record[Outcomes]]]:
    """Return the program to go on with, and the values and the shots so far of each point."""
    path, experiment = options.checkpoint, program.experiment
    saved = storage.load_points(path) if path is not None and _exists(path) else {}
    points = as_saved(points, saved)
    if saved:
        first = next(iter(saved.values()))
        if not saved.keys() <= points.keys():
            raise _refusal(path, "is of a sweep with other points", first)
        ours = (first.system, first.blocks) == (experiment.system, experiment.blocks)
        if not ours or not (restored := restore(program, first.sources[0])):
            raise _refusal(path, _ANOTHER_RUN, first)
        program = rebuild(first.sources[0], *restored)
    start = {}
    for name, point in points.items():
        start[name] = Record.empty(experiment.system, program.source(point))
        if name in saved:
            source = _same_run(saved[name], program, point, options)
            start[name] = _continued(saved[name], source, options.shots)
    return program, points, start


_ANOTHER_RUN = "is of another system, preparation, number of copies or measurement circuit"


def _exists(path: storage.PathLike) -> bool:
    return Path(path).expanduser().exists()


def _refusal(path: object, problem: str, saved: Record[Outcomes]) -> ValueError:
    return ValueError(
        f"The checkpoint {path} {problem}: {Shadow(saved)!r}. It is untouched. Choose another path."
    )


def _same_run(
    saved: Record[Outcomes], program: Program, point: Point, options: RunOptions
) -> Source:
    """Return the source of the shots that will follow `saved`, if those are of this run."""
    old = saved.sources[0]
    if len(saved.sources) > 1 or old.calibration:
        problem = "is a merged or calibrated shadow, and only the file that a run wrote resumes"
        raise _refusal(options.checkpoint, problem, saved)
    source, expected = checkpoints.sources_after(old, program, point)
    if expected is None:
        problem = "was made by a release that did not run this preparation as written"
        raise _refusal(options.checkpoint, problem, saved)
    expected = dataclasses.replace(expected, measurement=old.measurement, qubits=old.qubits)
    if saved.sources != (expected,):
        raise _refusal(options.checkpoint, _ANOTHER_RUN, saved)
    if len(saved) > options.shots:
        raise ValueError(
            f"The checkpoint {options.checkpoint} already holds {counted(len(saved), 'shot')}, "
            f"more than the {options.shots:,} asked for. Read it with Shadow.load, or ask for more."
        )
    return source


def _continued(saved: Record[Outcomes], source: Source, shots: int) -> Record[Outcomes]:
    """Return the saved shots, under the source that the new ones will share."""
    old = saved.sources[0]
    if len(saved) == shots:
        return saved
    if len(saved) and old.measurement != source.measurement:
        if old.measurement != MIXED:
            warn_user(
                "The checkpoint does not name its qubits and gates, and this collector does not "
                "give the same ones. The run goes on with this collector's, so no calibration will "
                "fit the shadow. To avoid that, pass the device_errors of the first run."
            )
        source = dataclasses.replace(source, measurement=MIXED)
    return saved.with_law(sources=(source,))
