"""Apply a calibration's weights to shots, and carry its error into estimates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.records.calibration import Correction, correction_of, kinds
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.uncertainty import Term, Uncertainty


def calibration_error(correction: Correction, block: System, gradient: Array) -> Uncertainty:
    """Return the error that a block's correction adds, given the derivative by its weights."""
    if not correction.deviations:
        return Uncertainty()
    term = Term(np.array(correction.deviations) @ gradient, correction.degrees_of_freedom)
    return Uncertainty((), {(block, correction): term})


class ShotWeights:
    """The correction of each shot, given whether each source's estimator is orthogonal."""

    def __init__(self, record: Record[Any], orthogonal: Sequence[bool]) -> None:
        self._record = record
        self._corrections = [
            correction_of(source.calibration, 0, record.system, own)
            for source, own in zip(record.sources, orthogonal)
        ]
        self._table = np.array([correction.weights for correction in self._corrections])

    def _places(self, column: int, shots: Array | slice) -> Array:
        record = self._record
        places: Array = record.law.source[shots] * self._table.shape[1] + column
        return places + kinds(record.whole.partitions[shots])

    def of(self, column: int) -> Array:
        """Return each shot's GAIN, SIGNED_GAIN or SIGN."""
        return self._table.take(self._places(column, slice(None)))

    def error(self, column: int, averaging: Averaging, values: Array) -> Uncertainty:
        """Return the calibrations' error in the mean of `values`, each ∝ its weight in `column`."""
        if not any(correction.deviations for correction in self._corrections):
            return Uncertainty()
        places, table = self._places(column, averaging.shots), self._table
        sums = np.bincount(places, averaging.weights * values, table.size).reshape(table.shape)
        gradients = np.divide(sums, table, out=np.zeros_like(sums), where=table != 0)
        errors = (
            calibration_error(correction, self._record.system, gradient)
            for correction, gradient in zip(self._corrections, gradients)
        )
        return sum(errors, Uncertainty())
