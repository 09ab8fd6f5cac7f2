"""Averages over shots, with errors computed over settings.

A shot's weight is the inverse of a bound on its variance, and the segments of a population weigh
the same. Shots with the same expected value form a stratum. The error is the cluster-robust one of
Bell and McCaffrey: residuals are summed within a setting before they are squared.

A new estimator calls `Averaging.estimate`, with each shot's value and its known bounds.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array, counted, whole_number
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.rules import Limits, within
from cirq_schur_shadows.statistics.uncertainty import ENOUGH, Signal, Spread, Uncertainty

# Estimates may hold this many bytes of residuals, or the data's size. Later ones hold a recipe.
_HELD_BYTES = 2**25


class Labels(Protocol):
    """Each shot's source, segment and setting, as whole numbers.

    A source counts its `segments`, and its `drawing` says how much of a setting is `reused`.
    """

    @property
    def sources(self) -> Sequence[Any]: ...
    @property
    def source(self) -> Array: ...
    @property
    def segment(self) -> Array: ...
    @property
    def setting(self) -> Array: ...

    def select(self, shots: Array | slice) -> Self:
        """Return the labels of the shots at these positions."""

    def blind_order(self) -> Array:
        """Return the shots' positions, in an order that is unrelated to their values."""


def missing_segments(labels: Labels) -> int:
    """Count the segments that have no shot, in populations that have some."""
    populations = [(i, s.segments) for i, s in enumerate(labels.sources) if s.segments > 1]
    found = [(len(np.unique(labels.segment[labels.source == i])), size) for i, size in populations]
    return sum(size - present for present, size in found if present)


class Counted(NamedTuple):
    """The values of shots that `are_alike`, as a histogram. `per_shot` writes them out."""

    values: Array
    counts: Array
    per_shot: Callable[[], Array]


