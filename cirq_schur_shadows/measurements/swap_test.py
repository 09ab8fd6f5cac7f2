"""Measurements of how the copies behave under permutations, which give no vectors.

The cyclic shift takes ``|a, b, c⟩`` to ``|c, a, b⟩``, and for two copies is the swap. With n copies
its eigenvalue is exp(2πik/n), where k is called the exponent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import MEASURED, Outcomes, require, tallied
from cirq_schur_shadows.povm.streams import scrambled
from cirq_schur_shadows.schur.partitions import Partition

# XX, YY and ZZ, in a row for each outcome of `BellPairs`.
BELL_EIGENVALUES = np.array([[1, -1, 1], [1, 1, -1], [-1, 1, 1], [-1, -1, -1]], float)


@dataclass(frozen=True)
class SwapTest(Measurement):
    """The eigenvalue of the cyclic shift of two or three copies, in each block.

    Two copies of a block of one qubit are measured in the Bell basis, which tells more. A
    calibration's weights are the inverses of the factors by which noise scales its XX, YY and ZZ.
    """

    name = "swap test"
    correction_size = 3

    def __post_init__(self) -> None:
        if self.copies not in (2, 3):
            raise ValueError(
                f"Got copies={self.copies}, but a swap test compares two or three copies block by "
                "block. For more, leave out blocks, which measures the whole system's partition."
            )

    @property
    def is_bell(self) -> bool:
        """Whether every block is measured in the Bell basis, which can be calibrated."""
        return set(self.kinds) == {BellPairs}

    @property
    def kinds(self) -> list[type[ShiftOutcomes]]:
        """The kind of each block's outcomes."""
        qubit, other = (BellPairs, Swaps) if self.copies == 2 else (QubitShifts, Shifts)
        return [qubit if shape == (2,) else other for shape in self.block_shapes]

    def no_outcomes(self) -> list[Outcomes]:
        return [kind.of(np.zeros(0)) for kind in self.kinds]


@dataclass(frozen=True, eq=False)
class ShiftOutcomes(Outcomes):
    """A number from 0 to 3 for each shot, in two bits. Each subclass says what the numbers mean.

    Attributes:
        copies: Copies per shot.
        of_qubit: Whether the block is one qubit.
        exponents: The exponent that each number stands for.
        partitions: The partition that each number stands for, or zeros if it does not tell.
        bits: The numbers' high bits and their low bits, each a row packed by `numpy.packbits`.
        length: One entry, the number of shots.
    """

    layout: ClassVar = {"bits": ("u", 2), "length": ("i", 1)}
    copies: ClassVar[int]
    of_qubit: ClassVar[bool]
    exponents: ClassVar[Array]
    partitions: ClassVar[Array]

    bits: Array
    length: Array

    @classmethod
    def of(cls, numbers: Array) -> Self:
        """Return the outcomes with one of `numbers` for each shot."""
        numbers = np.ascontiguousarray(numbers, np.uint8)
        return cls(np.packbits([numbers >> 1, numbers & 1], axis=1), np.array([len(numbers)]))

    def numbers(self) -> Array:
        """Return the number of each shot, as bytes."""
        high, low = np.unpackbits(self.bits, axis=1, count=len(self))
        numbers: Array = high + high + low
        return numbers

    def __len__(self) -> int:
        return int(self.length[0])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return parts[0] if len(parts) == 1 else cls.of(np.concatenate([p.numbers() for p in parts]))

    def take(self, shots: Array) -> Self:
        return self.of(self.numbers()[shots])

    def check(self, dimension: int) -> Array:
        shape = 2, -(-len(self) // 8)
        require(self.bits.shape == shape and self.bits.itemsize == 1, "lengths differ")
        require(self.of_qubit == (dimension == 2), "a swap test does not match its block")
        require(self.numbers() < len(self.exponents), "a swap test has an unknown outcome")
        return np.full(len(self), self.copies)

    def codes(self, shots: Array) -> Array:
        return scrambled(self.numbers()[shots].astype(np.uint64))

    def statuses(self) -> Array:
        return np.full(len(self), MEASURED, np.uint8)

    def row_lengths(self) -> Array:
        lengths: Array = self.partitions[self.numbers()]
        return lengths

    def partition_counts(self) -> Counter[Partition]:
        return tallied(self.partitions, np.bincount(self.numbers(), minlength=len(self.exponents)))


class BellPairs(ShiftOutcomes):
    """Two copies of a qubit. The number is 2x + z, where XX = (−1)^x and ZZ = (−1)^z."""

    kind, copies, of_qubit = "Bell pairs", 2, True
    exponents = np.array([0, 0, 0, 1], np.uint8)
    partitions = np.array([[2, 0], [2, 0], [2, 0], [1, 1]])


class Swaps(ShiftOutcomes):
    """Two copies of any other block. The number is the exponent."""

    kind, copies, of_qubit = "swaps", 2, False
    exponents = np.arange(2, dtype=np.uint8)
    partitions = np.array([[2, 0], [1, 1]])


class QubitShifts(ShiftOutcomes):
    """Three copies of a qubit. The number is the exponent."""

    kind, copies, of_qubit = "qubit shifts", 3, True
    exponents = np.arange(3, dtype=np.uint8)
    partitions = np.array([[3, 0], [2, 1], [2, 1]])


class Shifts(ShiftOutcomes):
    """Three copies of any other block. The number is the exponent, and 0 is (3) or (1, 1, 1)."""

    kind, copies, of_qubit = "shifts", 3, False
    exponents = np.arange(3, dtype=np.uint8)
    partitions = np.array([[0, 0], [2, 1], [2, 1]])
