"""How noise acts on a twirled measurement, and the weights that undo it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array, counted
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.statistics.estimate import Estimate

# Dividing by a factor within this many standard errors of 0 makes the error bar meaningless.
MIN_SIGNIFICANCE = 5

# Where each kind of weight starts in `Correction.weights`. Add an outcome's `kinds` to it.
GAIN, SIGNED_GAIN, SIGN = 0, 3, 6


def margin(factor: Estimate) -> float:
    """Return how far a factor is above the least that can be divided by."""
    return factor.value - MIN_SIGNIFICANCE * factor.std_error


def kinds(partitions: Array) -> Array:
    """Return 0 for each partition of one row, 1 for one of several, and 2 if it is unreadable."""
    heights = np.count_nonzero(partitions, axis=1)
    return np.where(heights == 0, 2, np.minimum(heights - 1, 1))


@dataclass(frozen=True)
class Correction:
    """The weights of one block's outcomes that undo its noise.

    Let δ be the traceless part of an outcome's estimate, and k its kind. Then weights[GAIN + k]·δ
    is unbiased for the state. For two copies, weights[SIGN + k] stands in for the eigenvalue of
    the swap, and weights[SIGNED_GAIN + k]·δ for its product with δ.

    Attributes:
        weights: Nine numbers. A swap test has three, which multiply XX, YY and ZZ.
        deviations: Independent errors of the weights, one per row: their covariance is DᵀD.
            Different blocks have independent errors.
        degrees_of_freedom: Those of the deviations.
        corrects_partitions: False if only the gains are known.
        factor: By how much the noise shrinks a pure state's estimates.
    """

    weights: tuple[float, ...]
    deviations: tuple[tuple[float, ...], ...] = ()
    degrees_of_freedom: float = math.inf
    corrects_partitions: bool = True
    factor: Estimate = dataclasses.field(default_factory=lambda: Estimate(1.0, 0.0))

    @classmethod
    def ideal(cls, dimension: int) -> Correction:
        """Return the weights without noise. An unreadable outcome counts as I/d."""
        return cls((1.0, 1.0, 0.0, 1.0, -1.0, 0.0, 1.0, -1.0, 1 / dimension))

    @classmethod
    def of_factor(cls, factor: Estimate, dimension: int) -> Correction:
        """Return the weights that divide every vector by one factor."""
        weights = np.array(cls.ideal(dimension).weights)
        # A factor too near 0 is refused when it is used, and its weights are never read.
        with np.errstate(divide="ignore", invalid="ignore"):
            weights[:SIGN] /= factor.value
            slopes = -weights * (np.arange(len(weights)) < SIGN) / factor.value
            deviation = tuple((slopes * factor.std_error).tolist())
        return cls(tuple(weights.tolist()), (deviation,), factor.degrees_of_freedom, False, factor)


@dataclass(frozen=True)
class Calibration:
    """What noise does to a collector's measurement.

    `ShadowCollector.calibrate` makes one, and `Shadow.calibrated` undoes the noise with it.

    Attributes:
        system: The qids of the collector that made it.
        copies: Copies per shot.
        measurement: A fingerprint of the measurement circuit and its qubits.
        rows: The factor by which noise shrinks the traceless part of the rows estimator. With
            several blocks, that of the worst one.
        orthogonal: The same for the orthogonal estimator.
        blocks: The qids of each block, or nothing if the system was measured whole.
        corrections: The weights that undo each block's noise, for up to two copies. Without
            them, estimates are divided by the factor, and partitions are not corrected.
    """

    system: System
    copies: int
    measurement: str
    rows: Estimate
    orthogonal: Estimate
    blocks: tuple[System, ...] = ()
    corrections: tuple[Correction, ...] = ()

    def factor(self, estimator: str) -> Estimate:
        """Return the factor for an estimator.

        Args:
            estimator: "rows", "orthogonal" or "auto".

        Raises:
            ValueError: The factor is not clearly above 0.
        """
        factor = self.rows if estimator == "rows" else self.orthogonal
        if math.isinf(factor.std_error):
            raise ValueError(
                f"The calibration's factor is {factor}, so it may be too near 0 to divide by. "
                "Calibrate with more settings."
            )
        if not margin(factor) > 0:
            raise ValueError(
                f"The calibration's factor is {factor}, too near 0 to divide by. "
                "Calibrate with more shots and settings, or use fewer copies."
            )
        return factor

    def block(self, index: int) -> Calibration:
        """Return the calibration of one block, which fits ``shadow.block(index)``.

        Args:
            index: The block's position in `blocks`.

        Raises:
            IndexError: There is no such block.
        """
        if not self.blocks:
            return (self,)[index]
        own = self.corrections[index]
        return Calibration(
            self.blocks[index], self.copies, self.measurement, own.factor, own.factor, (), (own,)
        )

    def __str__(self) -> str:
        copies = counted(self.copies, "copy", "copies")
        worst = f", in the worst of {len(self.blocks)} blocks" * (len(self.blocks) > 1)
        return f"Calibration for {copies} per shot: factor {self.orthogonal}{worst}"


def correction_of(
    calibration: Calibration | None, block: int, qids: System, orthogonal: bool = True
) -> Correction:
    """Return the weights for the outcomes of a block on `qids`, with or without a calibration."""
    if calibration is None:
        return Correction.ideal(system_dimension(qids))
    if calibration.corrections:
        return calibration.corrections[block]
    factor = calibration.factor("orthogonal" if orthogonal else "rows")
    return Correction.of_factor(factor, system_dimension(qids))


def require_fit(calibration: Calibration, copies: int, measurement: str, method: str) -> None:
    """Refuse a calibration that was not made with the circuit of some shots."""
    if copies != calibration.copies:
        raise ValueError(
            f"The calibration is for {counted(calibration.copies, 'copy', 'copies')} per shot, but "
            f"this shadow has shots of {copies}. Calibrate each part before merging."
        )
    if measurement != calibration.measurement:
        raise ValueError(
            "The calibration was made with another measurement circuit, or on other qubits, than "
            f"this shadow's {method}. Use the same collector for both, or pass the shadow to "
            "calibrate as `shadow=`."
        )
