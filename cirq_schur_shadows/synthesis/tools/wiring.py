"""Build a circuit of CZ gates, with one PhasedXZ gate for each run of one-qubit gates."""

from __future__ import annotations

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.tools.one_qubit import exponents_of, phased_xz

X, H, T = (cirq.unitary(gate) for gate in (cirq.X, cirq.H, cirq.T))


class Wiring:
    """Takes gates in order of time."""

    def __init__(self) -> None:
        self._operations: list[cirq.Operation] = []
        self._waiting: dict[cirq.Qid, Array] = {}

    def turn(self, matrix: Array, *qubits: cirq.Qid) -> None:
        """Apply a one-qubit unitary to each of `qubits`."""
        for qubit in qubits:
            self._waiting[qubit] = matrix @ self._waiting.get(qubit, np.eye(2))

    def cz(self, a: cirq.Qid, b: cirq.Qid) -> None:
        """Apply a CZ."""
        self._flush(a, b)
        self._operations.append(cirq.CZ(a, b))

    def controlled(self, reflection: Array, control: cirq.Qid, target: cirq.Qid) -> None:
        """Apply a controlled gate whose eigenvalues are 1 and −1, with one CZ. It is not −Z."""
        halfway = reflection + np.diag([1, -1])
        halfway = halfway / np.linalg.norm(halfway[0])
        self.turn(halfway, target)
        self.cz(control, target)
        self.turn(halfway, target)

    def cheap_toffoli(self, choice: cirq.Qid, control: cirq.Qid, target: cirq.Qid) -> None:
        """If `control` is 1, apply X for a `choice` of 1, and else Z. It takes three CZs.

        That is a Toffoli wherever the target is 0 in the second case.
        """
        self.controlled(H, choice, target)
        self.cz(control, target)
        self.controlled(H, choice, target)

    def toffoli(self, a: cirq.Qid, b: cirq.Qid, target: cirq.Qid) -> None:
        """Apply a Toffoli, with six CZs."""
        self.turn(H, target)
        for control, phase in zip((b, a, b, a), (T.conj(), T, T.conj(), T)):
            self.controlled(X, control, target)
            self.turn(phase, target)
        self.turn(H, target)
        self.turn(T, a, b)
        self.controlled(X, a, b)
        self.turn(T.conj(), b)
        self.controlled(X, a, b)

    def operations(self) -> tuple[cirq.Operation, ...]:
        """Return the gates so far."""
        self._flush(*self._waiting)
        return tuple(self._operations)

    def _flush(self, *qubits: cirq.Qid) -> None:
        for qubit in qubits:
            matrix = self._waiting.pop(qubit, np.eye(2))
            if np.abs(matrix - matrix[0, 0] * np.eye(2)).max() > 1e-14:
                self._operations.append(phased_xz(*exponents_of(matrix)).on(qubit))
