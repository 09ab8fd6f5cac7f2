"""The three factors by which noise scales XX, YY and ZZ in a twirled Bell measurement."""

from __future__ import annotations

import math

import numpy as np

from cirq_schur_shadows.estimation.corrections import Means
from cirq_schur_shadows.measurements.swap_test import BELL_EIGENVALUES, ShiftOutcomes
from cirq_schur_shadows.records.calibration import Correction, margin
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.estimate import Estimate


def bell_correction(record: Record[ShiftOutcomes], block: int) -> Correction:
    """Return one qubit's weights. The segments have both copies in ``|+⟩``, ``|i⟩`` and ``|0⟩``."""
    numbers, factors = record.outcomes[block].numbers(), []
    for segment, eigenvalues in enumerate(BELL_EIGENVALUES.T):
        if (chosen := record.law.segment == segment).any():
            factors.append(Means(record, eigenvalues[numbers][None], chosen).estimate(np.ones(1)))
        else:
            factors.append(Estimate(0.0, math.inf, 1, "factor"))
    values, errors = np.array([(factor.value, factor.std_error) for factor in factors]).T
    # A factor too near 0 is refused when it is used, and its weight is never read.
    with np.errstate(divide="ignore", invalid="ignore"):
        weights, deviations = 1 / values, np.diag(errors / values**2)
    return Correction(
        tuple(weights.tolist()),
        tuple(map(tuple, deviations.tolist())),
        min(factor.degrees_of_freedom for factor in factors),
        factor=min(factors, key=margin),
    )
