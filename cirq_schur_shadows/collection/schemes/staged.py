"""The paper's stages, as gates on the copies' own qudits."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cirq
import sympy

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows.collection.schemes.base import Values, named_qids
from cirq_schur_shadows.collection.schemes.joint import JointScheme, Reading
from cirq_schur_shadows.gates.basis_swap import BasisSwapGate
from cirq_schur_shadows.gates.level_copy import MAX_MEASURED_DIMENSION, LevelCopyGate
from cirq_schur_shadows.gates.row_symmetric_povm import RowSymmetricPOVMGate
from cirq_schur_shadows.gates.schur_measurement import SchurMeasurementGate
from cirq_schur_shadows.gates.twirl import TwirlGate
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.measurements.outcomes import FAILED, IMPOSSIBLE, MEASURED
from cirq_schur_shadows.povm.haar import haar_unitary

STAGES = "stages"


class StagedScheme(JointScheme):
    """Twirl, measurement of λ and j, basis swap, and a POVM controlled on λ.

    The names of its qids and its symbol start with `prefix`.
    """

    name = STAGES
    clifford = compiled = False

    def __init__(
        self, shape: tuple[int, ...], copies: int, twirled: bool, prefix: str = ""
    ) -> None:
        super().__init__(math.prod(shape))
        self.twirled = twirled
        self._symbol = f"{prefix}setting"
        self.symbols = (self._symbol,) if twirled else ()
        held = [named_qids(f"{prefix}copy{copy}_q", shape) for copy in range(copies)]
        self.homes = [[(qid,) for qid in copy] for copy in held]
        self._labels = SchurMeasurementGate(shape, copies)
        self._povms = {
            partition: RowSymmetricPOVMGate(shape, partition, extra_strength=0 if twirled else 2)
            for partition in self._labels.partitions
        }
        data = sum(held, ())
        partition = named_qids(f"{prefix}lambda", self._labels.registers["partition"])
        labels = partition + named_qids(f"{prefix}j", self._labels.registers["j"])
        ancillas = named_qids(
            f"{prefix}povm", max(g.registers["ancillas"] for g in self._povms.values())
        )

        gates = cirq.Circuit(self._labels.on(*data, *labels))
        gates.append(BasisSwapGate(shape, copies).on(*data, *labels))
        for index, povm in enumerate(self._povms.values()):
            value = cirq.big_endian_int_to_bits(index, bit_count=len(partition))
            operation = povm.on(*(data + ancillas)[: cirq.num_qubits(povm)])
            gates.append(operation.controlled_by(*partition, control_values=value))

        self._readers: list[tuple[cirq.Qid, ...]] = [(qid,) for qid in labels + data + ancillas]
        for position, (qid,) in enumerate(self._readers):
            if qid.dimension > MAX_MEASURED_DIMENSION:
                gate = LevelCopyGate(qid.dimension)
                self._readers[position] = named_qids(
                    f"{prefix}level{position}_", cirq.qid_shape(gate)[1:]
                )
                gates.append(gate.on(qid, *self._readers[position]))
        self._label_count = len(labels)
        self._shape = cirq.qid_shape(labels + data + ancillas)
        gate_of_twirl = TwirlGate(shape, sympy.Symbol(self._symbol))
        twirl = cirq.Circuit(gate_of_twirl.on(*copy) for copy in held if twirled)
        self.pieces = (BlockCircuit(twirl, gates, sum(self._readers, ())),)

    def twirl_values(self, number: int) -> dict[str, float]:
        return {self._symbol: number}

    def _number(self, values: Values) -> int:
        return whole_number(values[self._symbol], self._symbol, minimum=0)

    def label_of_twirl(self, values: Values) -> int:
        return self._number(values) % 2**63

    def undo(self, values: Values, vectors: Array) -> Array:
        undone: Array = vectors @ haar_unitary(self._dimension, self._number(values)).conj()
        return undone

    def read(self, digits: Sequence[int]) -> Reading:
        remaining, levels = iter(digits), []
        for reader in self._readers:
            own = [next(remaining) for _ in reader]
            levels.append(own[0] if len(own) == 1 else cirq.big_endian_bits_to_int(own))
        try:
            partition, _ = self._labels.read(levels[: self._label_count])
        except ValueError:
            return IMPOSSIBLE, (), None
        povm = self._povms[partition]
        used = self._label_count + cirq.num_qubits(povm)
        if any(levels[used:]) or any(level >= size for level, size in zip(levels, self._shape)):
            return IMPOSSIBLE, partition, None
        vectors = povm.read(levels[self._label_count : used])
        return FAILED if vectors is None else MEASURED, partition, vectors
