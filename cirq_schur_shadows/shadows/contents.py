"""What a shadow holds: its shots, and how they were made."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array, counted, whole_number
from cirq_schur_shadows._display import Tabular
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.choice import AUTO, Family, Panel
from cirq_schur_shadows.inputs.system import Qids, System, axes_of, checked_qids
from cirq_schur_shadows.measurements.outcomes import FAILED, IMPOSSIBLE, Outcomes
from cirq_schur_shadows.measurements.row_povm import RowPovm
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.uncertainty import Uncertainty

_LISTED_QIDS = 8


class Contents(Tabular):
    """The part of `Shadow` that describes its record."""

    def __init__(self, record: Record[Outcomes]) -> None:
        self._record = record

    @functools.cached_property
    def _panels(self) -> dict[int, Panel]:
        return {}

    def _panel(self, family: Family = AUTO) -> Panel:
        """Return the estimators of this family, which see each shot once."""
        if id(family) not in self._panels:
            self._panels[id(family)] = Panel(self._record.distinct(), family)
        return self._panels[id(family)]

    def _answers(
        self, ask: Callable[[Estimator[Outcomes]], Sequence[Estimate]], family: Family = AUTO
    ) -> list[Estimate]:
        return self._with_streams(self._panel(family).sharpest(ask))

    def _with_streams(self, found: list[Estimate]) -> list[Estimate]:
        """Let the estimates know which random numbers made this shadow's shots."""
        streams = frozenset((job.stream, job.token) for job in self._record.law.jobs if job.stream)
        if not streams:
            return found
        drawn = Uncertainty(streams=streams)
        return [dataclasses.replace(each, _sources=each._error + drawn) for each in found]

    def _answer(
        self, ask: Callable[[Estimator[Outcomes]], Estimate], family: Family = AUTO
    ) -> Estimate:
        return self._answers(lambda estimator: [ask(estimator)], family)[0]

    def _name(self, quantity: str, axes: Sequence[int]) -> str:
        """Name a quantity of the qids at `axes`, such as "purity of q(0) to q(4), q(7)"."""
        if len(axes) == len(self.system):
            return quantity
        names = []
        for _, run in itertools.groupby(enumerate(sorted(axes)), lambda pair: pair[1] - pair[0]):
            qids = [str(self.system[axis]) for _, axis in run]
            names += [f"{qids[0]} to {qids[-1]}"] if len(qids) > 2 else qids
        return f"{quantity} of {', '.join(names)}"

    def __getstate__(self) -> dict[str, Record[Outcomes]]:
        # All else is cached, and can be found again.
        return {"_record": self._record}

    def _whole(self, what: str) -> Outcomes:
        """Return the outcomes, if the system was measured in one piece."""
        if len(self.blocks) > 1:
            raise ValueError(
                f"Each of this shadow's {len(self.blocks)} blocks has its own {what}. Ask "
                "shadow.block(index) instead."
            )
        return self._record.whole

    def _axes(self, qids: Qids | None) -> list[int]:
        return axes_of(self.system if qids is None else checked_qids(qids, "qids"), self.system)

    @property
    def system(self) -> System:
        """The measured qids, in the big-endian order that matrices and vectors follow."""
        return self._record.system

    @property
    def dimension(self) -> int:
        """The dimension of one copy."""
        return self._record.dimension

    @property
    def blocks(self) -> tuple[System, ...]:
        """The qids of each group that was measured apart. A whole system is one block."""
        return self._record.blocks

    @property
    def sources(self) -> tuple[Source, ...]:
        """How the shots were made. A merge can have several sources."""
        return self._record.sources

    @property
    def job_ids(self) -> tuple[str, ...]:
        """The backend's id of each job that gave shots, where it has one."""
        names = (job.name for job in self._record.law.jobs if job.name and not job.pending)
        return tuple(dict.fromkeys(names))

    @property
    def unfinished_job_ids(self) -> tuple[str, ...]:
        """The id of each job that was sent to a processor, and whose shots are not here."""
        finished = set(self.job_ids)
        names = (job.name for job in self._record.law.jobs if job.pending)
        return tuple(dict.fromkeys(name for name in names if name not in finished))

    @property
    def total_copies(self) -> int:
        """The copies used by all shots together."""
        return int(self._record.law.copies.sum())

    @functools.cached_property
    def partitions(self) -> tuple[Partition, ...]:
        """The partition of each shot. It is empty where noise made it unreadable."""
        rows = self._whole("partitions").row_lengths().tolist()
        return tuple(tuple(filter(None, lengths)) for lengths in rows)

    @property
    def settings(self) -> Array:
        """A label for each shot. Shots with different labels are independent."""
        return self._record.law.setting

    def vectors(self, shot: int) -> Array:
        """Return a shot's measured unit vectors.

        Args:
            shot: Its position, from 0.

        Returns:
            One vector per row of its partition. A failed shot has none.

        Raises:
            IndexError: There is no such shot.
            ValueError: The shadow has several blocks.
        """
        if whole_number(shot, "shot", minimum=0) >= len(self):
            raise IndexError(f"Asked for shot {shot}, but the shadow has {len(self)}.")
        outcome = self._whole("vectors").take(np.array([int(shot)]))
        if not isinstance(outcome, Vectors):
            raise ValueError(f"Shot {shot} is of a measurement that gives no vector for each row.")
        return outcome.vectors

    def rank_lower_bound(self) -> int:
        """Return the most rows in any partition. Without noise, the rank is at least that.

        Raises:
            ValueError: The shadow has several blocks.
        """
        return int(np.count_nonzero(self._whole("partitions").row_lengths(), axis=1).max(initial=1))

    @property
    def failure_rate(self) -> float:
        """The fraction of outcomes that are the POVM's fail outcome. Each counts as I/d."""
        return self._record.status_rate(FAILED)

    @property
    def impossible_rate(self) -> float:
        """The fraction of outcomes whose bits no noiseless run can give. Each counts as I/d."""
        return self._record.status_rate(IMPOSSIBLE)

    def __len__(self) -> int:
        return len(self._record)

    def __repr__(self) -> str:
        return f"<Shadow: {'; '.join(f'{key} {text}' for key, text in self._table()[1:])}>"

    def _table(self) -> list[list[str]]:
        qids, size = list(map(str, self.system)), f"dimension {self.dimension}"
        if len(qids) > _LISTED_QIDS:
            qids, size = [*qids[:3], "…", qids[-1]], counted(len(qids), "qid")
        settings = counted(len(np.unique(self.settings)), "independent setting")
        rows = [["Shadow", ""], ["system", f"{', '.join(qids)} ({size})"]]
        rows += [["blocks", f"{len(self.blocks):,}"]] * (len(self.blocks) > 1)
        rows.append(["shots", f"{len(self):,} in {settings}"])
        for source in self.sources:
            notes = [source.method, f"{source.copies:,} per shot"]
            notes += [source.definition.name] * (type(source.definition) is not RowPovm)
            notes += [counted(source.chain_steps, "step")] * bool(source.chain_steps)
            notes += [f"population of {source.copies * source.segments}"] * source.population
            notes += ["calibrated"] * bool(source.calibration)
            rows.append(["copies", ", ".join(notes)])
        rates = {"failed": self.failure_rate, "impossible": self.impossible_rate}
        return rows + [[key, f"{100 * rate:.3g}%"] for key, rate in rates.items() if rate]
