"""Partitions, and the standard tableaux that the label j numbers.

A standard tableau is written as its path: the row, from 0, in which each box was added. Tableaux
are in last-letter order, lowest row first, so j = 0 is the tableau filled row by row.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import TypeAlias

Partition: TypeAlias = tuple[int, ...]

# This fixes the width of the gates' j register, so saved circuits depend on it.
_MAX_SEARCHED_BOXES = 100_000


@functools.cache
def partitions(boxes: int, max_rows: int, longest: int | None = None) -> tuple[Partition, ...]:
    """Return the partitions of `boxes` into at most `max_rows` rows, reverse lexicographically."""
    if boxes == 0:
        return ((),)
    if max_rows == 0:
        return ()
    return tuple(
        (first, *rest)
        for first in range(min(boxes, longest or boxes), (boxes - 1) // max_rows, -1)
        for rest in partitions(boxes - first, max_rows - 1, first)
    )


@functools.cache
def partition_count(boxes: int, max_rows: int) -> int:
    """Return how many `partitions` there are, without listing them."""
    counts = [1] + [0] * boxes
    for column in range(1, min(max_rows, boxes) + 1):
        for total in range(column, boxes + 1):
            counts[total] += counts[total - column]
    return counts[boxes]


def row_length(partition: Partition, row: int) -> int:
    """Return the length of a row, which may be empty."""
    return partition[row] if row < len(partition) else 0


def add_box(partition: Partition, row: int) -> Partition:
    """Return `partition` with one more box in `row`, which may be the first empty row."""
    return (*partition[:row], row_length(partition, row) + 1, *partition[row + 1 :])


def corner_rows(partition: Partition) -> list[int]:
    """Return the rows that can lose a box, from the top."""
    return [row for row, length in enumerate(partition) if length > row_length(partition, row + 1)]


def remove_box(partition: Partition, row: int) -> Partition:
    """Return `partition` with one box less in one of its `corner_rows`."""
    return tuple(filter(None, (*partition[:row], partition[row] - 1, *partition[row + 1 :])))


@functools.cache
def parents(partition: Partition) -> tuple[Partition, ...]:
    """Return what is left when one box is removed, starting with the lowest row."""
    return tuple(remove_box(partition, row) for row in reversed(corner_rows(partition)))


def _hook_product(partition: Partition) -> int:
    return math.prod(
        length - column + sum(below > column for below in partition[row + 1 :])
        for row, length in enumerate(partition)
        for column in range(length)
    )


@functools.cache
def tableau_count(partition: Partition) -> int:
    """Return the number of values of j: the dimension of the symmetric group's irrep."""
    return math.factorial(sum(partition)) // _hook_product(partition)


@functools.cache
def tableau_bound(boxes: int, max_rows: int) -> int:
    """Return the largest `tableau_count` of the partitions, or a bound if they are very many.

    The squares of the counts add up to n!, and a tableau is a word in `max_rows` letters.
    """
    if boxes * partition_count(boxes, max_rows) <= _MAX_SEARCHED_BOXES:
        return max(map(tableau_count, partitions(boxes, max_rows)))
    return min(math.isqrt(math.factorial(boxes)), int(min(max_rows, boxes) ** boxes))


@functools.cache
def pattern_count(partition: Partition, dimension: int) -> int:
    """Return the number of values of i: the dimension of the unitary group's irrep."""
    contents = (column - row for row, length in enumerate(partition) for column in range(length))
    return math.prod(dimension + content for content in contents) // _hook_product(partition)


def tableau_index(path: Sequence[int]) -> int | None:
    """Return the j of the tableau with this path, or None if it is not standard."""
    shape: Partition = ()
    index = 0
    for row in path:
        if not 0 <= row <= len(shape):
            return None
        grown = add_box(shape, row)
        if row > 0 and grown[row] > grown[row - 1]:
            return None
        earlier = parents(grown)[: parents(grown).index(shape)]
        index += sum(map(tableau_count, earlier))
        shape = grown
    return index
