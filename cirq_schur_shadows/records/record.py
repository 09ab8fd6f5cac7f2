"""The outcomes of joint measurements of the whole system."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.records.shots import MEASURED, Shots, joined_labels, single_source
from cirq_schur_shadows.records.source import Source

OUTCOME_FIELDS = ("status", "partitions", "vectors")


@dataclass(frozen=True, eq=False)
class Record(Shots):
    """A partition and its vectors for each shot.

    Attributes:
        status: MEASURED, FAILED or IMPOSSIBLE.
        partitions: Row lengths, padded with zeros. All zero if the partition was unreadable.
        vectors: The unit vector of each row of each MEASURED shot, in order, one per row.
    """

    status: Array
    partitions: Array
    vectors: Array

    @classmethod
    def of(
        cls,
        system: System,
        source: Source,
        setting: Array,
        partitions: Array,
        vectors: Array,
        *,
        status: Array | None = None,
        segment: int = 0,
    ) -> Record:
        """Return the record of shots from one source and segment."""
        status = np.zeros(len(setting), np.int64) if status is None else status
        labels = single_source(system, source, setting, segment)
        return cls(**labels, status=status, partitions=partitions, vectors=vectors)

    @classmethod
    def empty(cls, system: System, source: Source) -> Record:
        """Return a record with no shots."""
        vectors = np.zeros((0, system_dimension(system)), np.complex128)
        return cls.of(system, source, np.zeros(0, np.int64), np.zeros((0, 1), np.int64), vectors)

    @classmethod
    def join(cls, records: Sequence[Record]) -> Record:
        width = max(record.partitions.shape[1] for record in records)
        return cls(
            **joined_labels(records),
            status=np.concatenate([record.status for record in records]),
            partitions=np.concatenate([pad_rows(record.partitions, width) for record in records]),
            vectors=np.concatenate([record.vectors for record in records]),
        )

    def arrays(self) -> dict[str, Array]:
        return super().arrays() | {name: getattr(self, name) for name in OUTCOME_FIELDS}

    def _comparable(self) -> Sequence[Array]:
        return self.status, self.partitions[:, self.partitions.any(axis=0)], self.vectors

    @property
    def blocks(self) -> tuple[System, ...]:
        return (self.system,)

    def block(self, index: int) -> Record:
        return (self,)[index]

    def status_rate(self, status: int) -> float:
        return int((self.status == status).sum()) / max(len(self), 1)

    def take(self, shots: Array) -> Record:
        counts = np.diff(self.vector_starts)[shots]
        offsets = np.repeat(self.vector_starts[shots] - (np.cumsum(counts) - counts), counts)
        return dataclasses.replace(
            self,
            **self._taken_labels(shots),
            status=self.status[shots],
            partitions=self.partitions[shots],
            vectors=self.vectors[offsets + np.arange(len(offsets))],
        )

    @functools.cached_property
    def vector_starts(self) -> Array:
        """Shot s owns the vectors from entry s up to entry s + 1."""
        counts = np.count_nonzero(self.partitions, axis=1) * (self.status == MEASURED)
        return np.concatenate([[0], np.cumsum(counts)])


def record_bytes(shots: int, vectors: int, dimension: int) -> int:
    """Return about how much memory a record takes, with `vectors` rows in all its shots."""
    return 64 * shots + 16 * vectors * dimension


def pad_rows(partitions: Array, width: int) -> Array:
    """Append empty rows to each partition, up to `width` rows."""
    return np.pad(partitions, ((0, 0), (0, width - partitions.shape[1])))
