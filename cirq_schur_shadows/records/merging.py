"""Join two records, if they are of one system, and say so if they are not independent."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.inputs.system import require_same_system
from cirq_schur_shadows.povm.streams import stable_labels
from cirq_schur_shadows.records.blocks import BlockRecord
from cirq_schur_shadows.records.migration import from_format_1
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import Shots
from cirq_schur_shadows.records.source import Job


def merge(first: Shots, second: Shots) -> Shots:
    """Return the shots of both."""
    require_same_system(first.system, second.system, "The other shadow")
    if first.blocks != second.blocks:
        raise ValueError(
            f"This shadow has the blocks {_names(first)}, and the other {_names(second)}. Only "
            "shadows with the same blocks merge. Estimate from each, and combine the estimates."
        )
    if len(first.blocks) == 1:
        first, second = first.block(0), second.block(0)
    warn_of_replays(first.jobs, second.jobs)
    if isinstance(first, Record) and isinstance(second, Record):
        warn_of_shared_seed(first, second)
    joined = first.join([first, second])
    if isinstance(joined, BlockRecord) and _holds_twice(joined, len(first)):
        sources = tuple(dataclasses.replace(source, repeated=True) for source in joined.sources)
        return dataclasses.replace(joined, sources=sources)
    return from_format_1(joined) if isinstance(joined, Record) else joined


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


def warn_of_shared_seed(first: Record, second: Record) -> None:
    """In format 1, simulations with one seed share random numbers across differing labels."""
    labels = [r.setting[r.per_shot([s.simulated for s in r.sources])] for r in (first, second)]
    for label in np.intersect1d(labels[0], labels[1])[:1]:
        own, others = (r.take(np.flatnonzero(r.setting == label)[:1]) for r in (first, second))
        if own.vectors.shape != others.vectors.shape or not np.allclose(
            own.vectors, others.vectors
        ):
            warn_user(
                "These simulations were made with one seed, and replay each other's random "
                "numbers. Estimates that pair their shots are biased. Simulate one of them again."
            )


def _holds_twice(joined: BlockRecord, cut: int) -> bool:
    """Say whether some setting has the same outcomes in the shots before `cut` as after it."""
    shared = np.intersect1d(joined.setting[:cut], joined.setting[cut:])
    shots = np.flatnonzero(np.isin(joined.setting, shared))
    hashes = np.ones(len(shots), np.int64)
    for block, (table, rows) in enumerate(zip(joined.tables, joined.rows) if len(shots) else ()):
        hashes *= (stable_labels(block, len(table)) | 1)[rows[shots]]
    balance = np.zeros(len(shared), np.int64)
    hashes[shots >= cut] *= -1
    np.add.at(balance, np.searchsorted(shared, joined.setting[shots]), hashes)
    return not balance.all()


def _names(record: Shots) -> str:
    shown = [f"({', '.join(map(str, block))})" for block in record.blocks[:4]]
    return ", ".join(shown + ["…"] * (len(record.blocks) > 4))
