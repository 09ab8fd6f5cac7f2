"""The outcomes of measuring each block of the system on its own."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.records.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record, record_bytes
from cirq_schur_shadows.records.shots import (
    MEASURED,
    Shots,
    joined_labels,
    single_source,
)
from cirq_schur_shadows.records.source import Source


@dataclass(frozen=True, eq=False)
class BlockRecord(Shots):
    """For each block, a table of outcomes and each shot's row in it.

    A one-qubit block has a handful of outcomes, so it takes one byte per shot.

    Attributes:
        groups: The qids of each block, in the big-endian order of its vectors.
        tables: The outcomes of each block. Blocks may share one table object.
        rows: For each block, every shot's row in its table.
    """

    groups: tuple[System, ...]
    tables: tuple[Outcomes, ...]
    rows: tuple[Array, ...]

    @classmethod
    def of(
        cls,
        system: System,
        blocks: Sequence[System],
        source: Source,
        setting: Array,
        tables: Sequence[Outcomes],
        rows: Sequence[Array],
        *,
        segment: int = 0,
    ) -> BlockRecord:
        """Return the record of shots from one source and segment."""
        compact = [np.ascontiguousarray(r, table.index_type) for table, r in zip(tables, rows)]
        labels = single_source(system, source, setting, segment)
        return cls(**labels, groups=tuple(blocks), tables=tuple(tables), rows=tuple(compact))

    @classmethod
    def empty(cls, system: System, blocks: Sequence[System], source: Source) -> BlockRecord:
        """Return a record with no shots."""
        none = np.zeros(0, np.int64)
        tables = [Outcomes.of_states(np.zeros((0, system_dimension(b))), 1) for b in blocks]
        return cls.of(system, blocks, source, none, tables, [none] * len(blocks))

    @classmethod
    def join(cls, records: Sequence[BlockRecord]) -> BlockRecord:
        tables, rows = [], []
        for block in range(len(records[0].groups)):
            table, moves = Outcomes.join([record.tables[block] for record in records])
            parts = [m.astype(table.index_type)[r.rows[block]] for m, r in zip(moves, records)]
            tables.append(table)
            rows.append(np.concatenate(parts))
        groups = records[0].groups
        return cls(**joined_labels(records), groups=groups, tables=tuple(tables), rows=tuple(rows))

    def arrays(self) -> dict[str, Array]:
        arrays = super().arrays()
        for block, (table, rows) in enumerate(zip(self.tables, self.rows)):
            named = table.arrays() | {"rows": rows}
            arrays |= {f"block{block}_{name}": array for name, array in named.items()}
        return arrays

    def _comparable(self) -> Iterator[Array]:
        """Equal outcomes may stand in other rows, so compare what the rows point to."""
        for table, rows in zip(self.tables, self.rows):
            distinct, (moves,) = Outcomes.join([table])
            used, first, where = np.unique(moves[rows], return_index=True, return_inverse=True)
            yield first[where]
            yield from distinct.take(used[np.argsort(first)]).arrays().values()

    @property
    def blocks(self) -> tuple[System, ...]:
        return self.groups

    def block(self, index: int) -> Record:
        qids, table, rows = self.groups[index], self.tables[index], self.rows[index]
        needed = record_bytes(len(self), 3 * len(self), system_dimension(qids))
        require_memory(needed, f"The vectors of block {index}", "Take a slice of the shadow first.")
        sources = tuple(
            dataclasses.replace(s, calibration=s.calibration and s.calibration.block(index))
            for s in self.sources
        )
        held = (table.partitions > 0) & (table.status == MEASURED)[:, None]
        shots, places = np.nonzero(held[rows])
        return Record(
            qids,
            sources,
            self.source,
            self.segment,
            self.setting,
            self.serial,
            status=table.status[rows],
            partitions=table.partitions[rows],
            vectors=table.vectors[rows[shots], places],
            jobs=self.jobs,
        )

    def status_rate(self, status: int) -> float:
        counts = (
            np.bincount(rows, minlength=len(table)) @ (table.status == status)
            for table, rows in zip(self.tables, self.rows)
            if (table.status == status).any()
        )
        return int(sum(counts)) / max(len(self) * len(self.groups), 1)

    def take(self, shots: Array) -> BlockRecord:
        rows = tuple(own[shots] for own in self.rows)
        return dataclasses.replace(self, **self._taken_labels(shots), rows=rows)
