"""Observables and density matrices of qubits, as sums of Pauli strings."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError, garbage_collector_paused
from cirq_schur_shadows._warnings import UnresolvedWarning, warn_user
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.estimation.strings import qubits
from cirq_schur_shadows.estimation.strings.errors import StringSum, StringTable
from cirq_schur_shadows.estimation.strings.expansion import all_strings, expansion, state_of
from cirq_schur_shadows.estimation.strings.means import StringMeans, StringMethod
from cirq_schur_shadows.estimation.strings.readings import String
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.calibration import GAIN
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.uncertainty import Uncertainty

# The most qubits of a general matrix that is turned into strings: on request, and unasked.
MAX_QUBITS, _MAX_QUBITS_UNASKED = 8, 6


@dataclass(frozen=True, eq=False)
class StringEstimator(Estimator[Outcomes]):
    """The matched estimator, fitted duals, or the better of the two.

    Attributes:
        method: Which of them.
        textbook: Answers what is not linear. Under `StringMethod.BEST` it also gives medians
            of means, and any matrix with too many strings or with some that no shot measures.
    """

    method: StringMethod
    textbook: Estimator[Outcomes]

    def take(self, shots: Array) -> Self:
        textbook = self.textbook.take(shots)
        return dataclasses.replace(self, record=self.record.take(shots), textbook=textbook)

    @functools.cached_property
    def _part(self) -> Part:
        return Part.of(self.record)

    @functools.cached_property
    def _means(self) -> StringMeans:
        return StringMeans(qubits.readings_of(self._part), qubits.is_pauli(self.record))

    @functools.cached_property
    def _shots(self) -> pd.Index:
        return pd.Index(qubits.shot_labels(self.record))

    @property
    def _max_qubits(self) -> int:
        return _MAX_QUBITS_UNASKED if self.method is StringMethod.BEST else MAX_QUBITS

    def averaging(self) -> Averaging:
        return self._part.averaging

    def _table(self, strings: Sequence[String]) -> StringTable:
        averaging = self._part.averaging
        return StringTable(self._means, averaging, self._shots, strings, self.method, self._name)

    def _name(self, string: String) -> str:
        system = self.record.system
        return "*".join(f"{'XYZ'[letter % 3]}({system[letter // 3]})" for letter in string)

    def _refuse_size(self, what: str) -> None:
        if self.method is not StringMethod.BEST:
            raise SizeError(
                f"{what} has too many Pauli strings for this estimator, whose limit is a general "
                f"matrix on {MAX_QUBITS} qubits. Ask for fewer qubits or for a Pauli sum. If the "
                'bases were random, estimator="auto" has no such limit.'
            )

    def _sums(self, operators: Sequence[Operator]) -> tuple[StringTable, list[StringSum | None]]:
        """Return the means of all strings, and each operator's sum, or None for the textbook's."""
        positions: dict[String, int] = {}
        sums: list[StringSum | None] = []
        most = 4**self._max_qubits
        for operator in operators:
            if (terms := expansion(operator, most)) is None:
                self._refuse_size("The observable")
            sums.append(None if terms is None else _numbered(terms, positions))
        table = self._table(list(positions))
        for place, operator in enumerate(operators if self.method is StringMethod.BEST else ()):
            # Many strings that are all too long to match can still have a precise sum.
            if operator.paulis is None and (own := sums[place]) and table.unmeasured(own):
                sums[place] = None
        return table, sums

    @garbage_collector_paused()
    def estimates(
        self, operators: Sequence[Operator], names: Sequence[str], groups: int | None = None
    ) -> list[Estimate]:
        if groups is not None and self.method is StringMethod.BEST:
            # A plan's guarantee is proven for the textbook's median of means.
            return self.textbook.estimates(operators, names, groups)
        table, sums = self._sums(operators)
        return [
            self._estimate(table, terms, operator.offset, name, groups)
            if terms and operator.apply
            else self.textbook.estimates([operator], [name], groups)[0]
            for operator, terms, name in zip(operators, sums, names)
        ]

    def _estimate(
        self, table: StringTable, terms: StringSum, offset: float, name: str, groups: int | None
    ) -> Estimate:
        value, error = table.value(terms), table.error(terms)
        if groups is not None:
            value, error = self._part.averaging.mean(self._samples(table, terms), error, groups)
        if self._part.calibrated:
            error += self._calibration_error(table, terms)
        return estimate_of(offset + value, error, name)

    @functools.cached_property
    def _slopes(self) -> Array:
        """Each calibration's share of the shots over its gain, as (calibrations, blocks)."""
        part = self._part
        numbers = self.record.law.per_shot(part.calibrations)
        shares = np.bincount(numbers, part.averaging.weights, len(part.weights))
        slopes: Array = shares[:, None] / part.weights[:, :, GAIN]
        return slopes

    def _calibration_error(self, table: StringTable, terms: StringSum) -> Uncertainty:
        """A string's mean is proportional to the gain of each of its qubits."""
        part, slopes = self._part, np.zeros(self._part.weights.shape)
        for position, coefficient in zip(*terms):
            blocks = [part.splitter.sites.block_of(each // 3) for each in table.strings[position]]
            slopes[:, blocks, GAIN] += coefficient * table.means.value[position]
        slopes[:, :, GAIN] *= self._slopes
        return part.calibration_error(slopes)

    def _samples(self, table: StringTable, terms: StringSum) -> Array:
        samples: Array = table.value(terms) + table.influence(terms) / self._part.averaging.weights
        return samples

    def samples(self, operator: Operator) -> Array:
        table, (terms,) = self._sums([operator])
        if terms is None:
            return self.textbook.samples(operator)
        _warn_of(table.unmeasured(terms), "The samples")
        return operator.offset + self._samples(table, terms)

    def _state(self, axes: Sequence[int]) -> tuple[Array, str]:
        """Return a density matrix, and a clause that names any strings that it lacks."""
        table = self._table(all_strings(axes))
        every = StringSum(range(len(table.strings)), [1.0] * len(table.strings))
        return state_of(table.means.value, len(axes)), table.unmeasured(every)

    def matrix(self, axes: Sequence[int]) -> Array:
        if len(axes) > self._max_qubits:
            self._refuse_size(f"The density matrix of {len(axes)} qubits")
        else:
            state, unmeasured = self._state(axes)
            if not (unmeasured and self.method is StringMethod.BEST):
                _warn_of(unmeasured, "The density matrix")
                return state
        return self.textbook.matrix(axes)

    def squared(self, operator: Operator, name: str) -> Estimate:
        return self.textbook.squared(operator, name)


def _numbered(terms: Mapping[String, float], positions: dict[String, int]) -> StringSum:
    """Return a sum, and give each of its new strings the next position."""
    # The garbage collector soon stops looking at tuples of numbers, but never at lists.
    places = [positions.setdefault(string, len(positions)) for string in terms]
    return StringSum(tuple(places), tuple(terms.values()))


def _warn_of(unmeasured: str, what: str) -> None:
    if unmeasured:
        warn_user(f"{what} may be wrong: {unmeasured}, so 0 is used instead.", UnresolvedWarning)
