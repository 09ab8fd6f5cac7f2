"""Turn a word into its number j, in place, and act on the labels λ and j."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

from cirq_schur_shadows.schur.partitions import (
    Partition,
    corner_rows,
    partitions,
    remove_box,
    tableau_count,
)
from cirq_schur_shadows.synthesis.labels.words import LabelCode, WordRegisters
from cirq_schur_shadows.synthesis.logic.arithmetic import locate, subtract_if_fits
from cirq_schur_shadows.synthesis.logic.gates import (
    Control,
    Gates,
    Register,
    cnot,
    conjunction,
    flip,
    inverse,
    toffoli,
    within,
    xor,
)
from cirq_schur_shadows.synthesis.logic.sections import Qids, Section, Workspace, undo
from cirq_schur_shadows.synthesis.logic.tables import lookup, spread

# Takes the copies' shape and j, the registers λ and j, the first free wire and the code.
LabelAction = Callable[[Register, Register, Register, Register, int, LabelCode], Gates]


def act_on_labels(
    action: LabelAction,
    copies: Sequence[Qids],
    dimension: int,
    partition: Qids,
    j: Qids,
    work: Workspace,
) -> list[Section]:
    """Return sections that find the copies' shape and j, run `action`, and forget them again.

    Args:
        action: `copy_labels` or `swap_labels`.
        copies: The qids of each copy.
        dimension: That of one copy.
        partition: The λ register, big-endian.
        j: The j register, big-endian.
        work: Gives the work qubits, which all return to |0⟩.
    """
    registers = WordRegisters(copies, dimension, work)
    code, shape = registers.code, registers.shape
    number = work.take(number_width(code, code.copies))
    finding = registers.isometry()
    finding += undo([registers.count(place) for place in range(1, code.copies - 1)])
    for place, letter in enumerate(registers.word[1:], start=1):
        absorbing = work.section(absorb_letter, letter, shape, number, code=code, place=place)
        finding += [registers.count(place), absorbing]
    acting = work.section(action, shape, number, partition[::-1], j[::-1], code=code)
    return [*finding, acting, *undo(finding)]


def number_width(code: LabelCode, boxes: int) -> int:
    """Return how many qubits hold the number of tableaux of any shape with this many boxes."""
    return max(map(tableau_count, partitions(boxes, code.rows))).bit_length()


def absorb_letter(
    letter: Register, shape: Register, number: Register, free: int, code: LabelCode, place: int
) -> Gates:
    """Update the tableau's `number` for one more letter, which `shape` includes, and erase it.

    Tableaux are numbered by their last letter, lowest row first. So the inverse finds which range
    of numbers holds `number`.
    """
    modes = range(free, free + code.letters(place))

    def write_count(row: int, target: Register, control: Control, free: int) -> Gates:
        table = code.table(place + 1, functools.partial(_ending_in, row))
        return lookup(table, shape, target, free, control)

    counts = [functools.partial(write_count, row) for row in reversed(range(1, len(modes)))]
    finding = locate(number[: number_width(code, place + 1)], counts, modes[::-1], modes.stop)
    return flip(modes[0]) + spread(letter, modes) + inverse(finding)


def _ending_in(row: int, shape: Partition) -> int:
    return tableau_count(remove_box(shape, row)) if row in corner_rows(shape) else 0


def copy_labels(
    shape: Register, number: Register, partition: Register, j: Register, free: int, code: LabelCode
) -> Gates:
    """XOR the copies' λ and j into the registers."""
    return _xor_partition(shape, partition, free, code) + xor(number, j)


def swap_labels(
    shape: Register, number: Register, partition: Register, j: Register, free: int, code: LabelCode
) -> Gates:
    """Exchange the numbers 0 and j, if the registers name the copies' shape and one of its j."""
    valid, matched, exchanging = range(free, free + 3)
    count = range(free + 3, free + 3 + len(number))
    padding = range(count.stop, count.stop + len(number) - len(j))
    free = padding.stop
    checking = [
        *_xor_partition(shape, partition, free, code),
        *lookup(code.table(code.copies, tableau_count), shape, count, free),
        *subtract_if_fits(count, [*j, *padding], valid, free),
    ]
    is_first = conjunction([valid], [*partition, *number], matched, free)
    mark_first = within(is_first, cnot(matched, exchanging))
    # The exchange maps the two marked numbers onto each other, so the mark can be undone after it.
    marking = mark_first + within(xor(j, number), mark_first)
    exchange = [gate for pair in zip(j, number) for gate in toffoli(exchanging, *pair)]
    return within(checking + marking, exchange)


def _xor_partition(shape: Register, partition: Register, free: int, code: LabelCode) -> Gates:
    indices = {value: index for index, value in enumerate(code.shapes(code.copies))}
    return lookup(indices, shape, partition, free)
