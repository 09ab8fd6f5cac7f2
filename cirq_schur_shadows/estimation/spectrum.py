"""The eigenvalues of the state.

Two estimates are at hand, and both are biased. The mean of λ/n is too uneven unless n is large.
The eigenvalues of the estimated matrix are spread by its noise unless there are many shots. The
purity has no bias, so it tells how far each is off, and each is stretched until its purity agrees.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import optimize

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._warnings import UnresolvedWarning, warn_user
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.choice import Panel
from cirq_schur_shadows.estimation.swap.estimator import SwapEstimator
from cirq_schur_shadows.estimation.swap.spectrum import from_moments, whole_partitions
from cirq_schur_shadows.estimation.whole import bounds
from cirq_schur_shadows.estimation.whole.linear import nearest_probabilities
from cirq_schur_shadows.estimation.whole.powers import partition_obstacle
from cirq_schur_shadows.measurements.outcomes import pad_rows
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.estimate import Estimate

METHODS = "auto", "partitions", "matrix"

# Above this dimension, "auto" builds the matrix only if the partitions say nothing.
_MAX_DIMENSION = 2**11
# Warn if an eigenvalue may be off by more than this share of the largest.
_VAGUE = 0.25


def spectrum(panel: Panel, method: str) -> Array:
    """Return the d eigenvalues, in descending order."""
    if method == "matrix":
        return nearest_probabilities(panel.first(_eigenvalues))
    if method == "partitions":
        return panel.first(_of_partitions)
    return _judged(*min(panel.every(_best), key=lambda option: option[0]))


def _of_partitions(estimator: Estimator[Any]) -> Array:
    if isinstance(estimator, SwapEstimator):
        estimator = whole_partitions(estimator)
    record: Record[Any] = estimator.record
    if len(record.blocks) > 1:
        raise ValueError(
            "Each block has a partition of its own, and the system has none. Use "
            'method="matrix", or the spectrum of shadow.block(index).'
        )
    return _mean_partition(record, _largest_shots(record, 1))


def _eigenvalues(estimator: Estimator[Any]) -> Array:
    return np.linalg.eigvalsh(estimator.matrix(range(len(estimator.record.system))))[::-1]


def _obstacles(record: Record[Vectors], copies: int) -> list[str]:
    uncorrected = "a calibration does not correct λ/n"
    return [uncorrected if s.calibration else partition_obstacle(s, copies) for s in record.sources]


def _largest_shots(record: Record[Vectors], copies: int) -> Array:
    """Return the shots with the most copies. Smaller ones would add more bias than they help."""
    obstacles = _obstacles(record, copies)
    if all(obstacles):
        raise ValueError(f"Cannot estimate the spectrum from the partitions: {obstacles[0]}.")
    sizes = record.whole.partitions.sum(axis=1) * record.law.per_shot(
        [not each for each in obstacles]
    )
    return np.flatnonzero(sizes == sizes.max(initial=1))


def _mean_partition(record: Record[Vectors], shots: Array) -> Array:
    fractions = record.whole.partitions[shots] / record.law.copies[shots, None]
    mean = record.averaging(shots=shots).weights @ fractions
    padded: Array = pad_rows(mean[None, : record.dimension], record.dimension)[0]
    return padded


def _best(estimator: Estimator[Any]) -> tuple[float, Array]:
    """Return the smallest error, and the stretched estimate that has it."""
    if isinstance(estimator, SwapEstimator):
        if solved := from_moments(estimator):
            return solved
        estimator = whole_partitions(estimator)
    record: Record[Any] = estimator.record
    purity, options = _purity(estimator), []
    if len(record.blocks) == 1 and not all(_obstacles(record, 2)):
        options.append(_from_partitions(record, purity))
    if not options or (record.dimension <= _MAX_DIMENSION and isinstance(record.whole, Vectors)):
        options.append(_from_matrix(estimator, purity))
    return min(options, key=lambda option: option[0])


def _judged(error: float, values: Array) -> Array:
    """Return the eigenvalues, and warn if their error is large."""
    if error > _VAGUE * values[0]:
        warn_user(
            f"These shots cannot resolve the spectrum: its largest value, {values[0]:.2g}, may be "
            f"off by {min(error, 1):.1g}. Take more shots or more copies per shot, or use purity "
            "and moment, which are unbiased.",
            UnresolvedWarning,
        )
    return values


def _purity(estimator: Estimator[Any]) -> Estimate:
    record = estimator.record
    try:
        return estimator.moment(2, range(len(record.system)), "purity")
    except ValueError:
        # Too few settings to pair, or too many shots to hold.
        return Estimate(1.0, math.inf)


def _from_partitions(record: Record[Vectors], purity: Estimate) -> tuple[float, Array]:
    """The mean of λ/n majorizes the spectrum, so its excess purity bounds its squared error."""
    shots = _largest_shots(record, 2)
    mean, copies = _mean_partition(record, shots), float(record.law.copies[shots[0]])
    rows = np.count_nonzero(record.whole.partitions[shots], axis=1).mean()
    excess = max(float(mean @ mean) - purity.value, 0.0)
    # Like the matrix's error, it is that of the worst eigenvalue.
    sampling = (float((mean * (1 - mean)).max()) + 1 / len(shots)) / (copies * len(shots))
    bias = min(excess, rows / copies) if math.isfinite(purity.std_error) else rows / copies
    seen = mean[mean > 0]
    error = math.sqrt(min(bias / 2, _repulsion(seen) ** 2 / copies**2) + sampling)
    # If no shot used all the rows that it could, the rank is about the number seen.
    if len(seen) < copies and len(seen) * (purity.value + purity.std_error) >= 1:
        return error, np.pad(_stretched(seen, purity), (0, len(mean) - len(seen)))
    stretched = _stretched(mean, purity)
    if copies == 2 and purity.resolved:
        # Two copies show nothing but the purity, so any spectrum that has it may be the true one.
        error = max(error, stretched[0] - _least_top(max(purity.interval()[0], 1 / len(mean))))
    return error, stretched


def _least_top(purity: float) -> float:
    """Return the least largest eigenvalue at this purity. All but one of the others equal it."""
    rank = math.floor(1 / purity) + 1
    return min(1 / rank + math.sqrt(max(purity - 1 / rank, 0) / max(rank * (rank - 1), 1)), 1)


def _repulsion(values: Array) -> float:
    """Return twice the most that a row is pushed: Σ_j min(α_i, α_j)/(α_i − α_j) boxes for row i."""
    gaps = values[:, None] - values
    np.fill_diagonal(gaps, math.inf)
    if not gaps.all():
        return math.inf
    return 2 * float(np.abs((np.minimum.outer(values, values) / gaps).sum(axis=1)).max())


def _from_matrix(estimator: Estimator[Any], purity: Estimate) -> tuple[float, Array]:
    """Noise of Frobenius norm σ√d moves an eigenvalue by up to 2σ, and a large one by σ²/value."""
    record, values = estimator.record, _eigenvalues(estimator)
    if len(record.blocks) == 1:
        noise = bounds.mean_variance(record, record.dimension)
    else:
        noise = max(float(values @ values) - purity.value, 0.0) / record.dimension
    stretched = _stretched(values, purity)
    spread = math.sqrt(noise)
    if not math.isfinite(purity.std_error):
        return math.inf, stretched
    # The largest eigenvalue lies between the purity and its root, whatever the noise.
    square = float(stretched @ stretched)
    widest = math.sqrt(square * max(1 - square, 0)) / 2 + purity.std_error
    error = min(2 * spread, noise / stretched[0] + spread / 2, widest)
    return max(error, _splitting(stretched, spread)), stretched


def _splitting(values: Array, spread: float) -> float:
    """Return how far the largest value lies above the mean of those that may be equal to it.

    Noise fans k equal eigenvalues of d out by up to 2σ√(k/d).
    """
    counts = np.arange(1, len(values) + 1)
    rises = values[0] - np.cumsum(values) / counts
    return float(rises[rises <= 2 * spread * np.sqrt(counts / len(values))].max())


def _stretched(values: Array, purity: Estimate) -> Array:
    """Return the probabilities nearest to `values` whose purity is within one error of `purity`.

    They are the nearest probabilities to a multiple of `values`, and their purity grows with it.
    """

    def probabilities(log_scale: float) -> Array:
        return nearest_probabilities(values * math.exp(log_scale))

    def found(log_scale: float) -> float:
        return float(np.square(probabilities(log_scale)).sum())

    floor = max(purity.value, 1 / len(values))
    target = min(max(found(0), min(floor, 1) - purity.std_error), floor + purity.std_error)
    if target == found(0):
        return values if values[-1] >= 0 else probabilities(0)
    limit = math.copysign(12, target - found(0))
    if (found(limit) - target) * limit <= 0:
        return probabilities(limit)
    return probabilities(optimize.brentq(lambda scale: found(scale) - target, 0, limit))
