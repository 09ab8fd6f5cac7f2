"""What each estimator knows of some strings, fold by fold.

A tally gives each string's mean over any of the folds. For each fold it also forecasts its
variance, from the other folds alone.
"""

from __future__ import annotations

import abc
from typing import NamedTuple

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.strings.duals import Duals
from cirq_schur_shadows.estimation.strings.matched import Matches
from cirq_schur_shadows.estimation.strings.readings import Readings, of_other_folds
from cirq_schur_shadows.statistics.uncertainty import RARE_SHARE


class Summary(NamedTuple):
    """The mean of each string over some folds.

    Attributes:
        second: The sum of the squares of its residuals, exactly so if the shots `are_alike`.
        fourth: That of their fourth powers.
        step: How far one shot with an outcome that has not been seen would move it.
    """

    value: Array
    second: Array
    fourth: Array
    step: Array


class StringTally(abc.ABC):
    """Arrays called `folds` say which folds to use, and have the shape (strings, folds)."""

    @abc.abstractmethod
    def forecast(self) -> Array:
        """Return the variance of a mean over all folds, with the shape (strings, folds)."""

    @abc.abstractmethod
    def summary(self, folds: Array) -> Summary:
        """Return the means. That of no shot is 0."""

    def is_empty(self, folds: Array) -> Array:
        """Say for each string whether these folds hold no shot of it."""
        return np.logical_not(folds.any(axis=1))


class MatchedTally(StringTally):
    """The counts of strings that are given as a row of letters each."""

    def __init__(self, readings: Readings, matches: Matches, letters: Array) -> None:
        self._readings, self._matches, self._weight = readings, matches, letters.shape[1]
        self.counts = matches.count(letters)
        self._shots = matches.per_fold(self.counts.plus + self.counts.minus)

    def forecast(self) -> Array:
        plus, minus, gains, _ = self.counts
        signs = of_other_folds(self._matches.per_fold(plus - minus))
        # One more shot of each sign keeps a few that agree from looking exact.
        mean = signs / (of_other_folds(self._shots) + 2)
        scale = (gains**2).mean(axis=1, keepdims=True) / self._readings.shot_count
        forecast: Array = (1 - mean**2) * scale * 3.0**self._weight
        return forecast

    def is_empty(self, folds: Array) -> Array:
        return super().is_empty(folds & (self._shots > 0))

    def summary(self, folds: Array) -> Summary:
        plus, minus, gains, _ = self.counts
        shares = (
            folds[:, self._matches.cell_folds] * self._matches.cell_weights * (plus + minus > 0)
        )
        shares /= np.maximum((shares * (plus + minus)).sum(axis=1, keepdims=True), 1e-300)
        mean = (shares * gains * (plus - minus)).sum(axis=1, keepdims=True)
        up, down = (residuals(sign * shares * gains, shares, mean) ** 2 for sign in (1, -1))
        second, fourth = ((plus * up**p + minus * down**p).sum(axis=1) for p in (1, 2))
        return Summary(mean[:, 0], second, fourth, 2 * (shares * gains).max(axis=1))


class DualTally(StringTally):
    """The moments of the same strings."""

    def __init__(self, readings: Readings, duals: Duals, letters: Array) -> None:
        self._readings, self._gains = readings, readings.string_gains(letters).max(axis=1)
        self._centres, self._powers = duals.power_sums(letters)
        self._largest = self._gains * (3 + 2 * np.abs(duals.centres(letters)).max(axis=2)).prod(1)

    def forecast(self) -> Array:
        first, second, _, _ = self._powers
        squares = second - first**2 / np.bincount(self._readings.folds)
        forecast: Array = of_other_folds(squares) / of_other_folds(self._readings.fold_weights)
        return forecast

    def summary(self, folds: Array) -> Summary:
        readings, (p1, p2, p3, p4) = self._readings, self._powers * folds
        mass = np.maximum(folds @ readings.fold_weights, 1e-300)
        mean = (p1 + self._centres * folds * readings.fold_weights).sum(axis=1) / mass
        # The sums move from each fold's centre to the mean.
        weight, p0 = 1 / len(readings.folds), folds * np.bincount(readings.folds)
        d = weight * (self._centres - mean[:, None])
        second = (p2 + 2 * d * p1 + d**2 * p0).sum(axis=1)
        fourth = (p4 + 4 * d * p3 + 6 * d**2 * p2 + 4 * d**3 * p1 + d**4 * p0).sum(axis=1)
        scale = np.divide(1, mass * (mass - weight), out=np.zeros_like(mass), where=mass > weight)
        second, fourth = scale * second.clip(0), scale**2 * fourth.clip(0)
        # An outcome that never varied may flip. And where a few large values carry the variance,
        # one that matches another letter may be missing, and is several times larger.
        flip = 6 * self._gains * readings.weights.max() / mass
        is_rare = second**2 < fourth * RARE_SHARE * p0.sum(axis=1)
        seen = np.sqrt(np.divide(fourth, second, out=np.zeros_like(mass), where=is_rare))
        larger = np.minimum(3 * seen, self._largest * readings.setting_weights.max() / mass)
        return Summary(mean, second, fourth, np.maximum(flip, larger))


def residuals(sums: Array, shares: Array, mean: Array | float) -> Array:
    """Return what each independent unit adds to the error of a weighted mean.

    A unit pulls the mean towards itself, so its distance from that is scaled up (Bell and
    McCaffrey). A unit that is alone has no such distance. Its whole value bounds its error.

    Args:
        sums: Each unit's weighted sum of values.
        shares: Its weight. They sum to 1 over the units of one mean.
        mean: The sum of `sums`.
    """
    shares = shares * (shares < 1 - 1e-9)
    scaled: Array = (sums - shares * mean) / np.sqrt(1 - shares)
    return scaled
