"""The mean of each string, by the matched estimator, by fitted duals, or by the better of them.

Each fold of the settings takes the estimator that did better on the other folds, so the choice adds
no bias. It is made for each string on its own, so a sum of estimates is the estimate of the sum.
"""

from __future__ import annotations

import enum
import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.strings.duals import Duals
from cirq_schur_shadows.estimation.strings.matched import Matches
from cirq_schur_shadows.estimation.strings.readings import Readings, String, Values, by_weight
from cirq_schur_shadows.estimation.strings.tallies import (
    DualTally,
    MatchedTally,
    StringTally,
    Summary,
)
from cirq_schur_shadows.statistics.uncertainty import ENOUGH

# Duals are tried only where a product state would cut the variance to this share.
_PROMISING = 0.8
# Fewer settings than this show neither which estimator is better, nor whether they are random.
MIN_SETTINGS = 20
# How seldom uniform bases give a number of matches that is taken as proof of other bases.
_FALSE_ALARM = 1e-8
# A part of a string's value counts from this share of the error that reading every shot would give.
_VISIBLE = 0.1


class StringMethod(enum.Enum):
    """How to estimate a string."""

    MATCHED = enum.auto()
    DUALS = enum.auto()
    BEST = enum.auto()


class MeanTable(NamedTuple):
    """Arrays with an entry for each string. The first four are those of a `Summary`.

    Attributes:
        settings: How many settings measured the whole string, or are expected to.
        hidden: The most of its value that only such settings can show.
        is_missing: Whether it takes a matched mean, and has no match.
        fitted: Which folds took fitted duals, with the shape (strings, folds).
    """

    value: Array
    second: Array
    fourth: Array
    step: Array
    settings: Array
    hidden: Array
    is_missing: Array
    fitted: Array


class WeightedMean(NamedTuple):
    """A coefficient times a mean over shots. `matched` is its string, if it is a matched mean."""

    matched: String
    coefficient: float
    values: Values


