"""The estimators that fit a record, and the choice between a merge and its parts."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from cirq_schur_shadows._checks import one_of
from cirq_schur_shadows.estimation import row_povm
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks.unknown_bases import UnknownBasesEstimator
from cirq_schur_shadows.estimation.partitions import PartitionEstimator
from cirq_schur_shadows.estimation.strings.means import StringMethod
from cirq_schur_shadows.estimation.swap.estimator import SwapEstimator
from cirq_schur_shadows.estimation.whole.estimator import SlotEstimator
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.partition_test import PartitionTest
from cirq_schur_shadows.measurements.row_povm import RowPovm
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.measurements.swap_test import SwapTest
from cirq_schur_shadows.measurements.unknown_bases import UnknownBases
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.estimate import Estimate

Answer = TypeVar("Answer")
# What a user's name for an estimator stands for: a way to build one, for each measurement.
Family: TypeAlias = dict[type[Measurement], Callable[[Record[Any]], Estimator[Outcomes]]]

# A part stands in for the merge if its interval is shorter by this factor. A closer contest would
# often be won by luck, and so would one at a lower confidence by a part of few settings.
_CLEARLY_SHORTER, _CONFIDENCE = 0.75, 0.999


AUTO: Family = {
    RowPovm: row_povm.general,
    SwapTest: SwapEstimator,
    Slots: SlotEstimator,
    PartitionTest: PartitionEstimator,
    UnknownBases: UnknownBasesEstimator,
}
_FAMILIES: dict[str, Family] = {
    "auto": AUTO | {RowPovm: row_povm.best},
    "rows": {RowPovm: functools.partial(row_povm.general, orthogonal=False)},
    "orthogonal": {RowPovm: functools.partial(row_povm.general, orthogonal=True)},
    "matched": {RowPovm: functools.partial(row_povm.by_name, method=StringMethod.MATCHED)},
    "duals": {RowPovm: functools.partial(row_povm.by_name, method=StringMethod.DUALS)},
}


def read_family(estimator: str) -> Family:
    """Return what a user's `estimator` stands for."""
    return _FAMILIES[one_of(estimator, "estimator", list(_FAMILIES))]


class Panel:
    """The estimators that may answer a question to one record.

    Attributes:
        estimators: One for each kind of measurement in the record, those with most copies first.
    """

    def __init__(self, record: Record[Outcomes], family: Family) -> None:
        if not len(record):
            raise ValueError("The shadow has no shots, so nothing can be estimated.")
        self._family = family
        # Single copies in chosen bases cannot be averaged with shots of two copies.
        chosen = any(source.drawing.settings == "chosen" for source in record.sources)
        kinds = [(type(s.definition), chosen and s.copies == 1) for s in record.sources]
        parts = _split(record, [kinds.index(kind) for kind in kinds])
        parts.sort(key=lambda part: -part.law.copies.sum())
        builders = ((family.get(type(part.sources[0].definition)), part) for part in parts)
        self.estimators = [build(part) for build, part in builders if build]
        if not self.estimators:
            name = kinds[0][0].name
            raise ValueError(f'This estimator does not apply to the {name}. Use estimator="auto".')

    @functools.cached_property
    def _parts(self) -> list[Estimator[Outcomes]]:
        """An estimator for each number of copies and way to choose bases, if there are several."""
        parts: list[Estimator[Outcomes]] = []
        for each in self.estimators:
            kinds = [(source.copies, source.drawing.settings) for source in each.record.sources]
            if len(distinct := sorted(set(kinds))) > 1:
                own = _split(each.record, [distinct.index(kind) for kind in kinds])
                parts += map(self._family[type(each.record.sources[0].definition)], own)
        return parts

    def first(self, ask: Callable[[Estimator[Outcomes]], Answer]) -> Answer:
        """Return the answer of the first estimator that has one."""
        return next(_answers(ask, self.estimators))

    def every(self, ask: Callable[[Estimator[Outcomes]], Answer]) -> list[Answer]:
        """Return the answers of all estimators that have one."""
        return list(_answers(ask, self.estimators))

    def sharpest(self, ask: Callable[[Estimator[Outcomes]], Sequence[Estimate]]) -> list[Estimate]:
        """Return the first answers, or another estimator's where that is clearly sharper.

        A merge weighs its shots by their sizes alone. A part can be far better than its size says,
        as two copies are for the purity of a nearly pure state.
        """
        answers = _answers(ask, self.estimators, self._parts)
        found, *others = map(list, answers)
        widths = [_CLEARLY_SHORTER * _width(each) for each in found] if others else []
        for rivals in others:
            for place, rival in enumerate(rivals):
                if (width := _width(rival)) < widths[place]:
                    found[place], widths[place] = rival, width
        return found


def _split(record: Record[Outcomes], labels: Sequence[int]) -> list[Record[Outcomes]]:
    """Return the shots of the sources with each label."""
    if len(set(labels)) == 1:
        return [record]
    per_shot = record.law.per_shot(labels)
    return [record.take(np.flatnonzero(per_shot == label)) for label in np.unique(per_shot)]


def _answers(
    ask: Callable[[Estimator[Outcomes]], Answer],
    estimators: Sequence[Estimator[Outcomes]],
    parts: Sequence[Estimator[Outcomes]] = (),
) -> Iterator[Answer]:
    """Yield all answers. If each of `estimators` refuses, so does this, for the first's reason."""
    refusals = []
    for estimator in (*estimators, *parts):
        try:
            yield ask(estimator)
        except ValueError as refusal:
            refusals += [refusal] * (estimator in estimators)
            if len(refusals) == len(estimators):
                raise refusals[0] from None


def _width(estimate: Estimate) -> float:
    low, high = estimate.interval(_CONFIDENCE)
    return high - low if estimate.resolved else math.inf
