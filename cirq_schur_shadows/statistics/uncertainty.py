"""Where an estimate's error comes from, so that errors combine with their correlations.

To first order an error is a sum of independent contributions: one from each setting, and some from
each calibration. An estimate holds the size and sign of each. The covariance of two estimates is
then the inner product over the contributions that they share.

A mean needs enough settings that carry its weight. That is judged here, from sums that are linear
in the estimate, so a sum of estimates gets the error and the verdict of the estimate of the sum.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import secrets
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array

# The variance allows for this many more of a rare outcome than were seen. With 3, a symmetric 95%
# interval reaches the one-sided 95% limit of a Poisson count, whatever the count.
RARE = 3.0
# The fewest settings that must be expected to carry a signal. None does, once in 150 runs.
ENOUGH = 5.0
FEW_SETTINGS = "too few settings carry its weight"
# How the reasons begin that more of the same shots would not mend.
ASSUMES, IMPOSSIBLE = "it assumes", "it rests on a value far outside the possible range"
REPLAYED = (
    "its shots come from different runs that drew the same random numbers, as when a simulator is "
    "made again with the same seed"
)
# A shift of this many standard errors costs a 95% interval about one point of coverage.
NEGLIGIBLE = 1 / 3
# Outcomes are rare if fewer settings than this share, and than this number, carry the variance.
# Normal contributions have a share of 1/3, and a small sample of them seldom has half of that.
RARE_SHARE, _RARE_COUNT = 1 / 6, 100


@dataclass(frozen=True, eq=False)
class Spread:
    """The contributions of some settings.

    Attributes:
        settings: Their distinct labels.
        held: One residual per setting, or a function that finds them again.
        variance: The sum of the squares of `residuals`.
        carriers: How many settings of equal size would carry it: (Σ residual²)² / Σ residual⁴.
        scale: What `held` is multiplied by.
    """

    settings: pd.Index
    held: Array | Callable[[], Array]
    variance: float
    freedom: float
    carriers: float = math.inf
    scale: float = 1.0

    @classmethod
    def of(cls, settings: pd.Index, residuals: Array, freedom: float) -> Spread:
        """Return the spread of one residual per setting."""
        variance, carriers = float(residuals @ residuals), math.inf
        if 0 < variance < math.inf:
            shares = residuals * residuals
            shares /= variance
            carriers = 1 / float(shares @ shares)
        return cls(settings, residuals, variance, freedom, carriers)

    @property
    def step_squared(self) -> float:
        """The square of one carrier's contribution, as far as the carriers are rare."""
        rarity = 1 - self.carriers / min(RARE_SHARE * (self.freedom + 1), _RARE_COUNT)
        return self.variance / self.carriers * rarity if rarity > 0 else 0.0

    def residuals(self) -> Array:
        """Return the contribution of each setting."""
        return self.scale * (self.held() if callable(self.held) else self.held)

    def times(self, factor: float) -> Spread:
        """Return the spread of a multiple of the estimate."""
        variance = self.variance * factor * factor
        return dataclasses.replace(self, variance=variance, scale=self.scale * factor)

    def joined(self, other: Spread) -> Spread | None:
        """Return the spread of the sum, or None if the two share no setting."""
        if self.settings.equals(other.settings):
            settings, residuals = self.settings, self.residuals() + other.residuals()
        else:
            places = self.settings.get_indexer(other.settings)
            if not (shared := places >= 0).any():
                return None
            own, others = self.residuals(), other.residuals()
            own[places[shared]] += others[shared]
            settings = self.settings.append(other.settings[~shared])
            residuals = np.concatenate([own, others[~shared]])
        loss = self.variance / self.freedom + other.variance / other.freedom
        freedom = (self.variance + other.variance) / loss if loss else self.freedom
        return Spread.of(settings, residuals, freedom)

    def __reduce__(self) -> tuple[Any, ...]:
        # A function would take the whole record with it.
        return Spread, (self.settings, self.residuals(), self.variance, self.freedom, self.carriers)


