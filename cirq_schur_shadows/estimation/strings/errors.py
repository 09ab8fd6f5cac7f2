"""From the means of strings to estimates of their sums, with errors.

Errors are computed over settings, as everywhere. But only one setting in 3ʷ matches a string of
weight w, and a few settings say little of their own spread. Their shots say much, and set a floor.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array, counted
from cirq_schur_shadows.estimation.strings.means import (
    MeanTable,
    StringMeans,
    StringMethod,
    WeightedMean,
)
from cirq_schur_shadows.estimation.strings.readings import String
from cirq_schur_shadows.estimation.strings.tallies import residuals
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.uncertainty import (
    ENOUGH,
    FEW_SETTINGS,
    RARE,
    Doubt,
    Signal,
    Spread,
    Term,
    Uncertainty,
)

# A `Signal` with this many sightings raises no doubt, and only its step counts.
_MANY = 100.0
_NAMED = 3


class StringSum(NamedTuple):
    """A sum of strings: their positions in a `StringTable`, and their coefficients."""

    positions: Sequence[int]
    coefficients: Sequence[float]


class StringTable:
    """The means of some strings, from which any sum of them is estimated.

    Args:
        source: Finds the means.
        averaging: Numbers the settings as its readings do.
        shots: A label for each shot.
        strings: The strings, each once.
        method: How to estimate them.
        name_of: Writes a string as users do.
    """

    def __init__(
        self,
        source: StringMeans,
        averaging: Averaging,
        shots: pd.Index,
        strings: Sequence[String],
        method: StringMethod,
        name_of: Callable[[String], str],
    ) -> None:
        self._source, self._averaging, self._shots = source, averaging, shots
        self.strings, self._name_of = strings, name_of
        self.means: MeanTable = source.of(strings, method)
        value, second, fourth, step, settings, hidden, is_missing, _ = self.means
        self._values, self._variances = value.tolist(), second.tolist()
        known = fourth > 0
        self._carriers = np.where(known, second**2 / np.where(known, fourth, 1), math.inf).tolist()
        self._is_missing = is_missing.tolist()
        self._is_one_setting = averaging.setting_count == 1
        self._flip = 6 * float(source.readings.weights.max())
        is_scarce = is_missing | (hidden > 0) & (settings < ENOUGH)
        self._is_ordinary = ((second >= RARE * step**2) & ~is_scarce).tolist()

    def value(self, terms: StringSum) -> float:
        """Return the estimate of a sum."""
        total = 0.0
        for position, coefficient in zip(*terms):
            total += coefficient * self._values[position]
        return total

    def error(self, terms: StringSum) -> Uncertainty:
        """Return its error, but for that of any calibration."""
        averaging = self._averaging
        if self._is_one_setting:
            about = tuple((self.strings[position], c) for position, c in zip(*terms))
            return Uncertainty.unknown("it has only one setting", averaging.origin(about))
        again = functools.partial(self._again, terms)
        if len(terms.positions) == 1 and self._source.readings.are_alike:
            (position,), (coefficient,) = terms
            variance = coefficient * coefficient * self._variances[position]
            carriers = self._carriers[position]
            spreads = (Spread(averaging.index, again, variance, averaging.freedom, carriers),)
            if self._is_ordinary[position]:
                return Uncertainty(spreads)
            return dataclasses.replace(self._unseen(terms), spreads=spreads)
        by_setting, by_shot, doubts = self._residuals(terms)
        spread = averaging.held(Spread.of(averaging.index, by_setting, averaging.freedom), again)
        floors: tuple[Spread, ...] = ()
        if by_shot is not None:
            floor = Spread.of(self._shots, by_shot, len(by_shot) - 1.0)
            floors = (averaging.held(floor, functools.partial(self._again, terms, floor=True)),)
        return Uncertainty((spread,), doubts=doubts, floors=floors) + self._unseen(terms)

    def influence(self, terms: StringSum) -> Array:
        """Return what each shot adds to a sum. These numbers add up to 0."""
        total = np.zeros(len(self._shots))
        for _, scale, (shots, weights, values) in self._parts(terms):
            total[shots] += scale * weights * (values - weights @ values)
        return total

    def _parts(self, terms: StringSum) -> Iterator[WeightedMean]:
        fitted = self.means.fitted
        return self._source.parts((self.strings[p], c, fitted[p]) for p, c in zip(*terms))

    def _again(self, terms: StringSum, floor: bool = False) -> Array:
        by_setting, by_shot, _ = self._residuals(terms)
        return by_shot if floor and by_shot is not None else by_setting

    def _residuals(self, terms: StringSum) -> tuple[Array, Array | None, dict[Hashable, Doubt]]:
        """Return those of the settings, those of the shots if they differ, and any doubts."""
        readings = self._source.readings
        by_setting, by_shot = np.zeros(len(readings.folds)), np.zeros(len(readings.settings))
        doubts = {}
        for string, scale, (shots, weights, values) in self._parts(terms):
            sums = weights * values
            by_shot[shots] += scale * residuals(sums, weights, mean := sums.sum())
            if readings.one_shot_each or not len(shots):
                continue
            settings = readings.settings[shots]
            sums, shares = (np.bincount(settings, x, len(by_setting)) for x in (sums, weights))
            if (count := np.count_nonzero(shares)) > 1:
                by_setting += scale * residuals(sums, shares, mean)
            if string and count < ENOUGH:
                # A calibration holds only on average over the twirl, which flips the signs.
                noise = float(readings.string_gains(np.array([string])).max()) - 1
                doubt = Doubt(scale * abs(noise) / math.sqrt(count), FEW_SETTINGS)
                doubts[self._averaging.origin(("twirl", string))] = doubt
        if readings.one_shot_each:
            return np.bincount(readings.settings, by_shot), None, doubts
        return by_setting, by_shot, doubts

    def unmeasured(self, terms: StringSum) -> str:
        """Return a clause that names the strings that no shot measures, or "" if there are none."""
        missing = [(abs(c), position) for position, c in zip(*terms) if self._is_missing[position]]
        largest = sorted(missing, key=lambda pair: -pair[0])[:_NAMED]
        names = ", ".join(self._name_of(self.strings[position]) for _, position in largest)
        more = f" or {counted(len(missing) - _NAMED, 'other term')}" * (len(missing) > _NAMED)
        return names and f"no shot measures {names}{more}"

    def _unseen(self, terms: StringSum) -> Uncertainty:
        """Return what the shots cannot show: outcomes and bases that did not turn up."""
        means, origin, reason = self.means, self._averaging.origin, self.unmeasured(terms)
        unknowns, signals, doubts = {}, {}, {}
        steps: defaultdict[String | int, float] = defaultdict(float)
        for position, coefficient in zip(*terms):
            if self._is_ordinary[position]:
                continue
            string, size = self.strings[position], coefficient * float(means.hidden[position])
            if self._is_missing[position]:
                unknowns[origin(string)] = Term(np.array([coefficient]))
                doubts[origin(string)] = Doubt(coefficient, reason)
                continue
            step = float(means.step[position])
            steps[string] += coefficient * step
            # A qubit that seldom flips moves all the strings that hold it, and by the same rate.
            flip = coefficient * self._values[position] * min(step, self._flip)
            for letter in string:
                steps[letter] += flip
            if size and means.settings[position] < ENOUGH:
                signals[origin(("bases", string))] = Signal(size, float(means.settings[position]))
        signals |= {origin(key): Signal(_MANY * step, _MANY) for key, step in steps.items()}
        return Uncertainty((), unknowns, signals, doubts)
