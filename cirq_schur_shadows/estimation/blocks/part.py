"""The shots of a record that have one number of copies, with their calibrations applied."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks.pieces import Column
from cirq_schur_shadows.estimation.blocks.sites import Site, Sites
from cirq_schur_shadows.estimation.blocks.splitting import Splitter
from cirq_schur_shadows.estimation.blocks.tensors import Lookup
from cirq_schur_shadows.estimation.calibrated import calibration_error
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.calibration import correction_of
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.uncertainty import Uncertainty

# About how strongly two shots of one setting correlate. Two copies of a qubit are unbiased in
# each setting, so there only noise correlates them.
_CORRELATION, _OCTAHEDRON_CORRELATION = 0.25, 0.001
_JACKKNIFE_FOLDS = 12
# An overlap of single copies with a pure product state has a long tail. The root of its third
# moment, which says how rare the settings that carry it are, is its mean square to this power.
TAIL = 1.25
# Pauli bases lengthen that tail, where many shots per setting leave no other noise to blur it. A
# mean then needs up to this many times the settings, until they are as many as the second number.
_PAULI_TAIL, _PAULI_SETTINGS = 4.0, 250


class Part:
    """Shots of one or of two copies.

    Attributes:
        weights: The calibrations' weights, with the shape (calibrations, blocks, 9). Derivatives
            by them, called slopes, have the same shape.
        calibrations: The number of each source's calibration.
    """

    def __init__(self, record: Record[Tabled[Vectors]], splitter: Splitter) -> None:
        self.record, self.splitter, self.copies = record, splitter, record.sources[0].copies
        self._of_qubits = qubits = set(record.sources[0].definition.block_shapes) == {(2,)}
        self.correlation = _OCTAHEDRON_CORRELATION if qubits and self.copies == 2 else _CORRELATION
        distinct = list(dict.fromkeys(source.calibration for source in record.sources))
        self.calibrations = [distinct.index(source.calibration) for source in record.sources]
        self.corrections = [
            [correction_of(calibration, *block) for block in enumerate(record.blocks)]
            for calibration in distinct
        ]
        self.weights = np.array([[each.weights for each in row] for row in self.corrections])
        self.calibrated = any(distinct)

    @classmethod
    def of(cls, record: Record[Outcomes]) -> Part:
        """Return the part with all shots of a record, even one of a single block."""
        tabled: Record[Any] = Record(
            record.system, record.law, tuple(map(Tabled.around, record.outcomes))
        )
        return cls(tabled, Splitter(Sites(tabled)))

    @functools.cached_property
    def averaging(self) -> Averaging:
        """The weights and settings of the shots."""
        return self.record.averaging(correlations=[self.correlation] * len(self.record.sources))

    def take(self, shots: Array) -> Part:
        """Return the part with these shots."""
        return Part(self.record.take(shots), self.splitter)

    @functools.cached_property
    def shot_count(self) -> float:
        """How many shots of equal weight would give the same error."""
        return 1 / float(self.averaging.weights @ self.averaging.weights)

    @functools.cached_property
    def setting_weights(self) -> Array:
        """The weight of each setting."""
        return np.bincount(self.averaging.settings, self.averaging.weights)

    @functools.cached_property
    def setting_count(self) -> float:
        """How many draws of the bases, of equal weight, would give the same error."""
        averaging, law = self.averaging, self.record.law
        bases = law.per_shot([source.drawing.bases for source in law.sources])
        return 1 / float(averaging.total(averaging.settings) @ (averaging.weights / bases))

    @property
    def independent_count(self) -> float:
        """About how many independent shots would give the same error."""
        shared = self.correlation
        return 1 / ((1 - shared) / self.shot_count + shared / self.setting_count)

    @functools.cached_property
    def pauli_tail(self) -> float:
        """How many times the usual settings an overlap with a product state needs."""
        paulis = self._of_qubits and any(source.clifford for source in self.record.sources)
        if self.copies == 2 or not paulis or self.setting_count >= _PAULI_SETTINGS:
            return 1.0
        return min(_PAULI_TAIL, math.sqrt(self.shot_count / self.setting_count))

    def spreads(self, sites: Sequence[Site]) -> list[float]:
        """Return factors whose product is about the variance of a shot's influence on a string.

        The two-copy recursion doubles that influence for each block but one.
        """
        gain = self.copies ** (2 - 2 / len(sites))
        return [gain * site.spread(self.copies) for site in sites]

    @functools.cached_property
    def jackknife_folds(self) -> list[Array]:
        """The groups of shots that a jackknife leaves out in turn."""
        return self.folds(_JACKKNIFE_FOLDS)

    def folds(self, count: int) -> list[Array]:
        """Deal the settings of each segment into `count` groups, and return the shots of each.

        They are dealt in the order of their labels, which is unrelated to the outcomes.
        """
        labels, segments = self.record.law.setting, self.record.law.segment
        _, first, setting = np.unique(labels, return_index=True, return_inverse=True)
        fold = (np.argsort(np.argsort(segments[first], kind="stable")) % count)[setting]
        return [np.flatnonzero(fold == number) for number in range(min(count, len(first)))]

    def lookup(self, column: Column) -> Lookup:
        """Return the column with each calibration's weights, and each shot's place in it."""
        site = column.site
        rows, gains = (
            self.record.outcomes[site.block].rows,
            self.weights[:, site.block, column.start :],
        )
        tables = [column.constant + own.take(site.kinds) * column.signal for own in gains]
        if len(tables) == 1:
            return Lookup(tables[0], rows)
        rows = rows + self.record.law.per_shot(self.calibrations) * len(site.outcomes)
        return Lookup(np.concatenate(tables, axis=-1), rows)

    def lookups(self, columns: Sequence[Column]) -> list[Lookup]:
        """Return the lookup of each column."""
        return [self.lookup(column) for column in columns]

    def slopes(self, columns: Sequence[Column], values: Callable[[list[Lookup]], Array]) -> Array:
        """Return the slopes of the mean of `values`, which is linear in each column's lookup."""
        slopes, lookups = np.zeros(self.weights.shape), self.lookups(columns)
        for place, (column, (table, rows)) in enumerate(zip(columns, lookups)):
            site, signal = column.site, np.tile(column.signal, len(slopes))
            cells = self._cells(site)
            for cell in np.unique(cells[signal.reshape(-1, len(cells)).any(axis=0)]).tolist():
                if self.corrections[cell // 3][site.block].deviations:
                    changed = Lookup((signal * (cells == cell)).astype(table.dtype), rows)
                    found = values([*lookups[:place], changed, *lookups[place + 1 :]])
                    slope = found @ self.averaging.weights
                    slopes[cell // 3, site.block, column.start + cell % 3] += slope
        return slopes

    def product_slopes(self, columns: Sequence[Column], values: Array) -> Array:
        """Return the same for `values` that are a product of the columns, with one pass each."""
        slopes, weighted = np.zeros(self.weights.shape), values * self.averaging.weights
        for column in columns:
            table, rows = self.lookup(column)
            sums = np.bincount(rows, weighted, len(table)) * np.tile(column.signal, len(slopes))
            sums = np.divide(sums, table, out=np.zeros_like(sums), where=table != 0)
            own = np.bincount(self._cells(column.site), sums, 3 * len(slopes)).reshape(-1, 3)
            slopes[:, column.site.block, column.start : column.start + 3] += own
        return slopes

    def _cells(self, site: Site) -> Array:
        """Return 3·calibration + kind, for each place in a lookup's table."""
        cells: Array = np.add.outer(3 * np.arange(len(self.weights)), site.kinds).ravel()
        return cells

    def calibration_error(self, slopes: Array) -> Uncertainty:
        """Return the error that the calibrations add to an estimate with these slopes."""
        errors = (
            calibration_error(self.corrections[c][b], self.record.blocks[b], slopes[c, b])
            for c, b in zip(*np.nonzero(slopes.any(axis=2)))
        )
        return sum(errors, Uncertainty())