class Term(NamedTuple):
    """Contributions that two estimates share wholly or not at all, such as a calibration's.

    Attributes:
        weight: What their squares count for: 1, or infinity if their size is unknown.
    """

    shifts: Array
    freedom: float = math.inf
    weight: float = 1.0

    @property
    def variance(self) -> float:
        """Their part of the variance."""
        square = float(self.shifts @ self.shifts)
        return self.weight * square if square else 0.0


class Signal(NamedTuple):
    """What is known in advance of a part of a mean, for when the sample cannot show it.

    Attributes:
        size: The most that the part can be. Its sign lets it cancel in a difference.
        sightings: How many settings are expected to carry it, if it is that large.
    """

    size: float
    sightings: float

    @property
    def step(self) -> float:
        """How far one of those settings moves the mean."""
        return abs(self.size) / max(self.sightings, 1e-100)


class Doubt(NamedTuple):
    """A broken rule, and about how far that may move the estimate beyond its error."""

    size: float
    reason: str


class _Totals(NamedTuple):
    variance: float
    freedom: float
    seen_step: float
    unseen_step: float


Sized = TypeVar("Sized", Signal, Doubt)


def _scaled(parts: Mapping[Hashable, Sized], factor: float) -> dict[Hashable, Sized]:
    return {key: part._replace(size=factor * part.size) for key, part in parts.items()}


def _added(own: Mapping[Hashable, Sized], other: Mapping[Hashable, Sized]) -> dict[Hashable, Sized]:
    total = dict(own)
    for key, part in other.items():
        total[key] = part._replace(size=part.size + total[key].size) if key in total else part
    return total


