"""What every kind of outcome can do. Files, merges and slices need nothing more."""

from __future__ import annotations

import abc
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.schur.partitions import Partition

MEASURED, FAILED, IMPOSSIBLE = range(3)


@dataclass(frozen=True, eq=False)
class Outcomes(abc.ABC):
    """One block's outcome in each of some shots.

    A kind is built as ``cls(*arrays, *parts)``, with its arrays in the order of `layout`.

    Attributes:
        kind: Stands for the class in files, and so never changes.
        layout: For each of its arrays, NumPy's letter for the type, and the number of axes.
    """

    kind: ClassVar[str]
    layout: ClassVar[Mapping[str, tuple[str, int]]]

    def __post_init__(self) -> None:
        for name in self.layout:
            getattr(self, name).flags.writeable = False

    @property
    def parts(self) -> tuple[Outcomes, ...]:
        """The other outcomes that these refer to."""
        return ()

    @property
    def description(self) -> dict[str, Any]:
        """The kind, and those of the parts, as a file's header has them."""
        parts = [part.description for part in self.parts]
        return {"kind": self.kind, "parts": parts} if parts else {"kind": self.kind}

    def arrays(self, prefix: str = "") -> dict[str, Array]:
        """Return every array, those of the parts too, by its name in a file."""
        arrays = {prefix + name: getattr(self, name) for name in self.layout}
        for number, part in enumerate(self.parts):
            arrays |= part.arrays(f"{prefix}part{number}_")
        return arrays

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.layout))))

    @abc.abstractmethod
    def take(self, shots: Array) -> Outcomes:
        """Return the outcomes at these positions, in this order."""

    @classmethod
    @abc.abstractmethod
    def join(cls, parts: Sequence[Self]) -> Outcomes:
        """Return outcomes of one description, one after another."""

    @abc.abstractmethod
    def check(self, dimension: int) -> Array:
        """Refuse arrays that are not outcomes of a block of this dimension, with a ValueError.

        Returns:
            The number of copies behind each outcome, or 0 where it does not tell.
        """

    @abc.abstractmethod
    def codes(self, shots: Array) -> Array:
        """Return a hash of the outcome of each of these shots, the same on every machine."""

    @abc.abstractmethod
    def statuses(self) -> Array:
        """Return MEASURED, FAILED or IMPOSSIBLE for each outcome."""

    @abc.abstractmethod
    def row_lengths(self) -> Array:
        """Return each partition, padded with zeros, as (outcomes, rows). It is all 0 if unknown."""

    def count(self, status: int) -> int:
        """Count the outcomes with this status."""
        return int(np.count_nonzero(self.statuses() == status))

    def partition_counts(self) -> Counter[Partition]:
        """Count the outcomes with each partition. An unknown one is empty."""
        return tallied(self.row_lengths(), np.ones(len(self), np.int64))

    def comparable(self) -> Iterable[Array]:
        """Return arrays that are equal exactly if the outcomes are."""
        return self.arrays().values()

    def identities(self) -> Array:
        """Return a row of numbers for each outcome, equal only for equal ones. Tables need it."""
        return np.column_stack(list(self.arrays().values()))

    def plain(self) -> Outcomes:
        """Return the same outcomes, with no table."""
        return self


def tallied(lengths: Array, counts: Array) -> Counter[Partition]:
    """Add up `counts` by the partition in each row of `lengths`."""
    distinct, which = np.unique(lengths, axis=0, return_inverse=True)
    totals = np.bincount(which.ravel(), counts, len(distinct)).astype(np.int64).tolist()
    partitions = (tuple(filter(None, rows)) for rows in distinct.tolist())
    return +Counter(dict(zip(partitions, totals)))


def pad_rows(partitions: Array, width: int) -> Array:
    """Append empty rows to each partition, up to `width` rows."""
    if partitions.shape[1] == width:
        return partitions
    return np.pad(partitions, ((0, 0), (0, width - partitions.shape[1])))


def stacked_rows(parts: Sequence[Array]) -> Array:
    """Return arrays of partitions as one, whatever their widths."""
    width = max(part.shape[1] for part in parts)
    return np.concatenate([pad_rows(part, width) for part in parts])


def checked_boxes(status: Array, partitions: Array, dimension: int) -> Array:
    """Return the boxes of each row of `partitions`, if all are partitions that suit `status`."""
    require(len(status) == len(partitions), "lengths differ")
    require((status >= MEASURED) & (status <= IMPOSSIBLE), "unknown status")
    require(0 < partitions.shape[1] <= dimension, "partitions have a wrong size")
    require(np.diff(partitions, axis=1, append=0) <= 0, "a partition's rows are out of order")
    boxes: Array = partitions.sum(axis=1)
    require((boxes > 0) | (status != MEASURED), "a partition does not match the copies")
    return boxes


def require(condition: Any, problem: str) -> None:
    """Raise a ValueError that names the `problem`, unless `condition` holds everywhere."""
    if not np.all(condition):
        raise ValueError(problem)
