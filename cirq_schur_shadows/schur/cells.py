"""The amplitudes with which one more copy joins a standard tableau.

They are the Fourier transform of the symmetric group, one step of the chain S₁ ⊂ S₂ ⊂ … at a time,
written on the cells of Fomin's growth diagram.
"""

from __future__ import annotations

import math

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.schur.partitions import (
    Partition,
    add_box,
    corner_rows,
    remove_box,
    tableau_count,
)


def cell(shape: Partition) -> tuple[list[int], Array]:
    """Return the rows that can gain a box, and the orthogonal matrix that chooses among them.

    Row i of the matrix stands for the i-th such row. Column 0 stands for a letter that is new.
    Column i > 0 stands for the corner just above the i-th such row. With f the number of tableaux,
    p_a = f(κ + a) / ((|κ| + 1)·f(κ)) and q_b = f(κ − b) / f(κ), a new letter goes to row a with
    amplitude √p_a, and corner b with √(|κ|·p_a·q_b) / (content of a − content of b).
    """
    boxes, count = sum(shape), tableau_count(shape)
    corners = corner_rows(shape)
    rows = [0, *(corner + 1 for corner in corners)]
    matrix = np.empty((len(rows), len(rows)))
    for entries, row in zip(matrix, rows):
        grown = add_box(shape, row)
        entries[:] = math.sqrt(tableau_count(grown) / ((boxes + 1) * count))
        for column, corner in enumerate(corners, start=1):
            distance = (grown[row] - row) - (shape[corner] - corner)
            share = tableau_count(remove_box(shape, corner)) / count
            entries[column] *= math.sqrt(boxes * share) / distance
    return rows, matrix
