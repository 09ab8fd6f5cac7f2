"""The two forms of each measurement: on the copies' own qudits, and in CZ and one-qubit gates."""

from __future__ import annotations

import abc
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.gates.basis_swap import BasisSwapGate
from cirq_schur_shadows.gates.level_copy import MAX_MEASURED_DIMENSION
from cirq_schur_shadows.gates.row_slots import slot_operations
from cirq_schur_shadows.gates.schur_measurement import SchurMeasurementGate
from cirq_schur_shadows.gates.schur_transform import SchurTransformGate
from cirq_schur_shadows.schur.partitions import pattern_count, row_length, tableau_count
from cirq_schur_shadows.synthesis.labels.slots import fill_slots, measure_word, sort_rows
from cirq_schur_shadows.synthesis.labels.words import LabelCode, WordRegisters, require_tables
from cirq_schur_shadows.synthesis.logic.sections import (
    Layer,
    Measure,
    Qids,
    Section,
    Workspace,
    reset,
)


class Form(abc.ABC):
    """One way to build the measurements of given copies."""

    @abc.abstractmethod
    def partition_sections(self) -> list[Section]:
        """Return the measurement of the partition alone."""

    @abc.abstractmethod
    def slot_sections(self, counts: Sequence[int]) -> list[Section]:
        """Return the measurement of λ and j, the basis swap, and this many slots for each row."""

    @abc.abstractmethod
    def read_partitions(self, digits: Mapping[str, Array], shots: int) -> tuple[Array, Array]:
        """Return the padded partitions, and which are possible, from each measurement's digits."""

    def state_size(self, qids: Qids) -> int:
        """Return how many amplitudes of the circuit's `qids` a simulator must hold together."""
        return math.prod(qid.dimension for qid in qids)


class _WorkQubits(Iterator[cirq.Qid]):
    """Numbered qubits without end. Unlike a generator, it lets a collector be pickled."""

    def __init__(self) -> None:
        self._count = 0

    def __next__(self) -> cirq.Qid:
        self._count += 1
        return cirq.NamedQubit(f"work{self._count - 1}")


