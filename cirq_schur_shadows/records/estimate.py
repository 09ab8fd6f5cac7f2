"""Estimated numbers with their error bars."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, SupportsIndex, overload

import numpy as np
import pandas as pd
from scipy import special

from cirq_schur_shadows._checks import Array, real_between
from cirq_schur_shadows._display import Tabular
from cirq_schur_shadows._figures import plot_estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Estimate(Tabular):
    """A value and its standard error.

    Attributes:
        value: The estimate.
        std_error: Its standard error, computed over settings. It is infinite when the shots
            cannot tell, as with a single setting, and 0 for a constant observable.
        degrees_of_freedom: Those of Student's t distribution in `interval`.
        name: What was estimated.
        resolution: If every shot gave the same value, how far one differing shot could have
            moved it. It keeps `interval` from claiming certainty.
    """

    value: float
    std_error: float
    degrees_of_freedom: float = math.inf
    name: str = ""
    resolution: float = 0.0

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the two-sided confidence interval (low, high)."""
        miss = 1 - real_between(confidence, "confidence", 0, 1)
        quantile = -float(special.stdtrit(self.degrees_of_freedom, miss / 2))
        half_width = quantile * self.std_error - math.log(miss) * self.resolution
        return self.value - half_width, self.value + half_width

    def plot(self, ax: Axes | None = None, *, confidence: float = 0.95) -> Axes:
        """Draw the value and its interval."""
        return Estimates([self]).plot(ax, confidence=confidence)

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        """Apply a number's format, such as ".3f", to both numbers, and any other to the text."""
        if spec.endswith(tuple("eEfFgG%")):
            return f"{self.value:{spec}} ± {self.std_error:{spec}}"
        return format(str(self), spec)

    def __str__(self) -> str:
        if not math.isfinite(self.std_error):
            return f"{self.value:.6g} ± unknown"
        if self.std_error < 1e-12:
            return f"{self.value:.12g} ± {self.std_error:.1g}"
        digits = max(0, 1 - math.floor(math.log10(self.std_error)))
        return f"{self.value:.{digits}f} ± {self.std_error:.{digits}f}"

    def _table(self) -> list[list[str]]:
        return Estimates([self])._table()


class Estimates(Tabular, list[Estimate]):
    """A list of `Estimate` from one shadow."""

    @overload
    def __getitem__(self, index: SupportsIndex) -> Estimate: ...

    @overload
    def __getitem__(self, index: slice) -> Estimates: ...

    def __getitem__(self, index: SupportsIndex | slice) -> Estimate | Estimates:
        if isinstance(index, slice):
            return Estimates(super().__getitem__(index))
        return super().__getitem__(index)

    def intervals(self, confidence: float = 0.95, *, simultaneous: bool = False) -> Array:
        """Return a (low, high) row for each estimate.

        With `simultaneous`, all hold together at this confidence, by Bonferroni's correction.
        """
        confidence = real_between(confidence, "confidence", 0, 1)
        if simultaneous:
            confidence = 1 - (1 - confidence) / max(len(self), 1)
        return np.array([estimate.interval(confidence) for estimate in self]).reshape(-1, 2)

    def to_dataframe(self, confidence: float = 0.95, *, simultaneous: bool = False) -> pd.DataFrame:
        """Return a table with the columns name, value, std_error, low and high."""
        low, high = self.intervals(confidence, simultaneous=simultaneous).T
        columns = {key: [getattr(e, key) for e in self] for key in ("name", "value", "std_error")}
        return pd.DataFrame({**columns, "low": low, "high": high})

    def plot(
        self, ax: Axes | None = None, *, confidence: float = 0.95, simultaneous: bool = False
    ) -> Axes:
        """Draw each value and its interval."""
        table = self.to_dataframe(confidence, simultaneous=simultaneous)
        kind = "simultaneous intervals" if simultaneous else "interval"
        return plot_estimates(ax, table, f"estimate, with {100 * confidence:g}% {kind}")

    def _table(self) -> list[list[str]]:
        return [["name", "estimate"], *([estimate.name, str(estimate)] for estimate in self)]
