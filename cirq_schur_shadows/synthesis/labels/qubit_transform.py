"""The Schur transform of qubits in place: the cascade, and then its labels packed into one index.

The index of (λ, i, j) is the start of λ's block, plus i times λ's number of tableaux, plus j.
"""

from __future__ import annotations

import functools

import cirq

from cirq_schur_shadows.schur.partitions import pattern_count, tableau_count
from cirq_schur_shadows.synthesis.circuits.qubit_schur import (
    QubitSchurTransform,
    require_qubit_copies,
    signed_cascade,
)
from cirq_schur_shadows.synthesis.labels.ranking import absorb_letter
from cirq_schur_shadows.synthesis.labels.words import LabelCode, add_letter
from cirq_schur_shadows.synthesis.logic.arithmetic import locate, subtract_if_fits
from cirq_schur_shadows.synthesis.logic.gates import (
    Control,
    Gates,
    Register,
    cz,
    flip,
    inverse,
    within,
    xor,
)
from cirq_schur_shadows.synthesis.logic.sections import Qids, Workspace, operations_of, undo
from cirq_schur_shadows.synthesis.logic.tables import lookup, select, spread, write


def qubit_transform(qubits: Qids, work: Workspace) -> list[cirq.Operation]:
    """Return `SchurTransformGate` on two or more qubits. The work qubits return to |0⟩."""
    require_qubit_copies(len(qubits))
    code = LabelCode(len(qubits), rows=2)
    cascade = QubitSchurTransform(qubits, iter(lambda: work.take(1)[0], None))
    operations, signs = signed_cascade(cascade)
    weight, shape, index = cascade.weight_qubits, cascade.second_row_qubits, work.take(len(qubits))

    sections = [work.section(_remove_signs, weight, shape, signs=tuple(signs.items()))]
    letters = list(enumerate(cascade.path_qubits, start=2))
    counting = [work.section(add_letter, [bit], shape, code=code, place=k) for k, bit in letters]
    sections += undo(counting)
    for (place, bit), count in zip(letters, counting):
        sections += [
            count,
            work.section(absorb_letter, [bit], shape, index, code=code, place=place),
        ]
    sections.append(work.section(_unpack, index, weight, shape, code=code).inverse())
    sections.append(work.section(_move, index, qubits[::-1]))
    return operations + operations_of(sections)


def _remove_signs(
    weight: Register, shape: Register, free: int, signs: tuple[tuple[tuple[int, int], int], ...]
) -> Gates:
    table = {ones | second_row << len(weight): sign for (second_row, ones), sign in signs}

    def negate(value: int, control: Control, free: int) -> Gates:
        return cz(None, control) if control is not None and table[value] < 0 else []

    return select([*weight, *shape], table, negate, free)


def _unpack(
    index: Register, weight: Register, shape: Register, free: int, code: LabelCode
) -> Gates:
    """Split an index into λ₂ in `shape`, λ₂ + i in `weight`, and j, which stays in `index`."""

    def write_size(size: int, target: Register, control: Control, free: int) -> Gates:
        return write(size, target, control)

    shapes = code.shapes(code.copies)
    sizes = [pattern_count(each, 2) * tableau_count(each) for each in shapes.values()]
    modes = range(free, free + len(sizes))
    blocks = [functools.partial(write_size, size) for size in sizes[:-1]]
    gates = locate(index, blocks, modes, modes.stop) + inverse(spread(shape, modes)) + flip(free)

    # Long division gives i. A divisor that overflows exceeds any offset, and so does its stand-in.
    divisor, largest = range(free, free + len(index)), 2 ** len(index) - 1
    for bit, digit in reversed(list(enumerate(weight))):
        table = {value: min(tableau_count(each) << bit, largest) for value, each in shapes.items()}
        subtracting = subtract_if_fits(divisor, index, digit, divisor.stop)
        gates += within(lookup(table, shape, divisor, divisor.stop), subtracting) + flip(digit)

    padding = range(free, free + len(weight) - len(shape))
    adding = inverse(subtract_if_fits([*shape, *padding], weight, padding.stop, padding.stop + 1))
    return gates + adding


def _move(source: Register, empty: Register, free: int) -> Gates:
    return xor(source, empty) + xor(empty, source)
