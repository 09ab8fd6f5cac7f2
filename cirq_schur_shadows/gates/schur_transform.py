"""The Schur transform as a gate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq

from cirq_schur_shadows._checks import Array, Dimension, whole_number
from cirq_schur_shadows.gates.base import ArrayGate, read_registers, work_qubits
from cirq_schur_shadows.schur.basis import label_at, require_state
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.schur.transform import inverse_schur_transform, schur_transform
from cirq_schur_shadows.synthesis.labels.qubit_transform import qubit_transform


class SchurTransformGate(ArrayGate):
    """Sends the vector of ``SchurBasis.labels[x]`` to the big-endian basis state x.

    It acts on the copies' qids, copy by copy. A simulator applies it in O(dⁿ) memory. It decomposes
    to standard gates on at most six qubits. So it does for up to 32 one-qubit copies, through the
    cascade of `QubitSchurTransform`, with work qubits that return to ``|0⟩``.

    Args:
        dimension: The dimension of one copy, or its qid shape.
        copies: The number of copies.
        inverse: Whether this is the inverse gate, as ``gate**-1`` gives.

    Raises:
        TypeError: A size is not a number.
        ValueError: A dimension is below 2, or `copies` is not a positive whole number.
    """

    def __init__(self, dimension: Dimension, copies: int, *, inverse: bool = False) -> None:
        super().__init__(dimension)
        self._copies = whole_number(copies, "copies")
        self._inverted = bool(inverse)

    @property
    def copies(self) -> int:
        """The number of copies."""
        return self._copies

    @property
    def registers(self) -> dict[str, tuple[int, ...]]:
        """The qid shape of "copies", the gate's only register."""
        return {"copies": self._qid_shape_()}

    def read(self, digits: Sequence[int]) -> tuple[Partition, int, int]:
        """Return the (partition, i, j) that a measurement of the gate's qids stands for.

        Args:
            digits: One repetition's level of each qid, in the gate's order.

        Returns:
            The label in `SchurBasis.labels`.

        Raises:
            ValueError: There is not one valid level for each qid.
        """
        index = read_registers(digits, {"x": self._qid_shape_()})["x"]
        return label_at(index, self.dimension, self.copies)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._copy_shape * self.copies

    def _arguments(self) -> dict[str, Any]:
        return {"copies": self.copies, "inverse": self._inverted}

    def _act(self, states: Array) -> Array:
        require_state(self.dimension, self.copies)
        transform = inverse_schur_transform if self._inverted else schur_transform
        return transform(states, self.dimension, self.copies)

    def _decompose_with_context_(
        self, qubits: Sequence[cirq.Qid], context: cirq.DecompositionContext | None = None
    ) -> Any:
        if self.dimension != 2 or self._is_small():
            return NotImplemented
        with work_qubits(context) as work:
            operations = qubit_transform(qubits, work)
        return cirq.inverse(operations) if self._inverted else operations

    def _wire_symbols(self) -> Sequence[str]:
        return self._copy_symbols("Schur", self.copies)
