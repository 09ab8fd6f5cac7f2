"""Bring a record of format 1 up to date."""

from __future__ import annotations

import dataclasses

import numpy as np

from cirq_schur_shadows.povm.streams import stable_labels
from cirq_schur_shadows.records.record import Record


def from_format_1(record: Record) -> Record:
    """Give new labels to the jobs of a fixed circuit that only passed for replays.

    Format 1 drew a job's labels from its first 64 outcomes. Where a sampler sorts its shots, all
    jobs begin alike, and so share labels. Such a job is known by its first label, and is a true
    replay only if its later outcomes repeat those of an earlier one too. Two files that are
    merged may begin alike in the same way.
    """
    fixed = [bool(s.measurement) and not (s.twirled or s.circuit) for s in record.sources]
    shots = np.flatnonzero(record.per_shot(fixed))
    labels = record.setting[shots]
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    if len(first) == len(labels):
        return record
    # Within a job that repeats labels, each shot's first occurrence follows that of the last one.
    origin = first[which]
    repeated = origin < np.arange(len(labels))
    continues = np.concatenate([[False], repeated[:-1] & (np.diff(origin) == 1)])
    starts = np.flatnonzero(repeated & ~continues)
    setting, known = record.setting.copy(), dict[tuple[int, bytes], int]()
    for start, limit in zip(starts, [*starts[1:], len(labels)]):
        own = np.arange(start, start + repeated[start:limit].sum())
        earlier, outcomes = (_outcomes(record, shots[each]) for each in (origin[own], own))
        if outcomes != earlier:
            seed = known.setdefault((labels[start], outcomes), int(labels[start]) + 1 + int(start))
            setting[shots[own]] = stable_labels(seed, len(own))
    return dataclasses.replace(record, setting=setting)


def _outcomes(record: Record, shots: np.ndarray) -> bytes:
    """Return the shots' partitions and first directions, which do not depend on redrawn noise."""
    part = record.take(shots)
    single = np.count_nonzero(part.partitions, axis=1) == 1
    vectors = part.vectors[np.repeat(single, np.diff(part.vector_starts))]
    shapes = np.abs(vectors + np.roll(vectors, 1, axis=1) * np.exp(1j)).round(6)
    return b"".join((part.partitions.tobytes(), shapes.tobytes()))
