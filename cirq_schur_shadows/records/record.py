"""The shots of a shadow: their law, and each block's outcomes."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.measurements.interleaved import Interleaved
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.tabled import Kind
from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.source import Source, block_source
from cirq_schur_shadows.statistics.averaging import Averaging


@dataclass(frozen=True, eq=False)
class Record(Generic[Kind]):
    """Shots of one system, whose sources all have the same blocks.

    Attributes:
        system: The qids of one copy.
        law: The sources and labels of the shots.
        outcomes: For each block, its outcome in every shot. A single block has no table.
    """

    system: System
    law: Law
    outcomes: tuple[Kind, ...]

    @staticmethod
    def of(system: System, law: Law, outcomes: Iterable[Outcomes]) -> Record[Any]:
        """Return the record, with the table of a single block written out."""
        first, *others = outcomes
        return Record(system, law, (first, *others) if others else (first.plain(),))

    @staticmethod
    def empty(system: System, source: Source) -> Record[Any]:
        """Return a record with no shots. It joins with outcomes of any kind."""
        law = Law.of(source, np.zeros(0, np.int64))
        return Record.of(system, law, source.definition.no_outcomes())

    @staticmethod
    def join(records: Sequence[Record[Outcomes]]) -> Record[Any]:
        """Return the shots of records with one system and the same blocks, in order."""
        by_block = zip(*(record.outcomes for record in records))
        law = Law.join([record.law for record in records])
        return Record(records[0].system, law, tuple(map(Interleaved.join, by_block)))

    def __len__(self) -> int:
        return len(self.law)

    @property
    def sources(self) -> tuple[Source, ...]:
        """How the shots were made."""
        return self.law.sources

    @property
    def dimension(self) -> int:
        """The dimension of one copy."""
        return system_dimension(self.system)

    @functools.cached_property
    def blocks(self) -> tuple[System, ...]:
        """The qids of each group that was measured apart, in the order of its outcomes' levels."""
        return qids_of(self.sources[0].definition.blocks, self.system)

    @property
    def whole(self) -> Kind:
        """The outcomes of a system that was measured in one piece."""
        (outcomes,) = self.outcomes
        return outcomes

    def arrays(self) -> dict[str, Array]:
        """Return every array, by its name in a file."""
        arrays = self.law.arrays()
        for number, outcomes in enumerate(self.outcomes):
            arrays |= outcomes.arrays(f"block{number}_")
        return arrays

    def averaging(self, variances: Sequence[float] = (), **options: Any) -> Averaging:
        """Return the `Averaging` of the shots. By default each weighs as much as its copies."""
        variances = variances or [1 / source.copies for source in self.sources]
        held = sum(array.nbytes for array in self.arrays().values())
        return Averaging(self.law, variances, subject=self.system, held_bytes=held, **options)

    def with_law(self, **changes: Any) -> Record[Kind]:
        """Return the same outcomes, with these fields of the law replaced."""
        return Record(self.system, dataclasses.replace(self.law, **changes), self.outcomes)

    def with_calibration(self, calibration: Calibration) -> Record[Kind]:
        """Return the same shots, with `calibration` in place of any earlier one."""
        sources = (dataclasses.replace(each, calibration=calibration) for each in self.sources)
        return self.with_law(sources=tuple(sources))

    def take(self, shots: Array) -> Record[Any]:
        """Return the shots at these positions, in this order."""
        outcomes = tuple(own.take(shots) for own in self.outcomes)
        return Record(self.system, self.law.take(shots), outcomes)

    def distinct(self) -> Record[Kind]:
        """Return each shot once, however often a merge holds it."""
        again = pd.Index(self.law.serial).duplicated()
        return self.take(np.flatnonzero(~again)) if again.any() else self

    def block(self, index: int) -> Record[Any]:
        """Return the record of one block alone, with its share of any calibration."""
        if len(self.outcomes) == 1:
            return self
        law = dataclasses.replace(
            self.law, sources=tuple(block_source(s, index) for s in self.sources)
        )
        return Record.of(self.blocks[index], law, [self.outcomes[index]])

    def status_rate(self, status: int) -> float:
        """Return the fraction of outcomes with this status, over all shots and blocks."""
        count = sum(outcomes.count(status) for outcomes in self.outcomes)
        return count / max(len(self) * len(self.outcomes), 1)

    def same_shots(self, other: Record[Outcomes]) -> bool:
        """Say whether both hold the same outcomes, settings and sources. Jobs may differ."""
        if (self.system, self.sources) != (other.system, other.sources):
            return False
        pairs = itertools.zip_longest(self._comparable(), other._comparable(), fillvalue=np.nan)
        return all(itertools.starmap(np.array_equal, pairs))

    def _comparable(self) -> Iterable[Array]:
        yield from (self.law.source, self.law.segment, self.law.setting)
        for outcomes in self.outcomes:
            yield from outcomes.comparable()


def qids_of(groups: Iterable[Iterable[int]], system: System) -> tuple[System, ...]:
    """Return the qids at each group of positions in `system`."""
    return tuple(tuple(system[position] for position in group) for group in groups)
