"""Shadows' pictures. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnnotationBbox, DrawingArea
from matplotlib.patches import Rectangle

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._figures import canvas, short_name
from cirq_schur_shadows.schur.partitions import Partition

_MAX_BARS = 10
_MAX_DRAWN_BOXES = 12
_DIAGRAM_POINTS = 32.0


def plot_convergence(
    ax: Axes | None, shots: Sequence[int], table: pd.DataFrame, label: str
) -> Axes:
    """Draw the estimate from the first shots against their number."""
    with canvas(ax) as axes:
        (line,) = axes.plot(shots, table["value"], marker=".", label="estimate")
        low, high = (np.ma.masked_invalid(table[key].to_numpy()) for key in ("low", "high"))
        axes.fill_between(shots, low, high, color=line.get_color(), alpha=0.2, label=label)
        axes.set(xscale="log", xlabel="shots")
        axes.set_ylabel(short_name(table["name"].iloc[0]), parse_math=False)
        axes.legend()
    return axes


def plot_partitions(ax: Axes | None, partitions: Sequence[Partition]) -> Axes:
    """Draw the frequencies of the commonest partitions, each above its Young diagram."""
    counts = Counter(partitions)
    shown = sorted((partition for partition, _ in counts.most_common(_MAX_BARS)), reverse=True)
    heights: Array = np.array([counts[partition] for partition in shown]) / len(partitions)
    with canvas(ax) as axes:
        axes.bar(range(len(shown)), heights)
        labels = [_caption(partition) for partition in shown]
        axes.set_xticks(range(len(shown)), labels, fontsize="small")
        columns = max(max(partition, default=1) for partition in shown)
        rows = max(max(map(len, shown)), 1)
        width, height = (min(8.0, _DIAGRAM_POINTS / count) for count in (columns, rows))
        if columns <= _MAX_DRAWN_BOXES:
            width = height = min(width, height)
        for position, partition in enumerate(shown):
            diagram = _young_diagram(partition, width, height, columns <= _MAX_DRAWN_BOXES)
            axes.add_artist(
                AnnotationBbox(
                    diagram,
                    (position, 0),
                    xybox=(0, -6),
                    xycoords=("data", "axes fraction"),
                    boxcoords="offset points",
                    box_alignment=(0.5, 1),
                    frameon=False,
                    pad=0,
                )
            )
        axes.tick_params(axis="x", length=0, pad=rows * height + 12)
        rest = f" (the {len(shown)} commonest of {len(counts)})" if len(counts) > len(shown) else ""
        axes.set(xlabel="partition" + rest, ylabel="fraction of shots")
    return axes


def _caption(partition: Partition) -> str:
    text = " ".join(map(str, partition)) or "unread"
    return textwrap.fill(text, 7, max_lines=4, placeholder=" …", break_long_words=False)


def _young_diagram(partition: Partition, width: float, height: float, boxes: bool) -> DrawingArea:
    """Return the diagram, in points. Without `boxes`, each row is one bar."""
    area = DrawingArea(width * max(partition, default=0), height * len(partition))
    for row, length in enumerate(partition):
        cells = [(column, 1) for column in range(length)] if boxes else [(0, length)]
        for start, span in cells:
            corner = start * width, (len(partition) - 1 - row) * height
            area.add_artist(Rectangle(corner, span * width, height, fc="0.9", ec="k", lw=0.6))
    return area
