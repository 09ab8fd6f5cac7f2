"""The measurement as CZ and one-qubit gates, for qubit-only simulators and for devices."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.collection.scheme import Scheme, named_qids
from cirq_schur_shadows.hardware.layout import route_preparation
from cirq_schur_shadows.hardware.placement import Chip
from cirq_schur_shadows.hardware.released import RoutedMeasurement
from cirq_schur_shadows.hardware.resources import cz_count
from cirq_schur_shadows.inputs.preparation import Preparation
from cirq_schur_shadows.povm.haar import haar_unitary
from cirq_schur_shadows.records.shots import IMPOSSIBLE, MEASURED
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.synthesis.encoding import encode, qubit_count
from cirq_schur_shadows.synthesis.generic import generic_cz_count
from cirq_schur_shadows.synthesis.qubit_schur import require_qubit_copies
from cirq_schur_shadows.synthesis.readout import ShortMeasurement, basis_measurement
from cirq_schur_shadows.synthesis.spin_measurement import spin_measurement
from cirq_schur_shadows.synthesis.symbolic_unitary import SymbolicUnitary
from cirq_schur_shadows.synthesis.two_copies import two_copy_measurement


class CompiledScheme(Scheme):
    """A short measurement of copies of one or two qubits, routed if a chip is given.

    A qutrit is the first three levels of two qubits, and is twirled and measured as two qubits.
    Cutting the unnormalized vectors to three levels then gives exactly the qutrit's outcome law,
    because their components outside the state's support are independent normals.
    """

    redraws = compiled = True

    def __init__(
        self, shape: tuple[int, ...], copies: int, twirled: bool, chip: Chip | None
    ) -> None:
        self._width = sum(map(qubit_count, shape))
        _require_supported(shape, self._width, copies, twirled)
        self.twirled, self._chip = twirled, chip
        self.method = "device circuit" if chip else "qubit circuit"
        self._copies = [named_qids(f"copy{copy}_q", (2,) * self._width) for copy in range(copies)]
        self._template = SymbolicUnitary(self._width)
        self.symbols = self._template.symbols if twirled else ()
        self._measurement = self._choose()

        twirl = cirq.Circuit(self._template.on(copy) for copy in self._copies if twirled)
        gates = cirq.Circuit(self._measurement.operations)
        self.measured = self._measurement.qubits
        self._routed = RoutedMeasurement(chip, twirl, gates, self.measured) if chip else None
        if self._routed:
            twirl, gates = self._routed.twirl, self._routed.gates
            self.measured = self._routed.measured
        self.gates = twirl + gates
        self.measurement_cz_count = cz_count(gates)

    def _choose(self) -> ShortMeasurement:
        ancillas = _fresh_qubits("ancilla")
        if self.twirled and len(self._copies) == 1:
            return basis_measurement(self._copies[0])
        if self.twirled and len(self._copies) == 2:
            return two_copy_measurement(self._copies[0], self._copies[1], next(ancillas))
        return spin_measurement(sum(self._copies, ()), ancillas, 0 if self.twirled else 2)

    def prepare(self, preparation: Preparation) -> cirq.Circuit:
        encoded = []
        for number, (circuit, copy) in enumerate(zip(preparation.circuits, self._copies)):
            spare = _fresh_qubits(f"copy{number}_env")
            qubits = itertools.chain(copy, spare)
            code = {
                qid: tuple(itertools.islice(qubits, qubit_count(qid.dimension)))
                for qid in preparation.system + preparation.environment
            }
            encoded.append(encode(circuit, code, spare, keep_channels=self._routed is None))
        together = cirq.Circuit.zip(*encoded)
        return (
            route_preparation(self._chip, self._routed.start, together)
            if self._chip and self._routed
            else together
        )

    def setting(self, number: int) -> dict[str, float]:
        return self._template.values(haar_unitary(2**self._width, number))

    def twirl(self, values: Mapping[str, float]) -> tuple[int, Array]:
        angles = np.array([values[name] for name in self.symbols], "<f4")
        label = int.from_bytes(hashlib.sha256(angles.tobytes()).digest()[:7])
        return label, self._template.unitary(values)

    def read(self, digits: Sequence[int]) -> tuple[int, Partition, Array | None]:
        outcome = self._measurement.read(digits)
        return (IMPOSSIBLE, (), None) if outcome is None else (MEASURED, *outcome)


def _fresh_qubits(prefix: str) -> Iterator[cirq.Qid]:
    return (cirq.NamedQubit(f"{prefix}{number}") for number in itertools.count())


def _require_supported(shape: tuple[int, ...], width: int, copies: int, twirled: bool) -> None:
    if width == 1:
        require_qubit_copies(copies)
    elif width > 2 or copies > 2 or not twirled:
        # A fixed design of strength n + 2 has at least about d^(n+2) / (n+2)! outcomes.
        qubits = width * copies + (1 if twirled else 2 * width)
        cost = f"{generic_cz_count(qubits):,}" if qubits < 20 else f"4^{qubits}/2"
        raise SizeError(
            f"A {'twirled' if twirled else 'fixed'} circuit for {copies} copies of dimension "
            f"{math.prod(shape)} has no short form, and generic synthesis on {qubits} qubits would "
            f"take about {cost} CZ gates. Copies of one qubit compile, and so do up to two twirled "
            "copies of dimension 3 or 4. Measure a smaller system, or use simulate_shadow."
        )
