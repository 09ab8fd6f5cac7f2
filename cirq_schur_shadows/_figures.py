"""Pictures. Each draws on `ax`, or shows a new figure if that is None, and returns the axes."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes


@contextlib.contextmanager
def canvas(ax: Axes | None, height: float = 4.0) -> Iterator[Axes]:
    if ax is not None:
        yield ax
        return
    figure, ax = plt.subplots(figsize=(7.5, height), layout="constrained")
    yield ax
    if figure.canvas.required_interactive_framework:
        figure.show()


def short_name(name: str) -> str:
    return name if len(name) <= 40 else name[:39] + "…"


def plot_estimates(ax: Axes | None, table: pd.DataFrame, label: str) -> Axes:
    """Draw one row per estimate. An unknown interval spans the axes as a dotted line."""
    with canvas(ax, min(1.2 + 0.3 * len(table), 30)) as axes:
        rows, known = np.arange(len(table)), np.isfinite(table["low"].to_numpy())
        axes.hlines(rows[known], table["low"][known], table["high"][known], color="C0")
        for row in rows[~known]:
            axes.axhline(row, color="C0", linestyle=":")
        axes.plot(table["value"], rows, "o", color="C0", markersize=4)
        axes.set_yticks(rows, [short_name(name) for name in table["name"]], parse_math=False)
        axes.set(xlabel=label, ylim=(max(len(table), 1) - 0.5, -0.5))
        axes.grid(axis="x", alpha=0.3)
    return axes
