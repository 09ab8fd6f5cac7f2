"""Pictures. Each draws on `ax`, or shows a new figure if that is None, and returns the axes."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import cirq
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
    """Leave out the middle of a long name, since names tend to differ at their ends."""
    return name if len(name) <= 60 else f"{name[:32]}…{name[-27:]}"


def mark_unresolved(axes: Axes, x: Any, y: Any, table: pd.DataFrame, color: Any) -> None:
    """Ring the unresolved rows of `table`, and name them in the legend."""
    if (doubtful := ~table["resolved"].to_numpy(bool)).any():
        named = "unresolved" in axes.get_legend_handles_labels()[1]
        points = np.asarray(x)[doubtful], np.asarray(y)[doubtful]
        style = {"color": color, "markerfacecolor": "white", "markersize": 9, "zorder": 1.5}
        axes.plot(*points, "o", label=None if named else "unresolved", **style)
        _legend(axes)


def _legend(axes: Axes) -> None:
    for text in axes.legend().get_texts():
        text.set_parse_math(False)


def plot_estimates(ax: Axes | None, table: pd.DataFrame, label: str) -> Axes:
    """Draw one row per estimate. An unknown interval spans the axes as a dotted line."""
    with canvas(ax, min(1.2 + 0.3 * len(table), 30)) as axes:
        rows, known = np.arange(len(table)), np.isfinite(table["low"].to_numpy())
        axes.hlines(rows[known], table["low"][known], table["high"][known], color="C0")
        for row in rows[~known]:
            axes.axhline(row, color="C0", linestyle=":")
        bound = table["bound"].to_numpy(bool)
        axes.plot(table["value"][~bound], rows[~bound], "o", color="C0", markersize=4)
        if bound.any():
            axes.plot(table["value"][bound], rows[bound], ">", color="C0")
        mark_unresolved(axes, table["value"], rows, table, "C0")
        axes.set_yticks(rows, [short_name(name) for name in table["name"]], parse_math=False)
        axes.set(xlabel=label, ylim=(max(len(table), 1) - 0.5, -0.5))
        axes.grid(axis="x", alpha=0.3)
    return axes


def plot_series(
    ax: Axes | None, x: Iterable[Any], table: pd.DataFrame, caption: str, label: str | None
) -> Axes:
    """Draw the estimates against `x`. An unknown interval spans the axes as a dotted line."""
    symbol, places = _abscissas(x, len(table))
    values, low, high = (table[key].to_numpy(float) for key in ("value", "low", "high"))
    known, bound = np.isfinite(low), table["bound"].to_numpy(bool)
    with canvas(ax) as axes:
        shown = np.where(bound, np.nan, values)
        (line,) = axes.plot(places, shown, "o-", markersize=4, linewidth=1, label=label)
        color = line.get_color()
        axes.vlines(places[known], low[known], high[known], color=color)
        for place in places[~known]:
            axes.axvline(place, color=color, linestyle=":")
        if bound.any():
            axes.plot(places[bound], values[bound], "^", color=color)
        mark_unresolved(axes, places, values, table, color)
        names = set(table["name"]) - {""}
        if len(names) > 1:
            # One quantity of several subsystems, as in an entropy profile.
            names = {name.partition(" of ")[0] for name in names}
        name = short_name(names.pop()) if len(names) == 1 else "estimate"
        if axes.get_ylabel() not in ("", f"{name}, {caption}"):
            name = "estimate"
        axes.set_ylabel(f"{name}, {caption}", parse_math=False)
        if symbol:
            axes.set_xlabel(symbol, parse_math=False)
        if label is not None:
            _legend(axes)
    return axes


def _abscissas(x: Iterable[Any], count: int) -> tuple[str, np.ndarray]:
    """Return the name of the swept symbol or "", and one number per estimate."""
    symbol, points = "", list(x)
    if points and all(isinstance(point, cirq.ParamResolver | dict) for point in points):
        swept = pd.DataFrame([cirq.ParamResolver(point).param_dict for point in points])
        if len(varying := swept.columns[swept.nunique() > min(1, count - 1)]) != 1:
            raise ValueError(
                f"x must vary one symbol, but varies {list(map(str, varying))}. Pass the numbers "
                "to plot against instead."
            )
        symbol, points = str(varying[0]), swept[varying[0]].tolist()
    places = np.asarray(points, dtype=float)
    if places.shape != (count,):
        raise ValueError(f"x must hold {count} numbers, one per estimate, not {places.size}.")
    return symbol, places
