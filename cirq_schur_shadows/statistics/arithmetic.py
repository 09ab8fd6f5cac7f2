"""Arithmetic on estimates, with errors propagated to first order.

A function needs an error that is small on its own scale: the distance to a pole or a branch point,
or over which it grows e-fold. As the interval nears that scale the error is widened, past half of
it the result is in doubt, and past all of it the error is unknown. A polynomial has no such scale,
so its error is only widened, by what the first order leaves out.
"""

from __future__ import annotations

import abc
import itertools
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from cirq_schur_shadows._warnings import UnresolvedWarning, called_by_user, warn_user
from cirq_schur_shadows.statistics.uncertainty import (
    ASSUMES,
    IMPOSSIBLE,
    NEGLIGIBLE,
    REPLAYED,
    Uncertainty,
)

Result = TypeVar("Result")

# Returns a function's value, and then its derivative by each argument.
Rule = Callable[..., Sequence[Any]]
# Returns the function's scale in each argument.
Scales = Callable[..., Sequence[Any]]

_LONGEST_NAME = 120
_DOUBTFUL_SHARE = 0.5
# The standard errors in half of a 95% interval.
_QUANTILE = 1.96


class Arithmetic(abc.ABC, Generic[Result]):
    """The operators of `Estimate`. NumPy's functions call the methods of the same name."""

    value: float
    name: str

    @classmethod
    @abc.abstractmethod
    def _of(cls, value: float, error: Uncertainty, name: str) -> Result:
        """Return the estimate whose error has these sources."""

    @abc.abstractmethod
    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the two-sided confidence interval."""

    @property
    def _error(self) -> Uncertainty:
        known: Uncertainty | None = vars(self).get("_sources")
        return Uncertainty.single(id(self), vars(self)["std_error"]) if known is None else known

    def _apply(self, form: str, rule: Rule, *operands: Any, scales: Scales | None = None) -> Result:
        """Return a function of estimates and plain numbers. `form` makes its name of theirs.

        A function with no `scales` is linear.
        """
        if not all(isinstance(each, Arithmetic | numbers.Real) for each in operands):
            return NotImplemented  # type: ignore[no-any-return]
        values = [np.float64(getattr(each, "value", each)) for each in operands]
        name = form.format(*(_label(each, form) for each in operands))
        name = name if len(name) <= _LONGEST_NAME else "a derived quantity"
        with np.errstate(all="ignore"):
            value, *slopes = map(float, rule(*values))
            parts = [(e._error, s) for e, s in zip(operands, slopes) if isinstance(e, Arithmetic)]
            parts = [(error, slope) for error, slope in parts if error.variance]
            if all(map(math.isfinite, [value, *(slope for _, slope in parts)])):
                error = sum((e.times(slope) for e, slope in parts), Uncertainty())
                if scales and parts and error.variance < math.inf:
                    error += _curvature(form, rule, scales, values, operands, error)
            else:
                shown = form.format(*(f"{each:.3g}" for each in values))
                earlier = next((e.doubt for e, _ in parts if e.doubt), "")
                error = Uncertainty.unknown(earlier or f"{shown} has no finite real value or slope")
        # The user has heard of an operand's doubt already.
        if called_by_user(1) and not any(e.doubt for e, _ in parts) and error.doubt:
            warn_user(complaint(name, error.doubt), UnresolvedWarning)
        return self._of(value, error, name)

    def __add__(self, other: Result | float) -> Result:
        return self._apply("{} + {}", _sum, self, other)

    def __radd__(self, other: float) -> Result:
        # `sum` starts from 0.
        if isinstance(other, int) and not other:
            return self._of(self.value, self._error, self.name)
        return self._apply("{} + {}", _sum, other, self)

    def __sub__(self, other: Result | float) -> Result:
        return self._apply("{} − {}", _difference, self, other)

    def __rsub__(self, other: float) -> Result:
        return self._apply("{} − {}", _difference, other, self)

    def __mul__(self, other: Result | float) -> Result:
        return self._apply("{}·{}", _product, self, other, scales=_no_scales)

    def __rmul__(self, other: float) -> Result:
        return self._apply("{}·{}", _product, other, self, scales=_no_scales)

    def __truediv__(self, other: Result | float) -> Result:
        return self._apply("{}/{}", _quotient, self, other, scales=_quotient_scales)

    def __rtruediv__(self, other: float) -> Result:
        return self._apply("{}/{}", _quotient, other, self, scales=_quotient_scales)

    def _widened(self) -> Arithmetic[Result]:
        """Return the same value, with an error that suits the longer side of its interval."""
        return self

    def __pow__(self, other: Result | float) -> Result:
        # A power above 1 stretches the upper side of a skewed interval further.
        base = self._widened() if isinstance(other, numbers.Real) and float(other) > 1 else self
        return self._apply("{}^{}", _power, base, other, scales=_power_scales)

    def __rpow__(self, other: float) -> Result:
        return self._apply("{}^{}", _power, other, self, scales=_power_scales)

    def __neg__(self) -> Result:
        return self._apply("−{}", lambda x: (0.0 - x, -1), self)

    def __pos__(self) -> Result:
        return self._of(self.value, self._error, self.name)

    def __abs__(self) -> Result:
        return self._apply("abs({})", lambda x: (abs(x), np.copysign(1, x)), self)

    def log(self) -> Result:
        """Return the natural logarithm. Below 0 it warns, and gives NaN with an unknown error."""
        return self._apply("log({})", lambda x: (np.log(x), 1 / x), self, scales=_own_size)

    def log2(self) -> Result:
        """Return the logarithm to base 2, like `log`."""
        return self._apply("log2({})", _log2, self, scales=_own_size)

    def log10(self) -> Result:
        """Return the logarithm to base 10, like `log`."""
        return self._apply("log10({})", _log10, self, scales=_own_size)

    def exp(self) -> Result:
        """Return the exponential."""
        return self._apply("exp({})", lambda x: (np.exp(x), np.exp(x)), self, scales=lambda _: [1])

    def sqrt(self) -> Result:
        """Return the square root. Below 0 it warns, and gives NaN with an unknown error."""
        return self._apply("sqrt({})", _sqrt, self, scales=_own_size)


_ADVICE = {
    REPLAYED: "Give each run its own seed",
    ASSUMES: "More of the same shots will not help",
    IMPOSSIBLE: "Check that the data were taken as assumed",
}


def complaint(name: str, doubt: str) -> str:
    """Return the warning for an unresolved estimate."""
    shown = name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
    advice = next((_ADVICE[key] for key in _ADVICE if key in doubt), "Take more shots and settings")
    return f"{shown or 'An estimate'} is unresolved: {doubt}. {advice}."


def _curvature(
    form: str,
    rule: Rule,
    scales: Scales,
    values: Sequence[Any],
    operands: Sequence[Any],
    linear: Uncertainty,
) -> Uncertainty:
    """Return what the `linear` error misses, over the operands' intervals."""
    ends = [e.interval() if isinstance(e, Arithmetic) else (float(e),) * 2 for e in operands]
    reaches = np.array([value - low for value, (low, _) in zip(values, ends)])
    origin, size = (form, *values), math.sqrt(linear.variance)
    share = max(reach and reach / scale for reach, scale in zip(reaches, scales(*values)))
    if not share < 1:
        shown = form.format(*(f"[{low:.2g}, {high:.2g}]" for low, high in ends))
        return Uncertainty.unknown(f"the 95% interval is too wide for {shown}", origin)
    if share:
        missed = size * share / (1 - share)
    else:
        value, *slopes = rule(*values)
        moves = map(np.array, itertools.product(*({-reach, reach} for reach in reaches)))
        tangent = np.where(reaches > 0, slopes, 0)
        missed = max(abs(rule(*(values + m))[0] - value - tangent @ m) for m in moves) / _QUANTILE
    if np.count_nonzero(reaches) == 1:
        # One operand is at an end of its interval as often as the result is, so the two add there.
        square = (size + missed - NEGLIGIBLE * size / 2) ** 2 - size**2
    else:
        square = missed**2 - (NEGLIGIBLE * size) ** 2
    error = Uncertainty.single(origin, math.sqrt(max(square, 0)))
    if share > _DOUBTFUL_SHARE:
        reason = f"the error is not small on the scale of {form.format('x', 'y')}"
        error += Uncertainty.doubting(origin, float(missed), reason)
    return error


