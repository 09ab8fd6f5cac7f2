"""A measurement as a value. A circuit and a sampler are two ways to run one."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import ClassVar, Literal, Self, TypeAlias

from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.vectors import Vectors

# The positions in the system of each block's qids.
Groups: TypeAlias = tuple[tuple[int, ...], ...]
# "mixed" is a Clifford on some blocks and a Haar-random unitary on others.
TwirlLaw: TypeAlias = Literal["none", "haar", "clifford", "mixed"]


@dataclass(frozen=True)
class Measurement:
    """What one shot measures. Each subclass is one POVM, and may add fields that JSON can hold.

    Attributes:
        name: Stands for the POVM in files, and so never changes.
        correction_size: How many weights a calibration has for each block.
        shape: The dimension of each qid of one copy.
        copies: Copies per shot.
        blocks: The groups that are measured apart. A whole system is one block.
        twirl: The law of the random unitary. Whatever runs the measurement fills it in.
        by_blocks: Whether blocks were asked for. A system of one qid then runs as a block does.
    """

    name: ClassVar[str]
    correction_size: ClassVar[int] = 9

    shape: tuple[int, ...] = ()
    copies: int = 1
    blocks: Groups = ()
    twirl: TwirlLaw = "none"
    by_blocks: bool = field(default=False, compare=False, repr=False)

    @property
    def dimension(self) -> int:
        """The dimension of one copy."""
        return math.prod(self.shape)

    @property
    def block_shapes(self) -> list[tuple[int, ...]]:
        """The qid shape of each block."""
        return [tuple(self.shape[position] for position in group) for group in self.blocks]

    @property
    def efficiency(self) -> float:
        """The share of its copies that the paper's POVM would need for the same variance."""
        return 1.0

    def no_outcomes(self) -> list[Outcomes]:
        """Return each block's outcomes in no shot at all."""
        return [Vectors.empty(math.prod(shape)) for shape in self.block_shapes]

    def block(self, index: int) -> Self:
        """Return the measurement of one block alone."""
        shape = tuple(self.shape[position] for position in self.blocks[index])
        return dataclasses.replace(self, shape=shape, blocks=(tuple(range(len(shape))),))

    def under(self, twirl: TwirlLaw) -> Self:
        """Return the same measurement after this twirl."""
        return dataclasses.replace(self, twirl=twirl)
