"""Functions of a reduced state, and the overlap of two states."""

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

a, b, c = cirq.LineQubit.range(3)
RHO, SIGMA = ref.random_state(8, (0.7, 0.2, 0.1), 1), ref.random_state(8, (0.6, 0.4), 2)
NEAR = 0.8 * RHO + 0.2 * SIGMA


def of_c_and_a(rho):
    return np.einsum("abcxbz->cazx", rho.reshape((2,) * 6)).reshape(4, 4)


def entropy(rho):
    values = np.linalg.eigvalsh(rho).clip(min=1e-300)
    return -values @ np.log(values)


def negativity(rho):
    transposed = rho.reshape(2, 2, 2, 2).transpose(0, 3, 2, 1).reshape(4, 4)
    return -np.linalg.eigvalsh(transposed).clip(max=0).sum()


def test_a_linear_function_is_the_observable():
    # Far from singular, the estimated matrix is a state as it is.
    inner = (RHO + np.eye(8) / 8) / 2
    shadow, matrix = css.simulate_shadow(inner, 3, 5000, seed=1), ref.random_observable(4, 3)
    found = shadow.estimate_function(lambda rho: np.trace(matrix @ rho), [c, a])
    direct = shadow.estimate(css.LocalObservable(matrix, [c, a]))
    assert (found - direct).value == pytest.approx(0, abs=1e-9)
    assert (found - direct).std_error < 1e-6 * direct.std_error


@pytest.mark.parametrize("function", [entropy, negativity])
def test_the_bias_is_reduced_and_the_intervals_cover(function):
    truth, found, plain = function(of_c_and_a(RHO)), css.Estimates(), []
    for seed in range(60):
        shadow = css.simulate_shadow(RHO, 4, 500, seed=seed)
        found.append(shadow.estimate_function(function, [c, a]))
        plain.append(function(shadow.density_matrix([c, a], physical=True)))
    ref.assert_mean([each.value for each in found], truth)
    assert abs(np.mean([each.value for each in found]) - truth) < abs(np.mean(plain) - truth)
    low, high = found.intervals().T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert np.mean(high - low) < 8 * np.std(plain)


@pytest.mark.parametrize("shots", [2, 4, 10, 60])
def test_an_estimate_that_lies_beyond_the_pure_states_claims_no_certainty(shots):
    rho = ref.random_state(2, (0.9, 0.1), 1)
    runs = (css.simulate_shadow(rho, 1, shots, seed=seed) for seed in range(60))
    found = css.Estimates(shadow.estimate_function(entropy) for shadow in runs)
    assert min(each.std_error for each in found) > 1e-4
    low, high = found.intervals().T
    assert np.mean((low <= entropy(rho)) & (entropy(rho) <= high)) >= 0.85


def test_a_function_that_is_flat_around_the_state_keeps_its_value():
    found = css.simulate_shadow(np.eye(4) / 4, 2, 20_000, seed=1).estimate_function(negativity)
    assert found.value == 0 < found.std_error < 0.01


def test_bad_functions():
    shadow = css.simulate_shadow(RHO, 2, 50, seed=1)
    for function, error in ((3, TypeError), (np.diag, TypeError), (lambda _: np.nan, ValueError)):
        with pytest.raises(error, match="function must"):
            shadow.estimate_function(function, [a])
    with pytest.raises(css.SizeError, match="fewer qids"):
        css.simulate_shadow(np.eye(128)[0], 2, 5).estimate_function(entropy)


@pytest.mark.parametrize("options", [{"copies": 5}, {"copies": 1}, {"copies": 2, "blocks": 1}])
def test_overlaps_of_any_two_kinds(options):
    first = css.simulate_shadow(RHO, 3, 6000, seed=1)
    second = css.simulate_shadow(NEAR, shots=6000, seed=2, **options)
    ref.assert_near(first.overlap(second), np.trace(RHO @ NEAR), max_error=0.03)
    truth = np.trace(of_c_and_a(RHO) @ of_c_and_a(NEAR))
    ref.assert_near(second.overlap(first, [c, a]), truth, max_error=0.02)


def test_an_overlap_matches_qids_by_name():
    turned = NEAR.reshape((2,) * 6).transpose(2, 0, 1, 5, 3, 4).reshape(8, 8)
    first = css.simulate_shadow(RHO, 20, 500, seed=1)
    second = css.simulate_shadow(turned, 20, 500, system=[c, a, b], seed=2)
    ref.assert_near(first.overlap(second), np.trace(RHO @ NEAR), max_error=0.01)
    with pytest.raises(ValueError, match="same qids"):
        first.overlap(css.simulate_shadow([1, 0], 2, 5))
    with pytest.raises(TypeError, match="fidelity"):
        first.overlap(NEAR)


@pytest.mark.parametrize("options", [{"copies": 2}, {"copies": 1}, {"copies": 1, "blocks": 1}])
def test_the_same_seed_does_not_bias_an_overlap(options):
    found = css.Estimates()
    for seed in range(150):
        first, second = (
            css.simulate_shadow(s, shots=30, seed=seed, **options) for s in (RHO, NEAR)
        )
        found.append(first.overlap(second))
    truth = np.trace(RHO @ NEAR).real
    ref.assert_mean([each.value for each in found], truth)
    low, high = found.intervals().T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9


def test_the_overlap_of_a_shadow_with_itself_is_the_purity():
    shadow = css.simulate_shadow(RHO, 2, 3000, seed=1)
    ref.assert_near(shadow.overlap(shadow), np.trace(RHO @ RHO), max_error=0.03)
