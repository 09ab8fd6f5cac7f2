"""The dilation of the row-symmetric POVM."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, Dimension, whole_number
from cirq_schur_shadows._memory import require_power
from cirq_schur_shadows.gates.base import ArrayGate, read_registers
from cirq_schur_shadows.povm.designs import design
from cirq_schur_shadows.povm.dilation import ancilla_qubits, require_dilation, row_dilation
from cirq_schur_shadows.schur.basis import checked_partition
from cirq_schur_shadows.schur.partitions import Partition


class RowSymmetricPOVMGate(ArrayGate):
    """Dilates the POVM ``⊗ κ·w·(ψψ†)^⊗s``, with one factor for each row, of length s.

    The copies fill the partition's boxes row by row. Each row's ψ and w come from a finite
    design, and κ is the dimension of its symmetric subspace. What is not row-symmetric gives the
    fail outcome. Start the ancillas in ``|0⟩``, measure all of the gate's qids, and call `read`.

    The designs fix the number of ancillas. If one would not fit in memory, asking for the gate's
    qids raises `SizeError`. `RowSlotsGate` has no such limit.

    Args:
        dimension: The dimension of one copy, or its qid shape.
        partition: The row lengths.
        extra_strength: The design of a row has strength s plus this. With 2, estimates have the
            mean and variance of the continuous POVM, and with 1 its mean. With 0 they are biased,
            unless a random unitary is applied to all copies first and undone classically.
        inverse: Whether this is the inverse gate, as ``gate**-1`` gives.

    Raises:
        TypeError: A size is not a number.
        ValueError: A dimension is below 2, `extra_strength` is negative, or the rows are not
            positive, longest first, and at most as many as the dimension.
    """

    def __init__(
        self,
        dimension: Dimension,
        partition: Sequence[int],
        *,
        extra_strength: int = 2,
        inverse: bool = False,
    ) -> None:
        super().__init__(dimension)
        self._partition = checked_partition(partition, self.dimension)
        self._extra = whole_number(extra_strength, "extra_strength", minimum=0)
        self._inverted = bool(inverse)
        self._rows = [(self.dimension, length, length + self._extra) for length in self._partition]
        self._name = f"The POVM for {self._partition} in dimension {self.dimension}"

    @functools.cached_property
    def _ancillas(self) -> list[int]:
        require_dilation(*self._rows[0], self._name, "RowSlotsGate needs no design.")
        return [ancilla_qubits(*row) for row in self._rows]

    @property
    def partition(self) -> Partition:
        """The row lengths."""
        return self._partition

    @property
    def registers(self) -> dict[str, tuple[int, ...]]:
        """The qid shapes of "copies" and "ancillas", in the gate's order."""
        return {
            "copies": self._copy_shape * sum(self._partition),
            "ancillas": (2,) * sum(self._ancillas),
        }

    def read(self, digits: Sequence[int]) -> Array | None:
        """Return the vectors that a measurement of the gate's qids stands for.

        Args:
            digits: One repetition's level of each qid, in the gate's order.

        Returns:
            An array with one unit vector for each row of the partition, or None for "fail".

        Raises:
            ValueError: There is not one valid level for each qid.
        """
        shapes = {f"row {r}": self._copy_shape * s for r, s in enumerate(self._partition)}
        shapes |= {f"ancilla {r}": (2,) * count for r, count in enumerate(self._ancillas)}
        values = read_registers(digits, shapes)
        vectors = []
        for row, (dimension, _, strength) in enumerate(self._rows):
            points = design(dimension, strength).vectors
            outcome = values[f"row {row}"] << self._ancillas[row] | values[f"ancilla {row}"]
            if outcome >= len(points):
                return None
            vectors.append(points[outcome])
        return np.array(vectors)

    def _qid_shape_(self) -> tuple[int, ...]:
        return sum(self.registers.values(), ())

    def _arguments(self) -> dict[str, Any]:
        return {
            "partition": self._partition,
            "extra_strength": self._extra,
            "inverse": self._inverted,
        }

    def _act(self, states: Array) -> Array:
        require_power(self.dimension, sum(self._partition), 16, self._name)
        sizes = [self.dimension**s for s in self._partition] + [2**a for a in self._ancillas]
        tensor = states.reshape(*sizes, -1)
        for number, row in enumerate(self._rows):
            dilation, axes = row_dilation(*row), (number, len(self._rows) + number)
            apply = dilation.apply_inverse if self._inverted else dilation.apply
            moved = np.moveaxis(tensor, axes, (0, 1))
            result = apply(moved.reshape(moved.shape[0] * moved.shape[1], -1))
            tensor = np.moveaxis(result.reshape(moved.shape), (0, 1), axes)
        return tensor.reshape(states.shape)

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        return super()._decompose_(qubits) if len(self._rows) == 1 else self._row_gates(qubits)

    def _row_gates(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        copy, ancilla = 0, len(self.registers["copies"])
        for length, count in zip(self._partition, self._ancillas):
            width = length * len(self._copy_shape)
            gate = RowSymmetricPOVMGate(
                self._copy_shape, (length,), extra_strength=self._extra, inverse=self._inverted
            )
            yield gate.on(*qubits[copy : copy + width], *qubits[ancilla : ancilla + count])
            copy, ancilla = copy + width, ancilla + count

    def _wire_symbols(self) -> Sequence[str]:
        name = f"POVM({','.join(map(str, self._partition))})"
        return self._copy_symbols(name, sum(self._partition)) + ["anc"] * sum(self._ancillas)
