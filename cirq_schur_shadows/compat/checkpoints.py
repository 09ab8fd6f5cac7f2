"""Resume the checkpoints of earlier releases."""

from __future__ import annotations

import dataclasses

import cirq

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.collection.experiment import Experiment
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.collection.symbols import Point, fingerprint_at
from cirq_schur_shadows.compat.fingerprint import released_fingerprint
from cirq_schur_shadows.records.source import CALIBRATION, Source

# The name of a calibration that began in format 1: ``|0…0⟩`` alone, with no wait.
_FIRST_CALIBRATION = f"{CALIBRATION}v1"


def sources_after(old: Source, program: Program, point: Point) -> tuple[Source, Source | None]:
    """Return the source that continues `old`, and what the release that wrote `old` called it.

    The second is None if that release did not run this preparation as written.
    """
    source = program.source(point)
    # Format 2 did not round a point for its fingerprint.
    if old.preparation == fingerprint_at(program.preparation, point, rounded=False):
        source = dataclasses.replace(source, preparation=old.preparation)
    if old.circuit:
        return source, source
    # Format 1 names no circuit, and has its own fingerprint of the user's preparation.
    preparation: str | None = old.preparation and source.preparation
    if source.preparation == program.experiment.preparation.fingerprint:
        preparation = _first_fingerprint(program.experiment)
    if preparation is None:
        return source, None
    return source, dataclasses.replace(source, circuit="", preparation=preparation)


def _first_fingerprint(experiment: Experiment) -> str | None:
    """Return None also where the first release compiled waits or tagged gates away."""
    operations = (op for each in experiment.preparation.circuits for op in each.all_operations())
    timed = any(
        isinstance(op.gate, cirq.WaitGate) or (op.tags and cirq.has_unitary(op))
        for op in operations
    )
    if timed and experiment.target.device is not None:
        return None
    return released_fingerprint(experiment.preparation.written)


def first_calibration(run: Program, saved: Source) -> Program | None:
    """Return the program that continues a calibration of `run`, if it began in format 1."""
    if saved.preparation not in ("", _FIRST_CALIBRATION):
        return None
    if run.experiment.request.copies > 1:
        warn_user(
            "This checkpoint began in format 1, and goes on with its own circuit. In that, "
            "ancillas do not wait, and partitions are not corrected. A new checkpoint does both."
        )
    return Program(run.experiment, run.placed, [cirq.Circuit()], _FIRST_CALIBRATION)
