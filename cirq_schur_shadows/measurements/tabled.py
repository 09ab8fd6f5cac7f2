"""Outcomes as indices into a table of the distinct ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar, cast

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows._rows import as_items
from cirq_schur_shadows.measurements.outcomes import Outcomes, tallied
from cirq_schur_shadows.schur.partitions import Partition

Kind = TypeVar("Kind", bound=Outcomes, covariant=True)


@dataclass(frozen=True, eq=False)
class Tabled(Outcomes, Generic[Kind]):
    """A one-qubit block has a handful of outcomes, so it takes one byte per shot.

    Attributes:
        rows: Each shot's row in the table.
        table: Outcomes of any other kind. Blocks and records may share one table object.
    """

    kind = "table"
    layout: ClassVar = {"rows": ("u", 1)}

    rows: Array
    table: Kind

    @classmethod
    def of(cls, rows: Array, table: Outcomes) -> Tabled[Kind]:
        """Return the outcomes with `rows` in the smallest type that holds them."""
        return cls(np.ascontiguousarray(rows, index_type(len(table))), cast(Kind, table))

    @staticmethod
    def around(outcomes: Outcomes) -> Tabled[Outcomes]:
        """Return any outcomes as a table. Those of a single block have a row for each shot."""
        if isinstance(outcomes, Tabled):
            return outcomes
        return Tabled.of(np.arange(len(outcomes)), outcomes)

    @classmethod
    def join(cls, parts: Sequence[Tabled[Kind]]) -> Tabled[Kind]:
        tables = list({id(part.table): part.table for part in parts}.values())
        if len(tables) == 1:
            return cls(np.concatenate([part.rows for part in parts]), tables[0])
        table, places = _distinct(tables[0].join(tables))
        moves = np.split(places.astype(index_type(len(table))), np.cumsum(list(map(len, tables))))
        moved = dict(zip(map(id, tables), moves))
        return cls.of(np.concatenate([moved[id(part.table)][part.rows] for part in parts]), table)

    @property
    def parts(self) -> tuple[Outcomes, ...]:
        return (self.table,)

    def take(self, shots: Array) -> Tabled[Kind]:
        return Tabled(self.rows[shots], self.table)

    def check(self, dimension: int) -> Array:
        copies: Array = self.table.check(dimension)[self.rows]
        return copies

    def codes(self, shots: Array) -> Array:
        return self.table.codes(self.rows[shots])

    def statuses(self) -> Array:
        return self.table.statuses().take(self.rows)

    def count(self, status: int) -> int:
        return super().count(status) if self.table.count(status) else 0

    def row_lengths(self) -> Array:
        lengths: Array = self.table.row_lengths()[self.rows]
        return lengths

    def partition_counts(self) -> Counter[Partition]:
        return tallied(self.table.row_lengths(), np.bincount(self.rows, minlength=len(self.table)))

    def comparable(self) -> Iterator[Array]:
        """Equal outcomes may stand in other rows, so compare what the rows point to."""
        table, places = _distinct(self.table)
        used, first, where = np.unique(places[self.rows], return_index=True, return_inverse=True)
        yield first[where]
        yield from table.take(used[np.argsort(first)]).comparable()

    def plain(self) -> Kind:
        each = sum(array.nbytes for array in self.table.arrays().values()) / max(len(self.table), 1)
        what = f"A block's outcomes, written out for {len(self):,} shots,"
        require_memory(int(3 * each * len(self)), what, "Take a slice of the shadow first.")
        return cast(Kind, self.table.take(self.rows))


def index_type(size: int) -> np.dtype[np.unsignedinteger]:
    """Return the smallest type that can name a row of a table of this size."""
    return np.min_scalar_type(max(size - 1, 0))


def _distinct(table: Outcomes) -> tuple[Outcomes, Array]:
    """Return the distinct outcomes in the order of their first rows, and where each row went."""
    rows = as_items(table.identities())
    _, first, where = np.unique(rows, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return table.take(first[order]), np.argsort(order)[where]
