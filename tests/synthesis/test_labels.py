"""The parts of the label logic, one by one, at sizes where the whole cannot be simulated."""

import collections
import itertools

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.schur.cells import cell
from cirq_schur_shadows.schur.partitions import (
    add_box,
    partition_count,
    partitions,
    tableau_count,
    tableau_index,
)
from cirq_schur_shadows.synthesis.labels import ranking, words
from cirq_schur_shadows.synthesis.labels.slots import sort_rows
from cirq_schur_shadows.synthesis.logic import sections as scheduling
from cirq_schur_shadows.synthesis.logic.arithmetic import subtract_if_fits
from cirq_schur_shadows.synthesis.logic.gates import CZ
from cirq_schur_shadows.synthesis.logic.sections import (
    Workspace,
    moments_of,
    operations_of,
    size_of,
)
from cirq_schur_shadows.synthesis.logic.shift import controlled_swap
from tests import references as ref
from tests.sparse import SparseState


@pytest.fixture
def unmerged(monkeypatch):
    """Keep gates apart and in order. Merged, idle qubits stay in a basis that is not sparse."""

    class InOrder:
        def __init__(self, gates):
            self.layers = [[(a, b if kind == CZ else ((kind, b),))] for kind, a, b in gates]
            self.wires = sorted(
                {a for _, a, _ in gates} | {b for kind, _, b in gates if kind == CZ}
            )
            self.dropped_phase, self.operation_count = 1, len(gates)

    monkeypatch.setattr(scheduling, "_Routine", InOrder)
    monkeypatch.setattr(scheduling, "_routine", scheduling._routine.__wrapped__)


def workspace():
    return Workspace(map(cirq.LineQubit, itertools.count(100)))


def assert_maps(sections, registers, cases):
    """Check {input: {output: amplitude}} on a random superposition of all the inputs."""
    weights = dict(zip(cases, cirq.testing.random_superposition(len(cases), random_state=1)))
    expected = collections.Counter()
    for case, outputs in cases.items():
        expected.update({output: weights[case] * part for output, part in outputs.items()})
    state = SparseState.of_numbers(registers, weights).run(operations_of(sections))
    assert state.numbers(registers) == pytest.approx(dict(expected), abs=1e-11)


def test_a_controlled_swap_takes_seven_cz_gates():
    control, first, second = cirq.LineQubit.range(3)
    sections = controlled_swap(control, [first], [second], workspace())
    assert size_of(sections).cz_count == 7
    built = cirq.Circuit(operations_of(sections)).unitary()
    np.testing.assert_allclose(built, cirq.unitary(cirq.CSWAP), atol=1e-13)


def test_subtraction_only_if_the_amount_fits():
    work = workspace()
    registers = work.take(3), work.take(3), work.take(1)
    pairs = itertools.product(range(8), repeat=2)
    cases = {(a, b, 0): {(a, b, 1) if a > b else (a, b - a, 0): 1} for a, b in pairs}
    section = work.section(lambda a, b, flag, free: subtract_if_fits(a, b, *flag, free), *registers)
    assert_maps([section], registers, cases)


@pytest.mark.parametrize("boxes", [1, 6, 15])
def test_partitions_are_counted_and_their_cells_are_orthogonal(boxes):
    for rows in (2, 5, 20):
        assert partition_count(boxes, rows) == len(ref.all_partitions(rows, boxes))
    for shape in partitions(boxes, boxes):
        rows, matrix = cell(shape)
        np.testing.assert_allclose(matrix @ matrix.T, np.eye(len(rows)), atol=1e-13)


