"""Where an estimate's error comes from, so that errors combine with their correlations.

To first order an error is a sum of independent contributions: one from each setting, and some from
each calibration. An estimate holds the size and sign of each. The covariance of two estimates is
then the inner product over the contributions that they share.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array

# The variance allows for this many more of a rare outcome than were seen. With 3, a symmetric 95%
# interval reaches the one-sided 95% limit of a Poisson count, whatever the count.
RARE = 3.0


@dataclass(frozen=True, eq=False)
class Spread:
    """The contributions of some settings.

    Attributes:
        settings: Their distinct labels.
        held: One residual per setting, or a function that finds them again.
        variance: The sum of the squares of `residuals`.
        scale: What `held` is multiplied by.
    """

    settings: pd.Index
    held: Array | Callable[[], Array]
    variance: float
    freedom: float
    scale: float = 1.0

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
        return Spread(settings, residuals, float(residuals @ residuals), freedom)

    def __reduce__(self) -> tuple[Any, ...]:
        # A function would take the whole record with it.
        return Spread, (self.settings, self.residuals(), self.variance, self.freedom)


class Term(NamedTuple):
    """Contributions that two estimates share wholly or not at all, such as a calibration's.

    Attributes:
        weight: What their squares count for: 1, RARE, or infinity if their size is unknown.
    """

    shifts: Array
    freedom: float = math.inf
    weight: float = 1.0

    @property
    def variance(self) -> float:
        """Their part of the variance."""
        square = float(self.shifts @ self.shifts)
        return self.weight * square if square else 0.0


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Spreads that share no setting, and terms by their origin. ``+`` adds the errors."""

    spreads: tuple[Spread, ...] = ()
    terms: Mapping[Hashable, Term] = field(default_factory=dict)

    @classmethod
    def single(
        cls, origin: Hashable, size: float, freedom: float = math.inf, weight: float = 1.0
    ) -> Uncertainty:
        """Return one contribution, which is independent of all with another `origin`."""
        if not math.isfinite(size):
            size, weight = 1.0, math.inf
        return cls((), {origin: Term(np.array([size]), freedom, weight)} if size else {})

    def times(self, factor: float) -> Uncertainty:
        """Return the error of a multiple of the estimate."""
        if factor == 1:
            return self
        terms = {key: t._replace(shifts=factor * t.shifts) for key, t in self.terms.items()}
        return Uncertainty(tuple(spread.times(factor) for spread in self.spreads), terms)

    def __add__(self, other: Uncertainty) -> Uncertainty:
        spreads = list(self.spreads)
        for new in other.spreads:
            apart = []
            for spread in spreads:
                if joined := new.joined(spread):
                    new = joined
                else:
                    apart.append(spread)
            spreads = [*apart, new]
        terms = dict(self.terms)
        for key, term in other.terms.items():
            known = terms.get(key)
            terms[key] = term._replace(shifts=term.shifts + known.shifts) if known else term
        return Uncertainty(tuple(spreads), terms)

    def _parts(self) -> Iterator[Spread | Term]:
        yield from self.spreads
        yield from self.terms.values()

    @functools.cached_property
    def variance(self) -> float:
        """The squared standard error."""
        return sum((part.variance for part in self._parts()), 0.0)

    @property
    def freedom(self) -> float:
        """Welch and Satterthwaite's degrees of freedom for a sum of variances."""
        if not 0 < self.variance < math.inf:
            return math.inf
        loss = sum((part.variance / self.variance) ** 2 / part.freedom for part in self._parts())
        return 1 / loss if loss else math.inf

    @property
    def resolution(self) -> float:
        """How far one more of a rare outcome would move the estimate."""
        rare = (term.variance for term in self.terms.values() if term.weight == RARE)
        return math.sqrt(sum(rare) / RARE)
