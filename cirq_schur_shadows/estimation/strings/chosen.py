"""Imported shots whose bases were not drawn uniformly: fixed, biased or derandomized.

Given the bases, the shots are independent, and the matched mean of each string is unbiased. So are
products of matrices from different shots. The textbook's estimates are not, and say so.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cirq
import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows._warnings import UnresolvedWarning, warn_user
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks.powers import product_of_folds
from cirq_schur_shadows.estimation.strings import qubits
from cirq_schur_shadows.estimation.strings.errors import StringSum, StringTable
from cirq_schur_shadows.estimation.strings.estimator import MAX_QUBITS, StringEstimator
from cirq_schur_shadows.estimation.strings.means import MIN_SETTINGS, StringMethod
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import IMPORTED
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.uncertainty import ASSUMES, Uncertainty

_NOT_UNIFORM = f"{ASSUMES} uniformly random bases, which these shots do not show"
_ROUNDING = 1e-6


def has_chosen_bases(record: Record[Outcomes]) -> bool:
    """Say whether some bases were chosen, or may have been: an import of a few Pauli settings."""
    if any(source.drawing.settings == "chosen" for source in record.sources):
        return True
    if any(s.method != IMPORTED or s.drawing.settings == "vouched" for s in record.sources):
        return False
    return len(pd.unique(record.law.setting)) < MIN_SETTINGS and qubits.is_pauli(record)


@dataclass(frozen=True, eq=False)
class ChosenBasesEstimator(StringEstimator):
    """Its `record` has a setting for each imported shot. That of `textbook` has the user's.

    Attributes:
        is_whole: False for some of the shots, which may lack strings that the others measure.
    """

    is_whole: bool = True

    @classmethod
    def of(cls, textbook: Estimator[Outcomes]) -> Self:
        """Return the estimator of the same shots as `textbook`."""
        record = textbook.record
        imported = record.law.per_shot([source.method == IMPORTED for source in record.sources])
        labels = np.where(imported, qubits.shot_labels(record), record.law.setting)
        return cls(record.with_law(setting=labels), StringMethod.MATCHED, textbook)

    def take(self, shots: Array) -> Self:
        return dataclasses.replace(super().take(shots), is_whole=False)

    def _estimate(
        self, table: StringTable, terms: StringSum, offset: float, name: str, groups: int | None
    ) -> Estimate:
        found = super()._estimate(table, terms, offset, name, groups)
        if self.is_whole and (unmeasured := table.unmeasured(terms)) and found.resolved:
            warn_user(f"A small part of {name} is left out: {unmeasured}.", UnresolvedWarning)
        return found

    def matrix(self, axes: Sequence[int]) -> Array:
        return super().matrix(axes) if self.is_whole else self._state(axes)[0]

    def against(
        self, axes: Sequence[int], other: Estimator[Outcomes], other_axes: Sequence[int]
    ) -> Estimate:
        found = super().against(axes, other, other_axes)
        unmeasured = self._state(axes)[1]
        return _without_error(found, unmeasured) if unmeasured else found

    def _folds(self, axes: Sequence[int], count: int) -> list[Array] | None:
        """Deal the settings of each basis into groups, if every group gets all 3ᵏ bases."""
        if len(axes) > MAX_QUBITS:
            return None
        readings = self._means.readings
        bases = np.zeros(len(readings.folds), np.int64)
        for axis in axes:
            letters = np.abs(readings.directions[axis]).argmax(axis=0)[readings.outcomes[axis]]
            bases[readings.settings] = 3 * bases[readings.settings] + letters
        if np.bincount(bases, minlength=3 ** len(axes)).min() < count:
            return None
        folds = np.argsort(np.lexsort((self.averaging().index, bases))) % count
        return [np.flatnonzero(folds[readings.settings] == fold) for fold in range(count)]

    def _power(
        self, of: Operator | None, power: int, axes: Sequence[int], transposed: Sequence[int] = ()
    ) -> Estimate | None:
        if (dealt := self._folds(axes, power)) is None:
            return None
        folds = [self.take(shots) for shots in dealt]
        states, shape = [fold.matrix(axes) for fold in folds], cirq.qid_shape(self.record.system)
        askers = [functools.partial(_estimate, fold) for fold in folds]
        return product_of_folds(states, askers, of, axes, transposed, shape)

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        if found := self._power(None, power, axes):
            return found.named(name)
        return _without_error(self.textbook.moment(power, axes, name), _lacking(power, axes))

    def transposed_moment(
        self, power: int, axes: Sequence[int], transposed: Sequence[int], name: str
    ) -> Estimate:
        if found := self._power(None, power, axes, transposed):
            return found.named(name)
        biased = self.textbook.transposed_moment(power, axes, transposed, name)
        return _without_error(biased, _lacking(power, axes))

    def power(self, operator: Operator, power: int, name: str) -> Estimate:
        axes = range(len(self.record.system))
        if operator.apply is None:
            return super().power(operator, power, name)
        if not (found := self._power(operator, power, axes)):
            return _without_error(self.textbook.power(operator, power, name), _lacking(power, axes))
        if operator.offset:
            found += operator.offset * self.moment(power, axes, name)
        return found.named(name)

    def squared(self, operator: Operator, name: str) -> Estimate:
        return self.power(operator, 2, name)


def _estimate(estimator: Estimator[Outcomes], operator: Operator) -> Estimate:
    return estimator.estimates([operator], [""])[0]


def _lacking(power: int, axes: Sequence[int]) -> str:
    return (
        f"bases that may not be random must hold every product of X, Y and Z on its {len(axes)} "
        f"qubits, {MAX_QUBITS} at most, in {power} shots or more"
    )


def _without_error(found: Estimate, reason: str) -> Estimate:
    return estimate_of(found.value, Uncertainty.unknown(reason), found.name)


@dataclass(frozen=True, eq=False)
class DoubtedEstimator(Estimator[Outcomes]):
    """Gives the numbers of an estimator that assumes random bases, with a doubt if that matters.

    Attributes:
        assuming: That estimator.
        unbiased: One to hold it against. Without it, no error is known.
    """

    assuming: Estimator[Outcomes]
    unbiased: Estimator[Outcomes] | None

    def take(self, shots: Array) -> Self:
        assuming = self.assuming.take(shots)
        return type(self)(assuming.record, assuming, self.unbiased and self.unbiased.take(shots))

    def estimates(
        self, operators: Sequence[Operator], names: Sequence[str], groups: int | None = None
    ) -> list[Estimate]:
        found = self.assuming.estimates(operators, names, groups)
        return list(map(self._judged, found, operators))

    def _judged(self, found: Estimate, operator: Operator) -> Estimate:
        if operator.apply is None:
            return found
        try:
            right = _estimate(self.unbiased, operator) if self.unbiased else None
        except SizeError:
            right = None
        if right is None:
            return _without_error(found, _NOT_UNIFORM)
        gap = found.value - right.value if right.resolved else max(found.std_error, right.std_error)
        reason = right.doubt or f'{_NOT_UNIFORM}, and estimator="auto" gives {right}'
        doubt = Uncertainty.doubting(("bases", found.value), gap, reason)
        return estimate_of(found.value, found._error + doubt, found.name)

    def samples(self, operator: Operator) -> Array:
        warn_user(f"The samples' mean may be biased: {_NOT_UNIFORM}.", UnresolvedWarning)
        return self.assuming.samples(operator)

    def matrix(self, axes: Sequence[int]) -> Array:
        state = self.assuming.matrix(axes)
        unbiased = self.unbiased if len(axes) <= MAX_QUBITS else None
        if not (unbiased and np.abs(state - unbiased.matrix(axes)).max() < _ROUNDING):
            warn_user(f"The density matrix may be biased: {_NOT_UNIFORM}.", UnresolvedWarning)
        return state

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        return _without_error(self.assuming.moment(power, axes, name), _NOT_UNIFORM)

    def transposed_moment(
        self, power: int, axes: Sequence[int], transposed: Sequence[int], name: str
    ) -> Estimate:
        biased = self.assuming.transposed_moment(power, axes, transposed, name)
        return _without_error(biased, _NOT_UNIFORM)

    def power(self, operator: Operator, power: int, name: str) -> Estimate:
        return _without_error(self.assuming.power(operator, power, name), _NOT_UNIFORM)

    def squared(self, operator: Operator, name: str) -> Estimate:
        return _without_error(self.assuming.squared(operator, name), _NOT_UNIFORM)
