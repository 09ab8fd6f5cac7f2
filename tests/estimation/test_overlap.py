"""The observable that stands for one shadow in its overlap with another."""

import numpy as np
import pytest

from cirq_schur_shadows.estimation.overlap import FramesAction


@pytest.mark.parametrize("count", [4, 300])
def test_weighted_vectors_act_as_their_traceless_matrix(count):
    rng = np.random.default_rng(1)
    vectors, rows = (rng.standard_normal((*size, 2)) @ [1, 1j] for size in [(count, 6), (5, 12)])
    weights = rng.standard_normal(count)
    matrix = np.einsum("k,ki,kj->ij", weights, vectors, vectors.conj())
    matrix -= np.trace(matrix) * np.eye(6) / 6
    # The matrix is on the last qid and then the first, a qutrit.
    whole = np.einsum("cazx,by->abcxyz", matrix.reshape(2, 3, 2, 3), np.eye(2)).reshape(12, 12)

    action = FramesAction((3, 2, 2), [2, 0], vectors, weights)
    np.testing.assert_allclose(action(rows), rows @ whole.T, atol=1e-10)
    assert action.mean_square() == pytest.approx(np.trace(whole @ whole).real / 12, rel=1e-12)
