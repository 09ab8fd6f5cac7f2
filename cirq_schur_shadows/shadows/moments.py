"""The questions to a shadow about moments of the state: entropies, and squares."""

from __future__ import annotations

import math

from cirq_schur_shadows._checks import real_between, whole_number
from cirq_schur_shadows.estimation import entropy
from cirq_schur_shadows.inputs.observables.reading import (
    Observable,
    observable_name,
    read_observable,
)
from cirq_schur_shadows.inputs.system import Qids, axes_of, checked_qids
from cirq_schur_shadows.shadows.expectations import Expectations
from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.rules import warns_if_unresolved, within

EXPONENTS = {1: "", 2: "²", 3: "³", 4: "⁴"}
_UNITS = {2.0: "bits", math.e: "nats"}


def checked_power(power: int) -> int:
    """Check the `power` of a public method."""
    if (checked := whole_number(power, "power")) not in EXPONENTS:
        raise ValueError(f"power must be from 1 to {len(EXPONENTS)}, but got {power}.")
    return checked


class Moments(Expectations):
    """The part of `Shadow` that estimates traces of powers, and squares of Pauli strings."""

    def _size(self, axes: list[int]) -> int:
        return math.prod(self.system[axis].dimension for axis in axes)

    def _moment(self, power: int, axes: list[int], name: str) -> Estimate:
        if power == 1:
            return Estimate(1.0, 0.0, name=name)
        found = self._answer(lambda part: part.moment(power, axes, name))
        return within(found, entropy.moment_limits(self._size(axes), power))

    @warns_if_unresolved
    def purity(self, qids: Qids | None = None) -> Estimate:
        """Estimate tr ρ² without bias.

        It comes from the partitions where they describe those qids, with a variance that does not
        grow with the dimension. Otherwise it comes from pairs of shots.

        Args:
            qids: The subsystem. Default: the system.

        Returns:
            The purity, with its error. Noise can take it below 0 or above 1.

        Raises:
            ValueError: A qid is outside the system, or there are too few settings to pair.
        """
        axes = self._axes(qids)
        return self._moment(2, axes, self._name("purity", axes))

    @warns_if_unresolved
    def moment(self, power: int, qids: Qids | None = None) -> Estimate:
        """Estimate tr ρᵖ without bias.

        It comes from each shot alone where the shots compare p or more copies of those qids.
        Otherwise it comes from p different settings, and its error grows with the dimension.

        Args:
            power: p, from 1 to 4.
            qids: The subsystem. Default: the system.

        Returns:
            The moment, with its error.

        Raises:
            ValueError: A qid is outside the system, or these shots cannot give this power.
            SizeError: It needs a density matrix that is too large.
        """
        power, axes = checked_power(power), self._axes(qids)
        return self._moment(power, axes, self._name(f"tr ρ{EXPONENTS[power]}", axes))

    @warns_if_unresolved
    def third_moment(self) -> Estimate:
        """Return ``moment(3)``."""
        return self.moment(3)

    @warns_if_unresolved
    def renyi_entropy(
        self, qids: Qids | None = None, order: int = 2, *, base: float = math.e
    ) -> Estimate:
        """Estimate the Rényi entropy log(tr ρᵖ)/(1 − p). By default it is −log `purity`.

        Args:
            qids: The subsystem. Default: the system.
            order: p, from 2 to 4.
            base: That of the logarithm.

        Returns:
            The entropy, with its error. If the moment may be 0, or is unresolved and outside its
            range, this warns and returns bounds: the value is the lower one, the error is
            infinite, and the interval lies between 0 and the largest possible entropy.

        Raises:
            ValueError: As in `moment`, or `order` is outside its range, or `base` is not above 1.
        """
        axes, base = self._axes(qids), real_between(base, "base", 1, math.inf)
        if not 1 < (order := whole_number(order, "order")) <= len(EXPONENTS):
            raise ValueError(
                f"order must be from 2 to {len(EXPONENTS)}, but got {order}. For another entropy "
                "of a few qids, such as von Neumann's, use estimate_function."
            )
        name = self._name(f"Rényi-{order} entropy ({_UNITS.get(base, f'base {base:g}')})", axes)
        moment = self._moment(order, axes, self._name(f"tr ρ{EXPONENTS[order]}", axes))
        return entropy.renyi_entropy(moment, order, self._size(axes), base, name)

    @warns_if_unresolved
    def transposed_moment(self, power: int, transposed: Qids, qids: Qids | None = None) -> Estimate:
        """Estimate tr (ρᵀ)ᵖ without bias, where ᵀ transposes some of the qids.

        With p₂ and p₃ these moments, p₃ < p₂² proves that the transposed qids are entangled with
        the others, even in a mixed state (Elben et al., arXiv:2007.06305). p₂ is the purity.

        Args:
            power: p, from 1 to 4.
            transposed: The qids to transpose. They must be among `qids`.
            qids: The subsystem, with both its parts. Default: the system.

        Returns:
            The moment, with its error.

        Raises:
            ValueError: As in `moment`, or `transposed` names a qid outside `qids`.
            SizeError: As in `moment`.
        """
        power, axes = checked_power(power), self._axes(qids)
        flipped = axes_of(checked_qids(transposed, "transposed"), self.system)
        if outside := [self.system[axis] for axis in flipped if axis not in axes]:
            raise ValueError(
                f"transposed names {outside}, which are not in qids. Pass both parts as qids, and "
                "one of them as transposed."
            )
        name = self._name(f"tr (ρᵀ){EXPONENTS[power]}", axes)
        name += f", {self._name('transpose', flipped)}"
        # A whole transpose keeps the spectrum, and a partial one keeps the sum of its squares.
        if power <= 2 or len(flipped) == len(axes):
            return self._moment(power, axes, name)
        found = self._answer(lambda part: part.transposed_moment(power, axes, flipped, name))
        return within(found, entropy.transposed_limits(self._size(axes), power))

    @warns_if_unresolved
    def squared_expectation(self, pauli_string: Observable) -> Estimate:
        """Estimate ⟨P⟩² = tr(Pρ)² without bias. For tr(Oρ²), see `estimate_squared`.

        A swap test of two copies gives it for every string, with a variance of at most 1 per shot.
        Other shadows give it from pairs of settings.

        Args:
            pauli_string: One Pauli string, such as ``cirq.X(a) * cirq.Z(b)``. A real coefficient
                is squared with it.

        Returns:
            The square, with its error. Noise can take it below 0.

        Raises:
            ValueError: It is not one Pauli string on the system, or these shots cannot give it.
        """
        operator, name = read_observable(pauli_string, self.system), observable_name(pauli_string)
        if operator.apply is None:
            return Estimate(operator.offset**2, 0.0, name=f"⟨{name}⟩²")
        if operator.offset or len(operator.paulis or ()) != 1:
            raise ValueError(
                f"squared_expectation takes one Pauli string, but got {name}. Ask for each of its "
                "strings, or use estimate(observable) ** 2 on a shadow without swap_test."
            )
        name = f"⟨{name}⟩²"
        found = self._answer(lambda part: part.squared_expectation(operator, name))
        return within(found, (0.0, operator.mean_square))
