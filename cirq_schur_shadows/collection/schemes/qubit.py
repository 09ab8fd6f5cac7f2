"""A block of one qubit, whose outcomes are the six eigenstates of X, Y and Z.

One copy is measured in a random Pauli basis (Huang, Kueng and Preskill). Two copies take four CZ
gates. Every twirl is a Clifford, which permutes the outcomes, so decoding is a look-up.
"""

from __future__ import annotations

import functools
import itertools

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.schemes.base import Values, named_qids
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.measurements.row_povm import (
    PAULI_STATES,
    octahedron_outcomes,
    pauli_outcomes,
)
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.synthesis.circuits.readout import ShortMeasurement, basis_measurement
from cirq_schur_shadows.synthesis.circuits.two_copies import two_copy_measurement
from cirq_schur_shadows.synthesis.twirling.twirls import OneQubitClifford

PAULI = "pauli"


class QubitBlock:
    """One copy of a qubit under a twirl, or two copies with or without one."""

    name = PAULI
    compiled = True

    def __init__(self, copies: int, twirled: bool, prefix: str) -> None:
        self._copies, self._twirl = copies, OneQubitClifford(f"{prefix}twirl")
        self.twirled = self.clifford = twirled
        self.symbols = self._twirl.symbols if twirled else ()
        held = [named_qids(f"{prefix}copy{copy}_q", (2,)) for copy in range(copies)]
        self.homes = [[copy] for copy in held]
        standard, _, _ = _standard(copies)
        qubits = (*sum(held, ()), *named_qids(f"{prefix}ancilla", (2,) * (copies - 1)))
        names = dict(zip(standard.qubits, qubits))
        gates = cirq.Circuit(operation.transform_qubits(names) for operation in standard.operations)
        twirl = cirq.Circuit(self._twirl.on(copy) for copy in held if twirled)
        self.pieces = (BlockCircuit(twirl, gates, qubits),)

    def twirl_values(self, number: int) -> dict[str, float]:
        """Return the symbols' values for the Clifford with this number."""
        return self._twirl.values(number) if self.twirled else {}

    def table_bytes(self, shots: int, settings: int) -> int:
        """Return how much memory these shots take as one block of a record."""
        return shots

    def table(self, digits: Array, values: Values) -> Tabled[Vectors]:
        """Return the outcomes of this kind of block."""
        _, outcomes, rows = _standard(self._copies)
        if self.twirled:
            rows = _undone(tuple(values[name] for name in self.symbols))[rows]
        return Tabled.of(rows[digits @ (1 << np.arange(digits.shape[1]))[::-1]], outcomes)


@functools.cache
def _standard(copies: int) -> tuple[ShortMeasurement, Vectors, Array]:
    """Return the measurement on line qubits, its outcomes, and the row of each string of bits."""
    a, b, ancilla = cirq.LineQubit.range(3)
    if copies == 1:
        return basis_measurement([a]), pauli_outcomes(), np.array([4, 5])
    tilted = two_copy_measurement([a], [b], ancilla)
    readings = [tilted.read(bits) for bits in itertools.product((0, 1), repeat=3)]
    corners = np.array([reading[1][0] for reading in readings if reading])
    # This turns Z and X to the corners of the first two outcomes, which are at a right angle.
    up = corners[0]
    down = np.array([-up[1], up[0]]).conj()
    ratio = np.vdot(down, corners[1]) / np.vdot(up, corners[1])
    turn = np.column_stack([up, down * ratio / abs(ratio)])
    gate = cirq.PhasedXZGate.from_matrix(turn)
    aligned = ShortMeasurement((gate(a), gate(b), *tilted.operations), tilted.qubits, tilted.read)
    symmetric = np.array([bool(reading and reading[0] == (2,)) for reading in readings])
    rows = np.full(len(readings), len(PAULI_STATES))
    rows[symmetric] = _pauli_rows(corners[symmetric] @ turn.conj())
    return aligned, octahedron_outcomes(), rows


@functools.lru_cache(maxsize=128)
def _undone(angles: tuple[float, ...]) -> Array:
    """Return the row that each row becomes when the twirl is undone. The singlet stays."""
    twirl = OneQubitClifford("")
    states = twirl.undo(dict(zip(twirl.symbols, angles)), PAULI_STATES)
    return np.append(_pauli_rows(states), len(PAULI_STATES))


def _pauli_rows(states: Array) -> Array:
    overlaps = np.abs(states @ PAULI_STATES.conj().T)
    if not np.allclose(overlaps.max(axis=1), 1, rtol=0, atol=1e-9):
        raise ValueError(
            "The result's twirl is not a Clifford. Run the circuit with the collector's settings."
        )
    rows: Array = overlaps.argmax(axis=1)
    return rows
