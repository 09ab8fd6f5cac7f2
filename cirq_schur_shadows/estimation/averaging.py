"""Averages over shots, with errors computed over settings.

A shot's weight is proportional to its copies, and the segments of a population weigh the same.
Shots with the same expected value form a stratum. The error is the cluster-robust one of Bell and
McCaffrey: residuals are summed within a setting before they are squared.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows.records.estimate import Estimate
from cirq_schur_shadows.records.record import Record


def missing_segments(record: Record, shots: Array) -> int:
    """Count the segments that have none of `shots`, in populations that have some."""
    source, segment = record.source[shots], record.segment[shots]
    return sum(
        record.sources[index].segments - len(np.unique(segment[source == index]))
        for index in np.unique(source)
    )


class Averaging:
    """The weights, settings and strata of some shots of a record, by default all."""

    def __init__(self, record: Record, shots: Array | None = None) -> None:
        shots = np.arange(len(record)) if shots is None else shots
        if not len(shots):
            raise ValueError("The shadow has no shots, so nothing can be estimated.")
        if missing := missing_segments(record, shots):
            raise ValueError(
                f"{missing} segments of the population have no shot, so an estimate would not be "
                "of its average. Collect the rest and merge, or resume from a checkpoint."
            )
        self._source = record.source[shots]
        self._calibrations = [source.calibration for source in record.sources]
        segments = record.per_shot([source.segments for source in record.sources])[shots]
        part = _labels(self._source + len(record.sources) * record.segment[shots])
        share = record.copies[shots] * np.bincount(self._source)[self._source]
        weights = share / (segments * np.bincount(part)[part])
        self.weights: Array = weights / weights.sum()
        self.settings = _labels(record.setting[shots])
        self.strata = _labels(np.where(segments > 1, part, -1))
        # With one setting in a stratum its spread is unknown. Pooling all can only overstate it.
        self._error_strata = self.strata * (self.settings_per_stratum().min() > 1)

    def settings_per_stratum(self) -> Array:
        """Return how many settings each stratum has."""
        first = np.unique(self._cells(self.strata), return_index=True)[1]
        return np.bincount(self.strata[first])

    def _cells(self, strata: Array) -> Array:
        return _labels(strata * len(strata) + self.settings)

    def total(self, labels: Array) -> Array:
        """Return, for each shot, the weight of all shots with its label."""
        totals: Array = np.bincount(labels, self.weights)[labels]
        return totals

    def _sums(self, labels: Array, values: Array) -> Array:
        """Return the weighted sum of each row of `values` over the shots of each label."""
        matrix = sparse.csr_array((self.weights, (labels, np.arange(len(labels)))))
        sums: Array = (matrix @ values.T).T
        return sums

    def errors(self, values: Array, estimator: str = "auto") -> tuple[Array, Array]:
        """Return the standard error and degrees of freedom of the mean of each row of `values`.

        `values` must be inversely proportional to each shot's calibration factor.
        """
        if self.settings.max() == 0:
            return np.full(len(values), math.inf), np.ones(len(values))
        strata = self._error_strata
        cells = self._cells(strata)
        residuals = values - self._sums(strata, values)[:, strata] / self.total(strata)
        residuals /= np.sqrt(1 - self.total(cells) / self.total(strata))
        variance = (self._sums(self.settings, residuals) ** 2).sum(axis=1)
        squares = np.bincount(self.settings, self.weights) ** 2
        effective = squares.sum() ** 2 / (squares**2).sum()
        freedom = max(1.0, effective * (1 - (strata.max() + 1) / (cells.max() + 1)))

        parts = [(variance, freedom)]
        for calibration in dict.fromkeys(filter(None, self._calibrations)):
            corrected = np.array([c == calibration for c in self._calibrations])[self._source]
            factor = calibration.factor(estimator)
            shift = values @ (self.weights * corrected) * factor.std_error / factor.value
            parts.append((shift**2, factor.degrees_of_freedom))
        total = np.sum([part for part, _ in parts], axis=0)
        # Welch and Satterthwaite's degrees of freedom for a sum of variances.
        spread = sum((part / np.where(total > 0, total, 1)) ** 2 / dof for part, dof in parts)
        return np.sqrt(total), 1 / np.where(total > 0, spread, 1 / freedom)

    def median_of_means(self, values: Array, groups: int) -> Array:
        """Return it for each row. A group holds whole settings, and a part of every stratum."""
        counts = self.settings_per_stratum()
        if groups > counts.min():
            raise ValueError(
                f"Cannot form {groups} groups from {counts.min()} independent shots or settings"
                f"{' per segment' if len(counts) > 1 else ''}. Use fewer groups or more shots."
            )
        _, first, cells = np.unique(
            self._cells(self.strata), return_index=True, return_inverse=True
        )
        group = np.empty(len(first), dtype=np.int64)
        order = np.lexsort((first, self.strata[first]))
        for members in np.split(order, np.cumsum(counts)[:-1]):
            sizes = len(members) // groups + (np.arange(groups) < len(members) % groups)
            group[members] = np.repeat(np.arange(groups), sizes)
        scale = self.total(self.strata) / self.total(self.strata * groups + group[cells])
        medians: Array = np.median(self._sums(group[cells], values * scale), axis=1)
        return medians

    def estimates(
        self,
        values: Array,
        offsets: Sequence[float],
        names: Sequence[str],
        estimator: str = "auto",
        groups: int | None = None,
    ) -> list[Estimate]:
        """Return offset + the average of each row of `values`."""
        centres = values @ self.weights
        errors, freedoms = self.errors(values, estimator)
        if groups is not None:
            medians = self.median_of_means(values, whole_number(groups, "groups"))
            # For normal group means this is the usual factor √(π/2) on average. For skewed ones
            # it also covers the median's bias.
            centres, errors = medians, np.hypot(errors, medians - centres)
        return [
            Estimate(float(offset + centre), float(error), float(freedom), name)
            for offset, centre, error, freedom, name in zip(
                offsets, centres, errors, freedoms, names
            )
        ]


def _labels(keys: Array) -> Array:
    """Renumber keys from 0."""
    return np.unique(keys, return_inverse=True)[1]
