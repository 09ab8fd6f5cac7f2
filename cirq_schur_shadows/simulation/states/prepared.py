"""A state that is evolved and diagonalized once."""

from __future__ import annotations

from typing import Any

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._display import Tabular
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows._progress import Progress, reporting_steps
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids, system_dimension
from cirq_schur_shadows.simulation.states.reading import PendingState, read_state, reduced_state
from cirq_schur_shadows.simulation.states.state import State


class PreparedState(Tabular):
    """A state that is evolved and diagonalized once, to be sampled many times.

    Pass it to `simulate_shadow` or `simulate_estimates`, or, if it is pure, to `Shadow.fidelity`.
    It gives the same shots as the state that it was made from. It is immutable, and can be pickled.

    Args:
        state: A circuit, a state vector, a density matrix, (probability, vector) pairs, or
            another `PreparedState`.
        system: The state's qids. The other qids of a circuit or a `PreparedState` are traced out.
            For an array the default is ``LineQubit.range(m)`` if its dimension is 2**m, else one
            ``LineQid``.
        progress: True for a bar, False for none, or a function of (steps done, steps in all).
            Each operation is a step, and diagonalizing is the last. By default a bar appears
            within a second.

    Raises:
        ValueError: If `state` is not a state of `system`.
        SizeError: If it cannot fit in memory.
    """

    def __init__(
        self, state: Any, *, system: Qids | None = None, progress: Progress = None
    ) -> None:
        with reporting_steps(progress) as report:
            self._state: State = pending_state(state, system).prepare(report)

    @property
    def system(self) -> System:
        """The qids, in the big-endian order that matrices and vectors follow."""
        return self._state.system

    @property
    def dimension(self) -> int:
        """The dimension of one copy."""
        return system_dimension(self.system)

    @property
    def rank(self) -> int:
        """The number of eigenvalues that are more than rounding."""
        return len(self.eigenvalues)

    @property
    def eigenvalues(self) -> Array:
        """The positive eigenvalues, in descending order."""
        return self._state.spectrum

    @property
    def eigenvectors(self) -> Array:
        """The eigenvector of each eigenvalue, one per row."""
        return self._state.eigenvectors

    def density_matrix(self, qids: Qids | None = None) -> Array:
        """Return the exact ρ, to compare estimates with.

        Args:
            qids: Return the reduced state of these, in this order. Default: the system.

        Raises:
            ValueError: If a qid is outside the system.
            SizeError: If the matrix cannot fit in memory.
        """
        chosen = self.system if qids is None else checked_qids(qids, "qids")
        size = system_dimension(chosen)
        require_memory(16 * size**2, f"A {size}×{size} density matrix", "Ask for fewer qids.")
        rows = self._state.factor(chosen)
        matrix: Array = rows.T @ rows.conj()
        return matrix

    def state_vector(self, qids: Qids | None = None) -> Array:
        """Return the vector of a pure state, up to a phase.

        Args:
            qids: Return the state of these, in this order. Default: the system.

        Raises:
            ValueError: If that state is mixed, or a qid is outside the system.
        """
        chosen = PreparedState(self, system=qids, progress=False)
        if chosen.rank > 1:
            raise ValueError(
                f"A pure state is needed, but this one has rank {chosen.rank:,}. For tr(ρσ) with a "
                "mixed σ, estimate its density_matrix() as an observable."
            )
        vector: Array = chosen.eigenvectors[0]
        return vector

    def _pure_state_(self, system: System) -> Array:
        """Let `Shadow.fidelity`, which is in a lower layer, take this as its target."""
        return self.state_vector(system)

    def __repr__(self) -> str:
        return f"<PreparedState: {'; '.join(' '.join(row) for row in self._table()[1:])}>"

    def _table(self) -> list[list[str]]:
        return [
            ["PreparedState", ""],
            ["system", f"{', '.join(map(str, self.system))} (dimension {self.dimension:,})"],
            ["rank", f"{self.rank:,}"],
            ["purity", f"{self.eigenvalues @ self.eigenvalues:.6g}"],
        ]


def pending_state(state: Any, system: Qids | None) -> PendingState:
    """Check any kind of state."""
    if isinstance(state, PreparedState):
        return reduced_state(state._state, system)
    return read_state(state, system)
