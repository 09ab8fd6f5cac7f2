"""The random unitary of a setting."""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import Any

import cirq
import sympy

from cirq_schur_shadows._checks import Array, Dimension, whole_number
from cirq_schur_shadows.gates.base import ArrayGate
from cirq_schur_shadows.povm.haar import haar_unitary


class TwirlGate(ArrayGate):
    """The Haar-random unitary on one copy that an integer names. The integer may be a symbol."""

    def __init__(
        self, dimension: Dimension, setting: cirq.TParamVal, *, inverse: bool = False
    ) -> None:
        super().__init__(dimension)
        symbolic = cirq.is_parameterized(setting)
        self._setting: Any = setting if symbolic else whole_number(setting, "setting", minimum=0)
        self._inverted = bool(inverse)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._copy_shape

    def _arguments(self) -> dict[str, Any]:
        return {"setting": self._setting, "inverse": self._inverted}

    def _is_parameterized_(self) -> bool:
        return isinstance(self._setting, sympy.Basic)

    def _parameter_names_(self) -> Set[str]:
        return cirq.parameter_names(self._setting)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> TwirlGate:
        setting: Any = resolver.value_of(self._setting, recursive)
        return type(self)(self._copy_shape, setting, inverse=self._inverted)

    def _has_unitary_(self) -> bool:
        return not self._is_parameterized_()

    def _unitary_(self) -> Any:
        return super()._unitary_() if self._has_unitary_() else NotImplemented

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        return super()._apply_unitary_(args) if self._has_unitary_() else NotImplemented

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        return super()._decompose_(qubits) if self._has_unitary_() else NotImplemented

    def _act(self, states: Array) -> Array:
        unitary = haar_unitary(self.dimension, self._setting)
        matrix = unitary.conj().T if self._inverted else unitary
        turned: Array = matrix.astype(states.dtype) @ states
        return turned

    def _wire_symbols(self) -> Sequence[str]:
        return self._copy_symbols(f"Twirl({self._setting})", 1)

    def __repr__(self) -> str:
        if not self._is_parameterized_():
            return super().__repr__()
        return (
            super()
            .__repr__()
            .replace(f"={self._setting},", f"=sympy.{sympy.srepr(self._setting)},")
        )
