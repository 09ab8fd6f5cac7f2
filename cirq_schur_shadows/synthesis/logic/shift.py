"""Controlled moves of whole registers, which are all that the copies undergo."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.logic.gates import Gates, Register, fredkin
from cirq_schur_shadows.synthesis.logic.sections import Layer, Qids, Section, Workspace
from cirq_schur_shadows.synthesis.tools.qudit_gates import NAMESPACE


@cirq.value_equality
class ControlledShiftGate(cirq.Gate):
    """If the first qubit is 1, moves what each later qid holds to the one before, cyclically.

    With two qids it is a controlled swap.

    Args:
        dimension: That of each qid after the control.
        length: The number of those qids.
        inverse: Whether they move the other way.
    """

    def __init__(self, dimension: int, length: int, inverse: bool = False) -> None:
        self._dimension, self._length, self._inverted = dimension, length, inverse and length > 2

    def _qid_shape_(self) -> tuple[int, ...]:
        return (2,) + (self._dimension,) * self._length

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Array:
        front = range(len(args.axes))
        source = np.moveaxis(args.target_tensor, args.axes, front)
        result = np.moveaxis(args.available_buffer, args.axes, front)
        first, last = (self._length - 1, 0) if self._inverted else (0, self._length - 1)
        result[0] = source[0]
        result[1] = np.moveaxis(source[1], first, last)
        return args.available_buffer

    def _decompose_(self, qubits: Qids) -> Any:
        control, first, *others = qubits
        if self._length == 2:
            return cirq.CSWAP(*qubits) if self._dimension == 2 else NotImplemented
        swap = ControlledShiftGate(self._dimension, 2)
        return [swap(control, first, other) for other in others[:: 1 if self._inverted else -1]]

    def __pow__(self, exponent: Any) -> Any:
        if exponent not in (1, -1):
            return NotImplemented
        return ControlledShiftGate(self._dimension, self._length, self._inverted ^ (exponent == -1))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        symbols = ["@", "Shift", *(f"#{place + 1}" for place in range(1, self._length))]
        exponent = -1 if self._inverted else 1
        return cirq.CircuitDiagramInfo(symbols, exponent=exponent, exponent_qubit_index=1)

    def _value_equality_values_(self) -> Any:
        return self._dimension, self._length, self._inverted

    def _json_dict_(self) -> dict[str, Any]:
        return {"dimension": self._dimension, "length": self._length, "inverse": self._inverted}

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def __repr__(self) -> str:
        return f"{self.__module__}.ControlledShiftGate{self._value_equality_values_()}"


def controlled_shift(control: cirq.Qid, registers: Sequence[Qids]) -> list[cirq.Operation]:
    """Return gates that move each register's content to the one before, cyclically."""
    return [
        ControlledShiftGate(column[0].dimension, len(column)).on(control, *column)
        for column in zip(*registers)
    ]


def controlled_swap(control: cirq.Qid, first: Qids, second: Qids, work: Workspace) -> list[Section]:
    """Return the controlled swap of two registers, with 7 CZ for each pair of qubits."""
    qubits = ([qid for qid in register if qid.dimension == 2] for register in (first, second))
    qudits = [[qid for qid in register if qid.dimension > 2] for register in (first, second)]
    layers = [Layer((operation,)) for operation in controlled_shift(control, qudits)]
    return [work.section(_swap_qubits, [control], *qubits), *layers]


def _swap_qubits(control: Register, first: Register, second: Register, free: int) -> Gates:
    return [gate for pair in zip(first, second) for gate in fredkin(control[0], *pair)]
