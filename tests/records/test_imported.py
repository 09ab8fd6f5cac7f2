import itertools
import warnings

import cirq
import numpy as np
import pytest

from cirq_schur_shadows.records.imported import local_record, pauli_record
from tests import local_data as lab

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def data(shots, qubits, repeats=1, seed=0):
    rng = np.random.default_rng(seed)
    bases = np.repeat(rng.integers(3, size=(shots // repeats, qubits)), repeats, axis=0)
    return rng.integers(2, size=bases.shape), bases


def test_each_outcome_is_the_eigenvector_of_its_basis_and_bit():
    bits, bases = data(40, 3)
    record = pauli_record(bits, bases)
    paulis = np.array([cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z)])
    for qubit in range(3):
        vectors = record.block(qubit).whole.vectors
        images = np.einsum("sij,sj->si", paulis[bases[:, qubit]], vectors)
        np.testing.assert_allclose(images, (1 - 2 * bits[:, [qubit]]) * vectors, atol=1e-15)


def test_other_forms_give_the_same_record():
    bits, bases = data(30, 4)
    letters = np.array(list("XYZ"))[bases]
    forms = [
        (bits.tolist(), bases.tolist()),
        (bits.astype(bool), letters),
        (bits.astype(float), np.char.lower(letters).tolist()),
        (["".join(map(str, row)) for row in bits], ["".join(row) for row in letters]),
        (1 - 2 * bits, bases),
        (bits.astype(object), letters.astype("S1")),
        (np.asfortranarray(bits, np.int8), bases.astype(np.uint8)),
    ]
    for form in forms:
        assert pauli_record(*form).same_shots(pauli_record(bits, bases))


@pytest.mark.parametrize(
    ("bits", "bases", "options", "message"),
    [
        ([0, 1], [0, 1], {}, "a row per shot"),
        ([[0, 1], [0]], [[0, 1], [0, 1]], {}, "differ in length"),
        ([[0, 1], [0, 1]], ["XY", "X"], {}, "differ in length"),
        ([[0, 1]], [[0, 1, 2]], {}, r"shape \(1, 2\) and bases \(1, 3\)"),
        (np.zeros((0, 2)), np.zeros((0, 2)), {}, "at least one"),
        ([[-1, 0]], [[0, 1]], {}, r"0 in row 0, column 1.*since some are −1"),
        ([[[0], [2]]], [[0]], {}, "2 in setting 0, shot 1, column 0"),
        ([[[0], [1]]], [[[0], [1]]], {}, "different bases"),
        ([[[0], [1]]], [[0]], {"settings": [1, 1]}, "leave `settings` out"),
        ([[0, 0.5]], [[0, 1]], {}, "0.5 in row 0"),
        ([[0, np.nan]], [[0, 1]], {}, "nan in row 0"),
        ([[0, 1]], [[0, 3]], {}, "bases has 3"),
        ([[0, 1]], [[0, 256]], {}, "bases has 256"),
        ([[0, 1]], ["XI"], {}, "bases has 'I'"),
        ([[0, None]], [[0, 1]], {}, "values of type object"),
        ([[0, 1]], [[0, 1]], {"system": cirq.LineQubit.range(3)}, "3 qids.*2 columns"),
        ([[0, 1]], [[0, 1]], {"system": cirq.LineQid.range(2, dimension=3)}, "of qubits"),
        ([[0], [1]], [[0], [1]], {"settings": [5]}, "each of the 2 shots"),
        ([[0], [1]], [[0], [1]], {"settings": "aa"}, "one label"),
        ([[0], [1]], [[0], [1]], {"settings": ["a", "a"]}, "different bases"),
    ],
)
def test_bad_data_is_named(bits, bases, options, message):
    with pytest.raises(ValueError, match=message):
        pauli_record(bits, bases, **options)


@pytest.mark.parametrize(("qubits", "repeats"), list(itertools.product((2, 4, 10, 60), (1, 3, 50))))
def test_repeated_draws_are_recognised_in_any_order(qubits, repeats):
    bits, bases = data(300 * repeats, qubits, repeats, seed=qubits)
    order = np.random.default_rng(1).permutation(len(bits))
    record = pauli_record(bits[order], bases[order])
    assert set(np.unique(record.law.setting, return_counts=True)[1]) == {repeats}
    assert len(np.unique(np.column_stack([record.law.setting, bases[order]]), axis=0)) == 300
    found = np.column_stack([record.law.setting, *(each.rows for each in record.outcomes)])
    plain = pauli_record(bits, bases)
    expected = np.column_stack([plain.law.setting, *(each.rows for each in plain.outcomes)])
    assert sorted(map(tuple, found)) == sorted(map(tuple, expected))


def test_uneven_repeats_share_a_setting_and_labels_can_be_given():
    bits, bases = data(2000, 12, 10)
    kept = np.random.default_rng(2).random(2000) < 0.7
    draws = (np.arange(2000) // 10)[kept]
    for settings in (None, draws, [f"run {draw}" for draw in draws]):
        labels = pauli_record(bits[kept], bases[kept], settings=settings).law.setting
        assert len(set(labels)) == len(set(draws)) == len(set(zip(labels, draws)))


def test_bases_that_are_not_uniform_count_as_chosen():
    bits, bases = data(3000, 6)
    fixed, copied = bases.copy(), bases.copy()
    fixed[:, 2], copied[:, 4] = 2, bases[:, 1]
    for own, kind in ((bases, "random"), (fixed, "chosen"), (copied, "chosen")):
        assert pauli_record(bits, own).sources[0].drawing.settings == kind


def test_arrays_by_setting_and_clifford_unitaries_give_the_same_record():
    bits, bases = data(120, 3, repeats=4)
    plain = pauli_record(bits, bases, settings=np.arange(120) // 4)
    stacked, drawn = bits.reshape(30, 4, 3), bases[::4]
    words = [["".join(map(str, row)) for row in rows] for rows in stacked]
    flipped = 1j * cirq.unitary(cirq.X) @ lab.TURNS[drawn]
    for record in (
        pauli_record(stacked, drawn),
        pauli_record(1.0 - 2 * stacked, bases.reshape(30, 4, 3)),
        pauli_record(words, drawn.tolist()),
        local_record(stacked.astype(bool), lab.TURNS[drawn].round(4).tolist()),
        local_record(2 * stacked.astype(np.int8) - 1, flipped.astype(np.complex64)),
    ):
        assert record.same_shots(plain)


@pytest.mark.parametrize(
    ("shape", "unitaries", "message"),
    [
        ((2, 5, 3), np.ones((3, 2, 2, 2)), r"needs \(2, 3, 2, 2\)"),
        ((1, 5, 2), [[np.eye(2), [[1, 1], [1, -1]]]], r"unitaries\[0, 1\] is not unitary"),
        ((1, 5, 1), [[[[np.nan, 0], [0, 1]]]], "unitaries"),
        ((9, 1, 2), None, "two shots per setting"),
        ((9, 2), None, "two shots per setting"),
    ],
)
def test_bad_unitaries_are_named(shape, unitaries, message):
    with pytest.raises(ValueError, match=message):
        local_record(np.zeros(shape, int), unitaries)


def test_uniform_bases_raise_no_warning_at_any_size():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for shots, qubits in itertools.product((1, 2, 10, 1000), (1, 2, 5, 40)):
            assert len(set(pauli_record(*data(shots, qubits, seed=shots)).law.setting)) == shots
    assert not caught
