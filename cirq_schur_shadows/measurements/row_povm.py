"""The paper's measurement, which gives a partition and one vector for each of its rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.vectors import Vectors

# Row 2·basis + bit is the eigenvector of X, Y or Z with the eigenvalue (−1)^bit.
PAULI_STATES = np.array([[1, 1], [1, -1], [1, 1j], [1, -1j], [2**0.5, 0], [0, 2**0.5]]) / 2**0.5

# Estimates across blocks undo the averaging over the copies, which is known for two.
MAX_BLOCK_COPIES = 2


@dataclass(frozen=True)
class RowPovm(Measurement):
    """The row-symmetric POVM on each block. For one copy, that is a measurement in a basis."""

    name = "row POVM"

    def __post_init__(self) -> None:
        if len(self.blocks) > 1 and self.copies > MAX_BLOCK_COPIES:
            raise ValueError(
                f"Got {self.copies:,} copies with {len(self.blocks)} blocks, but several blocks "
                "take one or two copies. Use copies=2, or measure one block by passing its qids as "
                "`system`."
            )


def pauli_outcomes() -> Vectors:
    """Return the outcomes of one copy of a qubit: row 2·basis + bit, for X, Y and Z."""
    return Vectors.of_states(PAULI_STATES, 1)


def octahedron_outcomes() -> Vectors:
    """Return the outcomes of two copies of a qubit: the six Pauli states, then the singlet."""
    singlet = Vectors.of(np.array([[1, 1]]), np.eye(2, dtype=np.complex128))
    return Vectors.join([Vectors.of_states(PAULI_STATES, 2), singlet])
