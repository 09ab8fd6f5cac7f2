"""Find the weights that undo one block's noise, from one or two copies of known states.

Let δ be the traceless part of an outcome's estimate, k its kind, and s its ideal sign. Under a
twirl, noise is covariant. So with R₊ and R₋ the one-copy states of the input's symmetric and
antisymmetric parts, E[δ·1_k] = A_k·R₊ + B_k·R₋, and E[s] is a mix of a value for each part.

|0, 0⟩ is symmetric, and gives A_k. An even mix of |0, 1⟩ and |1, 0⟩ is half of each, and gives
(A_k + B_k)/2. Two copies of ρ have R₊ ± R₋ = ρ or ρ², which fixes the weights.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.outcomes import MEASURED, Outcomes
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.calibration import MIN_SIGNIFICANCE, SIGN, Correction, kinds
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.estimate import Estimate

# For two copies, the one that is in level 1 in each segment of a calibration.
FLIPPED_COPIES = (None, 1, 0, None)

_STEP = 1e-6


def block_correction(record: Record[Vectors]) -> Correction:
    """Return the correction that a block's calibration shots give.

    It corrects partitions too, if the shots tell them apart well enough to divide by.
    """
    d, (source,) = record.dimension, record.sources
    differing = np.isin(record.law.segment, (1, 2))
    values = _per_shot(record, differing)
    same = Means(record, values, ~differing)
    if source.copies == 1 and d == 2:
        return Correction.of_factor(_qubit_factor(record, values[0]), d)
    factor = same.estimate(np.array([1.0, 1.0, 0.0]))
    if len(np.unique(record.law.segment[differing])) < 2:
        return Correction.of_factor(factor, d)
    other = Means(record, values, differing)
    means = np.concatenate([same.means, other.means])
    spread = np.block([[same.spread, 0 * same.spread], [0 * other.spread, other.spread]])
    if not np.isfinite(spread).all():
        return Correction.of_factor(factor, d)
    divisors = functools.partial(_divisors, dimension=d)
    errors = np.linalg.norm(_deviations(divisors, means, spread), axis=0)
    if not (divisors(means) > MIN_SIGNIFICANCE * errors).all():
        return Correction.of_factor(factor, d)
    weights = functools.partial(_weights, dimension=d)
    deviations = tuple(map(tuple, _deviations(weights, means, spread).tolist()))
    freedom = min(same.freedom, other.freedom)
    return Correction(tuple(weights(means).tolist()), deviations, freedom, True, factor)


def _per_shot(record: Record[Vectors], differing: Array) -> Array:
    """Return three rows: δ's share of the known state for one row and for two, and the sign."""
    d, copies = record.dimension, record.sources[0].copies
    kind, measured = kinds(record.whole.partitions), record.whole.status == MEASURED
    # The weight of levels 0 and 1 in the span of each shot's vectors.
    levels = np.zeros((len(record), 2))
    starts = record.whole.starts[:-1]
    levels[measured] = np.abs(record.whole.vectors[starts[measured], :2]) ** 2
    pairs = measured & (kind == 1)
    first, second = record.whole.vectors[starts[pairs]], record.whole.vectors[starts[pairs] + 1]
    overlap = np.einsum("ij,ij->i", first.conj(), second)[:, None]
    levels[pairs] += np.abs(second[:, :2] - overlap * first[:, :2]) ** 2 / (1 - abs(overlap) ** 2)

    rank, rows = 1 + differing, 1 + (kind == 1)
    excess = levels[:, 0] + differing * levels[:, 1] - rank * rows / d
    share = measured * excess * (d + copies + 1 - rows) / copies
    # For a qubit, an even mix of two levels has no traceless part.
    share = np.divide(share, 1 - rank / d, out=np.zeros_like(share), where=rank < d)
    signs = np.array(Correction.ideal(d).weights[SIGN:])[kind]
    return np.array([share * (kind == 0), share * (kind == 1) * (d > 2), signs])


def _qubit_factor(record: Record[Vectors], share: Array) -> Estimate:
    """A setting near the equator says little of |0⟩. Dividing by what it could say removes that."""
    expected = np.where(record.whole.status == MEASURED, share**2 / 3, 1)
    means = Means(record, np.array([share, expected]), np.ones(len(record), bool))
    if means.means[1] < 1e-9:
        return Estimate(0.0, math.inf, 1, "factor")
    ratio = means.means[0] / means.means[1]
    error = means.estimate(np.array([1, -ratio]) / means.means[1]).std_error
    return Estimate(float(ratio), error, means.freedom, "factor")


class Means:
    """The mean of each row over some shots, whose segments weigh the same.

    Attributes:
        spread: A matrix S with the covariance SᵀS, computed over settings.
    """

    def __init__(self, record: Record[Outcomes], values: Array, chosen: Array) -> None:
        segment, values = record.law.segment[chosen], values[:, chosen]
        weights = 1 / np.bincount(segment)[segment]
        weights /= weights.sum()
        self.means: Array = values @ weights
        _, setting = np.unique(record.law.setting[chosen], return_inverse=True)
        share = np.bincount(setting, weights)
        self.freedom = max(1.0, 1 / float(share @ share) - 1) if len(share) else 1.0
        self.spread: Array = np.full((len(values), len(values)), math.nan)
        if len(share) > 1:
            residuals = (values - self.means[:, None]) * weights
            sums = np.array([np.bincount(setting, row) for row in residuals]) / np.sqrt(1 - share)
            # Shots with no spread prove no more than that one more could have differed.
            unseen = np.diag(2 * np.abs(values).max(axis=1) / len(weights))
            self.spread = np.linalg.qr(np.vstack([sums.T, unseen])).R

    def estimate(self, coefficients: Array) -> Estimate:
        """Return this combination of the means."""
        error = float(np.nan_to_num(np.linalg.norm(self.spread @ coefficients), nan=math.inf))
        return Estimate(float(coefficients @ self.means), error, self.freedom, "factor")


def _responses(means: Array) -> tuple[Array, Array]:
    """Return A_0, A_1 and the mean sign for a symmetric input, and for an antisymmetric one."""
    return means[:3], 2 * means[3:] - means[:3]


def _divisors(means: Array, dimension: int) -> Array:
    """Return what the weights divide by. Each is positive without noise."""
    even, odd = _responses(means)
    gain = even[0] if dimension == 2 else even[0] * odd[1] - even[1] * odd[0]
    return np.array([gain, even[2] - odd[2]])


def _weights(means: Array, dimension: int) -> Array:
    even, odd = _responses(means)
    ideal = np.array(Correction.ideal(dimension).weights)
    signs = (2 * ideal[SIGN:] - even[2] - odd[2]) / (even[2] - odd[2])
    if dimension == 2:
        # The singlet has no direction, so one factor serves all vectors.
        return np.concatenate([ideal[:SIGN] / even[0], signs])
    gains, signed = np.linalg.solve([even[:2], odd[:2]], [[1, 1], [1, -1]]).T
    return np.concatenate([gains, [0], signed, [0], signs])


def _deviations(function: functools.partial[Array], means: Array, spread: Array) -> Array:
    """Return how `function` moves along each row of `spread`, to first order."""
    steps = _STEP * spread / np.linalg.norm(spread)
    moves = [function(means + step) - function(means - step) for step in steps]
    deviations: Array = np.array(moves) * np.linalg.norm(spread) / (2 * _STEP)
    return deviations