class QubitForm(Form):
    """The isometry W, whose word gives the partition."""

    def __init__(self, copies: Sequence[Qids], levels: int) -> None:
        if any(qid.dimension != 2 for copy in copies for qid in copy):
            raise ValueError(f"Need qubits, but a copy is {copies[0]}. Write each qudit in binary.")
        self._copies = copies
        self._work = Workspace(_WorkQubits())
        self._registers = WordRegisters(copies, levels, self._work)

    def partition_sections(self) -> list[Section]:
        return self._registers.isometry() + measure_word(self._registers)

    def slot_sections(self, counts: Sequence[int]) -> list[Section]:
        longest = (len(self._copies) // (row + 1) for row in range(len(counts)))
        counters = [self._work.take(length.bit_length()) for length in longest]
        sorting = sort_rows(self._registers, counters)
        return sorting + fill_slots(self._copies, counters, counts, self._work)

    def read_partitions(self, digits: Mapping[str, Array], shots: int) -> tuple[Array, Array]:
        code = self._registers.code
        partitions = np.zeros((shots, code.rows), np.int64)
        partitions[:, 0] = 1
        possible, start = np.ones(shots, bool), 0
        for width in map(code.letter_width, range(1, code.copies)):
            letters = big_endian(digits["labels"][:, start : start + width], (2,) * width)
            partitions += letters[:, None] == np.arange(code.rows)
            possible &= (letters < code.rows) & (np.diff(partitions, axis=1) <= 0).all(axis=1)
            start += width
        return partitions, possible


class QuditForm(Form):
    """The gates that simulators apply as arrays.

    `cirq.Simulator` holds a measured qid apart from the rest of the state. So labels and counters
    are measured as soon as they are known.
    """

    def __init__(self, copies: Sequence[Qids]) -> None:
        self._copies = copies
        self._line = tuple(qid for copy in copies for qid in copy)
        self._shape = cirq.qid_shape(tuple(copies[0]))
        require_tables(LabelCode(len(copies), min(math.prod(self._shape), len(copies))))
        if max(self._shape) > MAX_MEASURED_DIMENSION:
            raise SizeError(
                f"Cirq's records hold {MAX_MEASURED_DIMENSION} levels, which is too few to measure "
                f"a copy of qid shape {self._shape}. Split a large qudit into "
                "smaller qids, or pass qubits_only=True, or use simulate_shadow."
            )
        self._labels = SchurMeasurementGate(self._shape, len(copies))

    def partition_sections(self) -> list[Section]:
        transform = SchurTransformGate(self._shape, len(self._copies))
        return [Layer((transform.on(*self._line),)), Measure("index", self._line)]

    def slot_sections(self, counts: Sequence[int]) -> list[Section]:
        partition = self._qids("lambda", self._labels.registers["partition"])
        labels = partition + self._qids("j", self._labels.registers["j"])
        gates = self._labels, BasisSwapGate(self._shape, len(self._copies))
        sections = _layers(gate.on(*self._line, *labels) for gate in gates)
        sections += [Measure("labels", labels)] if labels else []
        spare, flag = self._qids("spare", self._shape), self._qids("flag", (2,))
        for row, count in enumerate(counts):
            counter = self._qids(f"row{row}_counter", (len(self._copies) // (row + 1) + 1,))
            sections += _layers(self._write_length(row, partition, counter[0]))
            sections.append(Measure(f"row{row}_length", counter))
            for slot in range(count):
                sections += _layers(
                    slot_operations(self._copies, counter, spare, flag[0], slot, count)
                )
                sections += [Measure(f"row{row}_slot{slot}", spare + flag), reset(spare + flag)]
            sections.append(reset(counter))
        return sections

    def read_partitions(self, digits: Mapping[str, Array], shots: int) -> tuple[Array, Array]:
        shapes, dimension = self._labels.partitions, self._labels.dimension
        rows = range(len(shapes[-1]))
        table = np.array([[row_length(shape, row) for row in rows] for shape in shapes])
        if "index" in digits:
            sizes = [pattern_count(shape, dimension) * tableau_count(shape) for shape in shapes]
            index = big_endian(digits["index"], cirq.qid_shape(self._line))
            return table[np.searchsorted(np.cumsum(sizes), index, "right")], np.ones(shots, bool)

        registers = self._labels.registers
        bits = digits.get("labels", np.zeros((shots, 0), np.int64))
        index = big_endian(bits[:, : len(registers["partition"])], registers["partition"])
        j = big_endian(bits[:, len(registers["partition"]) :], registers["j"])
        possible = index < len(shapes)
        index = index * possible
        possible &= j < np.array([tableau_count(shape) for shape in shapes])[index]
        for row in rows:
            if (lengths := digits.get(f"row{row}_length")) is not None:
                possible &= lengths[:, 0] == table[index, row]
        return table[index], possible

    def state_size(self, qids: Qids) -> int:
        copies = super().state_size(self._line)
        if len(qids) == len(self._line):
            return copies
        with_labels = math.prod(cirq.qid_shape(self._labels))
        # A slot joins the spare register, the flag and the first row's counter to the copies.
        return max(with_labels, copies * self._labels.dimension * 2 * (len(self._copies) + 1))

    def _write_length(self, row: int, partition: Qids, counter: cirq.Qid) -> list[cirq.Operation]:
        """Return gates that put the length of a row in its counter, from the λ register."""
        operations = []
        for index, shape in enumerate(self._labels.partitions):
            if length := row_length(shape, row):
                adding = np.roll(np.eye(counter.dimension), length, axis=0)
                gate = cirq.MatrixGate(adding, name=f"+{length}", qid_shape=(counter.dimension,))
                bits = cirq.big_endian_int_to_bits(index, bit_count=len(partition))
                operations.append(gate.on(counter).controlled_by(*partition, control_values=bits))
        return operations

    def _qids(self, role: str, shape: Sequence[int]) -> tuple[cirq.Qid, ...]:
        names = (f"{role}{number}" for number in itertools.count())
        return tuple(cirq.NamedQubit(name).with_dimension(size) for name, size in zip(names, shape))


def discard(environment: Qids, system: Qids) -> list[cirq.Moment]:
    """Return moments that let `cirq.Simulator` drop one copy's environment before the slots.

    A reset leaves the system's state as it is. The identity after it keeps the simulator from
    running the joint gates first, on all the environments at once.
    """
    barrier = cirq.identity_each(*environment, *system)
    return [cirq.Moment(cirq.reset_each(*environment)), cirq.Moment(barrier)] if environment else []


def big_endian(digits: Array, shape: Sequence[int]) -> Array:
    """Return the numbers whose digits, in these bases, lie along the last axis."""
    if math.prod(shape) >= 2**63:
        raise SizeError(f"The levels of {len(shape):,} qids do not fit in 64-bit integers.")
    values = [math.prod(shape[place + 1 :]) for place in range(len(shape))]
    numbers: Array = digits @ np.array(values, np.int64)
    return numbers


def _layers(operations: Iterable[cirq.Operation]) -> list[Section]:
    return [Layer(moment.operations) for moment in cirq.Circuit(operations)]
