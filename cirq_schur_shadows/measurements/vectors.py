"""Outcomes that are a partition, and a unit vector for each of its rows."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.outcomes import (
    MEASURED,
    Outcomes,
    checked_boxes,
    require,
    stacked_rows,
)
from cirq_schur_shadows.povm.streams import scrambled

_PROBED_AMPLITUDES = 64


@dataclass(frozen=True, eq=False)
class Vectors(Outcomes):
    """The vectors have the twirl undone. An estimator weighs them by the partition.

    Attributes:
        status: MEASURED, FAILED or IMPOSSIBLE, for each outcome.
        partitions: Shape (outcomes, rows), padded with zeros. All zero if it was unreadable.
        vectors: Shape (all rows, d): the vector of each row of each MEASURED outcome, in order.
    """

    kind = "vectors"
    layout: ClassVar = {"status": ("i", 1), "partitions": ("i", 2), "vectors": ("c", 2)}

    status: Array
    partitions: Array
    vectors: Array

    @classmethod
    def of(cls, partitions: Array, vectors: Array) -> Vectors:
        """Return outcomes that are all MEASURED."""
        return cls(np.full(len(partitions), MEASURED), partitions, vectors)

    @classmethod
    def of_states(cls, states: Array, copies: int) -> Vectors:
        """Return the outcomes with one row of `copies` boxes, along each row of `states`."""
        return cls.of(np.full((len(states), 1), copies), np.array(states, np.complex128))

    @classmethod
    def empty(cls, dimension: int) -> Vectors:
        """Return no outcomes."""
        return cls.of_states(np.zeros((0, dimension)), 1)

    @classmethod
    def join(cls, parts: Sequence[Vectors]) -> Vectors:
        return cls(
            np.concatenate([part.status for part in parts]),
            stacked_rows([part.partitions for part in parts]),
            np.concatenate([part.vectors for part in parts]),
        )

    @functools.cached_property
    def starts(self) -> Array:
        """Outcome s owns the vectors from entry s up to entry s + 1."""
        counts = np.count_nonzero(self.partitions, axis=1) * (self.status == MEASURED)
        return np.concatenate([[0], np.cumsum(counts)])

    def padded(self, span: slice = slice(None)) -> Array:
        """Return the vectors of consecutive outcomes as (outcomes, rows, d), filled with zeros."""
        held = (self.partitions[span] > 0) & (self.status[span, None] == MEASURED)
        padded = np.zeros((*held.shape, self.vectors.shape[1]), np.complex128)
        first = self.starts[span.start or 0]
        padded[held] = self.vectors[first : first + held.sum()]
        return padded

    def take(self, shots: Array) -> Vectors:
        rows = ragged_rows(self.starts, shots)
        return Vectors(self.status[shots], self.partitions[shots], self.vectors[rows])

    def check(self, dimension: int) -> Array:
        boxes = checked_boxes(self.status, self.partitions, dimension)
        expected = int(self.starts[-1]), dimension
        require(self.vectors.shape == expected, f"the vectors' size is not the declared {expected}")
        parts = self.vectors.view(np.float64)
        require(abs(np.einsum("ij,ij->i", parts, parts) - 1) < 1e-6, "a vector is not normalized")
        return boxes

    def codes(self, shots: Array) -> Array:
        measured, dimension = np.diff(self.starts)[shots] > 0, self.vectors.shape[1]
        step = max(1, dimension // _PROBED_AMPLITUDES)
        first = np.zeros((len(shots), len(range(0, dimension, step))), np.complex128)
        first[measured] = self.vectors[self.starts[shots[measured]], ::step]
        columns = [self.status[shots], self.partitions[shots, 0], first.real, first.imag]
        return hashed(np.column_stack(columns))

    def statuses(self) -> Array:
        return self.status

    def row_lengths(self) -> Array:
        return self.partitions

    def comparable(self) -> Sequence[Array]:
        return self.status, self.partitions[:, self.partitions.any(axis=0)], self.vectors

    def identities(self) -> Array:
        padded = self.padded().view(np.float64)
        amplitudes = padded.reshape(len(self), padded.shape[1] * padded.shape[2])
        return np.column_stack([self.status, self.partitions, amplitudes])


def ragged_rows(starts: Array, shots: Array) -> Array:
    """Return the rows that these shots own, if shot s owns from starts[s] up to starts[s + 1]."""
    counts = np.diff(starts)[shots]
    offsets = np.repeat(starts[shots] - (np.cumsum(counts) - counts), counts)
    rows: Array = offsets + np.arange(len(offsets))
    return rows


def hashed(rows: Array) -> Array:
    """Return a hash of each row of real numbers, which their rounding does not change."""
    weighted = (rows * np.sqrt(np.arange(2, rows.shape[1] + 2) + np.pi)).sum(axis=1)
    return scrambled(np.round(weighted * 2**24).astype(np.int64))


def vector_bytes(shots: int, vectors: int, dimension: int) -> int:
    """Return about how much memory a record takes, with `vectors` rows in all its shots."""
    return 64 * shots + 16 * vectors * dimension
