"""Estimates of powers, whose error grows with their value."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.uncertainty import Uncertainty


@dataclass(frozen=True)
class SkewedEstimate(Estimate):
    """A value that came out low has too small an error, so its interval reaches further up.

    Attributes:
        reach: For a half width w, the upper end lies reach·w²/value further out. With ½ it is that
            of a logarithm's interval, to second order.
    """

    reach: float = field(default=0.5, kw_only=True, repr=False)

    @classmethod
    def of(
        cls, value: float, error: Uncertainty, name: str = "", reach: float = 0.5
    ) -> SkewedEstimate:
        """Return the estimate whose error has these sources."""
        numbers = float(value), math.sqrt(error.variance), error.freedom
        return cls(*numbers, name, error.resolution, error, reach=reach)

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the interval, which reaches further above the value than below."""
        low, high = super().interval(confidence)
        if not 0 < self.std_error < math.inf:
            return low, high
        return low, high + self.reach * (high - self.value) ** 2 / max(self.value, self.std_error)

    def _widened(self) -> Estimate:
        if not 0 < self.std_error < math.inf:
            return self
        low, high = self.interval()
        wider = self._error.times((high - self.value) / (self.value - low))
        return estimate_of(self.value, wider, self.name)


def unbiased_square(mean: Estimate, name: str) -> Estimate:
    """Return the square of a mean, less the variance that its noise adds to that.

    For settings of equal weight, this is the mean product over all pairs of different settings.
    """
    error = mean._error
    if not error.variance < math.inf:
        return estimate_of(mean.value**2, error, name)
    # The allowances for rare outcomes are no part of the bias.
    noise = sum(spread.variance for spread in error.spreads)
    noise += sum(term.variance for term in error.terms.values())
    # A normal x with the mean μ and the variance σ² has a square with the variance 4μ²σ² + 2σ⁴.
    # On average 4x²σ² holds both terms. The floor is for an x that is near 0 by chance.
    slope = math.copysign(math.sqrt(max(4 * mean.value**2, 3 * error.variance)), mean.value)
    return SkewedEstimate.of(mean.value**2 - noise, error.times(slope), name)
