"""Turn the shots of known states into a calibration."""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.estimate import Estimate
from cirq_schur_shadows.shadows.shadow import Shadow


def calibration_of(shadow: Shadow) -> Calibration:
    """Return the calibration that shots of ``|0…0⟩`` give."""
    d, (source,) = shadow.dimension, shadow.sources

    def factor(estimator: str) -> Estimate:
        found = shadow.fidelity(np.eye(1, d), estimator=estimator)
        value, error = (d * found.value - 1) / (d - 1), d * found.std_error / (d - 1)
        return Estimate(value, error, found.degrees_of_freedom, "factor")

    return Calibration(
        shadow.system, source.copies, source.measurement, factor("rows"), factor("orthogonal")
    )
