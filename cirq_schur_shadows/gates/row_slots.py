"""The dilation of the row measurement by slots."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import cirq
import numpy as np
from scipy import linalg

from cirq_schur_shadows._checks import Array, Dimension, whole_number
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.gates.base import ArrayGate, read_registers
from cirq_schur_shadows.gates.countdown import CountdownGate
from cirq_schur_shadows.povm.slots import row_vectors, row_weight, slot_counts
from cirq_schur_shadows.schur.basis import checked_partition
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.synthesis.logic.sections import Qids
from cirq_schur_shadows.synthesis.logic.shift import controlled_shift


class RowSlotsGate(ArrayGate):
    """Dilates a POVM on each row of a partition, with a circuit that is linear in log d.

    It takes the place of `RowSymmetricPOVMGate` after the basis swap. Row j, counted from 1, is
    spread coherently over ``slots·⌊n/j⌋`` slots, and the slots that get no copy hold the uniform
    state. Start all registers but the copies in ``|0⟩``, measure all of the gate's qids, and call
    `read`. Estimates need one random unitary from a 2-design on all copies first.

    Args:
        dimension: The dimension d of one copy, or its qid shape.
        partition: The row lengths, which add up to the number n of copies.
        slots: The slots per copy, at least 2. More slots give less variance.
        rank: How many rows are spread over slots. The copies of later rows are measured singly.
        inverse: Whether this is the inverse gate, as ``gate**-1`` gives.

    Raises:
        TypeError: A size is not a number.
        ValueError: A dimension or `slots` is below 2, `rank` is below 1, or the rows are not
            positive, longest first, and at most as many as the dimension.
    """

    def __init__(
        self,
        dimension: Dimension,
        partition: Sequence[int],
        *,
        slots: int = 4,
        rank: int = 2,
        inverse: bool = False,
    ) -> None:
        super().__init__(dimension)
        self._partition = checked_partition(partition, self.dimension)
        self._slots = whole_number(slots, "slots", minimum=2)
        self._rank = whole_number(rank, "rank")
        self._inverted = bool(inverse)
        self._copies = sum(self._partition)
        rows = min(self._rank, len(self._partition))
        self._counts = slot_counts(self.dimension, self._copies, self._slots, rows)

    @property
    def partition(self) -> Partition:
        """The row lengths."""
        return self._partition

    @property
    def weights(self) -> Array:
        """The weight of each vector Z from `read`.

        Once the random unitary is undone on Z and on the leftover levels y,
        ``(Σ weight·Z·Z† + (d + 1)·Σ |y⟩⟨y|) / n`` is unbiased for the state's traceless part.
        """
        rows = zip(self._counts, np.array(self._partition))
        return np.array([row_weight(self.dimension, count, length) for count, length in rows])

    @property
    def registers(self) -> dict[str, tuple[int, ...]]:
        """The qid shapes of "copies", "slots", "flags" and "counter", in the gate's order.

        Each slot has the shape of a copy, and one flag. The counter returns to ``|0⟩``.
        """
        return {
            "copies": self._copy_shape * self._copies,
            "slots": self._copy_shape * sum(self._counts),
            "flags": (2,) * sum(self._counts),
            "counter": (2,) * self._partition[0].bit_length(),
        }

    def read(self, digits: Sequence[int]) -> tuple[Array, tuple[int, ...]]:
        """Return what a measurement of the gate's qids stands for.

        Args:
            digits: One repetition's level of each qid, in the gate's order.

        Returns:
            An array with the vector Z of each row that was spread over slots, and the level of
            each copy in the later rows.

        Raises:
            ValueError: There is not one valid level for each qid, or the counter is not 0, as
                noise can cause.
            SizeError: The vectors would not fit in memory.
        """
        total = sum(self._counts)
        shapes = [self._copy_shape] * (self._copies + total) + [(2,)] * total
        named = {str(number): shape for number, shape in enumerate(shapes)}
        *values, counter = read_registers(digits, named | {"": self.registers["counter"]}).values()
        if counter:
            raise ValueError(f"The counter holds {counter}, but a run with no noise leaves 0.")
        levels, flags = np.array(values[self._copies :]).reshape(2, 1, total)
        edges = itertools.pairwise([0, *itertools.accumulate(self._counts)])
        vectors = [row_vectors(levels[:, a:b], flags[:, a:b], self.dimension) for a, b in edges]
        return np.vstack(vectors), tuple(values[: sum(self._partition[len(self._counts) :])])

    def _qid_shape_(self) -> tuple[int, ...]:
        return sum(self.registers.values(), ())

    def _arguments(self) -> dict[str, Any]:
        return {
            "partition": self._partition,
            "slots": self._slots,
            "rank": self._rank,
            "inverse": self._inverted,
        }

    def _act(self, states: Array) -> Array:
        qids = cirq.LineQid.for_gate(self)
        tensor = states.reshape(*self._qid_shape_(), -1).copy()
        args = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(qids)))
        return np.reshape(
            np.asarray(cirq.apply_unitaries(self._decompose_(qids), qids, args)), states.shape
        )

    def _decompose_(self, qubits: Qids) -> Any:
        operations = list(self._operations(qubits))
        return cirq.inverse(operations) if self._inverted else operations

    def _operations(self, qids: Qids) -> Iterator[cirq.Operation]:
        unused = iter(qids)

        def take(count: int, width: int) -> list[Qids]:
            return [tuple(itertools.islice(unused, width)) for _ in range(count)]

        line = take(self._copies, len(self._copy_shape))
        spares = take(sum(self._counts), len(self._copy_shape))
        fresh = zip(spares, take(len(spares), 1))
        counter = tuple(unused)
        for length, count in zip(self._partition, self._counts):
            bits = cirq.big_endian_int_to_bits(length, bit_count=len(counter))
            yield from cirq.X.on_each(itertools.compress(counter, bits))
            for slot, (spare, (flag,)) in zip(range(count), fresh):
                yield from slot_operations(line, counter, spare, flag, slot, count)

    def _wire_symbols(self) -> Sequence[str]:
        name = f"Slots({','.join(map(str, self._partition))})"
        sizes = {register: len(shape) for register, shape in self.registers.items()}
        others = (
            ["slot"] * sizes["slots"] + ["flag"] * sizes["flags"] + ["count"] * sizes["counter"]
        )
        return self._copy_symbols(name, self._copies) + others


def slot_operations(
    line: Sequence[Qids], counter: Qids, spare: Qids, flag: cirq.Qid, slot: int, count: int
) -> Iterator[cirq.Operation]:
    """Yield the gates of one slot, after which `spare` and `flag` are ready to be measured.

    Args:
        line: The qids of each copy. The row's remaining copies come first.
        counter: Holds the number of those copies.
        spare: A register like a copy, in ``|0⟩``.
        flag: A qubit in ``|0⟩``.
        slot: The slot's number in its row, from 0.
        count: The row's number of slots.
    """
    for qid in spare:
        yield (cirq.H if qid.dimension == 2 else _fourier(qid.dimension)).on(qid)
    yield CountdownGate(cirq.qid_shape(tuple(counter)), count - slot).on(*counter, flag)
    if slot % 2:
        # This is the start of the turn from Y to Z. It commutes with the shift's control.
        yield cirq.S(flag) ** -1
    yield from controlled_shift(flag, [spare, *line])
    yield cirq.H(flag)


def _fourier(dimension: int) -> cirq.Gate:
    require_memory(64 * dimension**2, f"The Fourier transform of {dimension:,} levels")
    return cirq.MatrixGate(linalg.dft(dimension, "sqrtn"), name="F", qid_shape=(dimension,))
