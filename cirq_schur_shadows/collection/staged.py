"""The paper's stages, as gates on the copies' own qudits."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence

import cirq
import sympy

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows._memory import SizeError, require_memory, require_power
from cirq_schur_shadows.collection.scheme import Scheme, named_qids
from cirq_schur_shadows.gates.basis_swap import BasisSwapGate
from cirq_schur_shadows.gates.level_copy import MAX_MEASURED_DIMENSION, LevelCopyGate
from cirq_schur_shadows.gates.row_symmetric_povm import RowSymmetricPOVMGate
from cirq_schur_shadows.gates.schur_measurement import SchurMeasurementGate
from cirq_schur_shadows.gates.twirl import TwirlGate
from cirq_schur_shadows.inputs.preparation import Preparation
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.povm.dilation import require_dilation
from cirq_schur_shadows.povm.haar import haar_unitary
from cirq_schur_shadows.records.shots import FAILED, IMPOSSIBLE, MEASURED
from cirq_schur_shadows.schur.partitions import Partition

# A simulator's two complex64 buffers, and the temporary arrays of our gates and of sampling.
BYTES_PER_AMPLITUDE = 64
TOO_LARGE_ADVICE = "simulate_shadow draws the same outcomes with no circuit."

# `twirl=None` must choose alike on every machine, so this does not follow the memory limit up.
_AUTO_FIXED_BYTES = 2**30
_SYMBOL = "setting"


class StagedScheme(Scheme):
    """Twirl, measurement of λ and j, basis swap, and a POVM controlled on λ."""

    method = "circuit"

    def __init__(self, shape: tuple[int, ...], copies: int, twirled: bool) -> None:
        self.twirled = self.redraws = twirled
        self.symbols = (_SYMBOL,) if twirled else ()
        self._dimension = math.prod(shape)
        self._copies = [named_qids(f"copy{copy}_q", shape) for copy in range(copies)]
        self._labels = SchurMeasurementGate(shape, copies)
        self._povms = {
            partition: RowSymmetricPOVMGate(shape, partition, extra_strength=0 if twirled else 2)
            for partition in self._labels.partitions
        }
        data = sum(self._copies, ())
        partition = named_qids("lambda", self._labels.registers["partition"])
        labels = partition + named_qids("j", self._labels.registers["j"])
        ancillas = named_qids("povm", max(g.registers["ancillas"] for g in self._povms.values()))

        twirl = TwirlGate(shape, sympy.Symbol(_SYMBOL))
        self.gates = cirq.Circuit(twirl.on(*copy) for copy in self._copies if twirled)
        self.gates.append(self._labels.on(*data, *labels))
        self.gates.append(BasisSwapGate(shape, copies).on(*data, *labels))
        for index, povm in enumerate(self._povms.values()):
            value = cirq.big_endian_int_to_bits(index, bit_count=len(partition))
            operation = povm.on(*(data + ancillas)[: cirq.num_qubits(povm)])
            self.gates.append(operation.controlled_by(*partition, control_values=value))

        self._readers: list[tuple[cirq.Qid, ...]] = [(qid,) for qid in labels + data + ancillas]
        for position, (qid,) in enumerate(self._readers):
            if qid.dimension > MAX_MEASURED_DIMENSION:
                gate = LevelCopyGate(qid.dimension)
                self._readers[position] = named_qids(f"level{position}_", cirq.qid_shape(gate)[1:])
                self.gates.append(gate.on(qid, *self._readers[position]))
        self._label_count = len(labels)
        self._shape = cirq.qid_shape(labels + data + ancillas)
        self.measured = sum(self._readers, ())

    def prepare(self, preparation: Preparation) -> cirq.Circuit:
        renamed = []
        for number, (circuit, copy) in enumerate(zip(preparation.circuits, self._copies)):
            environment = named_qids(f"copy{number}_env", cirq.qid_shape(preparation.environment))
            names = dict(zip(preparation.system + preparation.environment, copy + environment))
            renamed.append(circuit.transform_qubits(names))
        return cirq.Circuit.zip(*renamed)

    def setting(self, number: int) -> dict[str, float]:
        return {_SYMBOL: number}

    def twirl(self, values: Mapping[str, float]) -> tuple[int, Array]:
        number = whole_number(values[_SYMBOL], _SYMBOL, minimum=0)
        return number % 2**63, haar_unitary(self._dimension, number)

    def read(self, digits: Sequence[int]) -> tuple[int, Partition, Array | None]:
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


def staged_scheme(preparation: Preparation, copies: int, twirl: bool | None) -> StagedScheme:
    """Return the scheme for `twirl`, or refuse it before anything large is built."""
    shape, dimension = cirq.qid_shape(preparation.system), system_dimension(preparation.system)
    environment = system_dimension(preparation.environment)
    what = f"Simulating {copies} copies of dimension {dimension} as a circuit"
    require_power(dimension * environment, copies, BYTES_PER_AMPLITUDE, what, TOO_LARGE_ADVICE)

    def build(twirled: bool) -> tuple[StagedScheme, int]:
        advice = TOO_LARGE_ADVICE + ("" if twirled else " twirl=True needs smaller ancillas.")
        tables = require_dilation(dimension, copies, copies + (0 if twirled else 2), what, advice)
        scheme = StagedScheme(shape, copies, twirled)
        amplitudes = system_dimension(list(scheme.gates.all_qubits())) * environment**copies
        require_memory(BYTES_PER_AMPLITUDE * amplitudes + tables, what, advice)
        # A preparation with channels is best run on a density matrix.
        return scheme, BYTES_PER_AMPLITUDE * amplitudes ** (1 + preparation.has_channels) + tables

    if twirl is None:
        with contextlib.suppress(SizeError):
            fixed, needed = build(False)
            if needed <= _AUTO_FIXED_BYTES:
                return fixed
    return build(twirl is not False)[0]
