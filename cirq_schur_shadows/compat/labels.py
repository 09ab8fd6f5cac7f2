"""Bring a record of an earlier format up to date."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.streams import digest, stable_labels
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import MEASURED, serials
from cirq_schur_shadows.records.source import Job

_SEED_SHOTS = 64


def earlier_dependence(fields: dict[str, Any], version: int, content: int) -> dict[str, Any]:
    """Return the serials and the jobs of a file that has no serials. Outcomes play no part.

    Args:
        fields: The record's labels, sources and jobs, by name.
        version: The file's format.
        content: A digest of the whole file.
    """
    setting, source, jobs = fields["setting"], fields["source"], fields["jobs"]
    if len(setting) != len(source):
        raise ValueError("lengths differ")
    run = digest(*"".join(job.token for job in jobs).encode()) if jobs else content
    by_setting = pd.Series(setting).groupby(setting)
    rank = by_setting.cumcount().to_numpy() + (by_setting.transform("size").to_numpy() << 32)
    serial = serials(setting, run, rank)
    for number, each in enumerate(fields["sources"]):
        if each.measurement or not (own := source == number).any():
            continue
        if version > 1:
            # Simulations and imports share a label only if they share its shots.
            serial[own] = serials(setting[own], 0, rank[own])
        else:
            # Simulations with one seed began with one label, and drew the same random numbers.
            jobs += (Job(stream=f"{setting[own][0]:016x}", token=f"{content + number:x}"),)
    return {"serial": serial, "jobs": jobs}


def from_format_1(record: Record) -> Record:
    """Give new labels to the jobs of a fixed circuit that only passed for replays.

    Format 1 drew a job's labels from its first 64 outcomes. Where a sampler sorts its shots, all
    jobs begin alike, and so share labels, within a file and across files. Such a job is known by
    its first label, and is a true replay only if its later outcomes repeat too.
    """
    fixed = [bool(source.measurement) and not source.twirled for source in record.sources]
    shots = np.flatnonzero(record.per_shot(fixed))
    labels, outcomes = record.setting[shots], _outcomes(record.take(shots))
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    # Within a job that repeats labels, each shot's first occurrence follows that of the last one.
    origin = first[which]
    repeated = origin < np.arange(len(labels))
    continues = np.concatenate([[False], repeated[:-1] & (np.diff(origin) == 1)])[: len(labels)]
    starts = np.flatnonzero(repeated & ~continues)
    for start, limit in zip(starts, [*starts[1:], len(labels)]):
        own = np.arange(start, start + repeated[start:limit].sum())
        if (outcomes[own] != outcomes[origin[own]]).any():
            labels[own] = stable_labels(digest(outcomes[own]), len(own))
    head = outcomes[:_SEED_SHOTS]
    if np.count_nonzero(np.diff(head)) < len(set(head.tolist())):
        labels[~repeated] = stable_labels(digest(outcomes[~repeated]), len(first))
        labels = np.where(labels == record.setting[shots], labels[origin], labels)
    setting = record.setting.copy()
    setting[shots] = labels
    return dataclasses.replace(record, setting=setting)


def _outcomes(record: Record) -> Array:
    """Return a number for each shot's partition and direction, whatever noise was redrawn."""
    single = (np.count_nonzero(record.partitions, axis=1) == 1) & (record.status == MEASURED)
    vectors = record.vectors[record.vector_starts[:-1][single]]
    codes = record.partitions @ np.sqrt(np.arange(record.partitions.shape[1]) + np.pi)
    turned = np.abs(vectors + np.roll(vectors, 1, axis=1) * np.exp(1j))
    codes[single] += turned @ np.sqrt(np.arange(record.dimension) + np.e)
    numbers: Array = np.round(codes * 1e6).astype(np.int64)
    return numbers
