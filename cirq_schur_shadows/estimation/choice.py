"""The estimator that fits a record, and the choice between a merge and its parts."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks.estimator import BlockEstimator
from cirq_schur_shadows.estimation.whole.estimator import WholeEstimator
from cirq_schur_shadows.records.blocks import BlockRecord
from cirq_schur_shadows.records.shots import Shots
from cirq_schur_shadows.statistics.estimate import Estimate

# A part stands in for the merge if its interval is shorter by this factor. A closer contest would
# often be won by luck, and so would one at a lower confidence by a part of few settings.
_CLEARLY_SHORTER, _CONFIDENCE = 0.75, 0.999


def estimator_of(record: Shots) -> Estimator[Shots]:
    """Return the estimator of `record`."""
    if isinstance(record, BlockRecord) and len(record.blocks) > 1:
        return BlockEstimator(record)
    return WholeEstimator(record.block(0))


def parts_of(merged: Estimator[Shots]) -> list[Estimator[Shots]]:
    """Return an estimator for each number of copies per shot, if there are several."""
    record = merged.record
    if len(sizes := sorted({source.copies for source in record.sources})) == 1:
        return []
    return [merged.take(np.flatnonzero(record.copies == size)) for size in sizes]


def sharpest(
    ask: Callable[[Estimator[Shots]], Sequence[Estimate]],
    merged: Estimator[Shots],
    parts: Sequence[Estimator[Shots]],
) -> list[Estimate]:
    """Return the merge's answers, or a part's where that is clearly sharper.

    A merge weighs its shots by their sizes alone. A part can be far better than its size says, as
    two copies are for the purity of a nearly pure state.
    """
    found = list(ask(merged))
    widths = [_CLEARLY_SHORTER * _width(each) for each in found] if parts else []
    for part in parts:
        try:
            rivals = ask(part)
        except ValueError:
            continue
        for place, rival in enumerate(rivals):
            if (width := _width(rival)) < widths[place]:
                found[place], widths[place] = rival, width
    return found


def _width(estimate: Estimate) -> float:
    low, high = estimate.interval(_CONFIDENCE)
    return high - low if estimate.resolved else math.inf
