"""The measurement as CZ and one-qubit gates, for qubit-only simulators and for devices."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import cirq

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.labels import label_of_angles
from cirq_schur_shadows.collection.schemes.base import Values, named_qids
from cirq_schur_shadows.collection.schemes.joint import JointScheme, Reading
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.measurements.outcomes import IMPOSSIBLE, MEASURED
from cirq_schur_shadows.synthesis.circuits import catalogue
from cirq_schur_shadows.synthesis.tools.generic import qubit_count


class CompiledScheme(JointScheme):
    """The short circuit with this name in the catalogue.

    A qudit's level is written in binary, so a qutrit is the first three levels of two qubits. The
    names of the qubits and symbols start with `prefix`.
    """

    compiled = True

    def __init__(self, shape: tuple[int, ...], copies: int, name: str, prefix: str = "") -> None:
        super().__init__(math.prod(shape))
        width = encoded_width(shape)
        entry = catalogue.named(name, width, copies, f"{prefix}twirl")
        self.name, self._twirl = name, entry.twirl
        self.twirled = entry.twirl is not None
        self.clifford = entry.twirl is not None and entry.twirl.law == "clifford"
        self.symbols = entry.twirl.symbols if entry.twirl else ()

        held = [named_qids(f"{prefix}copy{copy}_q", (2,) * width) for copy in range(copies)]
        edges = [0, *itertools.accumulate(map(qubit_count, shape))]
        self.homes = [[copy[a:b] for a, b in itertools.pairwise(edges)] for copy in held]
        self._measurement = entry.build(held, fresh_qubits(f"{prefix}ancilla"))
        twirl = cirq.Circuit(entry.twirl.on(copy) for copy in held if entry.twirl)
        gates = cirq.Circuit(self._measurement.operations)
        self.pieces = (BlockCircuit(twirl, gates, self._measurement.qubits),)

    def twirl_values(self, number: int) -> dict[str, float]:
        return self._twirl.values(number) if self._twirl else {}

    def label_of_twirl(self, values: Values) -> int:
        return label_of_angles([values[name] for name in self.symbols])

    def undo(self, values: Values, vectors: Array) -> Array:
        return self._twirl.undo(values, vectors) if self._twirl else vectors

    def read(self, digits: Sequence[int]) -> Reading:
        outcome = self._measurement.read(digits)
        return (IMPOSSIBLE, (), None) if outcome is None else (MEASURED, *outcome)


def encoded_width(shape: Sequence[int]) -> int:
    """Return the number of qubits that hold one copy."""
    return sum(map(qubit_count, shape))


def fresh_qubits(prefix: str) -> Iterator[cirq.Qid]:
    """Yield numbered qubits without end."""
    return (cirq.NamedQubit(f"{prefix}{number}") for number in itertools.count())
