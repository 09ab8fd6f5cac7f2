"""Moments of the whole system, from its partitions alone."""

from __future__ import annotations

from collections.abc import Sequence

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.calibrated import ShotWeights
from cirq_schur_shadows.estimation.whole import powers
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.partition_test import Partitions
from cirq_schur_shadows.statistics.estimate import Estimate

_PARTITION = "these shots hold only the whole system's partition."


class PartitionEstimator(Estimator[Partitions]):
    """The estimator of a swap test of the whole system."""

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        if len(axes) < len(self.record.system):
            raise ValueError(
                f"Cannot estimate {name}: {_PARTITION} Collect with blocks=1 and two or three "
                "copies, or pass those qids as `system`."
            )
        corrections = ShotWeights(self.record, [True] * len(self.record.sources))
        return powers.partition_moment(self.record, corrections, power, name)

    def transposed_moment(
        self, power: int, axes: Sequence[int], transposed: Sequence[int], name: str
    ) -> Estimate:
        raise ValueError(
            f"Cannot estimate {name}: {_PARTITION} Collect with copies=3 and blocks=1."
        )

    def squared_expectation(self, string: Operator, name: str) -> Estimate:
        raise ValueError(
            f"Cannot estimate {name}: {_PARTITION} Collect with copies=2 and blocks=1."
        )
