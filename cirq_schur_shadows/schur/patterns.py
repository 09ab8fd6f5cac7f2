"""The Gelfand–Tsetlin patterns that the label i numbers.

A pattern is held as its semistandard tableau: one letter, a level of the qudit, per box, row by
row. That takes n numbers whatever the dimension is.
"""

from __future__ import annotations

import functools

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.schur.partitions import Partition


def box_rows(partition: Partition) -> Array:
    """Return the row of each box."""
    return np.repeat(np.arange(len(partition)), partition)


@functools.lru_cache(maxsize=1024)
def patterns(partition: Partition, dimension: int) -> Array:
    """Return the letters of each pattern, by weight in reverse lexicographic order."""
    letters = np.zeros((1, 0), dtype=np.int64)
    for row, length in enumerate(partition):
        for column in range(length):
            lowest = letters[:, -1] if column else np.zeros(len(letters), dtype=np.int64)
            if row:
                lowest = np.maximum(lowest, letters[:, -partition[row - 1]] + 1)
            room_below = sum(below > column for below in partition[row + 1 :])
            choices = dimension - room_below - lowest
            source = np.repeat(np.arange(len(letters)), choices)
            step = np.arange(len(source)) - (np.cumsum(choices) - choices)[source]
            letters = np.column_stack([letters[source], lowest[source] + step])
    # Ascending order of the sorted letters is descending order of the weights. The sort is stable.
    ordered: Array = letters[np.lexsort(np.sort(letters, axis=1).T[::-1])]
    ordered.flags.writeable = False
    return ordered