def _joined(own: tuple[Spread, ...], others: tuple[Spread, ...]) -> tuple[Spread, ...]:
    for new in others:
        apart = []
        for spread in own:
            if joined := new.joined(spread):
                new = joined
            else:
                apart.append(spread)
        own = (*apart, new)
    return own


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Spreads that share no setting, and the other parts by their origin. ``+`` adds the errors.

    `streams` pairs each known stream of random numbers with the job that drew it. Two jobs with one
    stream depend on each other in a way that no label can follow.

    `floors` are the spreads as they would be if all shots were independent. A mean that only a few
    settings carry has them, since their shots show its error better than they do.
    """

    spreads: tuple[Spread, ...] = ()
    terms: Mapping[Hashable, Term] = field(default_factory=dict)
    signals: Mapping[Hashable, Signal] = field(default_factory=dict)
    doubts: Mapping[Hashable, Doubt] = field(default_factory=dict)
    streams: frozenset[tuple[str, str]] = frozenset()
    floors: tuple[Spread, ...] = ()

    @classmethod
    def single(cls, origin: Hashable, size: float, freedom: float = math.inf) -> Uncertainty:
        """Return one contribution, which is independent of all with another `origin`."""
        size, weight = (size, 1.0) if math.isfinite(size) else (1.0, math.inf)
        return cls((), {origin: Term(np.array([size]), freedom, weight)} if size else {})

    @classmethod
    def doubting(cls, origin: Hashable, size: float, reason: str) -> Uncertainty:
        """Return a `Doubt` alone. It adds nothing to the standard error."""
        return cls(doubts={origin: Doubt(size, reason)})

    @classmethod
    def unknown(cls, reason: str, origin: Hashable = None) -> Uncertainty:
        """Return an infinite error. By default it is independent of all others."""
        origin = origin or secrets.token_bytes(16)
        return cls.single(origin, math.inf) + cls.doubting(origin, 1.0, reason)

    def times(self, factor: float) -> Uncertainty:
        """Return the error of a multiple of the estimate."""
        if factor == 1:
            return self
        terms = {key: t._replace(shifts=factor * t.shifts) for key, t in self.terms.items()}
        spreads = tuple(spread.times(factor) for spread in self.spreads)
        signals, doubts = _scaled(self.signals, factor), _scaled(self.doubts, factor)
        floors = tuple(floor.times(factor) for floor in self.floors)
        return Uncertainty(spreads, terms, signals, doubts, self.streams, floors)

    def __add__(self, other: Uncertainty) -> Uncertainty:
        spreads, floors = _joined(self.spreads, other.spreads), self.floors or other.floors
        if floors:
            floors = _joined(self.floors or self.spreads, other.floors or other.spreads)
        terms = dict(self.terms)
        for key, term in other.terms.items():
            known = terms.get(key)
            terms[key] = term._replace(shifts=term.shifts + known.shifts) if known else term
        signals, doubts = _added(self.signals, other.signals), _added(self.doubts, other.doubts)
        return Uncertainty(spreads, terms, signals, doubts, self.streams | other.streams, floors)

    @property
    def _counted(self) -> tuple[Spread, ...]:
        """The floors, and as much of the spreads as exceeds them."""
        if not self.floors:
            return self.spreads
        total, floor = (sum(s.variance for s in each) for each in (self.spreads, self.floors))
        excess = math.sqrt(1 - floor / total) if total > floor else 0.0
        return (*self.floors, *(spread.times(excess) for spread in self.spreads))

    @functools.cached_property
    def _totals(self) -> _Totals:
        # Ten thousand estimates at a time pass through here, so it is one pass with plain loops.
        spreads, seen, shown, loss = self._counted, 0.0, 0.0, 0.0
        for spread in spreads:
            seen += spread.step_squared
        parts: tuple[Spread | Term, ...] = (*spreads, *self.terms.values())
        for part in parts:
            shown += part.variance
        # The step of one setting that was not drawn, or a third of all that none may have seen.
        unseen = missed = 0.0
        for size, sightings in self.signals.values():
            unseen = max(unseen, abs(size) / max(sightings, 1))
            missed += abs(size) * math.exp(-sightings)
        unseen, seen = max(unseen, missed / RARE), math.sqrt(seen)
        variance = max(shown + RARE * seen**2, RARE * unseen**2)
        for part in parts if 0 < variance < math.inf else ():
            loss += (part.variance / variance) ** 2 / part.freedom
        return _Totals(variance, 1 / loss if loss else math.inf, seen, unseen)

    @property
    def variance(self) -> float:
        """The squared standard error. It allows for RARE more of a rare or an unseen outcome."""
        return self._totals.variance

    @property
    def freedom(self) -> float:
        """Welch and Satterthwaite's degrees of freedom for a sum of variances."""
        return self._totals.freedom

    @property
    def resolution(self) -> float:
        """How far one more of a rare outcome would move the estimate."""
        return max(self._totals.seen_step, self._totals.unseen_step)

    def _all_doubts(self) -> Iterator[Doubt]:
        yield from self.doubts.values()
        if self.streams and len(dict(self.streams)) < len(self.streams):
            yield Doubt(math.sqrt(self.variance), REPLAYED)
        if scarce := [each for each in self.signals.values() if each.sightings < ENOUGH]:
            # Those that no setting saw may all be off, and one that was seen by its whole step.
            seen = min(max(each.step for each in scarce), self._totals.seen_step)
            size = seen + sum(abs(each.size) for each in scarce)
            yield Doubt(size, FEW_SETTINGS)
        for spread in self._counted:
            if spread.freedom < ENOUGH - 1e-9:
                yield Doubt(math.sqrt(spread.variance), "too few settings show its spread")

    @property
    def doubt(self) -> str:
        """The chief reason to distrust the error, or "" if all of them together are negligible."""
        doubts = [doubt for doubt in self._all_doubts() if doubt.size]
        if not self.variance < math.inf:
            return doubts[0].reason if doubts else "its error is unknown"
        if not doubts or sum(abs(doubt.size) for doubt in doubts) <= NEGLIGIBLE * math.sqrt(
            self.variance
        ):
            return ""
        return max(doubts, key=lambda doubt: abs(doubt.size)).reason
