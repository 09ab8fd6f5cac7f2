"""Which shots a slice takes. It must not depend on how a sampler sorted them."""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.povm.streams import scrambled
from cirq_schur_shadows.records.record import Record


def sliced(record: Record[Outcomes], part: slice) -> Array:
    """Return the positions of a slice of the law's blind order, or of rows in a given order.

    Where it cuts a setting, its shots are drawn by a hash of their outcomes' ranks.
    """
    law = record.law
    order, chosen = law.blind_order(), np.zeros(len(record), bool)
    chosen[part] = True
    given = law.per_shot([source.drawing.order == "given" for source in law.sources])
    order[given] = np.flatnonzero(given)
    settings = law.setting[order]
    run = np.cumsum(np.diff(settings, prepend=settings[:1]) != 0)
    sizes, taken = np.bincount(run)[run], np.bincount(run, chosen)[run]
    if len(cut := np.flatnonzero((taken > 0) & (taken < sizes) & ~given)):
        shots, run = order[cut], run[cut]
        shots = shots[np.lexsort((_codes(record, shots), run))]
        rank = np.arange(len(cut)) - np.searchsorted(run, run)
        draws = scrambled(scrambled(settings[cut] + sizes[cut]) + rank.astype(np.uint64))
        order[cut] = shots[np.lexsort((draws, run))]
    return np.sort(order[chosen])[:: 1 if (part.step or 1) > 0 else -1]


def _codes(record: Record[Outcomes], shots: Array) -> Array:
    """Return a number for each of these shots that depends on its outcomes alone."""
    if len(record.outcomes) == 1:
        return record.whole.codes(shots)
    total = np.zeros(len(shots), np.uint64)
    for outcomes in record.outcomes:
        total = scrambled(total + outcomes.codes(shots))
    return total
