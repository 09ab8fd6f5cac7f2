"""Shadows' pictures. Each draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnnotationBbox, DrawingArea
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._figures import canvas, mark_unresolved, short_name
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.swap_test import Shifts
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.schur.partitions import Partition

_UNREAD = "unread"
_MAX_BARS = 10
_MAX_DRAWN_BOXES = 12
_DIAGRAM_POINTS = 32.0
_CHARACTER_POINTS = 4.5
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
# A histogram whose bars hold less than this share of the shots says too little.
_MIN_SHOWN_SHARE = 0.8
# Use a logarithmic axis where the first row is this many times the third.
_LOG_RATIO = 20


def plot_convergence(
    ax: Axes | None, shots: Sequence[int], table: pd.DataFrame, label: str
) -> Axes:
    """Draw the estimate from the first shots against their number."""
    with canvas(ax) as axes:
        (line,) = axes.plot(shots, table["value"], marker=".", label="estimate")
        low, high = (np.ma.masked_invalid(table[key].to_numpy()) for key in ("low", "high"))
        axes.fill_between(shots, low, high, color=line.get_color(), alpha=0.2, label=label)
        mark_unresolved(axes, shots, table["value"], table, line.get_color())
        axes.set(xscale="log", xlabel="shots")
        axes.set_ylabel(short_name(table["name"].iloc[0]), parse_math=False)
        axes.legend()
    return axes


def plot_record(ax: Axes | None, record: Record[Outcomes]) -> Axes:
    """Draw the picture of the partitions that suits the record's size."""
    if len(record.blocks) > 1 or _unknown(record) != _UNREAD:
        return _plot_blocks(ax, record)
    counts = record.whole.partition_counts()
    commonest = sum(count for _, count in counts.most_common(_MAX_BARS))
    many = record.law.copies.max() > _MAX_DRAWN_BOXES or commonest < _MIN_SHOWN_SHARE * len(record)
    if many and any(counts):
        return _plot_rows(ax, record.whole.row_lengths())
    return _plot_partitions(ax, counts)


def _unknown(record: Record[Outcomes]) -> str:
    """Say what an outcome with no partition is. The shift of three copies leaves two open."""
    shifts = any(isinstance(part, Shifts) for own in record.outcomes for part in (own, *own.parts))
    return "(3) or (1, 1, 1)" if shifts else _UNREAD


def _plot_rows(ax: Axes | None, lengths: Array) -> Axes:
    """Draw each row's share of the copies, in the shots that have the most."""
    sizes = lengths.sum(axis=1)
    shares = lengths[sizes == sizes.max()] / sizes.max()
    shares = shares[:, shares.any(axis=0)]
    rows = np.arange(1, shares.shape[1] + 1)
    with canvas(ax) as axes:
        axes.bar(rows, shares.mean(axis=0), color="C0", label="mean")
        low, high = np.quantile(shares, [0.05, 0.95], axis=0)
        axes.vlines(rows, low, high, color="k", linewidth=1, label="90% of shots")
        if shares[:, 0].mean() > _LOG_RATIO * shares[:, min(2, len(rows) - 1)].mean():
            axes.set(yscale="log", ylim=(0.1 / sizes.max(), 1.2))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(xlabel="row of the partition", xlim=(0.3, max(len(rows), 3) + 0.7))
        axes.set_ylabel(f"share of the {sizes.max():,} copies (nears the eigenvalue)")
        axes.legend()
    return axes


def _plot_blocks(ax: Axes | None, record: Record[Outcomes]) -> Axes:
    """Stack the share of each partition, for each block."""
    shares: defaultdict[Partition, Array] = defaultdict(lambda: np.zeros(len(record.blocks)))
    for block, outcomes in enumerate(record.outcomes):
        for partition, count in outcomes.partition_counts().items():
            shares[partition][block] = count / len(record)
    unknown = _unknown(record)
    with canvas(ax) as axes:
        bottom = np.zeros(len(record.blocks))
        for partition in sorted(shares):
            label = f"({', '.join(map(str, partition))})" if partition else unknown
            axes.bar(range(len(bottom)), shares[partition], bottom=bottom, label=label)
            bottom = bottom + shares[partition]
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="block", ylabel="fraction of shots")
        axes.legend(title="partition")
    return axes


def _plot_partitions(ax: Axes | None, counts: Counter[Partition]) -> Axes:
    """Draw the frequencies of the commonest partitions, each above its Young diagram."""
    shown = sorted((partition for partition, _ in counts.most_common(_MAX_BARS)), reverse=True)
    heights: Array = np.array([counts[partition] for partition in shown]) / counts.total()
    with canvas(ax) as axes:
        axes.bar(range(len(shown)), heights)
        labels = [_caption(partition) for partition in shown]
        # The width that each bar has, in points.
        room = 0.85 * axes.bbox.width * 72 / axes.figure.dpi / len(shown)
        upright = _CHARACTER_POINTS * max(map(len, labels)) > room
        axes.set_xticks(range(len(shown)), labels, fontsize="small", rotation=90 * upright)
        columns = max(max(partition, default=1) for partition in shown)
        rows = max(max(map(len, shown)), 1)
        side = min(8.0, _DIAGRAM_POINTS / max(columns, rows), room / columns)
        for position, partition in enumerate(shown):
            axes.add_artist(
                AnnotationBbox(
                    _young_diagram(partition, side),
                    (position, 0),
                    xybox=(0, -6),
                    xycoords=("data", "axes fraction"),
                    boxcoords="offset points",
                    box_alignment=(0.5, 1),
                    frameon=False,
                    pad=0,
                )
            )
        axes.tick_params(axis="x", length=0, pad=rows * side + 12)
        rest = f" (the {len(shown)} commonest of {len(counts)})" if len(counts) > len(shown) else ""
        axes.set(xlabel="partition" + rest, ylabel="fraction of shots")
    return axes


def _caption(partition: Partition) -> str:
    """Write repeated rows as a power, as in 3,1⁴."""
    rows = Counter(partition).items()
    parts = (
        f"{length}{str(count).translate(_SUPERSCRIPTS) * (count > 1)}" for length, count in rows
    )
    return ",".join(parts) or _UNREAD


def _young_diagram(partition: Partition, side: float) -> DrawingArea:
    """Return the diagram, with boxes of this many points."""
    area = DrawingArea(side * max(partition, default=0), side * len(partition))
    for row, length in enumerate(partition):
        for column in range(length):
            corner = column * side, (len(partition) - 1 - row) * side
            area.add_artist(Rectangle(corner, side, side, fc="0.9", ec="k", lw=0.6))
    return area
