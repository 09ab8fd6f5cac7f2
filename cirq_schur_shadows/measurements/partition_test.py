"""The partition of the whole system alone, which is also called weak Schur sampling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import (
    IMPOSSIBLE,
    MEASURED,
    Outcomes,
    checked_boxes,
    stacked_rows,
)
from cirq_schur_shadows.measurements.vectors import hashed


@dataclass(frozen=True)
class PartitionTest(Measurement):
    """The swap test of a whole system, on any number of copies."""

    name = "partition test"

    def no_outcomes(self) -> list[Outcomes]:
        return [Partitions(np.zeros((0, 1), np.int64))]


@dataclass(frozen=True, eq=False)
class Partitions(Outcomes):
    """`partitions` has the shape (outcomes, rows). One that noise made unreadable is all 0."""

    kind = "partitions"
    layout: ClassVar = {"partitions": ("i", 2)}

    partitions: Array

    @classmethod
    def join(cls, parts: Sequence[Partitions]) -> Partitions:
        return cls(stacked_rows([part.partitions for part in parts]))

    def take(self, shots: Array) -> Partitions:
        return Partitions(self.partitions[shots])

    def check(self, dimension: int) -> Array:
        return checked_boxes(self.statuses(), self.partitions, dimension)

    def codes(self, shots: Array) -> Array:
        return hashed(self.partitions[shots])

    def statuses(self) -> Array:
        return np.where(self.partitions.any(axis=1), MEASURED, IMPOSSIBLE)

    def row_lengths(self) -> Array:
        return self.partitions

    def comparable(self) -> Sequence[Array]:
        return [self.partitions[:, self.partitions.any(axis=0)]]
