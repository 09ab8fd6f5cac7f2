"""Variance bounds, which weigh the sources of a merge and choose between estimators.

With n copies, k rows and a traceless O, one shot has a variance of at most

    E[k]·tr(O²)/n² + 2‖O‖²/n.

Only the ratio tr(O²)/‖O‖² matters, the observable's breadth: d for a Pauli string, and 1 for a
projector.
"""

from __future__ import annotations

import math
import secrets
from collections.abc import Hashable

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.observables.actions import LevelAction, LocalAction, TargetAction
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.rules import Limits
from cirq_schur_shadows.statistics.uncertainty import ENOUGH, Signal

_POWER_STEPS = 8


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


def typical_rows(record: Record[Vectors]) -> Array:
    """Return E[k] for each source, as a power of 2, so that no single outcome moves a weight."""
    count = len(record.sources)
    heights = np.count_nonzero(record.whole.partitions, axis=1)
    rows = np.bincount(record.law.source, np.maximum(heights, np.diff(record.whole.starts)), count)
    means = rows / np.maximum(np.bincount(record.law.source, minlength=count), 1)
    return np.array([_coarse(mean) for mean in means])


def shot_variances(record: Record[Vectors], breadth: float) -> list[float]:
    """Return the bound for each source, in units of ‖O‖². A calibration magnifies it."""
    copies = [source.copies * source.definition.efficiency for source in record.sources]
    return [
        (rows * breadth / n**2 + 2 / n)
        / (source.calibration.orthogonal.value if source.calibration else 1) ** 2
        for source, n, rows in zip(record.sources, copies, typical_rows(record).tolist())
    ]


def hides(source: Source) -> bool:
    """Say whether most settings miss a Pauli string. Through slots, each one sees them all."""
    return source.clifford and not isinstance(source.definition, Slots)


def setting_correlations(record: Record[Vectors], breadth: float) -> list[float]:
    """Return, for each source, about how strongly two shots of one setting correlate."""
    correlations = []
    for source in record.sources:
        # The compiled measurement of two qubit copies is unbiased in each setting, but for noise.
        exact = (record.dimension, source.copies) == (2, 2) and source.method != "circuit"
        correlations.append(0.001 if exact else 0.25 if hides(source) else 1 / (breadth + 2))
    return correlations


def twirl_signals(
    averaging: Averaging, operator: Operator, kind: Hashable
) -> dict[Hashable, Signal]:
    """Return the terms that few settings of a Clifford twirl measure, in a `kind` of estimate.

    Under that twirl, one setting in about `breadth` holds a term's whole signal.
    """
    labels = averaging.labels
    if operator.apply is None or not any(map(hides, labels.sources)):
        return {}
    weights = averaging.weights * np.array(list(map(hides, labels.sources)))[labels.source]
    if not (masses := np.bincount(averaging.settings, weights)).any():
        return {}
    mass, dimension = float(masses.sum()), math.prod(operator.apply.shape)
    if (settings := mass**2 / float(masses @ masses)) >= ENOUGH * dimension:
        return {}
    if paulis := operator.paulis:
        return {(kind, term): Signal(c * mass, settings / dimension) for term, c in paulis.items()}
    broad = breadth(operator, dimension)
    norm = math.sqrt(operator.frobenius_squared / broad)
    return {operator_key(operator, kind): Signal(norm * mass, settings / broad)}


def operator_limits(operator: Operator) -> Limits:
    """Return a range that holds tr(Oρ) for every state."""
    if operator.paulis:
        reach = sum(map(abs, operator.paulis.values()))
    elif isinstance(operator.apply, TargetAction):
        return 0.0, 1.0
    elif isinstance(operator.apply, LevelAction):
        reach = sum(map(abs, operator.apply.strings.values()))
        return -reach, reach
    elif isinstance(operator.apply, LocalAction):
        reach = sum(float(np.linalg.norm(part.matrix)) for part in operator.apply.parts)
    else:
        reach = math.sqrt(operator.frobenius_squared)
    return operator.offset - reach, operator.offset + reach


def operator_key(operator: Operator, kind: Hashable) -> Hashable:
    """Tell estimates apart. Only Pauli sums are cheap to recognize, so any other counts as new."""
    known = operator.paulis or operator.apply is None
    return kind, frozenset((operator.paulis or {}).items()) if known else secrets.token_bytes(16)


def mean_variance(record: Record[Vectors], breadth: float) -> float:
    """Return the bound on the variance of the mean of all shots, if they are independent."""
    return 1 / float((1 / record.law.per_shot(shot_variances(record, breadth))).sum())


def pairs_beat_single_shots(record: Record[Vectors], usable: Array, operator: Operator) -> bool:
    """Say whether pairs of all shots estimate tr(Oρ²) better than each `usable` shot alone.

    They do once shots·n² passes d·k², or d²·k² for a constant O, whose one-shot variance does not
    grow with d. That goes by sizes alone, so k is its bound.
    """
    n, d = record.law.copies.astype(float), float(record.dimension)
    worth = (n / np.minimum(np.minimum(n, d), 2 * np.sqrt(n))) ** 2
    return bool(worth.sum() ** 2 > d ** (1 if operator.apply else 2) * worth[usable].sum())
