"""Measurements of how the copies behave under permutations, which give no vectors."""

from __future__ import annotations

from dataclasses import dataclass

from cirq_schur_shadows.measurements.base import Measurement


@dataclass(frozen=True)
class SwapTest(Measurement):
    """The eigenvalue of the cyclic shift of two or three copies, in each block."""

    name = "swap test"

    def __post_init__(self) -> None:
        if self.copies not in (2, 3):
            raise ValueError(
                f"Got copies={self.copies}, but a swap test compares two or three copies block by "
                "block. For more, leave out blocks, which measures the whole system's partition."
            )
