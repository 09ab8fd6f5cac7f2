"""Estimated numbers with their error bars."""

from __future__ import annotations

import dataclasses
import math
import secrets
from collections.abc import Iterable
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any, NoReturn, SupportsIndex, overload

import numpy as np
import pandas as pd
from scipy import special

from cirq_schur_shadows._checks import Array, real_between
from cirq_schur_shadows._display import Tabular
from cirq_schur_shadows._figures import plot_estimates, plot_series
from cirq_schur_shadows.statistics.arithmetic import Arithmetic, complaint
from cirq_schur_shadows.statistics.uncertainty import Uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Estimate(Tabular, Arithmetic["Estimate"]):
    """A value and its standard error.

    ``+ - * / **``, ``abs``, ``np.log``, ``np.exp`` and ``np.sqrt`` give another `Estimate`. Its
    error is propagated to first order, and knows which settings and calibrations its parts share.
    An estimate that you build from two numbers is independent of all others.

    Its 95% interval holds the truth about that often, unless it is not `resolved`.

    Attributes:
        value: The estimate.
        std_error: Its standard error, computed over settings. It is infinite when the shots
            cannot tell, as with a single setting, and 0 for a constant observable.
        degrees_of_freedom: Those of Student's t distribution in `interval`.
        name: What was estimated.
        resolution: If the value rests on outcomes that were rare or absent, how far one more of
            them would move it. Both `std_error` and `interval` allow for that.
    """

    value: float
    std_error: float
    degrees_of_freedom: float = math.inf
    name: str = ""
    resolution: float = 0.0
    # Not a field, so that equality, `repr` and `dataclasses.asdict` see the numbers alone.
    _sources: InitVar[Uncertainty | None] = None

    def __post_init__(self, sources: Uncertainty | None) -> None:
        if sources is None or math.sqrt(sources.variance) != self.std_error:
            origin = secrets.token_bytes(16)
            sources = Uncertainty.single(origin, self.std_error, self.degrees_of_freedom)
        object.__setattr__(self, "_sources", sources)

    @classmethod
    def _of(cls, value: float, error: Uncertainty, name: str) -> Estimate:
        # This is what the constructor does, in a third of its time.
        estimate = object.__new__(Estimate)
        vars(estimate).update(
            value=float(value),
            std_error=math.sqrt(error.variance),
            degrees_of_freedom=error.freedom,
            name=name,
            resolution=error.resolution,
            _sources=error,
        )
        return estimate

    @property
    def resolved(self) -> bool:
        """Whether the interval can be trusted. If not, an `UnresolvedWarning` has said so."""
        return not self._error.doubt

    @property
    def doubt(self) -> str:
        """Why the estimate is not `resolved`, or "" if it is."""
        return self._error.doubt

    def _complaint(self) -> str:
        return complaint(self.name, self.doubt)

    def named(self, name: str) -> Estimate:
        """Return the same estimate, with `name` as its label in tables and plots."""
        return dataclasses.replace(self, name=str(name))

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the two-sided confidence interval.

        Args:
            confidence: How often it should hold the true value.

        Returns:
            (low, high). Both are infinite if the error is unknown.

        Raises:
            ValueError: `confidence` is not strictly between 0 and 1.
        """
        miss = 1 - real_between(confidence, "confidence", 0, 1)
        if self.std_error == math.inf:
            return -math.inf, math.inf
        quantile = -float(special.stdtrit(self.degrees_of_freedom, miss / 2))
        half_width = max(quantile * self.std_error, -math.log(miss) * self.resolution)
        return self.value - half_width, self.value + half_width

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.95) -> Axes:
        """Draw the value and its interval.

        Args:
            ax: Where to draw. Default: a new figure.
            confidence: That of the interval.

        Returns:
            The axes.
        """
        return Estimates([self]).plot(ax, confidence=confidence)

    def __float__(self) -> float:
        return self.value

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError(
            "An Estimate has an error, so it has no order. Compare its .value, or the ends of its "
            "interval: estimate.interval()[0] > 0.5 says that it is clearly above 0.5."
        )

    __le__ = __gt__ = __ge__ = __lt__

    def __format__(self, spec: str) -> str:
        """Apply a number's format, such as ".3f", to both numbers, and any other to the text."""
        if spec.endswith(tuple("eEfFgG%")):
            return self._text(spec)
        return format(str(self), spec)

    def __str__(self) -> str:
        return self._text(None)

    def _text(self, spec: str | None) -> str:
        return self._numbers(spec) + " (unresolved)" * (not self.resolved)

    def _numbers(self, spec: str | None) -> str:
        if spec is None:
            if not math.isfinite(self.std_error):
                return f"{self.value:.6g} ± unknown"
            if self.std_error < 1e-12:
                return f"{self.value:.12g} ± {self.std_error:.1g}"
            spec = f".{max(0, 1 - math.floor(math.log10(self.std_error)))}f"
        return f"{self.value:{spec}} ± {self.std_error:{spec}}"

    def _table(self) -> list[list[str]]:
        return Estimates([self])._table()


