"""The textbook estimate of a Pauli string from independent random bases, by counting bits.

Each shot gives a string of weight w the value 0 or ±3^w. So two counts fix its mean and its error,
and each takes a few operations per 64 shots. Whatever does not fit here goes the general way.
"""

from __future__ import annotations

import functools
import math

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks import linear
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.uncertainty import ENOUGH, Spread, Uncertainty

# The row of a qubit's `features` that holds each Pauli matrix, by whether it flips and has signs.
_ROWS = {(False, True): 1, (True, False): 2, (True, True): 3}
_MAX_OUTCOMES = 32


class StringCounter:
    """Counts the shots that measured a string, and those of them that gave −1."""

    def __init__(self, part: Part) -> None:
        self._part, self._labels = part, pd.Index(part.record.law.setting)
        self._known: dict[int, Array | None] = {}

    @functools.cached_property
    def _applies(self) -> bool:
        """Whether the shots are single copies, independent and of equal weight."""
        part = self._part
        if part.copies > 1 or part.calibrated or any(s.population for s in part.record.sources):
            return False
        return bool(np.diff(np.sort(part.record.law.setting)).all())

    def _planes(self, axis: int) -> Array | None:
        """Return bits with the shape (Pauli's row, measured or negative, words), if it has any."""
        if axis not in self._known:
            (site,), planes = self._part.splitter.sites.of([axis]), None
            if site.block_size == 2 and len(site.outcomes) <= _MAX_OUTCOMES:
                signs, rows = (
                    np.round(site.features / 3),
                    self._part.record.outcomes[site.block].rows,
                )
                if np.abs(site.features - 3 * signs).max() < 1e-12:
                    planes = np.zeros((4, 2, 8 * math.ceil(len(rows) / 64)), np.uint8)
                    for row, outcome in np.argwhere(signs).tolist():
                        bits = np.packbits(rows == outcome)
                        planes[row, : 2 if signs[row, outcome] < 0 else 1, : len(bits)] |= bits
                    planes = planes.view(np.uint64)
            self._known[axis] = planes
        return self._known[axis]

    def estimate(self, operator: Operator, name: str) -> Estimate | None:
        """Return the estimate of one string that enough shots measured, or else None."""
        if not operator.paulis or len(operator.paulis) > 1 or not self._applies:
            return None
        (((flips, signs), coefficient),) = operator.paulis.items()
        axes, shots = {*flips, *signs}, len(self._labels)
        if shots < ENOUGH * 3 ** len(axes):
            return None
        chosen = []
        for axis in axes:
            if (planes := self._planes(axis)) is None:
                return None
            chosen.append(planes[_ROWS[axis in flips, axis in signs]])
        matched = functools.reduce(np.bitwise_and, [each[0] for each in chosen])
        odd = functools.reduce(np.bitwise_xor, [each[1] for each in chosen])
        seen, negative = (int(np.bitwise_count(bits).sum()) for bits in (matched, matched & odd))
        if not 0 < seen < shots:
            return None
        step, total = coefficient * 3 ** len(axes) / shots, seen - 2 * negative
        # The squared distances from the mean of the shots that gave +1, −1 and 0.
        positive, mean = seen - negative, total / shots
        up, down, none = (1 - mean) ** 2, (1 + mean) ** 2, mean**2
        second = positive * up + negative * down + (shots - seen) * none
        fourth = positive * up**2 + negative * down**2 + (shots - seen) * none**2
        variance = step**2 * second * shots / (shots - 1)
        residuals = functools.partial(_residuals, self._part, operator)
        spread = Spread(self._labels, residuals, variance, shots - 1.0, second**2 / fourth)
        error = Uncertainty((spread,))
        return estimate_of(operator.offset + step * total, error, name)


def _residuals(part: Part, operator: Operator) -> Array:
    values = linear.samples(part, operator)
    residuals: Array = (values - values.mean()) / math.sqrt(len(values) * (len(values) - 1))
    return residuals
