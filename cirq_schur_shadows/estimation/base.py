"""What can be asked of a record, whatever kind it is."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, NoReturn, Self

import cirq

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.inputs.observables.operators import Operator, local_operator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.tabled import Kind
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.skewed import unbiased_square
from cirq_schur_shadows.statistics.uncertainty import Uncertainty


@dataclass(frozen=True, eq=False)
class Estimator(Generic[Kind]):
    """Answers questions about the state from one record. Its arguments are checked already.

    `axes` are positions in the system, in the order asked for. `name` labels the result. What a
    record cannot answer raises a `ValueError` that says why.

    Attributes:
        advice: What to collect for the questions that this kind of estimator leaves unanswered.
    """

    advice: ClassVar[str] = "Collect a shadow without swap_test."

    record: Record[Kind]

    def _refuse(self, what: str) -> NoReturn:
        name = self.record.sources[0].definition.name
        raise ValueError(f"The shots of a {name} cannot estimate {what}. {self.advice}")

    def take(self, shots: Array) -> Self:
        """Return the same estimator, of the shots at these positions."""
        return dataclasses.replace(self, record=self.record.take(shots))

    def averaging(self) -> Averaging:
        """Return the weights of the shots in `matrix`."""
        return self.record.averaging()

    def samples(self, operator: Operator) -> Array:
        """Return each shot's estimate of tr(Oρ)."""
        self._refuse("an observable")

    def estimates(
        self, operators: Sequence[Operator], names: Sequence[str], groups: int | None = None
    ) -> list[Estimate]:
        """Return the estimate of tr(Oρ) for each operator, as a median of `groups` means if set."""
        self._refuse("an observable")

    def estimates_of_parts(
        self, operator: Operator, name: str, parts: Sequence[Array]
    ) -> list[Estimate]:
        """Return the estimate of tr(Oρ) from the shots at each array of positions."""
        return [self.take(shots).estimates([operator], [name])[0] for shots in parts]

    def matrix(self, axes: Sequence[int]) -> Array:
        """Return the unbiased density matrix of the qids at `axes`."""
        self._refuse("a density matrix")

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        """Return tr ρᵖ of the qids at `axes`, for p from 2 to 4."""
        self._refuse(name)

    def transposed_moment(
        self, power: int, axes: Sequence[int], transposed: Sequence[int], name: str
    ) -> Estimate:
        """Return the same, for p = 3 or 4, once some but not all of `axes` are `transposed`."""
        self._refuse(name)

    def squared_expectation(self, string: Operator, name: str) -> Estimate:
        """Return tr(Pρ)², for P a multiple of one Pauli string: its `paulis` have one entry."""
        try:
            (mean,) = self.estimates([string], [name])
        except SizeError as refusal:
            advice = "For the square alone, collect with copies=2 and swap_test=True."
            raise SizeError(f"{refusal} {advice}") from None
        return unbiased_square(mean, name)

    def power(self, operator: Operator, power: int, name: str) -> Estimate:
        """Return tr(Oρᵖ), for p from 2 to 4. A constant in O adds its multiple of tr ρᵖ."""
        if operator.apply is not None:
            self._refuse(name)
        every = range(len(self.record.system))
        return (operator.offset * self.moment(power, every, name)).named(name)

    def squared(self, operator: Operator, name: str) -> Estimate:
        """Return tr(Oρ²), from pairs of shots where the record has that choice."""
        return self.power(operator, 2, name)

    def distilled(self, operator: Operator, power: int, name: str) -> Estimate:
        """Return tr(Oρᵖ)/tr ρᵖ. Both come from the same shots, so much of their error cancels."""
        trace = self.power(Operator(1.0), power, name)
        if operator.apply is None:
            return Estimate(operator.offset, 0.0, name=name)
        traceless = self.power(Operator(0.0, operator.apply), power, name)
        ratio = traceless / trace
        if ratio.resolved and trace.value:
            # Near an eigenstate of O the errors cancel to first order, but not to second.
            second = 2 * ratio.value * (trace.std_error / trace.value) ** 2
            error = ratio._error + Uncertainty.single((name, ratio.value), second)
            ratio = estimate_of(ratio.value, error, name)
        return (ratio + operator.offset).named(name)

    def against(
        self, axes: Sequence[int], other: Estimator[Outcomes], other_axes: Sequence[int]
    ) -> Estimate:
        """Return tr(ρσ) on `axes`, as if the other's estimate of σ were exact."""
        shape = cirq.qid_shape(self.record.system)
        operator = local_operator([(other.matrix(other_axes), axes)], shape)
        return self.estimates([operator], ["overlap"])[0]
