"""The Schur transform as a gate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cirq_schur_shadows._checks import Array, Dimension
from cirq_schur_shadows.gates.base import ArrayGate, read_registers
from cirq_schur_shadows.schur.basis import SchurBasis
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.schur.transform import inverse_schur_transform, schur_transform


class SchurTransformGate(ArrayGate):
    """Sends the vector of ``SchurBasis.labels[x]`` to the big-endian basis state x.

    It acts on the copies' qids, copy by copy, in O(dⁿ) memory. On at most six qubits it
    decomposes to standard gates. `QubitSchurTransform` is a short circuit for more.

    Args:
        dimension: The dimension of one copy, or its qid shape.
        copies: The number of copies.
        inverse: Whether this is the inverse gate, as ``gate**-1`` gives.

    Raises:
        TypeError: A size is not a number.
        ValueError: A dimension is below 2, or `copies` is not a positive whole number.
        SizeError: The copies' state would not fit in memory.
    """

    def __init__(self, dimension: Dimension, copies: int, *, inverse: bool = False) -> None:
        super().__init__(dimension)
        self._basis = SchurBasis(self.dimension, copies)
        self._inverted = bool(inverse)

    @property
    def copies(self) -> int:
        """The number of copies."""
        return self._basis.copies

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
        return self._basis.labels[read_registers(digits, {"x": self._qid_shape_()})["x"]]

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._copy_shape * self.copies

    def _arguments(self) -> dict[str, Any]:
        return {"copies": self.copies, "inverse": self._inverted}

    def _act(self, states: Array) -> Array:
        transform = inverse_schur_transform if self._inverted else schur_transform
        return transform(states, self.dimension, self.copies)

    def _wire_symbols(self) -> Sequence[str]:
        return self._copy_symbols("Schur", self.copies)