def estimate_of(value: float, error: Uncertainty, name: str) -> Estimate:
    """Return the estimate whose error has these sources."""
    return Estimate._of(value, error, name)


class Estimates(Tabular, list[Estimate]):
    """A list of `Estimate`, with a table and a plot. ``Estimates(items)`` makes one."""

    @overload
    def __getitem__(self, index: SupportsIndex) -> Estimate: ...

    @overload
    def __getitem__(self, index: slice) -> Estimates: ...

    def __getitem__(self, index: SupportsIndex | slice) -> Estimate | Estimates:
        if isinstance(index, slice):
            return Estimates(super().__getitem__(index))
        return super().__getitem__(index)

    def intervals(self, confidence: float = 0.95, *, simultaneous: bool = False) -> Array:
        """Return the confidence interval of each estimate.

        Args:
            confidence: How often an interval should hold the true value.
            simultaneous: Make all hold together that often, by Bonferroni's correction.

        Returns:
            An array with a (low, high) row per estimate.

        Raises:
            ValueError: `confidence` is not strictly between 0 and 1.
        """
        confidence = real_between(confidence, "confidence", 0, 1)
        if simultaneous:
            confidence = 1 - (1 - confidence) / max(len(self), 1)
        return np.array([estimate.interval(confidence) for estimate in self]).reshape(-1, 2)

    def to_dataframe(self, confidence: float = 0.95, *, simultaneous: bool = False) -> pd.DataFrame:
        """Return the estimates as a table.

        Args:
            confidence: As in `intervals`.
            simultaneous: As in `intervals`.

        Returns:
            A row per estimate, with the columns name, value, std_error, low, high and resolved.
        """
        low, high = self.intervals(confidence, simultaneous=simultaneous).T
        columns = {key: [getattr(e, key) for e in self] for key in ("name", "value", "std_error")}
        resolved = np.array([estimate.resolved for estimate in self], bool)
        return pd.DataFrame({**columns, "low": low, "high": high, "resolved": resolved})

    def plot(
        self,
        ax: Axes | None = None,
        *,
        confidence: float = 0.95,
        simultaneous: bool = False,
        x: Iterable[Any] | None = None,
        label: str | None = None,
    ) -> Axes:
        """Draw each value and its interval: one per row, or as a curve against `x`.

        Args:
            ax: Where to draw. Default: a new figure.
            confidence: As in `intervals`.
            simultaneous: As in `intervals`.
            x: A number for each estimate, or the sweep of one symbol that gave them.
            label: The curve's entry in the legend.

        Returns:
            The axes. An unresolved estimate has a ring around it. An unknown interval is a dotted
            line, and a lower bound an arrowhead.

        Raises:
            ValueError: `x` does not give one number per estimate.
        """
        table = self.to_dataframe(confidence, simultaneous=simultaneous)
        table["bound"] = (table["std_error"] == math.inf) & np.isfinite(table["low"])
        kind = "simultaneous intervals" if simultaneous else "interval"
        caption = f"with {100 * confidence:g}% {kind}"
        if x is None:
            return plot_estimates(ax, table, f"estimate, {caption}")
        return plot_series(ax, x, table, caption, label)

    def _table(self) -> list[list[str]]:
        return [["name", "estimate"], *([estimate.name, str(estimate)] for estimate in self)]
