"""Estimates from joint measurements of the whole system."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.overlap import FramesAction
from cirq_schur_shadows.estimation.products import whole as products
from cirq_schur_shadows.estimation.whole import bounds, linear, pairs, powers
from cirq_schur_shadows.estimation.whole.frames import Framing, SlotFraming
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.calibration import GAIN
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate


@dataclass(frozen=True, eq=False)
class WholeEstimator(Estimator[Vectors]):
    """The estimator of the row POVM on the whole system.

    Attributes:
        orthogonal: Whether to make each shot's vectors orthogonal. None does where it is unbiased.
    """

    orthogonal: bool | None = None
    _averagings: dict[float, Averaging] = field(default_factory=dict, init=False)

    @functools.cached_property
    def _framing(self) -> Framing:
        return Framing(self.record, self.orthogonal)

    def averaging(self, operator: Operator | None = None) -> Averaging:
        """Return the weights that suit `operator`, or by default a Pauli string."""
        breadth = self._breadth(operator)
        if breadth not in self._averagings:
            self._averagings[breadth] = self._weighted(breadth)
        return self._averagings[breadth]

    def _breadth(self, operator: Operator | None) -> float:
        """It changes the weights only if sources differ, or settings do in size."""
        if operator is None or self._uniform:
            return float(self.record.dimension)
        return bounds.breadth(operator, self.record.dimension)

    @functools.cached_property
    def _uniform(self) -> bool:
        sizes = np.unique(self.record.law.setting, return_counts=True)[1]
        return len(self.record.sources) == 1 and sizes.sum() * 2 >= sizes.max(initial=0) * len(
            sizes
        )

    def _weighted(self, breadth: float, shots: Array | slice = slice(None)) -> Averaging:
        variances = bounds.shot_variances(self.record, breadth)
        correlations = bounds.setting_correlations(self.record, breadth)
        return self.record.averaging(variances, correlations=correlations, shots=shots)

    def values(self, operators: Sequence[Operator]) -> Array:
        """Return each shot's estimate of the traceless parts, with a row per operator."""
        return linear.traceless_values(self.record, operators, self._framing.batches)

    def _row(self, operator: Operator) -> Array:
        row: Array = self.values([operator])[0]
        return row

    def samples(self, operator: Operator) -> Array:
        return self._row(operator) + operator.offset

    def estimates(
        self, operators: Sequence[Operator], names: Sequence[str], groups: int | None = None
    ) -> list[Estimate]:
        record, framing, found = self.record, self._framing, []
        step = max(1, linear.BATCH_ENTRIES // max(len(record), 4096))
        for start in range(0, len(operators), step):
            batch = operators[start : start + step]
            values = linear.traceless_values(record, batch, framing.batches)
            for operator, row, name in zip(batch, values, names[start:]):
                averaging = self.averaging(operator)
                extra = framing.corrections.error(GAIN, averaging, row)
                again = functools.partial(self._row, operator)
                found.append(
                    linear.linear_estimate(
                        averaging, operator, row, name, groups, extra=extra, recompute=again
                    )
                )
        return found

    def estimates_of_parts(
        self, operator: Operator, name: str, parts: Sequence[Array]
    ) -> list[Estimate]:
        row, found = self._row(operator), []
        corrections, breadth = self._framing.corrections, self._breadth(operator)
        for shots in parts:
            averaging = self._weighted(breadth, shots)
            extra = corrections.error(GAIN, averaging, row[shots])
            found.append(linear.linear_estimate(averaging, operator, row[shots], name, extra=extra))
        return found

    def matrix(self, axes: Sequence[int]) -> Array:
        return linear.mean_matrix(self._framing, self.averaging().weights, axes)

    def against(
        self, axes: Sequence[int], other: Estimator[Outcomes], other_axes: Sequence[int]
    ) -> Estimate:
        if isinstance(other, WholeEstimator):
            size = math.prod(self.record.system[axis].dimension for axis in axes)
            if len(other.record.whole.vectors) * other.record.dimension < size**2:
                frames = pairs.all_frames(other._framing, other_axes, "the overlap")
                weights = frames.weights * other.averaging().weights[frames.shots]
                shape = cirq.qid_shape(self.record.system)
                action = FramesAction(shape, axes, frames.vectors, weights)
                return self.estimates([Operator(1 / size, action)], ["overlap"])[0]
        return super().against(axes, other, other_axes)

    def squared(self, operator: Operator, name: str) -> Estimate:
        return pairs.squared_estimate(self._framing, self.averaging(), operator, name)

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        record, framing = self.record, self._framing
        if len(axes) < len(record.system):
            if power > 2:
                return self.transposed_moment(power, axes, (), name)
            return pairs.squared_estimate(framing, self.averaging(), Operator(1.0), name, axes)
        obstacles = [powers.partition_obstacle(source, power) for source in record.sources]
        usable = record.law.per_shot([not each for each in obstacles])
        variances = powers.moment_variances(record, power)
        if power == 2 and self._pairs_beat_partitions(usable, variances):
            return self.squared(Operator(1.0), name)
        if not usable.any():
            return self.transposed_moment(power, axes, (), name)
        return powers.partition_moment(record, framing.corrections, power, name)

    def transposed_moment(
        self, power: int, axes: Sequence[int], transposed: Sequence[int], name: str
    ) -> Estimate:
        return products.moment(self._framing, self.averaging(), power, axes, transposed, name)

    def _pairs_beat_partitions(self, usable: Array, variances: Sequence[float]) -> bool:
        """That needs many shots whose partitions say nothing, as in a merge with single copies."""
        if usable.all() or not usable.any():
            return not usable.any()
        record = self.record
        paired = (
            bounds.mean_variance(record, 1)
            + 2 * bounds.mean_variance(record, record.dimension) ** 2
        )
        single = 1 / (1 / record.law.per_shot(variances))[usable].sum()
        return bool(paired < single) and pairs.has_pairs(self.averaging())

    def _prefers_pairs(self, usable: Array, operator: Operator) -> bool:
        if not usable.any():
            return True
        better = bounds.pairs_beat_single_shots(self.record, usable, operator)
        return better and pairs.has_pairs(self.averaging())

    def power(self, operator: Operator, power: int, name: str) -> Estimate:
        record = self.record
        obstacles = [powers.vector_obstacle(s, power, record.dimension) for s in record.sources]
        usable = record.law.per_shot([not each for each in obstacles])
        if operator.apply is None and operator.offset != 1:
            return (operator.offset * self.power(Operator(1.0), power, name)).named(name)
        if operator.apply and operator.offset:
            # A large constant, as in a molecule's energy, must not spoil the choice for the rest.
            traceless = self.power(Operator(0.0, operator.apply), power, name)
            return (traceless + operator.offset * self.power(Operator(1.0), power, name)).named(
                name
            )
        if power == 2 and self._prefers_pairs(usable, operator):
            return self.squared(operator, name)
        shots = powers.usable_shots(record.law, obstacles, name)
        averaging = self._weighted(self._breadth(operator), shots)
        if operator.apply:
            return powers.traceless_power(self._framing, averaging, operator, power, name)
        return powers.trace_power(record, self._framing.corrections, averaging, power, name)


class SlotEstimator(WholeEstimator):
    """The estimator of the row measurement by slots, whose outcomes carry their own weights."""

    @functools.cached_property
    def _framing(self) -> Framing:
        return SlotFraming(self.record)
