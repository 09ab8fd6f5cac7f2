"""Mend the labels that format 1 gave to the shots of a fixed circuit."""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.outcomes import MEASURED
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.povm.streams import digest, stable_labels
from cirq_schur_shadows.records.record import Record

# Format 1 drew a job's labels from this many of its first shots.
SEED_SHOTS = 64


def from_format_1(record: Record[Vectors]) -> Record[Vectors]:
    """Give new labels to the jobs of a fixed circuit that only passed for replays.

    Format 1 drew a job's labels from its first 64 outcomes. Where a sampler sorts its shots, all
    jobs begin alike, and so share labels, within a file and across files. Such a job is known by
    its first label, and is a true replay only if its later outcomes repeat too.
    """
    fixed = [bool(source.measurement) and not source.twirled for source in record.sources]
    shots = np.flatnonzero(record.law.per_shot(fixed))
    labels, outcomes = record.law.setting[shots], _outcomes(record.whole.take(shots))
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
    head = outcomes[:SEED_SHOTS]
    if np.count_nonzero(np.diff(head)) < len(set(head.tolist())):
        labels[~repeated] = stable_labels(digest(outcomes[~repeated]), len(first))
        labels = np.where(labels == record.law.setting[shots], labels[origin], labels)
    setting = record.law.setting.copy()
    setting[shots] = labels
    return record.with_law(setting=setting)


def _outcomes(outcomes: Vectors) -> Array:
    """Return a number for each shot's partition and direction, whatever noise was redrawn."""
    partitions = outcomes.partitions
    single = (np.count_nonzero(partitions, axis=1) == 1) & (outcomes.status == MEASURED)
    vectors = outcomes.vectors[outcomes.starts[:-1][single]]
    codes = partitions @ np.sqrt(np.arange(partitions.shape[1]) + np.pi)
    turned = np.abs(vectors + np.roll(vectors, 1, axis=1) * np.exp(1j))
    codes[single] += turned @ np.sqrt(np.arange(vectors.shape[1]) + np.e)
    numbers: Array = np.round(codes * 1e6).astype(np.int64)
    return numbers
