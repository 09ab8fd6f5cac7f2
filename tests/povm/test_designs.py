import itertools
import math

import numpy as np
import pytest

from cirq_schur_shadows.povm.designs import design, design_size
from cirq_schur_shadows.povm.haar import haar_unitary
from tests import references as ref

CASES = [
    *((2, t) for t in range(1, 13)),
    *((3, t) for t in range(1, 8)),
    *((4, t) for t in range(1, 6)),
    *itertools.product(range(5, 10), (1, 2, 3)),
    (16, 2),
]


@pytest.mark.parametrize(("d", "t"), CASES)
def test_frame_potential_is_the_haar_value(d, t):
    points = design(d, t)
    assert len(points.weights) == design_size(d, t) >= design_size(d, t, lower_bound=True)
    assert points.weights.min() > 0
    assert points.weights.sum() == pytest.approx(1, abs=1e-13)
    np.testing.assert_allclose(np.linalg.norm(points.vectors, axis=1), 1, atol=1e-13)
    potential = points.weights @ abs(points.vectors @ points.vectors.conj().T) ** (2 * t)
    assert potential @ points.weights * math.comb(d + t - 1, t) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("d", "t"), [(5, 4), (11, 3), (12, 3)])
def test_designs_too_large_for_the_frame_potential_have_haar_moments(d, t):
    points = design(d, t)
    probes = haar_unitary(d, 5)
    found = points.weights @ abs(points.vectors @ probes) ** (2 * t)
    np.testing.assert_allclose(found * math.comb(d + t - 1, t), 1, atol=1e-11)


def test_the_certificate_rejects_too_low_a_strength():
    assert design(3, 2).excess_potential(3) > 0.01


def test_twirls_have_haar_moments():
    traces = np.array([np.trace(haar_unitary(3, setting)) for setting in range(4000)])
    ref.assert_mean(traces.real, 0)
    ref.assert_mean(abs(traces) ** 2, 1)
    ref.assert_mean(abs(traces) ** 4, 2)
