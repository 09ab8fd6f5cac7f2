"""Join two records, if they are of one system, and say so if they are not independent."""

from __future__ import annotations

from collections.abc import Iterable

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.inputs.system import require_same_system
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.imported_bases import reviewed
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import CALIBRATION, Job


def merge(first: Record[Outcomes], second: Record[Outcomes]) -> Record[Outcomes]:
    """Return the shots of both."""
    require_same_system(first.system, second.system, "The other shadow")
    if first.blocks != second.blocks:
        raise ValueError(
            f"This shadow has the blocks {_names(first)}, and the other {_names(second)}. Only "
            "shadows with the same blocks merge. Estimate from each, and combine the estimates."
        )
    sources = (source for record in (first, second) if len(record) for source in record.sources)
    if len({source.preparation.startswith(CALIBRATION) for source in sources}) > 1:
        raise ValueError(
            "One of these shadows holds a calibration's shots, which are of known states and not "
            "of yours. Resume calibrate from its checkpoint, and pass the result to calibrated."
        )
    warn_of_replays(first.law.jobs, second.law.jobs)
    _warn_of_lacking_calibration(first, second)
    return reviewed(Record.join([first, second]))


def _warn_of_lacking_calibration(*records: Record[Outcomes]) -> None:
    own, other = (
        {(s.measurement, bool(s.calibration)) for s in record.sources if len(record)}
        for record in records
    )
    if any(name and (name, not calibrated) in other - own for name, calibrated in own):
        warn_user(
            "Only some of the shots of one circuit are calibrated, so the merge keeps part of "
            "their bias. Calibrate each part, or the merge."
        )


def warn_of_replays(earlier: Iterable[Job], later: Iterable[Job]) -> None:
    """Warn if one of the `later` jobs used the random numbers of another job."""
    known = set(earlier)
    streams = {job.stream for job in known}
    new = [job.stream for job in set(later) - known if job.stream]
    if len(set(new) - streams) < len(new):
        warn_user(
            "Some jobs replay the random numbers of others, as when a simulator is made again with "
            "the same seed. Their shots are not independent, so error bars may be too small. Use "
            "one simulator for all runs, or give each its own seed."
        )


def _names(record: Record[Outcomes]) -> str:
    shown = [f"({', '.join(map(str, block))})" for block in record.blocks[:4]]
    return ", ".join(shown + ["…"] * (len(record.blocks) > 4))
