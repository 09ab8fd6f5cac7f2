"""Variance bounds, which weigh the sources of a merge and choose between estimators.

With n copies, k rows and a traceless O, one shot has a variance of at most

    E[k]·tr(O²)/n² + 2‖O‖²/n.

Only the ratio tr(O²)/‖O‖² matters, the observable's breadth: d for a Pauli string, and 1 for a
projector.
"""

from __future__ import annotations

import math

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.averaging import Averaging
from cirq_schur_shadows.inputs.operators import Operator
from cirq_schur_shadows.records.record import Record

_POWER_STEPS = 8
# Narrower observables are seen by enough settings, and the spread of those is honest.
_MIN_HIDDEN_BREADTH = 8
# Once this many settings are expected to see an observable, their spread can be trusted.
_TRUSTED_SIGHTINGS = 10


def breadth(operator: Operator, dimension: int) -> float:
    """Return about tr(O²)/‖O‖², as a power of 2. The norm comes from a few power iterations."""
    if operator.apply is None:
        return float(dimension)
    vector = np.exp(1j * np.arange(dimension, dtype=float) ** 2)[None] / math.sqrt(dimension)
    square = operator.mean_square
    for _ in range(_POWER_STEPS):
        vector = operator.apply(vector)
        if not (norm := float(np.linalg.norm(vector))):
            break
        vector, square = vector / norm, max(square, norm**2)
    return _coarse(operator.frobenius_squared / square) if square else float(dimension)


def _coarse(number: float) -> float:
    return 2.0 ** round(math.log2(max(number, 1)))


def typical_rows(record: Record) -> Array:
    """Return E[k] for each source, as a power of 2, so that no single outcome moves a weight."""
    count = len(record.sources)
    rows = np.bincount(record.source, np.count_nonzero(record.partitions, axis=1), count)
    means = rows / np.maximum(np.bincount(record.source, minlength=count), 1)
    return np.array([_coarse(mean) for mean in means])


def shot_variances(record: Record, breadth: float) -> list[float]:
    """Return the bound for each source, in units of ‖O‖². A calibration magnifies it."""
    return [
        (rows * breadth / source.copies**2 + 2 / source.copies)
        / (source.calibration.orthogonal.value if source.calibration else 1) ** 2
        for source, rows in zip(record.sources, typical_rows(record).tolist())
    ]


def setting_correlations(record: Record, breadth: float) -> list[float]:
    """Return, for each source, about how strongly two shots of one setting correlate."""
    correlations = []
    for source in record.sources:
        # The compiled measurement of two qubit copies is unbiased in each setting, but for noise.
        exact = (record.dimension, source.copies) == (2, 2) and source.method != "circuit"
        correlations.append(0.001 if exact else 0.25 if source.clifford else 1 / (breadth + 2))
    return correlations


def hidden_step(averaging: Averaging, operator: Operator) -> float:
    """Return how far a setting that may have been missed would move the estimate.

    Under a Clifford twirl, one setting in about `breadth` holds the whole signal.
    """
    labels, dimension = averaging.labels, math.prod(operator.apply.shape if operator.apply else ())
    if dimension < _MIN_HIDDEN_BREADTH or not any(s.clifford for s in labels.sources):
        return 0.0
    weights = averaging.weights * np.array([s.clifford for s in labels.sources])[labels.source]
    if not (masses := np.bincount(averaging.settings, weights)).any():
        return 0.0
    sightings = float(masses.sum() ** 2 / (masses @ masses))
    if sightings > _TRUSTED_SIGHTINGS * dimension:
        return 0.0
    broad = breadth(operator, dimension)
    sightings /= broad
    doubt = max(1 - sightings / _TRUSTED_SIGHTINGS, 0) * (broad >= _MIN_HIDDEN_BREADTH)
    norm = math.sqrt(operator.frobenius_squared / broad)
    return norm * float(masses.sum()) * math.sqrt(doubt) / max(sightings, 1)


def mean_variance(record: Record, breadth: float) -> float:
    """Return the bound on the variance of the mean of all shots, if they are independent."""
    return 1 / float((1 / record.per_shot(shot_variances(record, breadth))).sum())


def pairs_beat_single_shots(record: Record, usable: Array, operator: Operator) -> bool:
    """Say whether pairs of all shots estimate tr(Oρ²) better than each `usable` shot alone.

    They do once shots·n² passes d·k², or d²·k² for a constant O, whose one-shot variance does not
    grow with d. That goes by sizes alone, so k is its bound.
    """
    n, d = record.copies.astype(float), float(record.dimension)
    worth = (n / np.minimum(np.minimum(n, d), 2 * np.sqrt(n))) ** 2
    return bool(worth.sum() ** 2 > d ** (1 if operator.apply else 2) * worth[usable].sum())
