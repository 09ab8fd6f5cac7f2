"""Every measurement and kind of outcome that this release can read, by its name in a file."""

from __future__ import annotations

from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.interleaved import Interleaved
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.partition_test import Partitions, PartitionTest
from cirq_schur_shadows.measurements.row_povm import RowPovm
from cirq_schur_shadows.measurements.slots import Slots, WeightedVectors
from cirq_schur_shadows.measurements.swap_test import (
    BellPairs,
    QubitShifts,
    Shifts,
    Swaps,
    SwapTest,
)
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.unknown_bases import UnknownBases
from cirq_schur_shadows.measurements.vectors import Vectors

_MEASUREMENTS: list[type[Measurement]] = [RowPovm, SwapTest, PartitionTest, Slots, UnknownBases]
_KINDS: list[type[Outcomes]] = [Vectors, WeightedVectors, Partitions, Tabled, Interleaved]
_KINDS += [BellPairs, Swaps, QubitShifts, Shifts]

MEASUREMENTS = {each.name: each for each in _MEASUREMENTS}
KINDS = {each.kind: each for each in _KINDS}
