"""Errors that carry through arithmetic."""

import math
import pickle

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

a, b = cirq.LineQubit.range(2)
RHO = ref.random_state(4, (0.7, 0.2, 0.1), 1)
FIRST = ref.random_observable(4, 2) + 2 * np.eye(4)
SECOND = FIRST + 0.3 * ref.random_observable(4, 3)
SHADOW = css.simulate_shadow(RHO, 3, 400, seed=1)


def test_a_difference_from_itself_is_exactly_zero(tmp_path):
    SHADOW.save(tmp_path / "shadow.npz")
    for ask in (lambda s: s.estimate(FIRST), css.Shadow.purity, lambda s: s.renyi_entropy([a])):
        x = ask(SHADOW)
        for same in (
            x,
            ask(css.Shadow.load(tmp_path / "shadow.npz")),
            pickle.loads(pickle.dumps(x)),
        ):
            assert ((x - same).value, (x - same).std_error) == (0, 0)


def test_a_combination_has_the_error_of_the_combined_observable():
    x, y = SHADOW.estimate_many([FIRST, SECOND])
    found, direct = 2 * x - y / 0.5 + 1, SHADOW.estimate(2 * (FIRST - SECOND) + np.eye(4))
    assert (found.value, found.std_error) == pytest.approx((direct.value, direct.std_error))
    assert found.std_error < x.std_error


def test_independent_shadows_and_slices_add_in_quadrature():
    x, y, z = (s.estimate(FIRST) for s in (SHADOW[:150], SHADOW[150:], SHADOW))
    other = css.simulate_shadow(RHO, 3, 400, seed=2).estimate(FIRST)
    for one, two in ((x, y), (z, other), (z, css.Estimate(1.0, 0.05))):
        assert (one - two).std_error == pytest.approx(math.hypot(one.std_error, two.std_error))
    # A part and the whole share shots: the variance of their difference is that of theirs.
    assert (x - z).std_error ** 2 == pytest.approx(x.std_error**2 - z.std_error**2, rel=0.2)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: x * y,
        lambda x, y: x / y,
        lambda x, y: x**y,
        lambda x, y: 2**x - 1 / y,
        lambda x, y: np.log(x) - np.sqrt(y),
        lambda x, y: np.exp(-x) + np.log2(y) * np.log10(x),
        lambda x, y: abs(3 - sum([x, y]) ** 2),
        lambda x, y: np.float64(2) * x - np.mean([x, y]),
    ],
)
def test_errors_follow_the_delta_method(function):
    samples = np.array([SHADOW.samples(FIRST), SHADOW.samples(SECOND)])
    means = samples.mean(axis=1)
    slopes = [(function(*(means + h)) - function(*(means - h))) / 2e-6 for h in 1e-6 * np.eye(2)]
    found = function(*SHADOW.estimate_many([FIRST, SECOND]))
    assert found.value == pytest.approx(function(*means))
    assert found.std_error**2 == pytest.approx(slopes @ np.cov(samples) @ slopes / 400, rel=1e-6)


def test_a_mutual_information_has_the_spread_that_it_claims():
    found = []
    for seed in range(300):
        shadow = css.simulate_shadow(RHO, 4, 300, seed=seed)
        found.append(shadow.renyi_entropy(a) + shadow.renyi_entropy(b) - shadow.renyi_entropy())
    claimed = np.sqrt(np.mean([each.std_error**2 for each in found]))
    # The spread of 300 values is known to 4%.
    assert np.std([each.value for each in found]) == pytest.approx(claimed, rel=0.04 * ref.SIGMAS)


def test_a_square_reaches_the_square_of_a_value_near_the_end_of_the_interval():
    assert css.Estimate(0.66, 0.2).interval()[1] > 1
    assert (css.Estimate(0.66, 0.2) ** 2).interval()[1] > 1


def test_a_shared_calibration_cancels_in_a_ratio():
    collector = css.ShadowCollector(cirq.Circuit(cirq.ry(0.8)(a)), 1, twirl=True, seed=1)
    sampler, sizes = cirq.Simulator(seed=1), {"shots_per_setting": 10}
    calibration = collector.calibrate(sampler, 300, **sizes)
    raw = [collector.collect(sampler, 4000, **sizes) for _ in range(2)]
    x, z = (s.estimate(pauli(a)) for s, pauli in zip(raw, (cirq.X, cirq.Z)))
    u, w = (s.calibrated(calibration).estimate(p(a)) for s, p in zip(raw, (cirq.X, cirq.Z)))
    assert u.std_error / u.value > 1.1 * x.std_error / x.value
    assert ((u / w).value, (u / w).std_error) == pytest.approx(((x / z).value, (x / z).std_error))


def test_what_has_no_value_or_no_slope_claims_no_error():
    with pytest.warns(UserWarning, match="no finite real value"):
        found = np.log(css.Estimate(-0.1, 0.2))
    assert math.isnan(found.value) and found.std_error == math.inf
    assert (css.Estimate(0.0, 0.1) ** 2).interval()[1] > 0.99 * 0.196**2
    assert (SHADOW.estimate(FIRST) + SHADOW[:1].estimate(FIRST)).std_error == math.inf
    with pytest.raises(TypeError):
        SHADOW.purity() + "1"


def test_a_negative_purity_gives_a_lower_bound_on_the_entropy():
    shadows = (css.simulate_shadow(np.eye(64) / 64, 2, 100, seed=seed) for seed in range(20))
    with pytest.warns(css.UnresolvedWarning, match="lower bound"):
        entropies = css.Estimates(shadow.renyi_entropy(base=2) for shadow in shadows)
    bounds = [each for each in entropies if str(each).startswith("≥")]
    assert len(bounds) > 16
    for bound in bounds:
        assert bound.interval() == pytest.approx((bound.value, 6)) and 1 < bound.value < 6
        assert (bound + 1).std_error == math.inf
    entropies.plot(x=range(20)).figure.canvas.draw()
