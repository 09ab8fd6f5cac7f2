"""The choice of the slots that take a row's copies."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, Dimension
from cirq_schur_shadows.gates.base import ArrayGate
from cirq_schur_shadows.povm.slots import occupation
from cirq_schur_shadows.synthesis.tools.multiplexer import Multiplexer


class CountdownGate(ArrayGate):
    """Raises a flag with the chance counter / `slots_left`, and takes the flag from the counter.

    Its qids are the counter, big-endian and of this `dimension`, and then the flag.
    """

    def __init__(self, dimension: Dimension, slots_left: int, *, inverse: bool = False) -> None:
        super().__init__(dimension)
        self._slots_left, self._inverted = slots_left, inverse

    def _qid_shape_(self) -> tuple[int, ...]:
        return (*self._copy_shape, 2)

    def _arguments(self) -> dict[str, Any]:
        return {"slots_left": self._slots_left, "inverse": self._inverted}

    def _angles(self) -> dict[int, float]:
        chances = (occupation(waiting, self._slots_left) for waiting in range(self.dimension))
        return dict(enumerate(2 * math.asin(math.sqrt(chance)) for chance in chances))

    def _act(self, states: Array) -> Array:
        blocks = np.zeros((self.dimension, 2, self.dimension, 2), states.dtype)
        for waiting, angle in self._angles().items():
            cos, sin = math.cos(angle / 2), math.sin(angle / 2)
            blocks[waiting, 0, waiting] = cos, -sin
            blocks[waiting - 1, 1, waiting] = sin, cos
        matrix = blocks.reshape(len(states), -1)
        counted: Array = (matrix.T if self._inverted else matrix) @ states
        return counted

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        if set(self._copy_shape) != {2}:
            return NotImplemented
        flag, *counter = reversed(qubits)
        multiplexer = Multiplexer(counter, range(self.dimension))
        operations = list(multiplexer.rotate(flag, self._angles(), close=True))
        for bit, qubit in enumerate(counter):
            operations.append(cirq.X(qubit).controlled_by(flag, *counter[:bit]))
        return cirq.inverse(operations) if self._inverted else operations

    def _wire_symbols(self) -> Sequence[str]:
        return [*self._copy_symbols(f"Countdown({self._slots_left})", 1), "flag"]