class StringMeans:
    """Estimates strings from one set of readings.

    Args:
        readings: The shots.
        paulis: Whether each direction is X, Y or Z. If not, no shot matches a string, and the
            textbook estimate stands in for the matched one.
    """

    def __init__(self, readings: Readings, paulis: bool) -> None:
        self.readings, self._paulis = readings, paulis

    @functools.cached_property
    def _duals(self) -> Duals:
        return Duals(self.readings)

    @functools.cached_property
    def _unfitted(self) -> Matches | Duals:
        return Matches(self.readings) if self._paulis else Duals(self.readings, fitted=False)

    def of(self, strings: Sequence[String], method: StringMethod) -> MeanTable:
        """Return the mean of each string."""
        folds = len(self.readings.fold_weights)
        flags = np.empty(len(strings), bool), np.empty((len(strings), folds), bool)
        means = MeanTable._make([*np.empty((6, len(strings))), *flags])
        for positions, letters in by_weight(strings):
            for whole, part in zip(means, self._of_one_weight(letters, method)):
                whole[positions] = part
        return means

    def _of_one_weight(self, letters: Array, method: StringMethod) -> MeanTable:
        readings, unfitted, chance = self.readings, self._unfitted, 3.0 ** -letters.shape[1]
        tally: MatchedTally | DualTally
        if isinstance(unfitted, Matches):
            tally = MatchedTally(readings, unfitted, letters)
            seen = tally.counts.settings > 0
            uniform = _is_plausible(tally.counts.settings, len(readings.folds) * chance)
        else:
            tally = DualTally(readings, unfitted, letters)
            seen = uniform = np.ones(len(letters), bool)

        fitted = np.full((len(letters), len(readings.fold_weights)), method is StringMethod.DUALS)
        can_choose = min(round(readings.draws), len(readings.folds)) >= MIN_SETTINGS
        if method is StringMethod.BEST and can_choose:
            fitted = self._promising(letters, tally) & uniform[:, None]
        dual, hidden = np.zeros((4, len(letters))), np.ones(len(letters))
        if (tried := fitted.any(axis=1)).any():
            duals = DualTally(readings, self._duals, letters[tried])
            if method is StringMethod.BEST:
                fitted[tried] &= duals.forecast() < tally.forecast()[tried]
                fitted[fitted.any(axis=1) & tally.is_empty(~fitted)] = True
            dual[:, tried] = duals.summary(fitted[tried])
            hidden[tried & uniform] = self._hidden(letters[tried]).mean(axis=1)[uniform[tried]]

        share = self._shares(fitted)
        # One match makes a matched mean unbiased, and its error then says the rest.
        hidden = share * hidden + (1 - share) * (not self._paulis)
        summary = _blend(Summary(*dual), tally.summary(~fitted), share)
        # A trajectory that was not drawn would flip all the shots that share it.
        summary = summary._replace(step=np.maximum(summary.step, 2 * readings.shared_weight))
        settings = readings.draws * chance * (seen & uniform)
        return MeanTable(*summary, settings, hidden, ~seen & (share == 0), fitted)

    def _promising(self, letters: Array, rival: StringTally) -> Array:
        """Say where duals are worth their time, with the shape (strings, folds)."""
        forecast = rival.forecast()
        if not self._paulis:
            return np.ones(forecast.shape, bool)
        promising: Array = self._promise(letters) < _PROMISING * forecast
        if (expected := self.readings.draws * 3.0 ** -letters.shape[1]) < ENOUGH:
            # The other folds may well lack the settings that would show this variance.
            promising &= self._hidden(letters) / expected < forecast
        return promising

    def _promise(self, letters: Array) -> Array:
        """Return the variance of duals on a product state, with the shape (strings, folds)."""
        readings = self.readings
        # As for the matched mean, one more shot of each sign keeps r from looking exact.
        squares = (self._duals.centres(letters) / (1 + 6 / readings.shot_count)) ** 2
        gains = (readings.gains**2).mean(axis=0)[letters // 3, None]
        variance: Array = (3 * gains - 2 * squares).prod(axis=1) - squares.prod(axis=1)
        return variance / readings.shot_count

    def _hidden(self, letters: Array) -> Array:
        """Return about how much of each string's value lies in correlations of too many qubits.

        Enough settings measure any few letters together, so the next one decides. If its outcome
        is all but fixed, duals need not measure it. Where it does vary, they show a large spread.
        """
        readings = self.readings
        few = max(int(math.log(readings.draws / ENOUGH, 3)), 0)
        varying = np.sort(1 - np.abs(self._duals.centres(letters)), axis=1)
        hidden = varying[:, max(letters.shape[1] - 1 - few, 0)] ** 2
        return np.where(hidden * math.sqrt(readings.shot_count) > _VISIBLE, hidden, 0)

    def parts(self, terms: Iterable[tuple[String, float, Array]]) -> Iterator[WeightedMean]:
        """Split a sum into means over shots, given each string's coefficient and `fitted` folds."""
        # Strings that take duals on the same folds share their shots, and are summed first.
        pooled = defaultdict(list)
        for string, coefficient, fitted in terms:
            share = float(self._shares(fitted))
            if share:
                pooled[self._duals, fitted.tobytes()].append((string, coefficient * share))
            if share == 1:
                continue
            coefficient *= 1 - share
            if isinstance(self._unfitted, Duals):
                pooled[self._unfitted, (~fitted).tobytes()].append((string, coefficient))
            else:
                yield WeightedMean(string, coefficient, self._unfitted.values(string, ~fitted))
        for (duals, folds), own in pooled.items():
            yield WeightedMean((), 1.0, duals.values(own, np.frombuffer(folds, bool)))

    def _shares(self, fitted: Array) -> Array:
        return np.where(fitted.all(axis=-1), 1.0, fitted @ self.readings.fold_weights)


def _is_plausible(seen: Array, expected: float) -> Array:
    """Say whether each count could be a Poisson one with this mean."""
    counts, places = np.unique(seen, return_inverse=True)
    above = np.where(counts > 0, special.pdtrc(np.maximum(counts - 1, 0), expected), 1)
    plausible: Array = np.minimum(special.pdtr(counts, expected), above)[places] > _FALSE_ALARM
    return plausible


def _blend(first: Summary, second: Summary, share: Array) -> Summary:
    """Return `share` of the first mean plus the rest of the second, which is of other shots."""
    rest = 1 - share
    return Summary(
        share * first.value + rest * second.value,
        share**2 * first.second + rest**2 * second.second,
        share**4 * first.fourth + rest**4 * second.fourth,
        np.maximum(share * first.step, rest * second.step),
    )
