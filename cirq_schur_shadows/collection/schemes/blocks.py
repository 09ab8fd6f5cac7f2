"""Measure each block of the system on its own, with its own twirl."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TypeAlias

from cirq_schur_shadows.collection.labels import label_of_angles
from cirq_schur_shadows.collection.schemes.base import Readout, Scheme, Values
from cirq_schur_shadows.collection.schemes.joint import JointScheme
from cirq_schur_shadows.collection.schemes.qubit import QubitBlock
from cirq_schur_shadows.measurements.base import Groups
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.vectors import vector_bytes
from cirq_schur_shadows.povm.streams import stable_labels

BlockPart: TypeAlias = JointScheme | QubitBlock


class BlockScheme(Scheme):
    """Its parts side by side. `groups` holds the positions in the system of each one's qids."""

    def __init__(self, name: str, groups: Groups, parts: Sequence[BlockPart]) -> None:
        self.name, self._groups, self._parts = name, groups, parts
        self.twirled = parts[0].twirled
        self.clifford = any(part.clifford for part in parts)
        self.compiled = all(part.compiled for part in parts)
        self.symbols = tuple(symbol for part in parts for symbol in part.symbols)
        self.pieces = tuple(part.pieces[0] for part in parts)
        self.homes = []
        for copy in range(len(parts[0].homes)):
            held = (pair for g, part in zip(groups, parts) for pair in zip(g, part.homes[copy]))
            self.homes.append([home for _, home in sorted(held)])
        edges = [0, *itertools.accumulate(len(piece.qubits) for piece in self.pieces)]
        self._columns = [slice(*pair) for pair in itertools.pairwise(edges)]

    def twirl_values(self, number: int) -> dict[str, float]:
        values: dict[str, float] = {}
        for part, own in zip(self._parts, stable_labels(number, len(self._parts)).tolist()):
            values |= part.twirl_values(own)
        return values

    def label_of_twirl(self, values: Values) -> int:
        return label_of_angles([values[name] for name in self.symbols])

    def record_bytes(self, shots: int, settings: int) -> int:
        return vector_bytes(shots, 0, 0) + sum(p.table_bytes(shots, settings) for p in self._parts)

    def decode(self, readout: Readout) -> Sequence[Outcomes]:
        columns = (readout.digits[:, own] for own in self._columns)
        return [part.table(digits, readout.values) for part, digits in zip(self._parts, columns)]
