"""The layout and the steps that the two gates with λ and j registers share."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, Dimension, whole_number
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.gates.base import ArrayGate, read_registers, work_qubits
from cirq_schur_shadows.gates.schur_transform import SchurTransformGate
from cirq_schur_shadows.schur.basis import listed_partitions
from cirq_schur_shadows.schur.partitions import (
    Partition,
    partition_count,
    pattern_count,
    tableau_bound,
    tableau_count,
)
from cirq_schur_shadows.synthesis.labels.ranking import LabelAction, act_on_labels
from cirq_schur_shadows.synthesis.logic.sections import operations_of
from cirq_schur_shadows.synthesis.tools.generic import exchange, qubit_count

_MAX_DECOMPOSED_QUBITS = 10


class LabelledGate(ArrayGate):
    """A gate on the copies, then a λ register, then a j register."""

    def __init__(self, dimension: Dimension, copies: int) -> None:
        super().__init__(dimension)
        self._copies = whole_number(copies, "copies")

    @property
    def copies(self) -> int:
        """The number of copies."""
        return self._copies

    @property
    def partitions(self) -> tuple[Partition, ...]:
        """The partition that each value of the λ register stands for."""
        return listed_partitions(self.dimension, self.copies)

    @property
    def registers(self) -> dict[str, tuple[int, ...]]:
        """The qid shapes of "copies", "partition" and "j", in the gate's order.

        The last two are big-endian qubits. A register with one possible value has no qubit.
        """
        return {
            "copies": self._copy_shape * self.copies,
            "partition": (2,) * qubit_count(partition_count(self.copies, self.dimension)),
            "j": (2,) * qubit_count(tableau_bound(self.copies, self.dimension)),
        }

    def read(self, bits: Sequence[int]) -> tuple[Partition, int]:
        """Return the partition and j, from a measurement of the λ and j registers.

        Args:
            bits: One repetition's bits of the λ register, then those of the j register.

        Returns:
            The partition's row lengths, and the index j of its standard tableau.

        Raises:
            ValueError: There is not one bit for each of these qubits, or the bits name no
                partition and j, as noise can cause.
        """
        shapes = {name: self.registers[name] for name in ("partition", "j")}
        index, j = read_registers(bits, shapes).values()
        if index >= len(self.partitions) or j >= tableau_count(self.partitions[index]):
            raise ValueError(f"The registers hold {index} and {j}, which name no partition and j.")
        return self.partitions[index], j

    def _qid_shape_(self) -> tuple[int, ...]:
        return sum(self.registers.values(), ())

    def _arguments(self) -> dict[str, Any]:
        return {"copies": self.copies}

    def _labelled_symbols(self, name: str) -> list[str]:
        sizes = {name: len(shape) for name, shape in self.registers.items()}
        return (
            self._copy_symbols(name, self.copies) + ["λ"] * sizes["partition"] + ["j"] * sizes["j"]
        )


class LabelPermutationGate(LabelledGate):
    """A self-inverse permutation of basis states, for use after the Schur transform."""

    @abc.abstractmethod
    def _permute(self, index: int, block: Array) -> Array:
        """Rearrange the block of partition `index`, whose axes are (i, j, λ value, j value)."""

    @functools.cached_property
    def _permutation(self) -> Array:
        values = [2 ** len(self.registers[name]) for name in ("partition", "j")]
        size = math.prod(self._qid_shape_())
        require_memory(
            24 * size, f"The labels of {self.copies} copies of dimension {self.dimension}"
        )
        states = np.arange(size).reshape(-1, *values)
        start = 0
        for index, partition in enumerate(self.partitions):
            counts = pattern_count(partition, self.dimension), tableau_count(partition)
            block = states[start : start + counts[0] * counts[1]].reshape(*counts, *values)
            block[...] = self._permute(index, block)
            start += counts[0] * counts[1]
        return states.ravel()

    def _act(self, states: Array) -> Array:
        permuted: Array = states[self._permutation]
        return permuted

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        if set(self._qid_shape_()) != {2} or len(qubits) > _MAX_DECOMPOSED_QUBITS:
            return NotImplemented
        pairs = enumerate(self._permutation.tolist())
        return [exchange(qubits, first, second) for first, second in pairs if first < second]


class SchurConjugatedGate(LabelledGate):
    """The Schur transform, a permutation of labels, and the inverse transform.

    Simulators apply those three steps as arrays, and a small gate decomposes into them. Any other
    decomposes into logic on work qubits and controlled swaps of the copies.
    """

    _permutation_type: type[LabelPermutationGate]

    @abc.abstractmethod
    def _label_action(self) -> LabelAction:
        """Return the permutation of labels as logic."""

    @functools.cached_property
    def _steps(self) -> tuple[ArrayGate, ...]:
        transform = SchurTransformGate(self._copy_shape, self.copies)
        return transform, self._permutation_type(self._copy_shape, self.copies), transform**-1

    def _act(self, states: Array) -> Array:
        shape = states.shape
        for step in self._steps:
            states = step._act(states.reshape(np.prod(cirq.qid_shape(step)), -1))
        return states.reshape(shape)

    def _decompose_with_context_(
        self, qubits: Sequence[cirq.Qid], context: cirq.DecompositionContext | None = None
    ) -> Any:
        if self._is_small():
            return NotImplemented
        width = len(self._copy_shape)
        copies = [qubits[copy * width : (copy + 1) * width] for copy in range(self.copies)]
        labels, split = qubits[self.copies * width :], len(self.registers["partition"])
        with work_qubits(context) as work:
            return operations_of(
                act_on_labels(
                    self._label_action(),
                    copies,
                    self.dimension,
                    labels[:split],
                    labels[split:],
                    work,
                )
            )

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        return (step.on(*qubits[: cirq.num_qubits(step)]) for step in self._steps)
