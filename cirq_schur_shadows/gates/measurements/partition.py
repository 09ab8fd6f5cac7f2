"""The measurement of the partition alone, which gives spectra and moments."""

from __future__ import annotations

from collections.abc import Sequence

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.gates.measurements.base import PartitionOutcomes, ShotMeasurement
from cirq_schur_shadows.synthesis.logic.sections import Qids


class PartitionMeasurement(ShotMeasurement):
    """One transform with no inverse, and terminal measurements. It needs no twirl.

    The arguments are those of `ShotMeasurement`, with at least two copies.
    """

    def __init__(
        self,
        copies: Sequence[Qids],
        *,
        qubits_only: bool = False,
        levels: int | None = None,
    ) -> None:
        if len(copies) < 2:
            raise ValueError(f"A partition tells nothing of {len(copies)} copy. Use at least 2.")
        super().__init__(copies, qubits_only=qubits_only, levels=levels)
        self.sections = self._form.partition_sections()

    def read(self, digits: Array) -> PartitionOutcomes:
        """Return the partition of each row of `digits`."""
        parts, in_range = self._split(digits)
        partitions, possible = self._form.read_partitions(parts, len(in_range))
        valid = in_range & possible
        return PartitionOutcomes(valid, partitions * valid[:, None])
