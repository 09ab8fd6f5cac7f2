"""The nice Schur basis and its labels."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array, Dimension, copy_shape, whole_number
from cirq_schur_shadows._memory import require_memory, require_power
from cirq_schur_shadows.schur.partitions import (
    Partition,
    partition_count,
    partitions,
    pattern_count,
    tableau_count,
)
from cirq_schur_shadows.schur.patterns import patterns
from cirq_schur_shadows.schur.transform import inverse_schur_transform

_BYTES_PER_AMPLITUDE = 48
_BYTES_PER_LABEL = 120


class SchurBasis:
    """The orthonormal basis ``|λ, i, j⟩`` of n copies of a d-level system.

    Unitaries applied to every copy act on i alone, and permutations of the copies on j alone.
    Each vector is real and has one weight. Partitions λ, and the weights of i, are in reverse
    lexicographic order. j numbers standard tableaux, and j = 0 is the one filled row by row.

    Args:
        dimension: d, or the qid shape of one copy.
        copies: n.

    Attributes:
        partitions: The partitions of n with at most d rows, in order.
    """

    def __init__(self, dimension: Dimension, copies: int) -> None:
        self.dimension = math.prod(copy_shape(dimension))
        self.copies = whole_number(copies, "copies")
        require_state(self.dimension, self.copies)
        self.partitions = partitions(self.copies, self.dimension)

    @functools.cached_property
    def labels(self) -> tuple[tuple[Partition, int, int], ...]:
        """Each (partition, i, j), in the output order of the Schur transform."""
        what = f"The labels of {self.copies} copies of dimension {self.dimension}"
        require_power(self.dimension, self.copies, _BYTES_PER_LABEL, what)
        return tuple(
            (partition, i, j)
            for partition in self.partitions
            for i in range(pattern_count(partition, self.dimension))
            for j in range(tableau_count(partition))
        )

    def index(self, partition: Sequence[int], i: int, j: int) -> int:
        """Return the position of (partition, i, j) in `labels`.

        Args:
            partition: λ's row lengths, longest first.
            i: The pattern's number, from 0.
            j: The tableau's number, from 0.

        Raises:
            ValueError: They name no vector of this basis.
        """
        shape, i, j = self._checked(partition, i, j)
        earlier = self.partitions[: self.partitions.index(shape)]
        start = sum(pattern_count(p, self.dimension) * tableau_count(p) for p in earlier)
        return start + i * tableau_count(shape) + j

    def vector(self, partition: Sequence[int], i: int, j: int) -> Array:
        """Return ``|λ, i, j⟩`` in the computational basis, with the first copy most significant.

        Args:
            partition: As in `index`.
            i: As in `index`.
            j: As in `index`.

        Raises:
            ValueError: As in `index`.
        """
        unit = np.zeros((self.dimension**self.copies, 1), dtype=np.complex128)
        unit[self.index(partition, i, j)] = 1
        return inverse_schur_transform(unit, self.dimension, self.copies)[:, 0]

    def weight(self, partition: Sequence[int], i: int) -> tuple[int, ...]:
        """Return how many copies are in each level, in every term of ``|λ, i, j⟩``.

        Args:
            partition: As in `index`.
            i: As in `index`.

        Raises:
            ValueError: As in `index`.
        """
        shape, i, _ = self._checked(partition, i, 0)
        letters = patterns(shape, self.dimension)[i]
        return tuple(np.bincount(letters, minlength=self.dimension).tolist())

    def _checked(self, partition: Sequence[int], i: int, j: int) -> tuple[Partition, int, int]:
        shape = checked_partition(partition, self.dimension)
        if sum(shape) != self.copies:
            raise ValueError(f"{shape} has {sum(shape)} boxes, but there are {self.copies} copies.")
        i, j = whole_number(i, "i", minimum=0), whole_number(j, "j", minimum=0)
        counts = pattern_count(shape, self.dimension), tableau_count(shape)
        if i >= counts[0] or j >= counts[1]:
            raise ValueError(
                f"Got i={i} and j={j}, but {shape} needs i < {counts[0]} and j < {counts[1]}."
            )
        return shape, i, j

    def __repr__(self) -> str:
        return f"cirq_schur_shadows.SchurBasis({self.dimension}, {self.copies})"


def require_state(dimension: int, copies: int) -> None:
    """Refuse copies whose state is too large to transform as an array."""
    what = f"A state of {copies} copies of dimension {dimension}"
    require_power(dimension, copies, _BYTES_PER_AMPLITUDE, what)


def listed_partitions(dimension: int, copies: int) -> tuple[Partition, ...]:
    """Return the partitions of the basis in order, if their list fits in memory."""
    each = _BYTES_PER_LABEL + 8 * min(dimension, copies)
    what = f"The partitions of {copies} copies of dimension {dimension}"
    require_memory(each * partition_count(copies, dimension), what)
    return partitions(copies, dimension)


def label_at(index: int, dimension: int, copies: int) -> tuple[Partition, int, int]:
    """Return ``SchurBasis(dimension, copies).labels[index]``, without listing the labels."""
    for partition in listed_partitions(dimension, copies):
        i, j = divmod(index, tableau_count(partition))
        if i < pattern_count(partition, dimension):
            return partition, i, j
        index -= pattern_count(partition, dimension) * tableau_count(partition)
    raise IndexError("The index is past the last label.")


def checked_partition(partition: Sequence[int], dimension: int) -> Partition:
    """Return a user's partition as a tuple with no empty rows."""
    rows = [whole_number(length, "A row of a partition", minimum=0) for length in partition]
    shape = tuple(filter(None, rows))
    if rows != sorted(rows, reverse=True) or not 0 < len(shape) <= dimension:
        raise ValueError(
            f"A partition needs 1 to {dimension} rows, longest first, but got {tuple(rows)}."
        )
    return shape