@pytest.mark.parametrize(("n", "place"), [(8, 7), (16, 10)])
def test_a_cell_of_many_copies(n, place, unmerged):
    code, work = words.LabelCode(n, n), workspace()
    widths = 1, 1, code.letter_width(place), code.letter_width(place), code.shape_width
    registers = [work.take(width) for width in widths]
    cases = {}
    for value, shape in code.shapes(place).items():
        rows, matrix = cell(shape)
        for row, column in zip(rows, matrix.T):
            case = (1, 1, row - 1, row - 1, value) if row else (0, 1, 0, 0, value)
            cases[case] = {(0, 1, a, a, value): x for a, x in zip(rows, column)}
        corner = rows[-1] - 1
        cases[1, 1, corner, corner + 1, value] = {(0, 1, corner, corner + 1, value): 1}
        cases[0, 0, 0, 0, value] = {(0, 0, 0, 0, value): 1}
    section = work.section(words._cell, *registers, code=code, place=place)
    assert_maps([section], registers, cases)


@pytest.mark.parametrize(("n", "d"), [(7, 7), (12, 3)])
def test_a_long_word_becomes_its_shape_and_number(n, d, unmerged):
    work, rng = workspace(), np.random.default_rng(n)
    held = words.WordRegisters([()] * n, d, work)
    code, number = held.code, work.take(ranking.number_width(held.code, n))
    sections = []
    for place, letter in enumerate(held.word[1:], start=1):
        options = {"code": code, "place": place}
        sections += [
            held.count(place),
            work.section(ranking.absorb_letter, letter, held.shape, number, **options),
        ]
    values = {shape: value for value, shape in code.shapes(n).items()}
    cases = {}
    for _ in range(20):
        word, shape = [0], (1,)
        while len(word) < n:
            word.append(int(rng.choice([row for row in cell(shape)[0] if row < d])))
            shape = add_box(shape, word[-1])
        cases[*word[1:], 0, 0] = {(0,) * (n - 1) + (values[shape], tableau_index(word)): 1}
    assert_maps(sections, [*held.word[1:], held.shape, number], cases)


@pytest.mark.parametrize(("d", "n"), [(2, 5), (4, 4)])
def test_sorting_the_rows_is_the_measurement_and_then_the_swap(d, n, unmerged):
    qids, work, basis = cirq.LineQid.range(n, dimension=d), workspace(), css.SchurBasis(d, n)
    held, counter = words.WordRegisters([[q] for q in qids], d, work), work.take(n.bit_length())
    weight = (3, 2) if d == 2 else (1, 1, 1, 1)
    labels = [label for label in basis.labels if basis.weight(*label[:2]) == weight]
    amplitudes = cirq.testing.random_superposition(len(labels), random_state=1)
    start = sum(a * basis.vector(*label) for a, label in zip(amplitudes, labels))
    sections = sort_rows(held, [counter])
    circuit = cirq.Circuit.from_moments(*moments_of(sections))
    state = SparseState(qids, start.round(15)[:, None]).run(circuit.all_operations())
    phase = np.prod([section.phase() for section in sections])

    assert not state.digits[:, [state.places[q] for q in work.taken if q not in counter]].any()
    found, readings = {}, np.concatenate(list(state.records().values()), axis=2)
    for row, bits, amplitude in zip(state.digits, readings, state.amplitudes):
        letters = np.split(bits[0], np.cumsum([len(letter) for letter in held.word])[:-1])
        word = [cirq.big_endian_bits_to_int(letter) for letter in letters]
        partition = tuple(np.bincount(word).tolist())
        assert row[[state.places[q] for q in counter]] @ [1, 2, 4] == partition[0]
        vector = found.setdefault((partition, tableau_index(word)), np.zeros((d,) * n, complex))
        vector[tuple(row[:n])] += phase * amplitude[0]
    assert len(found) == sum(map(tableau_count, {label[0] for label in labels}))
    for (partition, j), vector in found.items():
        own = [(a, i) for a, (p, i, k) in zip(amplitudes, labels) if (p, k) == (partition, j)]
        expected = sum(a * basis.vector(partition, i, 0) for a, i in own)
        np.testing.assert_allclose(vector.ravel(), expected, atol=1e-11)
