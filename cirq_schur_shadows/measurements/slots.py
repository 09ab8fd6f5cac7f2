"""The row measurement by slots, whose outcomes are weighted vectors."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import MEASURED, pad_rows, require
from cirq_schur_shadows.measurements.vectors import Vectors, ragged_rows
from cirq_schur_shadows.povm.slots import row_weight, slot_counts

DEFAULT_SLOTS, DEFAULT_RANK = 4, 2


@dataclass(frozen=True, eq=False)
class WeightedVectors(Vectors):
    """Each outcome estimates the state's traceless part as that of Σ weight·vv†.

    Attributes:
        counts: How many vectors each outcome has. They need not be one for each row.
        weights: The weight of each of `vectors`.
    """

    kind = "weighted vectors"
    layout: ClassVar = Vectors.layout | {"counts": ("i", 1), "weights": ("f", 1)}

    counts: Array
    weights: Array

    @classmethod
    def join(cls, parts: Sequence[WeightedVectors]) -> WeightedVectors:  # type: ignore[override]
        plain = Vectors.join(parts)
        counts, weights = map(np.concatenate, zip(*((each.counts, each.weights) for each in parts)))
        return cls(plain.status, plain.partitions, plain.vectors, counts, weights)

    @functools.cached_property
    def starts(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.counts)])

    def take(self, shots: Array) -> WeightedVectors:
        rows = ragged_rows(self.starts, shots)
        own = self.status[shots], self.partitions[shots], self.vectors[rows]
        return WeightedVectors(*own, self.counts[shots], self.weights[rows])

    def check(self, dimension: int) -> Array:
        lengths = len(self.counts), len(self.weights)
        require(lengths == (len(self.status), len(self.vectors)), "lengths differ")
        require((self.counts >= 0).all() and np.isfinite(self.weights).all(), "bad weights")
        return super().check(dimension)

    def comparable(self) -> Sequence[Array]:
        return *super().comparable(), self.counts, self.weights


@dataclass(frozen=True)
class Slots(Measurement):
    """Measures the first `rank` rows through `slots` slots per copy, and other copies singly."""

    name = "row measurement by slots"

    slots: int = DEFAULT_SLOTS
    rank: int = DEFAULT_RANK

    def __post_init__(self) -> None:
        whole_number(self.slots, "slots", minimum=2)
        whole_number(self.rank, "rank")

    @property
    def efficiency(self) -> float:
        """At least this share of a row's slots is empty, and only those interfere with a copy."""
        return 1 - 1 / self.slots

    @property
    def slot_counts(self) -> tuple[int, ...]:
        """The number of slots of each measured row."""
        return slot_counts(self.dimension, self.copies, self.slots, self.rank)

    def outcomes(
        self, status: Array, partitions: Array, rows: Array, leftovers: Array
    ) -> WeightedVectors:
        """Return the outcomes of some shots. All vectors have the twirl undone already.

        They may have more entries than a copy has levels, if the twirl and the slots acted on that
        larger space. The estimate of the copy's own levels is then that of the vectors cut short.

        Args:
            status: Of each shot. Only a MEASURED one keeps its vectors.
            partitions: Shape (shots, rows), padded with zeros.
            rows: Shape (shots, measured rows, D): the vector Z of each row.
            leftovers: Shape (shots, any, D): a unit vector for each copy in the other rows, and
                zeros elsewhere.
        """
        size, counts = rows.shape[2], self.slot_counts
        lengths = pad_rows(partitions, max(partitions.shape[1], len(counts)))
        scales = [row_weight(size, count, lengths[:, row]) for row, count in enumerate(counts)]
        weights = np.column_stack([*scales, np.full(leftovers.shape[:2], size + 1.0)])
        vectors = np.concatenate([rows, leftovers], axis=1)[:, :, : self.dimension]
        squares = np.vecdot(vectors, vectors).real
        kept = (weights * squares > 1e-20) & (status == MEASURED)[:, None]
        units = vectors[kept] / np.sqrt(squares[kept])[:, None]
        weights = (weights * squares)[kept] / self.copies
        return WeightedVectors(status, partitions, units, kept.sum(axis=1), weights)
