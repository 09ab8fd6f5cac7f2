"""An order of the shots that says nothing of their outcomes.

A sampler may sort the shots of one result, so their stored order cannot be trusted. That of the
settings of a twirl can: it is the order in which they were drawn. A fixed circuit has one label per
shot, and imported rows may be sorted by their bases, so those go by their pseudo-random labels.
Only a slice takes imported rows as they stand, since their order is the user's own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.streams import scrambled
from cirq_schur_shadows.records.blocks import BlockRecord
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import MEASURED, Shots
from cirq_schur_shadows.records.source import IMPORTED, Source

_PROBED_AMPLITUDES = 64


class Labels(NamedTuple):
    """What averaging needs to know of some shots: the fields of `Shots`, with no outcomes."""

    sources: tuple[Source, ...]
    source: Array
    segment: Array
    setting: Array

    @classmethod
    def of(cls, record: Shots | Labels, shots: Array | slice = slice(None)) -> Labels:
        """Return the labels of these shots."""
        arrays = record.source, record.segment, record.setting
        return cls(record.sources, *(array[shots] for array in arrays))

    @classmethod
    def single(cls, source: Source, setting: Array) -> Labels:
        """Return the labels of shots from one source and segment."""
        zeros = np.zeros(len(setting), np.int64)
        return cls((source,), zeros, zeros, setting)


def blind_order(labels: Shots | Labels) -> Array:
    """Return the shots' positions, setting by setting. Within a setting they stay as stored."""
    unordered = [
        not s.simulated and (not s.twirled or s.method == IMPORTED) for s in labels.sources
    ]
    by_label = np.array(unordered)[labels.source]
    if not by_label.any():
        return np.arange(len(by_label))
    changes = (np.diff(labels.source) != 0) | (np.diff(labels.segment) != 0) | ~by_label[1:]
    return np.lexsort((labels.setting, np.concatenate([[0], np.cumsum(changes)])))


def sliced(record: Shots, part: slice) -> Array:
    """Return the positions of a slice of `blind_order`. A setting that it cuts is drawn from."""
    order, chosen = blind_order(record), np.zeros(len(record), bool)
    chosen[part] = True
    given = record.per_shot([source.method == IMPORTED for source in record.sources])
    order[given] = np.flatnonzero(given)
    settings = record.setting[order]
    run = np.cumsum(np.diff(settings, prepend=settings[:1]) != 0)
    sizes, taken = np.bincount(run)[run], np.bincount(run, chosen)[run]
    if len(cut := np.flatnonzero((taken > 0) & (taken < sizes) & ~given)):
        shots, run = order[cut], run[cut]
        shots = shots[np.lexsort((_contents(record, shots), run))]
        rank = np.arange(len(cut)) - np.searchsorted(run, run)
        draws = scrambled(scrambled(settings[cut] + sizes[cut]) + rank.astype(np.uint64))
        order[cut] = shots[np.lexsort((draws, run))]
    return np.sort(order[chosen])[:: 1 if (part.step or 1) > 0 else -1]


def _contents(record: Shots, shots: Array) -> Array:
    """Return a number for each of these shots that depends on its outcome alone."""
    if isinstance(record, BlockRecord):
        total = np.zeros(len(shots), np.uint64)
        for table, rows in zip(record.tables, record.rows):
            own = rows[shots]
            first = table.vectors[own, 0, :_PROBED_AMPLITUDES]
            total = scrambled(total + _code(table.status[own], table.partitions[own], first))
        return total
    assert isinstance(record, Record)
    measured = record.status[shots] == MEASURED
    step = max(1, record.dimension // _PROBED_AMPLITUDES)
    first = np.zeros((len(shots), len(range(0, record.dimension, step))), np.complex128)
    first[measured] = record.vectors[record.vector_starts[shots[measured]], ::step]
    return _code(record.status[shots], record.partitions[shots], first)


def _code(status: Array, partitions: Array, amplitudes: Array) -> Array:
    columns = np.column_stack([status, partitions[:, 0], amplitudes.real, amplitudes.imag])
    weighted = (columns * np.sqrt(np.arange(2, columns.shape[1] + 2) + np.pi)).sum(axis=1)
    return scrambled(np.round(weighted * 2**24).astype(np.int64))
