import functools
import itertools
import math

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from tests import references as ref

a, b = cirq.LineQubit.range(2)
SPECTRUM = np.array([0.6, 0.3, 0.1])
RHO, OBSERVABLE = ref.random_state(4, SPECTRUM, 1), ref.random_observable(4, 2)
TRUTH = np.trace(RHO @ OBSERVABLE).real
PAULIS = [cirq.DensePauliString(word).on(a, b) for word in itertools.product("XYZ", repeat=2)]


@functools.cache
def simulated(copies, shots, seed=1):
    return css.simulate_shadow(RHO, copies, shots, seed=seed)


def assert_covers(hits, confidence):
    """The coverage is the stated one: not lower, and not wastefully higher."""
    assert stats.binomtest(int(sum(hits)), len(hits), confidence).pvalue > ref.P_VALUE, np.mean(
        hits
    )


def covers(estimate, truth, confidence):
    low, high = estimate.interval(confidence)
    return low <= truth <= high


@pytest.mark.parametrize(("shots", "groups"), [(3, None), (30, None), (100, 30), (100, 5)])
def test_coverage(shots, groups):
    runs = (simulated(2, shots, seed).estimate(OBSERVABLE, groups=groups) for seed in range(400))
    assert_covers([covers(estimate, TRUTH, 0.9) for estimate in runs], 0.9)


def test_simultaneous_coverage():
    truths = np.array([np.trace(RHO @ pauli.matrix()).real for pauli in PAULIS])
    hits = []
    for seed in range(400):
        low, high = (
            simulated(2, 100, seed).estimate_many(PAULIS).intervals(0.9, simultaneous=True).T
        )
        hits.append(((low <= truths) & (truths <= high)).all())
    assert_covers(hits, 0.9)


def test_coverage_with_few_shared_settings():
    circuit = cirq.Circuit(cirq.rx(0.9)(a))
    collector, sampler = css.ShadowCollector(circuit, 2, twirl=True, seed=1), cirq.Simulator(seed=1)
    hits, naive = [], []
    for _ in range(150):
        shadow = collector.collect(sampler, 5000, shots_per_setting=1000)
        hits.append(covers(shadow.estimate(cirq.Z(a)), np.cos(0.9), 0.9))
        samples = shadow.samples(cirq.Z(a))
        naive.append(abs(samples.mean() - np.cos(0.9)) < 1.645 * stats.sem(samples))
    assert_covers(hits, 0.9)
    assert np.mean(naive) < 0.7


def test_median_of_means():
    shadow = simulated(2, 100)
    means = [part.mean() for part in np.array_split(shadow.samples(OBSERVABLE), 30)]
    assert shadow.estimate(OBSERVABLE, groups=30).value == pytest.approx(np.median(means))
    assert simulated(2, 3).estimate(OBSERVABLE, groups=3).degrees_of_freedom == pytest.approx(2)
    with pytest.raises(ValueError, match="10 groups from 5"):
        simulated(2, 5).estimate(OBSERVABLE, groups=10)


def test_one_shot_one_setting_or_equal_shots_claim_no_error_bar():
    collector = css.ShadowCollector(cirq.Circuit(cirq.H(a)), 1, twirl=True)
    fixed = css.ShadowCollector(cirq.Circuit(cirq.H(a)), 1, twirl=False)
    for shadow in (
        simulated(2, 1),
        collector.collect(cirq.Simulator(), 50, shots_per_setting=50),
        fixed.decode(ref.result_of(fixed, [[0, 1, 0], [0, 1, 1]])),
    ):
        estimate = shadow.estimate(cirq.Z(a))
        assert math.isfinite(estimate.value)
        assert (estimate.std_error, *estimate.interval()) == (math.inf, -math.inf, math.inf)


def test_merging_weighs_by_the_variance_bound_and_keeps_settings_apart():
    small, large = simulated(1, 300, 1), simulated(20, 100, 2)
    parts, merged = [s.estimate(OBSERVABLE) for s in (small, large)], sum([small, large])
    # E[k]·B/n² + 2/n, with E[k] and B = tr(O²)/‖O‖² taken to the nearest power of 2.
    weights = np.array([300 / (2 + 2), 100 / (4 * 2 / 400 + 2 / 20)])
    weights, estimate = weights / weights.sum(), merged.estimate(OBSERVABLE)
    assert (len(merged), merged.total_copies, len(set(merged.settings))) == (400, 2300, 400)
    assert merged.partitions == small.partitions + large.partitions
    assert estimate.value == pytest.approx(weights @ [part.value for part in parts])
    expected = np.linalg.norm(weights * [part.std_error for part in parts])
    assert estimate.std_error == pytest.approx(expected, rel=0.02)
    assert merged.purity() == large.purity()


def test_the_same_shots_twice_are_no_new_evidence():
    shadow = simulated(2, 100)
    twice = (shadow + shadow).estimate(OBSERVABLE)
    assert twice.std_error == pytest.approx(shadow.estimate(OBSERVABLE).std_error)


@pytest.mark.parametrize("other", [{"state": [1, 0]}, {"state": RHO, "system": [b, a]}])
def test_merging_another_system_is_refused(other):
    with pytest.raises(ValueError, match="same qids in the same order"):
        simulated(2, 5) + css.simulate_shadow(copies=2, shots=2, **other)


