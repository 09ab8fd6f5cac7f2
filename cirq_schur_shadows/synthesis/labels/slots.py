"""The basis swap of a whole shot, and a row's slots, in CZ and one-qubit gates."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import cirq

from cirq_schur_shadows.povm.slots import occupation
from cirq_schur_shadows.schur.partitions import Partition, row_length
from cirq_schur_shadows.synthesis.labels.words import LabelCode, WordRegisters
from cirq_schur_shadows.synthesis.logic.arithmetic import increment
from cirq_schur_shadows.synthesis.logic.gates import (
    Gates,
    Register,
    cz,
    hadamard,
    inverse,
    phase,
    ry,
)
from cirq_schur_shadows.synthesis.logic.sections import (
    Measure,
    Qids,
    Section,
    Workspace,
    reset,
    undo,
)
from cirq_schur_shadows.synthesis.logic.shift import controlled_swap
from cirq_schur_shadows.synthesis.tools.multiplexer import Multiplexer


def measure_word(registers: WordRegisters) -> list[Section]:
    """Return the measurement of the word's letters, each big-endian. One copy needs none."""
    qubits = tuple(qubit for letter in registers.word for qubit in letter[::-1])
    return [Measure("labels", qubits)] if qubits else []


def sort_rows(registers: WordRegisters, counters: Sequence[Qids]) -> list[Section]:
    """Return W, the word's measurement, and the inverse of W from the sorted word of its shape.

    That is the measurement of λ and j and the basis swap. It leaves the rows one after another on
    the copies, and the lengths of the first rows in `counters`.
    """
    code = registers.code
    word = [qubit for letter in registers.word for qubit in letter]
    finding = [*registers.isometry(), registers.count(code.copies - 1)]
    widths = tuple(map(len, counters))
    targets = word + [qubit for counter in counters for qubit in counter]
    writing = registers.write(targets, functools.partial(_sorted_word_and_lengths, code, widths))
    clearing = [reset(word)] if word else []
    return [*finding, *measure_word(registers), *clearing, writing, *undo(finding)]


def _sorted_word_and_lengths(code: LabelCode, widths: Sequence[int], shape: Partition) -> int:
    letters = [row for row, length in enumerate(shape) for _ in range(length)]
    fields = [(letter, code.letter_width(place)) for place, letter in enumerate(letters)]
    fields += [(row_length(shape, row), width) for row, width in enumerate(widths)]
    value = 0
    for number, width in reversed(fields):
        value = value << width | number
    return value


def fill_slots(
    copies: Sequence[Qids],
    counters: Sequence[Qids],
    counts: Sequence[int],
    work: Workspace,
) -> list[Section]:
    """Return all the slots, which share one spare register and one flag.

    Args:
        copies: The qubits of each copy, with the rows one after another.
        counters: The length of each measured row. They end in |0⟩.
        counts: The number of slots of each.
        work: Gives the spare register and the flag.
    """
    spare, flag = work.take(len(copies[0])), work.take(1)
    shift = [s for copy in reversed(copies) for s in controlled_swap(flag[0], spare, copy, work)]
    clearing = reset(spare + flag)
    sections: list[Section] = []
    for row, (counter, count) in enumerate(zip(counters, counts)):
        for slot in range(count):
            left = count - slot
            most = min(len(copies) // (row + 1), left)
            waiting = counter[: most.bit_length()]
            sections += [
                work.section(_open_slot, spare, flag, waiting, most=most, left=left),
                *shift,
                work.section(_turn_flag, flag, odd=slot % 2),
                Measure(f"row{row}_slot{slot}", spare + flag),
                clearing,
            ]
    return sections


def _open_slot(
    spare: Register, flag: Register, counter: Register, free: int, most: int, left: int
) -> Gates:
    """Make the spare register uniform, raise the flag by chance, and take it from the counter."""
    multiplexer = _multiplexer(len(counter), most)
    # On a flag in |0⟩, the Z that a multiplexer leaves is a change of the angle's sign.
    angles = {
        waiting: 2
        * math.asin(math.sqrt(occupation(waiting, left)))
        * (-1) ** multiplexer.leftover(waiting)
        for waiting in range(most + 1)
    }
    gates = [gate for wire in spare for gate in hadamard(wire)]
    wires = dict(zip(cirq.LineQubit.range(len(counter)), counter))
    for operation in multiplexer.rotate(cirq.LineQubit(-1), angles):
        if isinstance(operation.gate, cirq.Ry):
            gates += ry(flag[0], math.pi * float(operation.gate.exponent))
        else:
            gates += cz(next(wires[qubit] for qubit in wires if qubit in operation.qubits), flag[0])
    return gates + inverse(increment(counter, flag[0], free))


@functools.cache
def _multiplexer(width: int, most: int) -> Multiplexer:
    return Multiplexer(cirq.LineQubit.range(width), range(most + 1))


def _turn_flag(flag: Register, free: int, odd: int) -> Gates:
    return phase(flag[0], -odd * math.pi / 2) + hadamard(flag[0])
