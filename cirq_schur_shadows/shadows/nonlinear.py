"""The questions to a shadow that are not linear in the state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from cirq_schur_shadows._checks import Array, one_of
from cirq_schur_shadows.estimation import functions, overlap, spectrum
from cirq_schur_shadows.estimation.choice import read_family
from cirq_schur_shadows.estimation.whole.bounds import operator_limits
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.inputs.observables.reading import (
    Observable,
    observable_name,
    read_observable,
)
from cirq_schur_shadows.inputs.system import Qids, require_same_system
from cirq_schur_shadows.shadows.contents import Contents
from cirq_schur_shadows.shadows.moments import EXPONENTS, Moments, checked_power
from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.rules import Limits, warns_if_unresolved, within


def _trace_name(observable: Observable, power: int) -> str:
    name = observable_name(observable)
    return f"tr({f'({name})' if ' + ' in name or ' - ' in name else name} ρ{EXPONENTS[power]})"


def _trace_limits(operator: Operator) -> Limits:
    """tr(Oρᵖ) is the value of O in some state, times a number from 0 to 1."""
    least, greatest = operator_limits(operator)
    return min(least, 0.0), max(greatest, 0.0)


class Nonlinear(Moments):
    """The part of `Shadow` that estimates powers and other functions of the state."""

    @warns_if_unresolved
    def estimate_squared(self, observable: Observable, *, estimator: str = "auto") -> Estimate:
        """Estimate tr(Oρ²) without bias, from all pairs of shots of different settings.

        `estimate_power` also considers each shot alone, which is better in high dimensions. For
        the square of an expectation value, see `squared_expectation`.

        Args:
            observable: As in `estimate`.
            estimator: As in `estimate`.

        Returns:
            The value, with its error.

        Raises:
            ValueError: As in `estimate`, or there are too few settings to pair.
        """
        operator, name = read_observable(observable, self.system), _trace_name(observable, 2)
        found = self._answer(lambda part: part.squared(operator, name), read_family(estimator))
        return within(found, _trace_limits(operator))

    @warns_if_unresolved
    def estimate_power(self, observable: Observable, power: int) -> Estimate:
        """Estimate tr(Oρᵖ) without bias.

        Args:
            observable: As in `estimate`.
            power: p, from 1 to 4. Above 2 it needs shots of at least p identical copies. For 2,
                the numbers of shots, copies and dimensions choose between those and pairs.

        Returns:
            The value, with its error.

        Raises:
            ValueError: As in `estimate`, or these shots have no unbiased estimator of this power.
        """
        if (power := checked_power(power)) == 1:
            return self.estimate(observable)
        operator, name = read_observable(observable, self.system), _trace_name(observable, power)
        found = self._answer(lambda part: part.power(operator, power, name))
        return within(found, _trace_limits(operator))

    @warns_if_unresolved
    def distilled(self, observable: Observable, power: int = 2) -> Estimate:
        """Estimate tr(Oρᵖ)/tr ρᵖ, which nears the value in the state's leading eigenvector.

        Args:
            observable: As in `estimate`.
            power: As in `estimate_power`.

        Returns:
            The ratio, with its error. Its bias falls as 1/shots. If the denominator may be 0, this
            warns, and the error is unknown.

        Raises:
            ValueError: As in `estimate_power`.
        """
        if (power := checked_power(power)) == 1:
            return self.estimate(observable)
        operator = read_observable(observable, self.system)
        name = f"{observable_name(observable)}, distilled to ρ{EXPONENTS[power]}"
        found = self._answer(lambda part: part.distilled(operator, power, name))
        return within(found, operator_limits(operator))

    @warns_if_unresolved
    def overlap(self, other: Contents, qids: Qids | None = None) -> Estimate:
        """Estimate tr(ρσ) without bias, from every pair of one shot here and one of `other`.

        Args:
            other: The shadow of σ. Its copies and blocks may differ, and its seed may be the same.
            qids: Compare the reduced states of these, which both must have. Default: the system.

        Returns:
            The overlap, with its error.

        Raises:
            TypeError: `other` is not a shadow.
            ValueError: The systems differ, or a qid is outside one.
            SizeError: The reduced states do not fit in memory.
        """
        if not isinstance(other, Contents):
            raise TypeError(
                f"other must be a Shadow, but got a {type(other).__name__}. For a known state, "
                "use fidelity, or estimate with its density matrix."
            )
        if qids is None and set(self.system) != set(other.system):
            require_same_system(self.system, other.system, "The other shadow")
        axes = self._axes(qids)
        other_axes = other._axes([self.system[axis] for axis in axes])
        found = self._panel().first(
            lambda own: other._panel().first(
                lambda its: overlap.overlap(own, axes, its, other_axes)
            )
        )
        (found,) = other._with_streams(self._with_streams([found]))
        return within(found.named(self._name("overlap", axes)), (0.0, 1.0))

    @warns_if_unresolved
    def estimate_function(
        self, function: Callable[[Array], Any], qids: Qids | None = None
    ) -> Estimate:
        """Estimate any real function of a reduced state, such as its von Neumann entropy.

        The bias is reduced, not removed, and the error includes its estimated size. It needs
        many more shots than the reduced state has entries.

        Args:
            function: Takes a true density matrix, which may be singular, and returns a real
                number. It is called about 2·D² + 130 times for a state of dimension D.
            qids: The subsystem, in the order of the matrix. Default: the system.

        Returns:
            The value, with its error.

        Raises:
            SizeError: The reduced state has a dimension above 64.
            TypeError: `function` is not callable, or returns no number.
            ValueError: It returns NaN, an infinity or a complex number.
        """
        if not callable(function):
            raise TypeError(f"function must be callable, but got a {type(function).__name__}.")
        name = getattr(function, "__name__", "function").replace("<lambda>", "function")
        axes = self._axes(qids)
        name = self._name(name, axes)
        return self._answer(lambda part: functions.function_estimate(part, function, axes, name))

    def spectrum(self, *, method: str = "auto") -> Array:
        """Estimate the eigenvalues. Every method is biased.

        Args:
            method: "partitions" is the mean of λ/n, whose bias shrinks with the copies per shot.
                "matrix" takes the physical `density_matrix`, whose bias shrinks with the shots.
                "auto" takes the better one, stretches it to agree with the unbiased `purity`, and
                warns if the shots cannot resolve the spectrum.

        Returns:
            The d eigenvalues, in descending order.

        Raises:
            ValueError: "partitions" was asked of a population, of blocks or of calibrated shots.
            SizeError: The matrix does not fit in memory.
        """
        method = one_of(method, "method", spectrum.METHODS)
        return spectrum.spectrum(self._panel(), method)
