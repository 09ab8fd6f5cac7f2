"""The measured shrinkage of a noisy twirled circuit."""

from __future__ import annotations

from dataclasses import dataclass

from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.records.estimate import Estimate

# Dividing by a factor within this many standard errors of 0 makes the error bar meaningless.
_MIN_SIGNIFICANCE = 5


@dataclass(frozen=True)
class Calibration:
    """The factor by which noise shrinks the traceless part of an estimate.

    `ShadowCollector.calibrate` makes one, and `Shadow.calibrated` divides by it.

    Attributes:
        system: The qids of the collector that made it.
        copies: Copies per shot.
        measurement: A fingerprint of the measurement circuit and its qubits.
        rows: The factor for the rows estimator.
        orthogonal: The factor for the orthogonal estimator.
    """

    system: System
    copies: int
    measurement: str
    rows: Estimate
    orthogonal: Estimate

    def factor(self, estimator: str) -> Estimate:
        """Return the factor for an estimator, if it is clearly above 0."""
        factor = self.rows if estimator == "rows" else self.orthogonal
        if not factor.value > _MIN_SIGNIFICANCE * factor.std_error:
            raise ValueError(
                f"The calibration's factor is {factor}, too near 0 to divide by. "
                "Calibrate with more shots and settings, or use fewer copies."
            )
        return factor

    def __str__(self) -> str:
        return f"Calibration for {self.copies} copies per shot: factor {self.orthogonal}"
