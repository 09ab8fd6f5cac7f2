"""Arithmetic on estimates, with errors propagated to first order."""

from __future__ import annotations

import abc
import math
import numbers
import secrets
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.records.uncertainty import Uncertainty

Result = TypeVar("Result")

# Returns a function's value, and then its derivative by each argument.
Rule = Callable[..., Sequence[Any]]

_LONGEST_NAME = 120


class Arithmetic(abc.ABC, Generic[Result]):
    """The operators of `Estimate`. NumPy's functions call the methods of the same name."""

    value: float
    name: str

    @classmethod
    @abc.abstractmethod
    def _of(cls, value: float, error: Uncertainty, name: str) -> Result:
        """Return the estimate whose error has these sources."""

    @property
    def _error(self) -> Uncertainty:
        known: Uncertainty | None = vars(self).get("_sources")
        return Uncertainty.single(id(self), vars(self)["std_error"]) if known is None else known

    def _apply(self, form: str, rule: Rule, *operands: Any) -> Result:
        """Return a function of estimates and plain numbers. `form` makes its name of theirs."""
        if not all(isinstance(each, Arithmetic | numbers.Real) for each in operands):
            return NotImplemented  # type: ignore[no-any-return]
        values = [np.float64(getattr(each, "value", each)) for each in operands]
        with np.errstate(all="ignore"):
            value, *slopes = map(float, rule(*values))
        name = form.format(*(_label(each, form) for each in operands))
        name = name if len(name) <= _LONGEST_NAME else "a derived quantity"
        parts = [(e._error, s) for e, s in zip(operands, slopes) if isinstance(e, Arithmetic)]
        parts = [(error, slope) for error, slope in parts if error.variance]
        if not math.isfinite(value) and np.isfinite(values).all():
            shown = form.format(*(f"{each:.3g}" for each in values))
            warn_user(
                f"Cannot estimate {name}: {shown} has no finite real value. Take more shots. For "
                "the logarithm of a purity, renyi_entropy gives a lower bound."
            )
        # At a stationary point, as of x² at 0, the first order says nothing of the error.
        flat = len(parts) > 1 or rule is _power
        stationary = flat and parts and not value and not any(slope for _, slope in parts)
        if stationary or not all(map(math.isfinite, [value, *(slope for _, slope in parts)])):
            return self._of(value, Uncertainty.single(secrets.token_bytes(16), math.inf), name)
        return self._of(value, sum((e.times(slope) for e, slope in parts), Uncertainty()), name)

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
        return self._apply("{}·{}", _product, self, other)

    def __rmul__(self, other: float) -> Result:
        return self._apply("{}·{}", _product, other, self)

    def __truediv__(self, other: Result | float) -> Result:
        return self._apply("{}/{}", _quotient, self, other)

    def __rtruediv__(self, other: float) -> Result:
        return self._apply("{}/{}", _quotient, other, self)

    def __pow__(self, other: Result | float) -> Result:
        return self._apply("{}^{}", _power, self, other)

    def __rpow__(self, other: float) -> Result:
        return self._apply("{}^{}", _power, other, self)

    def __neg__(self) -> Result:
        return self._apply("−{}", lambda x: (0.0 - x, -1), self)

    def __pos__(self) -> Result:
        return self._of(self.value, self._error, self.name)

    def __abs__(self) -> Result:
        return self._apply("abs({})", lambda x: (abs(x), np.copysign(1, x)), self)

    def log(self) -> Result:
        """Return the natural logarithm. Below 0 it warns, and gives NaN with an unknown error."""
        return self._apply("log({})", lambda x: (np.log(x), 1 / x), self)

    def log2(self) -> Result:
        """Return the logarithm to base 2, like `log`."""
        return self._apply("log2({})", lambda x: (np.log2(x), 1 / (x * np.log(2))), self)

    def log10(self) -> Result:
        """Return the logarithm to base 10, like `log`."""
        return self._apply("log10({})", lambda x: (np.log10(x), 1 / (x * np.log(10))), self)

    def exp(self) -> Result:
        """Return the exponential."""
        return self._apply("exp({})", lambda x: (np.exp(x), np.exp(x)), self)

    def sqrt(self) -> Result:
        """Return the square root. Below 0 it warns, and gives NaN with an unknown error."""
        return self._apply("sqrt({})", lambda x: (np.sqrt(x), 0.5 / np.sqrt(x)), self)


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