@pytest.mark.parametrize("copies", [3, 50])
def test_what_the_partitions_tell(copies):
    shadow = simulated(copies, 6000)
    ref.assert_near(shadow.purity(), sum(SPECTRUM**2), max_error=0.01)
    ref.assert_near(shadow.third_moment(), sum(SPECTRUM**3), max_error=0.01)
    ref.assert_near(shadow.renyi_entropy(base=2), -np.log2(sum(SPECTRUM**2)), max_error=0.03)
    assert shadow.rank_lower_bound() == 3


def test_the_spectrum_comes_from_the_better_method():
    small = simulated(2, 20_000)
    np.testing.assert_allclose(small.spectrum(), [*SPECTRUM, 0], atol=0.03)
    assert small.spectrum(method="partitions")[0] > 0.8
    large = css.simulate_shadow(ref.random_state(512, SPECTRUM, 1), 2000, 20, seed=1)
    np.testing.assert_array_equal(large.spectrum(), large.spectrum(method="partitions"))
    np.testing.assert_allclose(large.spectrum(), np.pad(SPECTRUM, (0, 509)), atol=0.012)
    ref.assert_near(small.third_moment(), sum(SPECTRUM**3), max_error=0.01)


@pytest.mark.parametrize(
    ("dimension", "spectrum", "copies", "shots"),
    [(256, [0.6, 0.3, 0.1], 200, 50), (32, [0.9, 0.1], 50, 30)],
)
def test_the_spectrum_trusts_rows_that_are_far_apart(dimension, spectrum, copies, shots):
    state = css.PreparedState(ref.random_state(dimension, np.array(spectrum), 1))
    truth, errors = np.pad(spectrum, (0, dimension - len(spectrum))), []
    for seed in range(5):
        shadow = css.simulate_shadow(state, copies, shots, seed=seed)
        found = [shadow.spectrum(method=method) for method in ("auto", "partitions", "matrix")]
        errors.append(np.abs(found - truth).max(axis=1))
    auto, partitions, matrix = np.mean(errors, axis=0)
    assert auto < 1.1 * partitions < matrix


def test_equal_partitions_do_not_prove_purity():
    purity = css.simulate_shadow([1, 0], 2, 100).purity()
    assert purity.value == 1
    # A state with this purity gives 100 symmetric outcomes in a row one time in 20.
    assert purity.interval(0.95)[0] <= 2 * 0.05 ** (1 / 100) - 1


@pytest.mark.parametrize("shots", [3, 30])
def test_the_squared_estimate_is_the_average_over_pairs(shots):
    shadow, basis = simulated(3, shots), [np.eye(16)[x].reshape(4, 4) for x in range(16)]
    entries = [shadow.samples(e + e.T) + 1j * shadow.samples(1j * (e - e.T)) for e in basis]
    states = np.array(entries).T.reshape(-1, 4, 4) / 2
    pairs = np.einsum("ab,sbc,tca->st", OBSERVABLE, states, states).real
    np.fill_diagonal(pairs, 0)
    estimate = shadow.estimate_squared(OBSERVABLE)
    assert estimate.value == pytest.approx(pairs.sum() / shots / (shots - 1))
    without = (pairs.sum() - 2 * pairs.sum(axis=0)) / (shots - 1) / (shots - 2)
    assert estimate.std_error == pytest.approx(np.sqrt((shots - 1) * without.var()))


def test_the_squared_estimate_is_unbiased_with_shared_settings():
    circuit, z = cirq.Circuit(cirq.rx(0.9)(a)), np.cos(0.9)
    collector, sampler = css.ShadowCollector(circuit, 1, twirl=True, seed=1), cirq.Simulator(seed=1)
    runs = (collector.collect(sampler, 100, shots_per_setting=40) for _ in range(200))
    ref.assert_mean([shadow.estimate_squared(cirq.Z(a) + 1).value for shadow in runs], z + 1)


def test_single_copies_and_subsystems():
    shadow, reduced = simulated(1, 20_000), RHO.reshape(2, 2, 2, 2).trace(axis1=0, axis2=2)
    ref.assert_near(shadow.estimate_squared(OBSERVABLE), np.trace(OBSERVABLE @ RHO @ RHO))
    ref.assert_near(shadow.purity(), sum(SPECTRUM**2), max_error=0.02)
    ref.assert_near(simulated(3, 6000).purity(b), np.trace(reduced @ reduced), max_error=0.01)
    with pytest.raises(ValueError, match="pairs of independent shots"):
        simulated(1, 1).purity()


@pytest.mark.parametrize("estimator", ["rows", "orthogonal"])
def test_density_matrix(estimator):
    shadow = simulated(3, 6000)
    matrix = shadow.density_matrix(estimator=estimator)
    np.testing.assert_allclose(matrix, RHO, atol=0.03)
    expected = shadow.estimate(OBSERVABLE, estimator=estimator).value
    assert np.trace(matrix @ OBSERVABLE) == pytest.approx(expected)
    tensor = matrix.reshape(2, 2, 2, 2)
    for qids, part in (([b, a], tensor.transpose(1, 0, 3, 2)), (a, tensor.trace(axis1=1, axis2=3))):
        found = shadow.density_matrix(qids, estimator=estimator)
        np.testing.assert_allclose(found.ravel(), part.ravel(), atol=1e-12)


def test_the_physical_matrix_is_the_nearest_state():
    raw, physical = (simulated(2, 5).density_matrix(physical=p) for p in (False, True))
    assert np.linalg.eigvalsh(raw)[0] < -0.05
    cirq.validate_density_matrix(physical, qid_shape=(2, 2))
    # The condition for a projection on a convex set, over all states at once.
    residual = raw - physical
    assert np.linalg.eigvalsh(residual)[-1] == pytest.approx(np.trace(residual @ physical).real)
