"""Estimates from a record of blocks.

Shots of one copy and of two need different formulas. Each kind gives its own estimate, and a merge
weighs them by the variances that their sizes predict.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks import linear, powers, purity
from cirq_schur_shadows.estimation.blocks.counting import StringCounter
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.estimation.blocks.sites import Sites
from cirq_schur_shadows.estimation.blocks.splitting import Splitter
from cirq_schur_shadows.estimation.products import blocks as products
from cirq_schur_shadows.estimation.products.batches import ADVICE
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate

Result = TypeVar("Result", Estimate, Array)

# A part with less than this share of the weight is not worth its time, or its heavy tail.
_LEAST_SHARE = 0.01
_ONE_BLOCK = "For one block alone, use shadow.block(index)."


class Method(NamedTuple):
    """A way to estimate, with the variance that sizes predict for it."""

    variance: float
    run: Callable[[], Estimate]


@dataclass(frozen=True, eq=False)
class BlockEstimator(Estimator[Tabled[Vectors]]):
    """The estimator of the row POVM in several blocks. Up to two copies, it has only one form.

    Attributes:
        of_singles: Builds the estimator of observables for the single copies in a merge.
    """

    of_singles: Callable[[Record[Any]], Estimator[Outcomes]] | None = None

    @functools.cached_property
    def _sites(self) -> Sites:
        return Sites(self.record)

    @functools.cached_property
    def _parts(self) -> list[Part]:
        record, splitter = self.record, Splitter(self._sites)
        if len({source.copies for source in record.sources}) == 1:
            return [Part(record, splitter)]
        kinds = [np.flatnonzero(record.law.copies == copies) for copies in (1, 2)]
        chosen = [shots for shots in kinds if len(shots)]
        return [Part(record.take(shots), splitter) for shots in chosen]

    @functools.cached_property
    def _counter(self) -> StringCounter:
        return StringCounter(self._parts[0])

    @functools.cached_property
    def _linear_parts(self) -> dict[int, Estimator[Outcomes]]:
        """The estimator of observables for each number of copies in a merge."""
        build = {1: self.of_singles or BlockEstimator, 2: BlockEstimator}
        return {part.copies: build[part.copies](part.record) for part in self._parts}

    def _merged(self, plan: Callable[[Part], tuple[float, Callable[[], Result]]]) -> Result:
        """Return the weighted mean of the parts' results. A part that cannot answer is left out."""
        plans, refusals = [], []
        for part in self._parts:
            known = part.averaging.setting_count > 1
            try:
                variance, run = plan(part)
            except ValueError as refusal:
                refusals.append(refusal)
            else:
                plans.append((min(max(variance, 1e-300), 1e300) if known else math.inf, run))
        if not plans:
            raise refusals[-1]
        least = min(variance for variance, _ in plans)
        shares = [(least / v if v > least else 1.0, run) for v, run in plans]
        shares = [(share, run) for share, run in shares if share >= _LEAST_SHARE]
        if len(shares) == 1:
            return shares[0][1]()
        (own, first), (other, second) = shares
        return first() * (own / (own + other)) + second() * (other / (own + other))

    def averaging(self) -> Averaging:
        return self._parts[0].averaging if len(self._parts) == 1 else super().averaging()

    def samples(self, operator: Operator) -> Array:
        if len(self._parts) == 1:
            return linear.samples(self._parts[0], operator)
        values = np.empty(len(self.record))
        for copies, own in self._linear_parts.items():
            values[self.record.law.copies == copies] = own.samples(operator)
        return values

    def estimates(
        self, operators: Sequence[Operator], names: Sequence[str], groups: int | None = None
    ) -> list[Estimate]:
        return [self._linear(each, name, groups) for each, name in zip(operators, names)]

    def _linear(self, operator: Operator, name: str, groups: int | None) -> Estimate:
        parts = self._parts
        if operator.apply is None:
            return Estimate(operator.offset, 0.0, parts[0].averaging.freedom, name)
        if len(parts) == 1:
            counted = self._counter.estimate(operator, name) if groups is None else None
            return counted or linear.estimate(parts[0], operator, name, groups)

        def plan(part: Part) -> Method:
            variance = linear.variance(part, operator)
            (found,) = self._linear_parts[part.copies].estimates([operator], [name], groups)
            if self.of_singles and part.copies == 1 and found.resolved:
                # Sizes cannot foresee how much such an estimator gains.
                variance *= min(found.std_error / linear.estimate(part, operator).std_error, 1) ** 2
            return Method(variance, lambda: found)

        return self._merged(plan).named(name)

    def matrix(self, axes: Sequence[int]) -> Array:
        def plan(part: Part) -> tuple[float, Callable[[], Array]]:
            linear.require_matrix(part, axes, f"The density matrix of {len(axes)} qids")
            spread = math.prod(part.spreads(self._sites.of(axes)))
            return spread / part.independent_count, functools.partial(linear.matrix, part, axes)

        return self._merged(plan)

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        if power > 2:
            return self.transposed_moment(power, axes, (), name)
        return self._merged(lambda part: self._purity(part, axes)).named(name)

    def transposed_moment(
        self, power: int, axes: Sequence[int], transposed: Sequence[int], name: str
    ) -> Estimate:
        sites = self._sites.of(axes)

        def plan(part: Part) -> Method:
            if part.copies == 1:
                batches = products.batches_of(part, sites, power, transposed, name)
                run = functools.partial(products.moment, part, sites, batches)
            else:
                powers.require_folding(part, axes, power, f"Across blocks, {name}", ADVICE[power])
                run = functools.partial(powers.folded, part, axes, power, None, transposed)
            return Method(purity.variance_across(part, sites), run)

        return self._merged(plan).named(name)

    def _purity(self, part: Part, axes: Sequence[int]) -> Method:
        sites = self._sites.of(axes)
        if purity.has_signs(part, sites):
            return Method(1 / part.shot_count, functools.partial(purity.from_signs, part, sites))
        if part.copies == 2:
            if cut := [site.block for site in sites if not site.is_whole]:
                what, advice = f"A purity that cuts block {cut[0]}", "Ask for whole blocks."
            else:
                what = "With a calibration that does not correct partitions, a purity"
                advice = "Calibrate with more shots, or ask for fewer qids."
            return self._folded(part, axes, 2, None, what, advice)

        methods = []
        if len(shots := purity.sharing(part, sites)):
            shared = part if len(shots) == len(part.record) else part.take(shots)
            run = functools.partial(purity.within_settings, shared, sites)
            methods.append(Method(purity.variance_within(shared, sites), run))
        try:
            purity.require_pairing(part, sites)
        except ValueError:
            if not methods:
                raise
        else:
            run = functools.partial(purity.across_settings, part, sites)
            methods.append(Method(purity.variance_across(part, sites), run))
        return min(methods, key=lambda method: method.variance)

    def _folded(
        self, part: Part, axes: Sequence[int], power: int, of: Operator | None, *words: str
    ) -> Method:
        powers.require_folding(part, axes, power, *words)
        run = functools.partial(powers.folded, part, axes, power, of)
        return Method(purity.variance_across(part, self._sites.of(axes)), run)

    def power(self, operator: Operator, power: int, name: str) -> Estimate:
        axes = range(len(self.record.system))
        sites = self._sites.of(axes)

        def plan(part: Part) -> Method:
            signed = power == 2 and purity.has_signs(part, sites)
            if signed and (pieces := part.splitter.within_blocks(operator)):
                run = functools.partial(purity.signed_sum, part, sites, pieces)
                return Method(1 / part.independent_count, run)
            advice = f"Two copies give tr(Oρ²) at any size if no term spans blocks. {_ONE_BLOCK}"
            return self._folded(part, axes, power, operator, f"Across blocks, {name}", advice)

        # The constant goes with `moment`, so that it leaves a ratio with that unchanged.
        found = self._merged(plan) if operator.apply else Estimate(0.0, 0.0)
        if operator.offset:
            found += operator.offset * self.moment(power, axes, name)
        return found.named(name)

    def distilled(self, operator: Operator, power: int, name: str) -> Estimate:
        """If tr(Oρ²) needs the matrix, tr ρ² from the same folds can cancel its error."""
        pairs, axes = self._parts[-1], range(len(self.record.system))
        signed = power == pairs.copies == 2 and purity.has_signs(pairs, self._sites.of(axes))
        if not (signed and operator.apply) or pairs.splitter.within_blocks(operator):
            return super().distilled(operator, power, name)
        traceless = self.power(Operator(0.0, operator.apply), power, name)
        folded = self._merged(lambda part: self._folded(part, axes, power, None, name, _ONE_BLOCK))
        ratios = traceless / self.moment(power, axes, name), traceless / folded
        ratio = min(ratios, key=lambda each: (not each.resolved, each.std_error))
        return (ratio + operator.offset).named(name)
