"""A twirl for one copy of many qubits that a simulator applies in about d·log d steps."""

from __future__ import annotations

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.gates.twirl import TwirlGate
from cirq_schur_shadows.synthesis.twirling.scramble import scramble


class ScrambleGate(TwirlGate):
    """The `scramble` that an integer names, on a copy whose qids are all qubits."""

    def _act(self, states: Array) -> Array:
        return scramble(self._setting, states.T, inverse=self._inverted).T
