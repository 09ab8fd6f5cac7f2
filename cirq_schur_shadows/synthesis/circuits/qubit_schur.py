"""The Schur transform of qubits, as a streaming Clebsch–Gordan cascade.

Two counters hold the state: w, the number of ones so far, and k, the length of the second row.
Each new qubit is added to w, rotated until it tells which row takes the new box, and added to k.
The additions use rotations by π, which leave signs. These are tracked classically, as a function
of (k, w), and the next rotation absorbs them.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.schur.clebsch_gordan import clebsch_gordan
from cirq_schur_shadows.schur.partitions import Partition, add_box, tableau_index
from cirq_schur_shadows.synthesis.tools.multiplexer import Multiplexer, diagonal

_MAX_COPIES = 32

_Signs: TypeAlias = dict[tuple[int, int], int]


class QubitSchurTransform:
    """A circuit of CZ and one-qubit gates for the Schur transform of n qubits.

    With its O(log n) ancillas in ``|0⟩``, it sends each vector of `SchurBasis` to one computational
    basis state, up to a common phase. `read` gives that state's label. It has O(n³) gates.

    Args:
        qubits: One qubit per copy, at most 32.
        ancillas: Qubits to use as ancillas, in order. By default they are named qubits.

    Attributes:
        ancillas: The ancillas in use.
        weight_qubits: Afterwards, the number of ones, λ₂ + i. Least significant bit first.
        second_row_qubits: Afterwards, λ₂. Least significant bit first.
        path_qubits: Afterwards, the row of the third box, of the fourth, and so on. They fix j.
    """

    def __init__(
        self, qubits: Iterable[cirq.Qid], ancillas: Iterable[cirq.Qid] | None = None
    ) -> None:
        self._inputs = tuple(qubits)
        copies = len(self._inputs)
        require_qubit_copies(copies)
        extra_weight = max(copies.bit_length() - 1, 0)
        needed = extra_weight + max((copies // 2).bit_length() - 1, 0)
        if ancillas is None:
            named = (cirq.NamedQubit(f"schur_{number}") for number in itertools.count())
            ancillas = (qubit for qubit in named if qubit not in self._inputs)
        self.ancillas = tuple(itertools.islice(ancillas, needed))
        if not copies or len(set(self.qubits)) != copies + needed:
            raise ValueError(
                f"Need at least one qubit and {needed} ancillas, all distinct, but got "
                f"{self._inputs} and {self.ancillas}."
            )
        if any(qubit.dimension != 2 for qubit in self.qubits):
            raise ValueError(f"Need qubits, but got {self.qubits}. Use SchurTransformGate.")
        self.weight_qubits = self._inputs[:1] + self.ancillas[:extra_weight]
        self.second_row_qubits = self._inputs[1:2] + self.ancillas[extra_weight:]
        self.path_qubits = self._inputs[2:]

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        """The copies, then the ancillas."""
        return self._inputs + self.ancillas

    @functools.cached_property
    def circuit(self) -> cirq.FrozenCircuit:
        """The transform. ``cirq.inverse`` undoes it."""
        operations, signs = signed_cascade(self)
        width = len(self.weight_qubits)
        phases = {w | k << width: math.pi * (sign < 0) for (k, w), sign in signs.items()}
        counters = self.weight_qubits + self.second_row_qubits
        return cirq.FrozenCircuit(operations, diagonal(counters, phases))

    def read(self, bits: Sequence[int]) -> tuple[Partition, int, int]:
        """Return the (partition, i, j) that a measurement stands for.

        Args:
            bits: One repetition's bits of `qubits`, in that order.

        Raises:
            ValueError: They are not an output of the transform.
        """
        if len(bits) != len(self.qubits) or not set(bits) <= {0, 1}:
            raise ValueError(f"Need {len(self.qubits)} bits, but got {list(bits)}.")
        value = dict(zip(self.qubits, map(int, bits)))
        label = read_label(self, value)
        weight = counter_value(self.weight_qubits, value)
        if label is not None:
            partition, j = label
            second_row = len(self._inputs) - partition[0]
            if second_row <= weight <= partition[0]:
                return partition, weight - second_row, j
        raise ValueError(f"{list(bits)} is not an output of the transform on clean ancillas.")


def require_qubit_copies(copies: int) -> None:
    """Refuse more one-qubit copies than the synthesis handles in a few seconds."""
    if copies > _MAX_COPIES:
        raise SizeError(
            f"A circuit for {copies:,} one-qubit copies would take about {copies**3:,} CZ gates. "
            f"At most {_MAX_COPIES} copies compile. For more, use simulate_shadow."
        )


def counter_value(register: Sequence[cirq.Qid], value: Mapping[cirq.Qid, int]) -> int:
    """Return the number in a register whose least significant bit comes first."""
    return sum(value[qubit] << bit for bit, qubit in enumerate(register))


def read_label(
    transform: QubitSchurTransform, value: Mapping[cirq.Qid, int]
) -> tuple[Partition, int] | None:
    """Return the partition and j, or None if the bits are no standard tableau."""
    second_row = counter_value(transform.second_row_qubits, value)
    later = [value[qubit] for qubit in transform.path_qubits]
    path = [0, second_row - sum(later), *later] if transform.second_row_qubits else [0]
    j = tableau_index(path)
    return None if j is None else (two_rows(len(path), second_row), j)


def two_rows(boxes: int, second_row: int) -> Partition:
    """Return the partition of `boxes` with this second row."""
    return (boxes - second_row, second_row) if second_row else (boxes,)


def signed_cascade(transform: QubitSchurTransform) -> tuple[list[cirq.Operation], _Signs]:
    """Return the transform up to a sign for each (k, w), and those signs."""
    operations: list[cirq.Operation] = []
    signs = {(0, 0): 1, (0, 1): 1}
    arriving = transform.second_row_qubits[:1] + transform.path_qubits
    for boxes, qubit in enumerate(arriving, start=1):
        weight = transform.weight_qubits[: (boxes + 1).bit_length()]
        # The second copy is itself the low bit of k, so it is neither a control nor added to k.
        second_row = transform.second_row_qubits if boxes > 1 else ()
        old_rows = range(boxes // 2 + 1)
        adding, before = _add(weight, qubit, [(w, x) for w in range(boxes + 1) for x in (0, 1)])
        moves = [(k, y) for k in old_rows for y in (0, 1) if 2 * (k + y) <= boxes + 1]
        counting, after = _add(second_row[: ((boxes + 1) // 2).bit_length()], qubit, moves)

        states = {(k, w): w | k << len(weight) for k in old_rows for w in range(k, boxes - k + 2)}
        controls = weight + second_row[: (boxes // 2).bit_length()]
        multiplexer = Multiplexer(controls, list(states.values()))
        new_signs: _Signs = {}
        angles = {}
        for (k, w), state in states.items():
            block = _coupling(boxes, k, w)
            block *= [signs.get((k, w - x), 0) * before.get((w - x, x), 0) for x in (0, 1)]
            block[0] *= after[k, 0] * new_signs.setdefault((k, w), 1)
            if block[1].any():
                block[1] *= after[k, 1] * (-1) ** multiplexer.leftover(state)
                # A reflection becomes a rotation if the second row's output changes sign.
                new_signs[k + 1, w] = 1 if np.linalg.det(block) > 0 else -1
            angles[state] = 2 * math.atan2(-block[0, 1], block[0, 0])
        operations += [*adding, *multiplexer.rotate(qubit, angles), *counting]
        signs = new_signs
    return operations, signs


def _coupling(boxes: int, k: int, w: int) -> Array:
    """Return the amplitude [y, x] from a new qubit x to a box in row y, for final weight w."""
    parent = two_rows(boxes, k)
    block = np.zeros((2, 2))
    for y, x in itertools.product((0, 1), repeat=2):
        if k + y <= w <= boxes + 1 - k - y and k <= w - x <= boxes - k:
            matrix = clebsch_gordan(parent, 2)[add_box(parent, y)]
            block[y, x] = matrix[w - k - y, 2 * (w - x - k) + x]
    return block


def _add(
    register: Sequence[cirq.Qid], qubit: cirq.Qid, cases: Sequence[tuple[int, int]]
) -> tuple[list[cirq.Operation], _Signs]:
    """Return gates that add `qubit` to `register`, and the sign left on each (value, bit)."""
    operations: list[cirq.Operation] = []
    signs = dict.fromkeys(cases, 1)
    for bit in reversed(range(len(register))):
        states = {(value, x): x | (value % 2**bit) << 1 for value, x in cases}
        carry = 2 ** (bit + 1) - 1
        multiplexer = Multiplexer([qubit, *register[:bit]], list(states.values()))
        angles = {state: math.pi * (state == carry) for state in states.values()}
        operations += multiplexer.rotate(register[bit], angles)
        for (value, x), state in states.items():
            old, new = value >> bit & 1, (value + x) >> bit & 1
            signs[value, x] *= (-1) ** ((old > new) + new * multiplexer.leftover(state))
    return operations, signs
