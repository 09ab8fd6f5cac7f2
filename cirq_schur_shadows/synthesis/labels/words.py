"""The isometry W, which writes down the copies' standard tableau as a word.

A word lists the row of each box in turn. W takes in the copies one at a time. It moves the new
copy to a place in uniform superposition, and then absorbs that place into a work word, a cell at a
time. What the last cell carries out is the next letter. docs/any_dimension.md has the method.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.schur.cells import cell
from cirq_schur_shadows.schur.partitions import Partition, partition_count, partitions
from cirq_schur_shadows.synthesis.logic.arithmetic import increment
from cirq_schur_shadows.synthesis.logic.gates import (
    Control,
    Gates,
    Register,
    cnot,
    conjunction,
    flip,
    inverse,
    margolus,
    ry,
    within,
    xor,
)
from cirq_schur_shadows.synthesis.logic.sections import Qids, Section, Workspace, undo
from cirq_schur_shadows.synthesis.logic.shift import controlled_swap
from cirq_schur_shadows.synthesis.logic.tables import lookup, mix, select, spread

# The tables have an entry for each shape of up to n boxes. These limits keep them to some seconds.
_MAX_SHAPES = 5000
_MAX_COPIES = 64


@dataclass(frozen=True)
class LabelCode:
    """How words and shapes of up to `copies` boxes, in up to `rows` rows, are held in qubits.

    A letter is a row's number in binary. A shape is a counter for each row but the first.
    """

    copies: int
    rows: int

    def letters(self, place: int) -> int:
        """Return how many values the letter at this place can have."""
        return min(place + 1, self.rows)

    def letter_width(self, place: int) -> int:
        """Return the number of qubits of that letter."""
        return (self.letters(place) - 1).bit_length()

    def counter_start(self, row: int) -> int:
        """Return where the counter of a row starts in the shape's register."""
        return sum((self.copies // (above + 1)).bit_length() for above in range(1, row))

    @property
    def shape_width(self) -> int:
        """The number of qubits of a shape."""
        return self.counter_start(self.rows)

    def shapes(self, boxes: int) -> dict[int, Partition]:
        """Return each partition of `boxes`, under its value in the shape's register."""
        starts = [self.counter_start(row) for row in range(1, self.rows)]
        return {
            sum(length << start for length, start in zip(shape[1:], starts)): shape
            for shape in partitions(boxes, self.rows)
        }

    def table(self, boxes: int, entry: Callable[[Partition], int]) -> dict[int, int]:
        """Return a function of the partitions of `boxes`, as a table for `lookup`."""
        return {value: entry(shape) for value, shape in self.shapes(boxes).items()}


class WordRegisters:
    """The work qubits of W for these copies, and the sections that act on them.

    Args:
        copies: The qids of each copy.
        dimension: The number of levels that a copy's state can occupy, which bounds the rows.
        work: Gives the qubits.

    Attributes:
        word: The register of each letter. The first has no qubit.
        shape: The shape's register.

    Raises:
        SizeError: The tables would be too long.
    """

    def __init__(self, copies: Sequence[Qids], dimension: int, work: Workspace) -> None:
        self.code = code = LabelCode(len(copies), min(dimension, len(copies)))
        require_tables(code)
        self._copies, self._work = copies, work
        widths = [code.letter_width(place) for place in range(code.copies)]
        self.word = [work.take(width) for width in widths]
        self.shape = work.take(code.shape_width)
        self._work_word = [work.take(width) for width in reversed(widths)]
        # While a copy is taken in, qubit k tells whether it has gone to place k or an earlier one.
        self._passed = work.take(code.copies - 1)

    def isometry(self) -> list[Section]:
        """Return W. It leaves in `shape` the shape of all letters but the last."""
        sections: list[Section] = []
        for newest in range(1, self.code.copies):
            sections += undo([self.count(place) for place in range(1, newest - 1)])
            sections += self._move_copy(newest) + self._insert_letter(newest)
        return sections

    def count(self, place: int) -> Section:
        """Return the section that adds a letter of `word` to `shape`."""
        return self._work.section(
            add_letter, self.word[place], self.shape, code=self.code, place=place
        )

    def write(self, target: Qids, entry: Callable[[Partition], int]) -> Section:
        """Return the section that XORs a function of the whole partition into `target`."""
        table = tuple(self.code.table(self.code.copies, entry).items())
        return self._work.section(_look_up, self.shape, target, table=table)

    def _move_copy(self, newest: int) -> list[Section]:
        sections = [self._work.section(_choose_place, self._passed[:newest])]
        for place in reversed(range(newest)):
            pair = self._copies[place], self._copies[place + 1]
            sections += controlled_swap(self._passed[place], *pair, self._work)
        return sections

    def _insert_letter(self, newest: int) -> list[Section]:
        """The old letters are read one place to the right, and a blank moves past the first few."""
        code, section, sections = self.code, self._work.section, []
        letters = [self._work_word[newest - k][: code.letter_width(k)] for k in range(newest + 1)]
        for place in range(1, newest + 1):
            letter, carry = letters[place], self.word[newest][: code.letter_width(place)]
            earlier, reached = self._passed[place - 1 : place], self._passed[:newest][place:][:1]
            sections += [
                section(add_letter, letter, self.shape, code=code, place=place - 1),
                section(_move_blank, earlier, letters[place - 1], letter),
                section(_cell, earlier, reached, letter, carry, self.shape, code=code, place=place),
            ]
        return sections


def require_tables(code: LabelCode) -> None:
    """Refuse more copies than the tables can be written for in some seconds."""
    sizes = range(1, code.copies + 1)
    if code.copies > _MAX_COPIES or sum(partition_count(k, code.rows) for k in sizes) > _MAX_SHAPES:
        raise SizeError(
            f"A circuit for {code.copies:,} copies needs a table of every shape of up to that many "
            f"boxes, in up to {code.rows:,} rows. The limits are {_MAX_COPIES} copies and "
            f"{_MAX_SHAPES:,} shapes, which is 22 copies of any dimension. Use fewer copies, or "
            "simulate_shadow."
        )


def add_letter(letter: Register, shape: Register, free: int, code: LabelCode, place: int) -> Gates:
    """Add a box to `shape`, in the row that the letter at this place of a word names."""

    def add_box(row: int, control: Control, free: int) -> Gates:
        width = ((place + 1) // (row + 1)).bit_length()
        return increment(shape[code.counter_start(row) :][:width], control, free) if row else []

    return select(letter, range(code.letters(place)), add_box, free)


def _look_up(
    source: Register, target: Register, free: int, table: tuple[tuple[int, int], ...]
) -> Gates:
    return lookup(dict(table), source, target, free)


def _choose_place(passed: Register, free: int) -> Gates:
    """Prepare a uniform place c from 0 to len(passed), with wire k raised if c ≤ k."""
    gates: Gates = []
    control = None
    for place in reversed(range(len(passed))):
        angle = math.acos(math.sqrt((place + 1) / (place + 2)))
        gates += within(ry(passed[place], angle), cnot(control, passed[place]))
        control = passed[place]
    return gates


def _move_blank(earlier: Register, blank: Register, letter: Register, free: int) -> Gates:
    """Unless the new letter went to an earlier place, exchange `letter` and `blank`."""
    gates: Gates = []
    for empty, bit in zip(blank, letter):
        gates += within(cnot(bit, empty), margolus(earlier[0], empty, bit))
    return within(flip(*earlier), gates)


def _cell(
    earlier: Register,
    reached: Register,
    letter: Register,
    carry: Register,
    shape: Register,
    free: int,
    code: LabelCode,
    place: int,
) -> Gates:
    """Apply the cell of `shape` if the new letter starts here, or if `letter` equals the carry.

    `earlier` is raised if the new letter went before this place, and ends in |0⟩. `reached` is
    raised if it went here or before, and has no wire at the last place, where that is certain.
    The cell acts on modes: mode 0 is the new letter, and mode b + 1 the corner in row b.
    """
    modes = [earlier[0], *range(free, free + min(place, code.rows))]
    free = modes[-1] + 1
    shapes = code.shapes(place)

    def apply_matrix(value: int, control: Control, free: int) -> Gates:
        rows, matrix = cell(shapes[value])
        return mix(matrix, [modes[row] for row in rows], control)

    # Past code.rows, the amplitudes of the last mode cancel, since the copies have no such shape.
    return [
        *xor(letter, carry),
        *conjunction(earlier, carry, modes[1], free),
        *cnot(reached[0] if reached else None, modes[0]),
        *spread(letter, modes[1:]),
        *select(shape, shapes, apply_matrix, free),
        *inverse(spread(letter, modes[: code.letters(place)])),
        *conjunction(reached, carry, modes[0], free),
        *xor(letter, carry),
    ]
