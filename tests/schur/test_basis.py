import itertools

import cirq
import numpy as np
import pytest
from schur_weyl.isotypic import isotypic_proj

import cirq_schur_shadows as css
from cirq_schur_shadows.schur.partitions import tableau_count, tableau_index
from cirq_schur_shadows.schur.transform import inverse_schur_transform, schur_transform
from tests import references as ref

SIZES = [(2, 1), (2, 2), (2, 5), (3, 3), (3, 4), (4, 3), (4, 4), (6, 2)]


def blocks(basis, partition):
    """Return vectors[j][:, i]."""
    labels = [label for label in basis.labels if label[0] == partition]
    vectors = np.array([basis.vector(*label) for label in labels])
    return vectors.reshape(labels[-1][1] + 1, labels[-1][2] + 1, -1).transpose(1, 2, 0)


@pytest.mark.parametrize(("d", "n"), SIZES)
def test_is_an_output_of_algorithms_1_and_2(d, n):
    basis = css.SchurBasis(d, n)
    assert list(basis.partitions) == ref.all_partitions(d, n)
    for partition in basis.partitions:
        ours = blocks(basis, partition)
        first, weights = ref.first_vectors(partition, d)
        assert [basis.weight(partition, i) for i in range(ours.shape[2])] == weights
        # Algorithm 2 fixes each weight's span, and leaves the basis within it free.
        for weight in set(weights):
            chosen = [w == weight for w in weights]
            a, b = ours[0][:, chosen], first[:, chosen]
            np.testing.assert_allclose(a @ a.conj().T, b @ b.T, atol=1e-10)
        completed = ref.complete_basis(ours[0], d, n, targets=ours[:, :, 0].T)
        np.testing.assert_allclose(completed, ours, atol=1e-10)


@pytest.mark.parametrize(("d", "n"), SIZES)
def test_blocks_are_orthonormal_and_span_the_isotypic_projectors_of_schur_weyl(d, n):
    basis = css.SchurBasis(d, n)
    for partition in basis.partitions:
        vectors = np.hstack(list(blocks(basis, partition)))
        np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(vectors.shape[1]), atol=1e-10)
        np.testing.assert_allclose(vectors @ vectors.T, isotypic_proj(partition, d), atol=1e-10)


@pytest.mark.parametrize(("d", "n"), [(2, 12), (3, 7), (5, 5), (40, 2)])
def test_a_unitary_on_every_copy_keeps_partition_and_j_at_larger_sizes(d, n):
    state = cirq.testing.random_superposition(d**n, random_state=1)
    unitary, turned = cirq.testing.random_unitary(d, random_state=2), state.reshape((d,) * n)
    for axis in range(n):
        turned = cirq.targeted_left_multiply(unitary, turned, [axis])
    pair = np.column_stack([state, turned.ravel()])
    output = schur_transform(pair, d, n)
    names = {}
    groups = [names.setdefault((p, j), len(names)) for p, _, j in css.SchurBasis(d, n).labels]
    before, after = (np.bincount(groups, abs(column) ** 2) for column in output.T)
    np.testing.assert_allclose(before, after, atol=1e-12)
    np.testing.assert_allclose(inverse_schur_transform(output, d, n), pair, atol=1e-12)


def test_tableau_index_numbers_the_standard_paths():
    found = [tableau_index(path) for path in set(itertools.permutations([0, 0, 0, 1, 1, 2]))]
    assert sorted(j for j in found if j is not None) == list(range(tableau_count((3, 2, 1))))
    assert tableau_index([0, 0, 0, 1, 1, 2]) == 0


def test_other_forms_of_input_agree():
    expected = css.SchurBasis(4, 2).vector((1, 1), 3, 0)
    actual = css.SchurBasis([2, 2], np.int64(2)).vector(np.array([1, 1, 0]), np.int8(3), 0)
    np.testing.assert_array_equal(actual, expected)


@pytest.mark.parametrize(
    ("label", "message"),
    [
        (((1, 2), 0, 0), "longest first"),
        (((1, 1, 1), 0, 0), "1 to 2 rows"),
        (((2,), 0, 0), "2 boxes"),
        (((2, 1), 2, 0), "i < 2"),
        (((2, 1), 0, -1), "j must"),
    ],
)
def test_bad_labels(label, message):
    with pytest.raises(ValueError, match=message):
        css.SchurBasis(2, 3).vector(*label)


def test_a_huge_basis_is_refused():
    with pytest.raises(css.SizeError, match="set_memory_limit"):
        css.SchurBasis(3, 10**9)
