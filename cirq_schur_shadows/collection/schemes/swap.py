"""Swap tests. The shift of a block is the product of those of its qids, so each is tested alone."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.labels import label_of_angles
from cirq_schur_shadows.collection.schemes.base import Readout, Scheme, Values, named_qids
from cirq_schur_shadows.gates.level_copy import MAX_MEASURED_DIMENSION
from cirq_schur_shadows.gates.shift_basis import ShiftBasisGate
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.swap_test import BellPairs, SwapTest
from cirq_schur_shadows.measurements.vectors import vector_bytes
from cirq_schur_shadows.povm.streams import stable_labels
from cirq_schur_shadows.synthesis.circuits.swap_tests import (
    SHIFT_EXPONENTS,
    bell_circuit,
    shift_circuit,
)
from cirq_schur_shadows.synthesis.tools.generic import qubit_count
from cirq_schur_shadows.synthesis.twirling.bell_twirl import BellTwirl

SWAP_TEST = "swaptest"


class _Test(NamedTuple):
    """The test of one qid. `exponents` reads its digits, which have a row per measured qid."""

    piece: BlockCircuit
    exponents: Callable[[Array], Array]
    twirl: BellTwirl | None = None


class SwapScheme(Scheme):
    """Measures the shift of every qid.

    Args:
        measurement: The copies and the blocks.
        encoded: Whether a qudit's level is written in binary, on qubits that are each tested.
        twirl: Whether to twirl. Only a measurement that can be calibrated has a twirl.
    """

    name = SWAP_TEST

    def __init__(self, measurement: SwapTest, encoded: bool, twirl: bool) -> None:
        self._measurement = measurement
        self.twirled = self.clifford = twirl and measurement.is_bell
        self.compiled = encoded or set(measurement.shape) == {2}
        shapes = [(2,) * qubit_count(size) if encoded else (size,) for size in measurement.shape]
        edges = list(itertools.pairwise([0, *itertools.accumulate(map(len, shapes))]))
        shape = list(itertools.chain(*shapes))
        held = [named_qids(f"copy{copy}_q", shape) for copy in range(measurement.copies)]
        self.homes = [[copy[low:high] for low, high in edges] for copy in held]
        self._tests = [self._test(qids, number) for number, qids in enumerate(zip(*held))]
        self._members = [
            [test for position in block for test in range(*edges[position])]
            for block in measurement.blocks
        ]
        self.pieces = tuple(test.piece for test in self._tests)
        self._twirls = [test.twirl for test in self._tests if test.twirl]
        self.symbols = tuple(symbol for twirl in self._twirls for symbol in twirl.symbols)

    def _test(self, qids: tuple[cirq.Qid, ...], number: int) -> _Test:
        copies, dimension, none = len(qids), qids[0].dimension, cirq.Circuit()
        if dimension > MAX_MEASURED_DIMENSION:
            ancilla = named_qids(f"shift{number}_", (copies,))
            gates = cirq.Circuit(ShiftBasisGate(dimension, copies, ancilla=True)(*qids, *ancilla))
            return _Test(BlockCircuit(none, gates, ancilla), lambda digits: digits[0])
        if dimension > 2:
            gate = ShiftBasisGate(dimension, copies)
            return _Test(BlockCircuit(none, cirq.Circuit(gate(*qids)), qids), gate.exponents)
        if copies == 3:
            return _Test(BlockCircuit(none, cirq.Circuit(shift_circuit(*qids)), qids), _qubit_shift)
        if not self.twirled:
            return _Test(BlockCircuit(none, cirq.Circuit(bell_circuit(*qids)), qids), _singlet)
        twirl, (_, *rest) = BellTwirl(f"pauli{number}_"), bell_circuit(*qids)
        piece = BlockCircuit(cirq.Circuit(twirl.on(*qids)), cirq.Circuit(rest), qids)
        return _Test(piece, _singlet, twirl)

    def preparing_twirls(self) -> list[dict[cirq.Gate, cirq.Gate]]:
        """Return the substitutes for the twirl's gates, in each segment of a calibration."""
        segments = zip(*(twirl.preparing() for twirl in self._twirls))
        return [{old: new for own in each for old, new in own.items()} for each in segments]

    def twirl_values(self, number: int) -> dict[str, float]:
        values: dict[str, float] = {}
        for twirl, own in zip(self._twirls, stable_labels(number, len(self._twirls)).tolist()):
            values |= twirl.values(own)
        return values

    def label_of_twirl(self, values: Values) -> int:
        return label_of_angles([values[name] for name in self.symbols])

    def record_bytes(self, shots: int, settings: int) -> int:
        return vector_bytes(shots, 0, 0) + shots * len(self._members) // 4

    def decode(self, readout: Readout) -> Sequence[Outcomes]:
        columns = np.ascontiguousarray(readout.digits.T)
        digits = np.split(columns, np.cumsum([len(piece.qubits) for piece in self.pieces]))
        outcomes = []
        for kind, members in zip(self._measurement.kinds, self._members):
            if kind is BellPairs:
                (x, z), twirl = digits[members[0]], self._tests[members[0]].twirl
                x_flip, z_flip = twirl.flips(readout.values) if twirl else (0, 0)
                numbers = (x + x + z) ^ (2 * x_flip + z_flip)
            else:
                exponents = [self._tests[test].exponents(digits[test]) for test in members]
                numbers = np.sum(exponents, axis=0) % kind.copies
            outcomes.append(kind.of(numbers))
        return outcomes


def _singlet(bits: Array) -> Array:
    both: Array = bits[0] & bits[1]
    return both


def _qubit_shift(bits: Array) -> Array:
    exponents: Array = SHIFT_EXPONENTS[4 * bits[0] + 2 * bits[1] + bits[2]]
    return exponents