class Averaging:
    """The weights, settings and strata of some shots. It holds none of their outcomes.

    Every array of values that a method takes has one entry for each of these shots.

    Args:
        labels: Which shots depend on each other.
        variances: For each source, a bound on one shot's variance, up to a common factor.
        correlations: For each source, about how strongly two shots of one setting correlate.
        shots: The positions of the shots to average. Default: all.
        subject: Tells apart data that have the same labels.
        held_bytes: The size of that data. Estimates may hold as much again, in residuals.

    Attributes:
        weights: The weight of each shot. They sum to 1.
        settings: The setting of each shot, numbered from 0.
        strata: The stratum of each shot, numbered from 0.
        index: The label of each setting.
    """

    def __init__(
        self,
        labels: Labels,
        variances: Sequence[float],
        *,
        correlations: Sequence[float] | None = None,
        shots: Array | slice = slice(None),
        subject: Hashable = None,
        held_bytes: int = 0,
    ) -> None:
        self.shots, self.labels = shots, labels.select(shots)
        sources, source, segment = labels.sources, self.labels.source, self.labels.segment
        if missing := missing_segments(self.labels):
            raise ValueError(
                f"The population has {counted(missing, 'segment')} with no shot, so an estimate "
                "would not be of its average. Collect the rest and merge, or resume a checkpoint."
            )
        self.settings, distinct = pd.factorize(self.labels.setting)
        self.index = pd.Index(distinct)
        segments = np.array([each.segments for each in sources])[source]
        parts = _numbered(source + len(sources) * segment)
        self.strata = _numbered(np.where(segments > 1, parts, -1))
        bounds = np.array(variances, float)[source]
        shared = np.array(correlations or [0.1] * len(sources))[source]
        self.weights = self._weights(bounds, shared, parts, segments)
        self._prepare_errors(bounds)
        self._grouped: dict[int, tuple[Array, Array]] = {}
        used = tuple(sources[each] for each in np.flatnonzero(np.bincount(source)).tolist())
        # A frozenset keeps its hash, which is slow to find for many qids.
        self._identity = frozenset([(subject, used, int(distinct[0]), len(source))])
        self._spare_bytes = max(_HELD_BYTES, held_bytes)

    def _weights(self, bounds: Array, correlations: Array, parts: Array, segments: Array) -> Array:
        """Let large settings count for less, but only where that halves the bound."""
        clustered = bounds * (1 + (np.bincount(self.settings)[self.settings] - 1) * correlations)
        options = []
        for share in (1 / bounds, 1 / clustered):
            if segments.max() > 1:
                source = self.labels.source
                share *= _totals(source, share) / (segments * _totals(parts, share))
            options.append(share / share.sum())
        plain, careful = (weights**2 @ clustered for weights in options)
        chosen: Array = options[int(careful < plain / 2)]
        return chosen

    def _prepare_errors(self, bounds: Array) -> None:
        """A cell is the part of a setting that lies in one stratum."""
        # With one setting in a stratum its spread is unknown. Pooling all can only overstate it.
        strata = self.strata * (self.settings_per_stratum.min() > 1)
        self._cells = cells = self._cells_of(strata)
        self._cell_settings, self._cell_strata = _of_each(cells, self.settings, strata)
        self._cell_weights = np.bincount(cells, self.weights)
        self._stratum_weights = np.bincount(strata, self.weights)
        rest = 1 - self._cell_weights / self._stratum_weights[self._cell_strata]
        self._inflation = 1 / np.sqrt(np.maximum(rest, 1e-16))
        mass = np.bincount(self.settings, self.weights)
        squares = mass * np.bincount(self.settings, self.weights * bounds / bounds.max())
        effective = squares.sum() ** 2 / (squares**2).sum()
        self.freedom = max(1.0, float(effective * (1 - len(self._stratum_weights) / len(rest))))

    def _cells_of(self, strata: Array) -> Array:
        return _numbered(strata * len(strata) + self.settings) if strata.any() else self.settings

    @property
    def setting_count(self) -> int:
        """The number of settings."""
        return len(self.index)

    @functools.cached_property
    def settings_per_stratum(self) -> Array:
        """How many settings each stratum has."""
        return np.bincount(*_of_each(self._cells_of(self.strata), self.strata))

    @functools.cached_property
    def are_alike(self) -> bool:
        """Whether the shots are independent, of one stratum and of equal weight."""
        independent = self.setting_count == len(self.weights) > 1
        return independent and not (self.strata.any() or np.ptp(self.weights))

    def total(self, labels: Array) -> Array:
        """Return, for each shot, the weight of all shots with its label."""
        return _totals(labels, self.weights)

    def groups(self, count: int) -> Array:
        """Return each shot's group. A group holds whole settings, and a part of every stratum."""
        counts = self.settings_per_stratum
        if count > counts.min():
            raise ValueError(
                f"Cannot form {count} groups from {counts.min()} independent shots or settings"
                f"{' per segment' if len(counts) > 1 else ''}. Use fewer groups or more shots."
            )
        cells = self._cells_of(self.strata)
        (strata,), order = _of_each(cells, self.strata), pd.unique(cells[self.labels.blind_order()])
        group = np.empty(len(order), dtype=np.int64)
        order = order[np.argsort(strata[order], kind="stable")]
        for members in np.split(order, np.cumsum(counts)[:-1]):
            sizes = len(members) // count + (np.arange(count) < len(members) % count)
            group[members] = np.repeat(np.arange(count), sizes)
        return group[cells]

    def group_weights(self, count: int) -> tuple[Array, Array]:
        """Return each shot's group, and its weight in the mean of that group."""
        if count not in self._grouped:
            group = self.groups(count)
            scale = self.total(self.strata) / self.total(self.strata * count + group)
            self._grouped = {count: (group, self.weights * scale)}
        return self._grouped[count]

    def median_of_means(self, values: Array, groups: int) -> float:
        """Return the median of the means of this many groups."""
        group, weights = self.group_weights(whole_number(groups, "groups"))
        return float(np.median(np.bincount(group, weights * values)))

    def _cell_sums(self, values: Array) -> Array:
        sums: Array = self.weights * values
        return sums if len(self._cell_weights) == len(sums) else np.bincount(self._cells, sums)

    def _residuals(self, sums: Array) -> Array:
        """Return each setting's contribution to the error, from the sums over the cells."""
        if len(self._stratum_weights) == 1:
            means = sums.sum()
        else:
            means = np.bincount(self._cell_strata, sums) / self._stratum_weights
            means = means[self._cell_strata]
        residuals: Array = self._cell_weights * -means
        residuals += sums
        residuals *= self._inflation
        if len(residuals) == self.setting_count:
            return residuals
        return np.bincount(self._cell_settings, residuals)

    def _again(self, recompute: Callable[[], Array]) -> Array:
        return self._residuals(self._cell_sums(recompute()))

    @functools.cached_property
    def shared_weight(self) -> float:
        """The most weight of shots that reuse one random draw of the state, or 0 if none do."""
        if not any(reused := [source.drawing.reused for source in self.labels.sources]):
            return 0.0
        return float((self.total(self.settings) * np.take(reused, self.labels.source)).max())

    def origin(self, about: Hashable) -> Hashable:
        """Return a key that only the same quantity from the same shots shares."""
        return about, self._identity

    def error(
        self,
        influence: Array | Counted,
        about: Hashable,
        signals: Mapping[Hashable, Signal] | None = None,
        recompute: Callable[[], Array] | None = None,
    ) -> Uncertainty:
        """Return the error of the weighted mean of `influence`.

        Args:
            influence: Each shot's value, or for a nonlinear estimate its first-order part.
            about: Tells the quantity from others that may have the same value in every shot.
            signals: What is known in advance of each term of the quantity. It counts where too few
                settings carry the term, or the shots show no spread.
            recompute: Returns `influence` again. Many estimates of a long record then hold this,
                and not a number per setting each.
        """
        if isinstance(influence, Counted):
            spread, mean, mean_square = self._counted_spread(influence)
        else:
            sums = self._cell_sums(influence)
            mean, mean_square = float(sums.sum()), float(influence @ influence) / len(influence)
            if self.setting_count == 1:
                origin = self.origin((about, mean + float(sums @ sums)))
                return Uncertainty.unknown("it has only one setting", origin)
            spread = Spread.of(self.index, self._residuals(sums), self.freedom)
            spread = self.held(spread, recompute and functools.partial(self._again, recompute))
        flat = spread.variance <= 1e-24 * mean_square / len(self._cell_weights)
        known = {
            self.origin(key): signal
            for key, signal in (signals or {}).items()
            if flat or signal.sightings < ENOUGH
        }
        if flat and not known:
            return Uncertainty.unknown("its shots show no spread", self.origin((about, mean)))
        return Uncertainty(() if flat else (spread,), signals=known)

    def _counted_spread(self, counted: Counted) -> tuple[Spread, float, float]:
        """Return the spread, the mean and the mean square."""
        (values, counts, per_shot), shots = counted, len(self.weights)
        mean = float(values @ counts) / shots
        squares = (values - mean) ** 2 / (shots * (shots - 1))
        variance, fourth = float(squares @ counts), float(squares**2 @ counts)
        carriers = variance**2 / fourth if fourth else math.inf
        again = functools.partial(self._again, per_shot)
        spread = Spread(self.index, again, variance, self.freedom, carriers)
        return spread, mean, mean**2 + variance * (shots - 1)

    def held(self, spread: Spread, again: Callable[[], Array] | None) -> Spread:
        """Return `spread`. Once estimates hold too much memory, it finds its residuals `again`."""
        self._spare_bytes -= 8 * len(spread.settings)
        return (
            dataclasses.replace(spread, held=again) if again and self._spare_bytes < 0 else spread
        )

    def estimate(
        self,
        values: Array,
        name: str,
        *,
        about: Hashable,
        bounds: Limits,
        limits: Limits,
        signals: Mapping[Hashable, Signal] | None = None,
        extra: Uncertainty | None = None,
        recompute: Callable[[], Array] | None = None,
    ) -> Estimate:
        """Return the mean of `values`, with an error that holds or a doubt that says why not.

        Args:
            values: Each shot's value. For a statistic of pairs or triples, or any other that is
                not a plain mean, pass its value plus each shot's centred first-order influence.
            name: What is estimated.
            about: Tells the quantity from others of the same shots, such as the qids' positions.
            bounds: The least and the greatest value that a shot can give. They size the outcomes
                that were not seen. If they are far wider than `limits`, few shots carry the mean.
            limits: The range of the true value.
            signals: Any terms that few settings measure, however many shots each setting has.
            extra: Any further error, such as a calibration's.
            recompute: As in `error`.
        """
        size, step = limits[1] - limits[0], (bounds[1] - bounds[0]) * float(self.weights.max())
        unseen = Signal(size, size / step)
        error = self.error(values, about, {about: unseen, **(signals or {})}, recompute)
        # A sample that shows a little spread must not claim less error than one that shows none.
        error = dataclasses.replace(error, signals={**error.signals, self.origin(about): unseen})
        if share := self.shared_weight:
            # A rare draw that many shots share moves them all, however small their spread.
            error += Uncertainty(signals={self.origin((about, "reused")): Signal(size, 1 / share)})
        # Shots that all agree give their value with no rounding.
        value = values[0] + (values - values[0]) @ self.weights
        return within(estimate_of(value, error + extra if extra else error, name), limits)

    def mean(
        self, values: Array, error: Uncertainty, groups: int | None = None
    ) -> tuple[float, Uncertainty]:
        """Return the average, or the median of the means of `groups`, given the average's error."""
        centre = float(values @ self.weights)
        if groups is not None:
            median = self.median_of_means(values, groups)
            # For normal group means this is the usual factor √(π/2) on average. For skewed ones
            # it also covers the median's bias.
            origin, gap = ("median", median, centre), median - centre
            # It comes from the same settings, so the sum must gain no degree of freedom.
            share = gap**2 / (gap**2 + 2 * error.variance) if gap else 0.0
            error += Uncertainty.single(origin, gap, self.freedom * share or math.inf)
            centre = median
        return centre, error


def _numbered(keys: Array) -> Array:
    """Renumber keys from 0, in the order in which they first occur."""
    numbers: Array = pd.factorize(keys)[0]
    return numbers


def _totals(labels: Array, values: Array) -> Array:
    totals: Array = np.bincount(labels, values)[labels]
    return totals


def _of_each(cells: Array, *labels: Array) -> list[Array]:
    """Return the label of each cell, for labels that are constant within a cell."""
    member = np.empty(cells.max() + 1, np.int64)
    member[cells] = np.arange(len(cells))
    return [each[member] for each in labels]
