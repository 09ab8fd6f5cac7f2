"""What the package's gates share: value semantics, and application without a dense matrix."""

from __future__ import annotations

import abc
import contextlib
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, Dimension, copy_shape, whole_number
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.synthesis.logic.sections import Workspace
from cirq_schur_shadows.synthesis.tools.generic import MAX_GENERIC_QUBITS, synthesize
from cirq_schur_shadows.synthesis.tools.qudit_gates import NAMESPACE


class ArrayGate(cirq.Gate, abc.ABC):
    """A gate that is defined by its action on arrays, and by its constructor's arguments.

    Its first qids are copies. It holds no array until a simulator applies it.
    """

    def __init__(self, dimension: Dimension) -> None:
        self._copy_shape = copy_shape(dimension)

    @property
    def dimension(self) -> int:
        """The dimension of one copy."""
        return math.prod(self._copy_shape)

    @abc.abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments after `dimension`."""

    @abc.abstractmethod
    def _act(self, states: Array) -> Array:
        """Return the unitary times the columns of `states`, which is left unchanged."""

    @abc.abstractmethod
    def _wire_symbols(self) -> Sequence[str]:
        """Return one label per qid."""

    def _inverse(self) -> Self:
        """Return the inverse. A gate with no `inverse` argument is its own."""
        arguments = self._json_dict_()
        if "inverse" in arguments:
            arguments["inverse"] = not arguments["inverse"]
        return type(self)(**arguments)

    def __pow__(self, exponent: Any) -> Any:
        if exponent == 1:
            return self
        return self._inverse() if exponent == -1 else NotImplemented

    def _has_unitary_(self) -> bool:
        return True

    def _unitary_(self) -> Array:
        size = math.prod(cirq.qid_shape(self))
        require_memory(64 * size**2, f"The matrix of {self!r}", "Simulators do not need it.")
        return self._act(np.eye(size, dtype=np.complex128))

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Array:
        front = range(len(args.axes))
        source = np.moveaxis(args.target_tensor, args.axes, front)
        result = self._act(source.reshape(math.prod(cirq.qid_shape(self)), -1))
        np.moveaxis(args.available_buffer, args.axes, front)[...] = result.reshape(source.shape)
        return args.available_buffer

    def _is_small(self) -> bool:
        """Say whether generic synthesis serves, which needs no work qubits."""
        shape = cirq.qid_shape(self)
        return set(shape) == {2} and len(shape) <= MAX_GENERIC_QUBITS

    def _has_stabilizer_effect_(self) -> bool | None:
        # With no answer, Cirq would build a large gate's whole decomposition to find out.
        return None if self._is_small() else False

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        return synthesize(qubits, self._unitary_()) if self._is_small() else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        exponent = -1 if self._arguments().get("inverse") else 1
        symbols = self._wire_symbols()
        if not args.use_unicode_characters:
            symbols = [symbol.replace("λ", "lambda") for symbol in symbols]
        return cirq.CircuitDiagramInfo(symbols, exponent=exponent, exponent_qubit_index=0)

    def _copy_symbols(self, name: str, copies: int) -> list[str]:
        return [name] + [f"#{wire + 1}" for wire in range(1, copies * len(self._copy_shape))]

    def _json_dict_(self) -> dict[str, Any]:
        shape = self._copy_shape
        return {"dimension": shape[0] if len(shape) == 1 else shape, **self._arguments()}

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ArrayGate) or type(other) is not type(self):
            return NotImplemented
        return self._json_dict_() == other._json_dict_()

    def __hash__(self) -> int:
        return hash((type(self).__name__, *self._json_dict_().values()))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._json_dict_().items())
        exported = hasattr(sys.modules[NAMESPACE], type(self).__name__)
        return f"{NAMESPACE if exported else self.__module__}.{type(self).__name__}({arguments})"


@contextlib.contextmanager
def work_qubits(context: cirq.DecompositionContext | None) -> Iterator[Workspace]:
    """Lend clean qubits from a decomposition's manager, and give them back afterwards."""
    manager = cirq.ops.SimpleQubitManager() if context is None else context.qubit_manager
    work = Workspace(iter(lambda: manager.qalloc(1)[0], None))
    try:
        yield work
    finally:
        manager.qfree(work.taken)


def read_registers(digits: Sequence[int], shapes: Mapping[str, Sequence[int]]) -> dict[str, int]:
    """Cut one repetition's measured digits into big-endian integers, one per named shape."""
    bases = [base for shape in shapes.values() for base in shape]
    values = [whole_number(digit, "A measured digit", minimum=0) for digit in digits]
    if len(values) != len(bases) or any(value >= base for value, base in zip(values, bases)):
        raise ValueError(f"Need one digit for each qid of shape {tuple(bases)}, but got {values}.")
    numbers, start = {}, 0
    for name, shape in shapes.items():
        numbers[name] = cirq.big_endian_digits_to_int(
            values[start : start + len(shape)], base=shape
        )
        start += len(shape)
    return numbers
