"""One copy of many qubits on a simulator, where a Haar-random matrix would be slow."""

from __future__ import annotations

from collections.abc import Sequence

import cirq
import sympy

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows.collection.schemes.base import Values, named_qids
from cirq_schur_shadows.collection.schemes.joint import JointScheme, Reading
from cirq_schur_shadows.gates.scramble import ScrambleGate
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.measurements.outcomes import MEASURED
from cirq_schur_shadows.synthesis.circuits.readout import basis_vectors
from cirq_schur_shadows.synthesis.twirling.scramble import scramble

SCRAMBLED = "scrambled"
_SYMBOL = "setting"


class ScrambledScheme(JointScheme):
    """One gate, and then the computational basis."""

    name, symbols, twirled = SCRAMBLED, (_SYMBOL,), True
    clifford = compiled = False

    def __init__(self, shape: tuple[int, ...]) -> None:
        super().__init__(2 ** len(shape))
        qubits = named_qids("copy0_q", shape)
        self.homes = [[(qubit,) for qubit in qubits]]
        twirl = cirq.Circuit(ScrambleGate(shape, sympy.Symbol(_SYMBOL)).on(*qubits))
        self.pieces = (BlockCircuit(twirl, cirq.Circuit(), qubits),)

    def twirl_values(self, number: int) -> dict[str, float]:
        return {_SYMBOL: number}

    def label_of_twirl(self, values: Values) -> int:
        return _number(values) % 2**63

    def undo(self, values: Values, vectors: Array) -> Array:
        return scramble(_number(values), vectors, inverse=True)

    def read(self, digits: Sequence[int]) -> Reading:
        return MEASURED, (1,), basis_vectors(len(digits), cirq.big_endian_bits_to_int(digits))


def _number(values: Values) -> int:
    return whole_number(values[_SYMBOL], _SYMBOL, minimum=0)
