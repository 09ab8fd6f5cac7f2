"""The questions to a shadow that are linear in the state."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.choice import Family, Panel, read_family
from cirq_schur_shadows.estimation.convergence import running_estimates
from cirq_schur_shadows.estimation.whole.bounds import operator_limits
from cirq_schur_shadows.estimation.whole.linear import nearest_state
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.inputs.observables.reading import (
    Observable,
    observable_name,
    read_observable,
    read_observables,
    read_target,
)
from cirq_schur_shadows.inputs.system import Qids
from cirq_schur_shadows.shadows import plots
from cirq_schur_shadows.shadows.contents import Contents
from cirq_schur_shadows.statistics.estimate import Estimate, Estimates
from cirq_schur_shadows.statistics.rules import warns_if_unresolved, within

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def within_ranges(found: Iterable[Estimate], operators: Sequence[Operator]) -> Estimates:
    """Return the estimates of these operators, each checked against its possible range."""
    return Estimates(map(within, found, map(operator_limits, operators)))


class Expectations(Contents):
    """The part of `Shadow` that estimates observables and matrices."""

    @warns_if_unresolved
    def estimate(
        self, observable: Observable, *, estimator: str = "auto", groups: int | None = None
    ) -> Estimate:
        """Estimate tr(Oρ).

        Args:
            observable: A Pauli or projector string or sum, a Hermitian gate operation, a
                `LocalObservable`, OpenFermion's ``QubitOperator``, or a dense, sparse or
                ``LinearOperator`` matrix on `system`.
            estimator: "rows" (the paper's), "orthogonal" (less variance), or "auto": the best that
                applies. Single copies of one-qubit blocks also have "matched" and "duals", and
                there "rows" is the textbook estimate, as in PennyLane.
            groups: If given, return the median of this many means, each over whole settings.

        Returns:
            The value, with its error.

        Raises:
            ValueError: The observable is not Hermitian or not on `system`, the estimator is biased
                on these shots, or there are fewer settings than `groups`.
            TypeError: It is not an observable.
        """
        return self.estimate_many([observable], estimator=estimator, groups=groups)[0]

    @warns_if_unresolved
    def estimate_many(
        self,
        observables: Iterable[Observable] | Mapping[str, Observable],
        *,
        estimator: str = "auto",
        groups: int | None = None,
    ) -> Estimates:
        """Estimate several observables in one pass.

        Args:
            observables: Each as in `estimate`. The keys of a mapping name them. A bare
                ``PauliSum`` or ``QubitOperator`` gives one estimate per term.
            estimator: As in `estimate`.
            groups: As in `estimate`.

        Returns:
            One `Estimate` for each, in order.

        Raises:
            ValueError: As in `estimate`.
        """
        names, operators = read_observables(observables, self.system)
        return self._linear(operators, names, read_family(estimator), groups)

    def _linear(
        self, operators: list[Operator], names: list[str], family: Family, groups: int | None
    ) -> Estimates:
        found = self._answers(lambda part: part.estimates(operators, names, groups), family)
        return within_ranges(found, operators)

    def samples(self, observable: Observable, *, estimator: str = "auto") -> Array:
        """Return each shot's estimate of tr(Oρ), in the order in which the shots are stored.

        Args:
            observable: As in `estimate`.
            estimator: As in `estimate`.

        Returns:
            One number per shot. Their mean is `estimate`, unless a merge or a population weighs
            them unevenly. A sampler may have sorted them. Under "matched" and "duals", each also
            depends a little on the other shots. Under "rows" it does not.

        Raises:
            ValueError: As in `estimate`, or no single shot estimates the observable.
        """
        operator = read_observable(observable, self.system)
        if not len(self):
            return np.zeros(0)
        every, *others = Panel(self._record, read_family(estimator)).estimators
        if others or len(every.record) < len(self):
            raise ValueError(
                "This shadow merges different measurements. Ask each part for samples."
            )
        return every.samples(operator)

    @warns_if_unresolved
    def fidelity(
        self, target: Any, *, estimator: str = "auto", groups: int | None = None
    ) -> Estimate:
        """Estimate ``⟨φ|ρ|φ⟩`` for a pure state φ.

        Args:
            target: φ, as a vector or as a circuit on the system.
            estimator: As in `estimate`.
            groups: As in `estimate`.

        Returns:
            The fidelity, with its error. It is not clipped to lie between 0 and 1.

        Raises:
            ValueError: The target is mixed, not normalized, or of another size.
        """
        operator = read_target(target, self.system)
        return self._linear([operator], ["fidelity"], read_family(estimator), groups)[0]

    def density_matrix(
        self, qids: Qids | None = None, *, physical: bool = False, estimator: str = "auto"
    ) -> Array:
        """Estimate ρ, or a reduced state.

        Args:
            qids: Return the reduced state of these, in this order. Default: the system.
            physical: Return the nearest true density matrix instead. It is biased.
            estimator: As in `estimate`.

        Returns:
            A Hermitian matrix of trace 1. It is unbiased unless it warns, and may have negative
            eigenvalues.

        Raises:
            SizeError: The matrix does not fit in memory.
            ValueError: A qid is outside the system.
        """
        axes = self._axes(qids)
        matrix = self._panel(read_family(estimator)).first(lambda part: part.matrix(axes))
        return nearest_state(matrix) if physical else matrix

    def plot_convergence(
        self,
        observable: Observable,
        ax: Axes | None = None,
        *,
        estimator: str = "auto",
        confidence: float = 0.95,
    ) -> Axes:
        """Draw the estimate and its interval from the first settings, against their shots.

        Args:
            observable: As in `estimate`.
            ax: Where to draw. Default: a new figure.
            estimator: As in `estimate`.
            confidence: That of each interval.

        Returns:
            The axes.

        Raises:
            ValueError: As in `estimate`.
        """
        operator, name = read_observable(observable, self.system), observable_name(observable)
        panel = self._panel(read_family(estimator))
        found = panel.first(lambda part: running_estimates(part, operator, name))
        table = Estimates(found.values()).to_dataframe(confidence)
        return plots.plot_convergence(ax, list(found), table, f"{100 * confidence:g}% interval")
