"""A way to measure a qudit with more levels than Cirq's records can hold."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.gates.base import ArrayGate
from cirq_schur_shadows.synthesis.tools.generic import qubit_count

# Simulators store terminal outcomes as int8, and a higher level wraps around silently.
MAX_MEASURED_DIMENSION = 128


class LevelCopyGate(ArrayGate):
    """XORs a qudit's level into a big-endian qubit register."""

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._copy_shape + (2,) * qubit_count(self.dimension)

    def _arguments(self) -> dict[str, Any]:
        return {}

    def _act(self, states: Array) -> Array:
        level, value = np.ogrid[: self.dimension, : 2 ** qubit_count(self.dimension)]
        permuted: Array = states[(level * value.size + (value ^ level)).ravel()]
        return permuted

    def _wire_symbols(self) -> Sequence[str]:
        return self._copy_symbols("CopyLevel", 1) + ["X"] * qubit_count(self.dimension)
