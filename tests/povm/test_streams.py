import numpy as np
import pytest
from scipy import stats

from cirq_schur_shadows.compat.ziggurat import ZigguratStream
from cirq_schur_shadows.povm.continuous import redraw
from cirq_schur_shadows.povm.streams import InverseStream, stable_labels
from tests import references as ref


@pytest.mark.parametrize("kind", [InverseStream, ZigguratStream])
def test_the_laws(kind):
    stream = kind(1)
    normals = stream.standard_normal((200, 100)).ravel()
    gammas = stream.standard_gamma(np.tile([2, 9], (5000, 1)))
    for sample, law in zip((normals, *gammas.T), (stats.norm, stats.gamma(2), stats.gamma(9))):
        assert stats.kstest(sample, law.cdf).pvalue > ref.P_VALUE


def test_the_ziggurat_gives_what_numpy_2_4_gave():
    """Enough numbers to pass through the tail and the wedges."""
    stream = ZigguratStream(7)
    sums = stream.standard_normal((40_000,)).sum(), stream.standard_gamma(np.full(9000, 2)).sum()
    assert sums == pytest.approx((-315.9522057992666, 18071.71504429425), abs=1e-7)
    assert stable_labels(7, 2).tolist() == [5630359420943529, 8081383479436493]


def test_redrawn_vectors_do_not_turn_on_rounding():
    frames = np.array([[[0, 1j], [1j, 0]], [[0.6, 0.8j], [0.8j, 0.6]]])
    up, down = (redraw(InverseStream(1), frames + error, (1, 1)) for error in (1e-16, -1e-16))
    np.testing.assert_allclose(up, down, rtol=0, atol=1e-12)
