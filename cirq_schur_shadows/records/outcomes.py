"""A table of the distinct outcomes of one block, for one or two copies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.records.shots import MEASURED

# Row 2·basis + bit is the eigenvector of X, Y or Z with the eigenvalue (−1)^bit.
PAULI_STATES = np.array([[1, 1], [1, -1], [1, 1j], [1, -1j], [2**0.5, 0], [0, 2**0.5]]) / 2**0.5


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One outcome in each row of each array.

    Attributes:
        status: MEASURED, FAILED or IMPOSSIBLE.
        partitions: Shape (outcomes, 2): (1, 0), (2, 0), (1, 1), or (0, 0) if unreadable.
        vectors: Shape (outcomes, 2, d): the unit vector of each row of a MEASURED outcome, and
            zeros elsewhere. Those of (1, 1) are orthogonal, except from a fixed qudit circuit,
            so the rows estimator is unbiased for all of them.
    """

    status: Array
    partitions: Array
    vectors: Array

    @classmethod
    def of_states(cls, states: Array, copies: int) -> Outcomes:
        """Return the outcomes with one row of `copies` boxes, along each of `states`."""
        vectors = np.zeros((len(states), 2, states.shape[1]), np.complex128)
        vectors[:, 0] = states
        partitions = np.tile([copies, 0], (len(states), 1))
        return cls(np.full(len(states), MEASURED), partitions, vectors)

    @classmethod
    def join(cls, tables: Sequence[Outcomes]) -> tuple[Outcomes, list[Array]]:
        """Return the distinct outcomes of all tables, and where each table's rows went."""
        distinct = list({id(table): table for table in tables}.values())
        whole = cls(*map(np.concatenate, zip(*(table.arrays().values() for table in distinct))))
        parts = whole.vectors.reshape(-1, 2 * whole.vectors.shape[2]).view(np.float64)
        keys = np.column_stack([whole.status, whole.partitions, parts])
        rows = keys.view(f"V{keys.itemsize * keys.shape[1]}").ravel()
        _, first, where = np.unique(rows, return_index=True, return_inverse=True)
        order = np.argsort(first)
        moves = np.split(np.argsort(order)[where], np.cumsum(list(map(len, distinct)))[:-1])
        moved = {id(table): move for table, move in zip(distinct, moves)}
        return whole.take(first[order]), [moved[id(table)] for table in tables]

    def arrays(self) -> dict[str, Array]:
        """Return every array, by name."""
        return {"status": self.status, "partitions": self.partitions, "vectors": self.vectors}

    def take(self, rows: Array) -> Outcomes:
        """Return these rows."""
        return Outcomes(self.status[rows], self.partitions[rows], self.vectors[rows])

    def __len__(self) -> int:
        return len(self.status)

    @property
    def index_type(self) -> np.dtype[np.unsignedinteger]:
        """The smallest type that can name a row."""
        return np.min_scalar_type(max(len(self) - 1, 0))


def pauli_outcomes() -> Outcomes:
    """Return the outcomes of one copy of a qubit: row 2·basis + bit, for X, Y and Z."""
    return Outcomes.of_states(PAULI_STATES, 1)


def octahedron_outcomes() -> Outcomes:
    """Return the outcomes of two copies of a qubit: the six Pauli states, then the singlet."""
    singlet = Outcomes(np.array([MEASURED]), np.array([[1, 1]]), np.eye(2, dtype=complex)[None])
    return Outcomes.join([Outcomes.of_states(PAULI_STATES, 2), singlet])[0]
