"""What makes an estimate fit to publish: its range, and one warning if it is not.

`Uncertainty` judges whether a mean has enough settings, and `Arithmetic` whether an error is small
on a function's scale. The third rule, that a value lies in its known range, is `within`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ParamSpec, TypeVar

from cirq_schur_shadows._warnings import UnresolvedWarning, called_by_user, warn_user
from cirq_schur_shadows.statistics.estimate import Estimate, Estimates, estimate_of
from cirq_schur_shadows.statistics.uncertainty import IMPOSSIBLE, Uncertainty

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found", Estimate, Estimates)
# The least and the greatest value that a quantity can have.
Limits = tuple[float, float]

# A truth at the end of its range, as for a pure state, must seldom raise a doubt by chance.
_RANGE_CONFIDENCE = 1 - 1e-4
_ROUNDING = 1e-9


def within(estimate: Estimate, limits: Limits) -> Estimate:
    """Return the same estimate, in doubt if it lies outside `limits` by more than chance allows."""
    least, greatest = limits
    excess = max(least - estimate.value, estimate.value - greatest)
    if not excess > _ROUNDING * max(map(abs, limits)):
        return estimate
    low, high = estimate.interval(_RANGE_CONFIDENCE)
    if high >= least and low <= greatest:
        return estimate
    reason = f"{IMPOSSIBLE}, {least:.3g} to {greatest:.3g}"
    doubt = Uncertainty.doubting(("range", estimate.value), excess, reason)
    return estimate_of(estimate.value, estimate._error + doubt, estimate.name)


@dataclass(frozen=True)
class Bracket(Estimate):
    """An estimate that has bounds but no error bar. `value` is the low end of its 95% interval.

    Attributes:
        argument: The estimate that it is a function of.
        limits: The range of that argument.
        function: A monotonic function on that range.
    """

    argument: Estimate = field(kw_only=True, repr=False)
    limits: Limits = field(kw_only=True, repr=False)
    function: Callable[[float], float] = field(kw_only=True, repr=False, compare=False)

    @classmethod
    def of(
        cls, found: Estimate, function: Callable[[float], float], argument: Estimate, limits: Limits
    ) -> Bracket:
        """Return the bounds that stand in for `found`, the unresolved function of `argument`."""
        low, _ = _image(function, argument, limits, 0.95)
        reason = f"{argument.doubt or found.doubt}, so its value is only a lower bound"
        error = Uncertainty.unknown(reason)
        parts = {"name": found.name, "_sources": error, "argument": argument, "limits": limits}
        return cls(low, math.inf, function=function, **parts)  # type: ignore[arg-type]

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the bounds at this confidence. They lie within the possible range."""
        return _image(self.function, self.argument, self.limits, confidence)

    def _numbers(self, spec: str | None) -> str:
        low, high = (format(end, spec or ".3g") for end in self.interval())
        return f"≥ {low}, ≤ {high}"


def _image(
    function: Callable[[float], float], argument: Estimate, limits: Limits, confidence: float
) -> tuple[float, float]:
    """Map the argument's interval, once its centre and its ends are moved into `limits`."""
    (low, high), (least, greatest) = argument.interval(confidence), limits
    reach = (high - low) / 2 if argument.resolved else math.inf
    centre = min(max(argument.value, least), greatest)
    ends = function(max(centre - reach, least)), function(min(centre + reach, greatest))
    return min(ends), max(ends)


def warns_if_unresolved(function: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    """Make a public function warn once of its unresolved results, unless this package called it."""

    @functools.wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Found:
        found = function(*args, **kwargs)
        if called_by_user():
            every: list[Estimate] = [found] if isinstance(found, Estimate) else found
            if doubtful := [each for each in every if not each.resolved]:
                count = f"{len(doubtful):,} of {len(every):,} estimates are unresolved. First, "
                warn_user(count * (len(every) > 1) + doubtful[0]._complaint(), UnresolvedWarning)
        return found

    return checked
