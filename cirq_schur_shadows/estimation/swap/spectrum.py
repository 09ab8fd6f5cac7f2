"""The eigenvalues of the system, from swap tests of its blocks."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.partitions import PartitionEstimator
from cirq_schur_shadows.estimation.swap import products
from cirq_schur_shadows.estimation.swap.estimator import SwapEstimator
from cirq_schur_shadows.estimation.whole.linear import nearest_probabilities
from cirq_schur_shadows.measurements.partition_test import Partitions, PartitionTest
from cirq_schur_shadows.measurements.swap_test import Swaps
from cirq_schur_shadows.records.record import Record

# The moments up to the third fix so many eigenvalues.
_MAX_DIMENSION = 3


def from_moments(estimator: SwapEstimator) -> tuple[float, Array] | None:
    """Return the error and the eigenvalues, or None if the shots lack a moment that they need."""
    record = estimator.record
    if record.dimension > _MAX_DIMENSION:
        return None
    with contextlib.suppress(ValueError):
        moments = [estimator.moment(power, [0], "") for power in range(2, record.dimension + 1)]
        values = _roots(*(moment.value for moment in moments))
        ends = (np.clip(moment.interval(), 0, 1) for moment in moments)
        others = np.array([_roots(*corner) for corner in itertools.product(*ends)])
        return float(np.abs(others - values).max()), values
    return None


def _roots(purity: float, third: float | None = None) -> Array:
    """Solve the characteristic polynomial, whose coefficients follow by Newton's identities."""
    coefficients = [1, -1, (1 - purity) / 2]
    if third is not None:
        coefficients.append(-(1 - 3 * purity + 2 * third) / 6)
    return nearest_probabilities(np.sort(np.roots(coefficients).real)[::-1])


def whole_partitions(estimator: SwapEstimator) -> PartitionEstimator:
    """Return the estimator of the whole system's partitions, which the blocks' outcomes fix."""
    record = estimator.record
    if record.dimension == 2:
        lengths = record.whole.row_lengths()
    elif 2 in estimator.by_copies:
        record = estimator.by_copies[2].record
        swaps = dict.fromkeys(range(len(record.blocks)), products.SWAP)
        lengths = Swaps.partitions[(products.signs(record.outcomes, swaps) < 0).astype(int)]
    else:
        raise ValueError(
            "Swap tests of three copies, block by block, cannot estimate the spectrum. Collect "
            "with swap_test=True and no blocks, and with as many copies as you can."
        )
    if any(source.calibration for source in record.sources):
        raise ValueError(
            "Cannot estimate the spectrum from the partitions, which a calibration does not "
            "correct. Ask for purity or renyi_entropy, or use the shadow without its calibration."
        )
    advice = "Ask for purity or renyi_entropy instead."
    require_memory(64 * record.dimension, "The list of all eigenvalues", advice)
    shape, whole = record.sources[0].definition.shape, (tuple(range(len(record.system))),)
    sources = tuple(
        dataclasses.replace(source, definition=PartitionTest(shape, source.copies, whole))
        for source in record.sources
    )
    law = dataclasses.replace(record.law, sources=sources)
    return PartitionEstimator(Record(record.system, law, (Partitions(lengths),)))
