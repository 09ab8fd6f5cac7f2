"""Two operations that Cirq has for qubits only. Deferred measurements of qudits need them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array

NAMESPACE = "cirq_schur_shadows"


@cirq.value_equality
class PlainChannel(cirq.Gate):
    """A channel on any qids. Unlike `cirq.KrausChannel`, it can be hashed."""

    def __init__(self, operators: Sequence[Array], shape: Sequence[int]) -> None:
        self._operators, self._shape = tuple(map(np.asarray, operators)), tuple(shape)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._shape

    def _has_unitary_(self) -> bool:
        return False

    def _kraus_(self) -> tuple[Array, ...]:
        return self._operators

    def _value_equality_values_(self) -> Any:
        return self._shape, tuple(np.ravel(self._operators).tolist())

    def _json_dict_(self) -> dict[str, Any]:
        return {"operators": self._operators, "shape": self._shape}

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def __repr__(self) -> str:
        # The first release's fingerprints hold this word.
        return "channel"


@dataclass(frozen=True, repr=False)
class AddLevelGate(cirq.Gate):
    """The CNOT of two qudits."""

    dimension: int

    def _qid_shape_(self) -> tuple[int, ...]:
        return (self.dimension,) * 2

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        source = np.moveaxis(args.target_tensor, args.axes, (0, 1))
        result = np.moveaxis(args.available_buffer, args.axes, (0, 1))
        for level, rest in enumerate(source):
            result[level] = np.roll(rest, level, axis=0)
        return args.available_buffer

    def _json_dict_(self) -> dict[str, Any]:
        return {"dimension": self.dimension}

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def __repr__(self) -> str:
        return "add"
