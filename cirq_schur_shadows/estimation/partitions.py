"""Moments of the whole system, from its partitions alone."""

from __future__ import annotations

from collections.abc import Sequence

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.calibrated import ShotWeights
from cirq_schur_shadows.estimation.whole import powers
from cirq_schur_shadows.measurements.partition_test import Partitions
from cirq_schur_shadows.statistics.estimate import Estimate


class PartitionEstimator(Estimator[Partitions]):
    """The estimator of a swap test of the whole system."""

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        if len(axes) < len(self.record.system):
            raise ValueError(
                f"Cannot estimate {name}: these shots hold only the whole system's partition. "
                "Collect with blocks=1 and two or three copies, or pass those qids as `system`."
            )
        corrections = ShotWeights(self.record, [True] * len(self.record.sources))
        return powers.partition_moment(self.record, corrections, power, name)
