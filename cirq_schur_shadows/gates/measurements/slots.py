"""The whole protocol, with each of the first rows measured by slots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError, require_memory
from cirq_schur_shadows.gates.measurements.base import PartitionOutcomes, ShotMeasurement
from cirq_schur_shadows.gates.measurements.forms import big_endian
from cirq_schur_shadows.povm.slots import row_vectors, slot_counts
from cirq_schur_shadows.synthesis.logic.sections import Measure, Qids

# Each slot has a rotation of its own. Listing this many takes some seconds.
_MAX_SLOTS = 2000


@dataclass(frozen=True)
class SlotOutcomes(PartitionOutcomes):
    """The partitions and vectors of some shots of n copies, in the frame of the twirl.

    Attributes:
        vectors: Shape (shots, measured rows, d). Each row's Z. That of an empty row means nothing.
        leftovers: Shape (shots, n). The level of each copy in the later rows, padded with −1.
    """

    vectors: Array
    leftovers: Array


class SlotMeasurement(ShotMeasurement):
    """The measurement of λ and j, the basis swap, the slots, and the copies that are left.

    One spare register is measured and reset for each slot. No gate depends on a measured bit.

    Args:
        slots: The slots per copy, at least 2.
        rank: How many rows are measured by slots.
        copies, qubits_only, levels: As in `ShotMeasurement`.

    Attributes:
        slot_counts: The number of slots of each measured row.
    """

    def __init__(
        self,
        copies: Sequence[Qids],
        *,
        slots: int = 4,
        rank: int = 2,
        qubits_only: bool = False,
        levels: int | None = None,
    ) -> None:
        super().__init__(copies, qubits_only=qubits_only, levels=levels)
        self.slot_counts = slot_counts(levels or self.dimension, len(copies), slots, rank)
        if sum(self.slot_counts) > _MAX_SLOTS:
            raise SizeError(
                f"These rows would take {sum(self.slot_counts):,} slots in all, and a circuit has "
                f"at most {_MAX_SLOTS:,}. Use fewer slots per copy, or a lower rank."
            )
        line = Measure("line", sum(self._copies, ()))
        self.sections = [*self._form.slot_sections(self.slot_counts), line]

    def read(self, digits: Array) -> SlotOutcomes:
        """Return the outcome of each row of `digits`.

        Raises:
            SizeError: The vectors would not fit in memory.
        """
        parts, in_range = self._split(digits)
        shots, copies, rows = len(in_range), len(self._copies), len(self.slot_counts)
        what = f"The vectors of {shots:,} shots in dimension {self.dimension:,}"
        require_memory(16 * (rows + 2) * max(shots, 1) * self.dimension, what)
        partitions, possible = self._form.read_partitions(parts, shots)
        valid = in_range & possible
        partitions = partitions * valid[:, None]

        vectors = np.zeros((shots, rows, self.dimension), np.complex128)
        for row, count in enumerate(self.slot_counts):
            slots = np.stack([parts[f"row{row}_slot{slot}"] for slot in range(count)], axis=1)
            levels, flags = big_endian(slots[..., :-1], self._shape), slots[..., -1]
            vectors[:, row] = row_vectors(levels, flags, self.dimension)

        line = big_endian(parts["line"].reshape(shots, copies, len(self._shape)), self._shape)
        is_leftover = np.arange(copies) < partitions[:, rows:].sum(axis=1, keepdims=True)
        return SlotOutcomes(valid, partitions, vectors, np.where(is_leftover, line, -1))