def _no_scales(x: Any, y: Any) -> Sequence[Any]:
    return math.inf, math.inf


def _own_size(x: Any) -> Sequence[Any]:
    return (abs(x),)


def _quotient_scales(x: Any, y: Any) -> Sequence[Any]:
    return math.inf, abs(y)


def _power_scales(x: Any, y: Any) -> Sequence[Any]:
    polynomial = y >= 0 and y.is_integer()
    return math.inf if polynomial else abs(x) / max(abs(y), 1), 1 / abs(np.log(x))


def _log2(x: Any) -> Sequence[Any]:
    return np.log2(x), 1 / (x * np.log(2))


def _log10(x: Any) -> Sequence[Any]:
    return np.log10(x), 1 / (x * np.log(10))


def _sqrt(x: Any) -> Sequence[Any]:
    return np.sqrt(x), 0.5 / np.sqrt(x)


def _sum(x: Any, y: Any) -> Sequence[Any]:
    return x + y, 1, 1


def _difference(x: Any, y: Any) -> Sequence[Any]:
    return x - y, 1, -1


def _product(x: Any, y: Any) -> Sequence[Any]:
    return x * y, y, x


def _quotient(x: Any, y: Any) -> Sequence[Any]:
    return x / y, 1 / y, -(x / y) / y


def _power(x: Any, y: Any) -> Sequence[Any]:
    return x**y, y * x ** (y - 1) if y else 0, x**y * np.log(x)


def _label(operand: Any, form: str) -> str:
    """Return the operand's name, in brackets unless it is one word or `form` has its own."""
    if not isinstance(operand, Arithmetic):
        return f"{float(operand):g}"
    name = operand.name or f"{operand.value:g}"
    bare = form.endswith(")") or "+" in form or not any(sign in name for sign in " ·/^*−")
    return name if bare else f"({name})"
