"""The long circuits for any dimension: the row measurement by slots, and the partition alone."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Callable, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.schemes.base import Readout, Scheme, Values, named_qids
from cirq_schur_shadows.collection.schemes.copy_twirls import Twirling
from cirq_schur_shadows.gates.measurements.base import ShotMeasurement
from cirq_schur_shadows.gates.measurements.partition import PartitionMeasurement
from cirq_schur_shadows.gates.measurements.slots import SlotMeasurement
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.inputs.circuits.fingerprints import fingerprint
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import IMPOSSIBLE, MEASURED
from cirq_schur_shadows.measurements.partition_test import Partitions
from cirq_schur_shadows.measurements.slots import Slots, WeightedVectors
from cirq_schur_shadows.measurements.vectors import vector_bytes
from cirq_schur_shadows.synthesis.labels.words import LabelCode, require_tables
from cirq_schur_shadows.synthesis.logic.sections import Measure, Section, moments_of, size_of
from cirq_schur_shadows.synthesis.tools.generic import binary_levels, qubit_count

PARTITION = "partition"
_SLOTS_NAME = re.compile(r"slots(\d+)rank(\d+)")
# Shots are decoded in batches whose vectors have about this many entries.
_BATCH_AMPLITUDES = 2**20


class LongScheme(Scheme):
    """A `ShotMeasurement` of the whole system.

    Args:
        asked: Gives the system's shape and the copies.
        compiled: Whether to use qubit gates, with each qudit's level written in binary.
        build: Makes the measurement, from the arguments of `ShotMeasurement`.
    """

    long = True

    def __init__(
        self, asked: Measurement, compiled: bool, build: Callable[..., ShotMeasurement]
    ) -> None:
        require_tables(LabelCode(asked.copies, min(asked.dimension, asked.copies)))
        self.compiled, self._shape = compiled, asked.shape
        shapes = [(2,) * qubit_count(size) if compiled else (size,) for size in asked.shape]
        edges = list(itertools.pairwise([0, *itertools.accumulate(map(len, shapes))]))
        self._held = [named_qids(f"copy{n}_q", sum(shapes, ())) for n in range(asked.copies)]
        self.homes = [[copy[low:high] for low, high in edges] for copy in self._held]
        self._circuit = build(self._held, qubits_only=compiled, levels=asked.dimension)
        self._twirling: list[Section] = []
        *self._measuring, self._last = self._circuit.sections

    @functools.cached_property
    def sections(self) -> Sequence[Section]:
        return [*self._twirling, *self._measuring]

    @functools.cached_property
    def pieces(self) -> tuple[BlockCircuit, ...]:  # type: ignore[override]
        parts = map(moments_of, (self._twirling, self._measuring))
        twirl, gates = (cirq.Circuit.from_moments(*moments) for moments in parts)
        return (BlockCircuit(twirl, gates, self.qids),)

    @property
    def measured(self) -> tuple[cirq.Qid, ...]:
        return tuple(self._last.qids)

    @functools.cached_property
    def earlier_keys(self) -> dict[str, cirq.Qid]:
        measures = (section for section in self._measuring if isinstance(section, Measure))
        return {key: qid for each in measures for key, qid in zip(each.keys, each.qids)}

    @property
    def measurement_cz_count(self) -> int:
        return sum(section.cz_count for section in self._measuring)

    @property
    def state_size(self) -> int | None:
        return None if self.compiled or not self.earlier_keys else self._circuit.state_size()

    def fingerprint(self) -> str:
        """The name fixes the gates. The size would show if a later version broke that promise."""
        size = tuple(size_of(self.sections))
        return fingerprint((), self.name, self.compiled, self._shape, len(self.homes), size)


class PartitionScheme(LongScheme):
    """The isometry W with no inverse, or on qudits the Schur transform. It needs no twirl."""

    name, symbols = PARTITION, ()
    twirled = clifford = False
    _circuit: PartitionMeasurement

    def __init__(self, asked: Measurement, compiled: bool) -> None:
        super().__init__(asked, compiled, PartitionMeasurement)

    def twirl_values(self, number: int) -> dict[str, float]:
        return {}

    def label_of_twirl(self, values: Values) -> int:
        return 0

    def record_bytes(self, shots: int, settings: int) -> int:
        return vector_bytes(shots, 0, 0) + 8 * shots * len(self.homes)

    def decode(self, readout: Readout) -> Sequence[Partitions]:
        return [Partitions(self._circuit.read(readout.digits).partitions)]


class SlotScheme(LongScheme):
    """A twirl, the measurement of λ and j, the basis swap, and the slots.

    On qubits, a qudit is twirled and measured with all the levels of its qubits.
    """

    twirled = True
    _circuit: SlotMeasurement

    def __init__(self, slots: Slots, compiled: bool) -> None:
        build = functools.partial(SlotMeasurement, slots=slots.slots, rank=slots.rank)
        super().__init__(slots, compiled, build)
        self.name, self._slots = slots_name(slots.slots, slots.rank), slots
        twirling = Twirling.of(self._held, compiled)
        self._twirling, self._twirl, self._label = [twirling], twirling.twirl, twirling.label
        self.symbols, self.clifford = self._twirl.symbols, self._twirl.law == "clifford"

    def twirl_values(self, number: int) -> dict[str, float]:
        return self._twirl.values(number)

    def label_of_twirl(self, values: Values) -> int:
        return self._label(values)

    def record_bytes(self, shots: int, settings: int) -> int:
        return vector_bytes(shots, shots * len(self.homes), self._slots.dimension)

    def realized(self, asked: Measurement) -> Measurement:
        return super().realized(self._slots)

    def decode(self, readout: Readout) -> Sequence[WeightedVectors]:
        step = max(1, _BATCH_AMPLITUDES // (len(self.homes) * self._circuit.dimension))
        batches = np.split(readout.digits, range(step, len(readout.digits), step))
        return [WeightedVectors.join([self._decode(each, readout.values) for each in batches])]

    def _decode(self, digits: Array, values: Values) -> WeightedVectors:
        found = self._circuit.read(digits)
        levels = found.leftovers[:, (found.leftovers >= 0).any(axis=0)]
        leftovers = levels[:, :, None] == np.arange(self._circuit.dimension)
        vectors = self._twirl.undo(values, np.concatenate([found.vectors, leftovers], axis=1))
        rows, leftovers = np.split(vectors[:, :, self._order], [found.vectors.shape[1]], axis=1)
        status = np.where(found.valid, MEASURED, IMPOSSIBLE)
        return self._slots.outcomes(status, found.partitions, rows, leftovers)

    @functools.cached_property
    def _order(self) -> Array:
        """The basis states of a copy's qids, with those that the system's levels use first."""
        if not self.compiled:
            return np.arange(math.prod(self._shape))
        used, count = binary_levels(self._shape)
        return np.concatenate([used, np.setdiff1d(np.arange(count), used)])


def slots_name(slots: int, rank: int) -> str:
    """Return the name of the `SlotScheme` with these numbers."""
    return f"slots{slots}rank{rank}"


def slots_named(name: str, asked: Measurement) -> Slots | None:
    """Return the measurement of the same copies that a scheme's name stands for, if it is slots."""
    if not (match := _SLOTS_NAME.fullmatch(name)):
        return None
    return Slots(asked.shape, asked.copies, asked.blocks, slots=int(match[1]), rank=int(match[2]))
