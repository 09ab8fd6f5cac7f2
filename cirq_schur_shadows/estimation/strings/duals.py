"""Fitted duals: each qubit's estimate is centred on its own Bloch vector.

A qubit that was found along the random direction n estimates its Bloch vector as

    x = r + 3·n·(1 − n·r).

That is unbiased for any r, and so is the product over a string. r = 0 is the textbook estimate.
Here r is fitted on the other folds of the settings, so it does not depend on the shot. Duals of
this kind are due to Fischer, Dao, Tavernelli and Tacchino (arXiv:2401.18071).
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.strings.readings import Readings, String, Values, of_other_folds

# A run of this many shots stays in the processor's cache, while all strings are multiplied out.
_RUN_SHOTS = 2**14
_KEPT_BYTES = 2**27
# Single precision is twice as fast. It serves while a product's fourth power stays in its range.
_LARGEST_SINGLE = 1e8


class PowerSums(NamedTuple):
    """Sums over the settings of each fold, for some strings.

    Attributes:
        centres: The product of r over each string, with the shape (strings, folds).
        powers: Σ (weight·(value − centre))ᵖ for p from 1 to 4, with the shape (4, strings, folds).
    """

    centres: Array
    powers: Array


class Duals:
    """The value of any string in every shot. Shots are sorted by fold, and then by setting.

    Args:
        readings: The shots. Each qubit's direction must be random, and favour no axis.
        fitted: If False, r is 0.
    """

    def __init__(self, readings: Readings, fitted: bool = True) -> None:
        self._readings, self._fitted = readings, fitted
        folds = readings.folds[readings.settings]
        self._shots = np.argsort(folds * len(folds) + readings.settings, kind="stable")
        self._folds, self._groups = folds[self._shots], readings.groups[self._shots]
        self._weights, settings = readings.weights[self._shots], readings.settings[self._shots]
        self._setting_starts = np.flatnonzero(np.diff(settings, prepend=-1))
        self._single_weight = math.log(_LARGEST_SINGLE, 3 * readings.gains.max() + 2)
        self._fits: dict[int, Array] = {}
        self._rows: dict[int, Array] = {}

    def _fit(self, qubit: int) -> Array:
        """Return r, with the shape (3, folds)."""
        if qubit not in self._fits:
            readings, folds = self._readings, len(self._readings.fold_weights)
            directions = readings.directions[qubit]
            cells = self._folds * directions.shape[1] + self._outcomes(qubit)
            gains = readings.gains[:, qubit][self._groups]
            signal, mass = (
                np.bincount(cells, weights, folds * directions.shape[1]).reshape(folds, -1).T
                for weights in (self._weights * gains, self._weights)
            )
            # Least squares: where the directions are X, Y and Z, that is the mean of the matches.
            outer = of_other_folds((directions[:, None] * directions) @ mass).transpose(2, 0, 1)
            sums = of_other_folds(directions @ signal).T
            fit = (np.linalg.pinv(outer, hermitian=True) @ sums[:, :, None])[:, :, 0].T
            self._fits[qubit] = np.clip(fit, -1, 1) * self._fitted
        return self._fits[qubit]

    def centres(self, letters: Array) -> Array:
        """Return r for an array of letters, with one more axis for the folds."""
        qubits, places = np.unique(letters // 3, return_inverse=True)
        centres: Array = np.array([self._fit(q) for q in qubits.tolist()])[places, letters % 3]
        return centres

    def _row(self, letter: int, span: slice = slice(None)) -> Array:
        """Return x for some of the sorted shots. The first rows are kept whole, while they fit."""
        has_room = 4 * len(self._shots) * (len(self._rows) + 1) <= _KEPT_BYTES
        if letter not in self._rows and has_room:
            self._rows[letter] = self._new_row(letter, slice(None))
        return self._rows[letter][span] if letter in self._rows else self._new_row(letter, span)

    def _new_row(self, letter: int, span: slice) -> Array:
        (qubit, axis), readings = divmod(letter, 3), self._readings
        directions, fit = readings.directions[qubit], self._fit(qubit)
        folds, groups, outcomes = self._folds[span], self._groups[span], self._outcomes(qubit, span)
        shape, cells = (fit.shape[1], len(readings.gains), directions.shape[1]), None
        if math.prod(shape) < len(outcomes):
            # With few outcomes, it is quicker to make a table of them all.
            cells = (folds * shape[1] + groups) * shape[2] + outcomes
            folds, groups, outcomes = np.indices(shape).reshape(3, -1)
        n, r = directions.take(outcomes, axis=1), fit.take(folds, axis=1)
        x = r[axis] + 3 * n[axis] * (readings.gains[groups, qubit] - (n * r).sum(axis=0))
        row: Array = x.astype(np.float32)
        return row if cells is None else row.take(cells)

    def _outcomes(self, qubit: int, span: slice = slice(None)) -> Array:
        return self._readings.outcomes[qubit].take(self._shots[span])

    def _precision(self, weight: int) -> type[np.floating]:
        return np.float32 if weight < self._single_weight else np.float64

    @functools.cached_property
    def _runs(self) -> list[Array]:
        """Return where the settings of each run start, and where its last one ends."""
        starts, folds = self._setting_starts, self._folds[self._setting_starts]
        places = (starts - np.searchsorted(self._folds, folds)) // _RUN_SHOTS
        cuts = np.flatnonzero(np.diff(folds * len(self._folds) + places)) + 1
        ends = [*starts[cuts], len(self._folds)]
        return [np.append(run, end) for run, end in zip(np.split(starts, cuts), ends)]

    def power_sums(self, letters: Array) -> PowerSums:
        """Return the sums that give the mean and the error of each row of letters."""
        centres = self.centres(letters).prod(axis=1).astype(np.float32)
        powers = np.zeros((4, *centres.shape))
        for edges in self._runs:
            fold = self._folds[edges[0]]
            powers[:, :, fold] += self._powers(letters, centres[:, fold], edges)
        return PowerSums(centres.astype(np.float64), powers)

    def _powers(self, letters: Array, centres: Array, edges: Array) -> Array:
        span, starts = slice(edges[0], edges[-1]), edges[:-1] - edges[0]
        rows = {letter: self._row(letter, span) for letter in np.unique(letters).tolist()}
        weights, alike = self._weights[span], self._readings.are_alike
        product = np.empty(len(weights), self._precision(letters.shape[1]))
        squares, ones = np.ones((2, len(starts)), product.dtype if alike else np.float64)
        powers = []
        for string, centre in zip(letters.tolist(), centres):
            _multiply([rows[letter] for letter in string], product)
            product -= centre
            sums = product if alike else np.add.reduceat(product * weights, starts)
            np.square(sums, out=squares)
            powers.append((sums.dot(ones), sums.dot(sums), squares.dot(sums), squares.dot(squares)))
        scales: Array = (weights[0] if alike else 1.0) ** np.arange(1, 5)[:, None]
        return scales * np.array(powers, np.float64).T

    def values(self, terms: Iterable[tuple[String, float]], folds: Array) -> Values:
        """Return a sum of strings in each shot of the folds that are marked True."""
        total = np.zeros(len(self._shots))
        for string, coefficient in terms:
            product = np.empty(len(total), self._precision(len(string)))
            _multiply([self._row(letter) for letter in string], product)
            total += np.float64(coefficient) * product
        kept = slice(None) if folds.all() else folds[self._folds]
        weights = self._weights[kept]
        return Values(self._shots[kept], weights / weights.sum(), total[kept])


def _multiply(rows: Sequence[Array], product: Array) -> None:
    np.multiply(rows[0], rows[1] if len(rows) > 1 else 1, out=product)
    for row in rows[2:]:
        product *= row
