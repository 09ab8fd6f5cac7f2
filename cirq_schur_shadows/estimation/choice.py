"""The estimator that fits a record."""

from __future__ import annotations

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks.estimator import BlockEstimator
from cirq_schur_shadows.estimation.whole import WholeEstimator
from cirq_schur_shadows.records.blocks import BlockRecord
from cirq_schur_shadows.records.shots import Shots


def estimator_of(record: Shots) -> Estimator[Shots]:
    """Return the estimator of `record`."""
    if isinstance(record, BlockRecord) and len(record.blocks) > 1:
        return BlockEstimator(record)
    return WholeEstimator(record.block(0))
