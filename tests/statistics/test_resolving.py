"""An interval holds the truth, or the user is warned, once."""

import itertools
import math
import pickle
import warnings

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.statistics.averaging import Averaging
from tests import references as ref

QUBITS = cirq.LineQubit.range(10)
a, b, c = QUBITS[:3]


def heard(ask):
    """Return the result, and the warnings that it gave."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = ask()
    assert all(each.category is css.UnresolvedWarning for each in caught)
    return found, caught


def misses_silently(ask, truth):
    found, caught = heard(ask)
    low, high = found.interval()
    return not caught and not low <= truth <= high


def zeros(shots, seed, qubits=10):
    rng = np.random.default_rng(seed)
    bases = rng.integers(3, size=(shots, qubits))
    return css.Shadow.from_pauli_measurements(
        rng.integers(2, size=bases.shape) * (bases != 2), bases
    )


def z_strings(weight, qubits=QUBITS):
    return [
        cirq.PauliString(cirq.Z.on_each(qids)) for qids in itertools.combinations(qubits, weight)
    ]


def von_neumann(rho):
    values = np.linalg.eigvalsh(rho).clip(min=1e-300)
    return -values @ np.log2(values)


def test_a_function_of_a_state_that_is_lost_in_noise():
    shadow = css.simulate_shadow(np.eye(32) / 32, 2, 20_000, blocks=1, seed=1, progress=False)
    with pytest.warns(css.UnresolvedWarning, match="eigenvalues"):
        assert not shadow.estimate_function(von_neumann).resolved
    found, caught = heard(lambda: shadow.estimate_function(von_neumann, [a, b]))
    assert not caught
    ref.assert_near(found, 2, 0.01)


def test_a_function_that_ignores_the_small_eigenvalues_is_resolved_while_they_are_not():
    rho = ref.random_state(8, (0.9, 0.1), 1)
    shadow = css.simulate_shadow(rho, 1, 1500, seed=1, progress=False)
    assert np.linalg.norm(shadow.density_matrix() - rho, 2) > 0.5 / 8
    found, caught = heard(lambda: shadow.estimate_function(lambda m: np.linalg.eigvalsh(m)[-1]))
    assert not caught
    ref.assert_near(found, 0.9, 0.1)


@pytest.mark.parametrize("seed", range(6))
def test_random_bits_give_bounds_on_an_entropy(seed):
    rng = np.random.default_rng(seed)
    data = rng.integers(2, size=(500, 14)), rng.integers(3, size=(500, 14))
    found, caught = heard(lambda: css.Shadow.from_pauli_measurements(*data).renyi_entropy(base=2))
    assert len(caught) == 1 and "lower bound" in found.doubt
    assert found.interval() == pytest.approx((0, 14)) and found.value == 0
    assert str(pickle.loads(pickle.dumps(found))) == "≥ 0, ≤ 14 (unresolved)"


def test_a_value_far_outside_its_range_is_in_doubt():
    # The bases claim to be random, but Z comes up half the time.
    bases = np.resize([2, 2, 0, 1], (4000, 1))
    shadow = css.Shadow.from_pauli_measurements(0 * bases, bases, settings=np.arange(4000))
    shadow = css.Shadow(shadow._record.with_law(sources=zeros(1, 0, 1).sources))
    for ask in (
        lambda: shadow.estimate(cirq.Z(a), estimator="rows"),
        lambda: shadow.fidelity([1, 0], estimator="rows"),
        shadow.purity,
    ):
        with pytest.warns(css.UnresolvedWarning, match="possible range"):
            ask()
    with pytest.warns(css.UnresolvedWarning):
        assert shadow.renyi_entropy(base=2).interval() == pytest.approx((0, 1))


@pytest.mark.parametrize(("settings", "shots", "resolved"), [(50, 200, False), (400, 30, True)])
def test_a_purity_needs_the_settings_that_suit_the_state(settings, shots, resolved):
    pairs = ((cirq.H(q), cirq.CNOT(q, q + 1)) for q in QUBITS[:8:2])
    state, silent = css.PreparedState(cirq.Circuit(pairs)), 0
    for seed in range(20):
        options = {"blocks": 1, "shots_per_setting": shots, "seed": seed}
        shadow = css.simulate_shadow(state, 1, settings * shots, **options)
        found, caught = heard(shadow.purity)
        assert found.resolved == resolved == (not caught)
        silent += resolved and not found.interval()[0] <= 1 <= found.interval()[1]
    assert silent <= 4


@pytest.mark.parametrize(
    ("weight", "qubits", "shots", "resolved"),
    [(8, 10, 300, False), (7, 10, 100, False), (3, 5, 200, True), (2, 5, 3000, True)],
)
def test_a_sum_of_estimates_is_the_estimate_of_the_sum(weight, qubits, shots, resolved):
    strings = z_strings(weight, QUBITS[:qubits])
    for seed in range(3):
        shadow = zeros(shots, seed, qubits)
        apart, first = heard(lambda s=shadow: sum(s.estimate_many(strings, estimator="rows")))
        together, second = heard(lambda s=shadow: s.estimate(sum(strings), estimator="rows"))
        assert apart.resolved == together.resolved == resolved
        assert len(first) == len(second) == (not resolved)
        assert (apart.std_error, *apart.interval()) == pytest.approx(
            (together.std_error, *together.interval())
        )


def test_the_same_holds_under_a_clifford_twirl():
    collector = css.ShadowCollector(ref.chain([a, b, c]), 1, qubits_only=True, seed=1)
    shadow = collector.collect(cirq.Simulator(seed=1), 400, shots_per_setting=20)
    strings = [cirq.X(a), -2 * cirq.Z(b) * cirq.Y(c)]
    apart, together = (
        heard(ask)[0]
        for ask in (
            lambda: sum(shadow.estimate_many(strings)),
            lambda: shadow.estimate(sum(strings)),
        )
    )
    assert apart.interval() == pytest.approx(together.interval())
    assert apart.doubt == together.doubt != ""


def test_a_flat_spectrum_says_how_far_off_it_may_be():
    shadow = css.simulate_shadow(np.eye(8) / 8, 4, 1000, seed=1, progress=False)
    with pytest.warns(css.UnresolvedWarning, match=r"off by 0\.0[567]"):
        assert shadow.spectrum()[0] == pytest.approx(1 / 8, abs=0.075)


@pytest.mark.parametrize("blocks", [None, 1])
def test_a_merge_is_as_good_as_two_copies_of_a_nearly_pure_state(blocks):
    ghz = np.eye(8)[[0, -1]].sum(axis=0) / math.sqrt(2)
    rho = 0.998 * np.outer(ghz, ghz) + 0.002 * np.diag(np.eye(8)[1])
    state, misses = css.PreparedState(rho), []
    for seed in range(5):
        two, one = (
            css.simulate_shadow(state, *size, blocks=blocks, seed=seed, progress=False)
            for size in ((2, 500), (1, 5000))
        )
        for ask in (css.Shadow.purity, css.Shadow.renyi_entropy):
            assert ask(two + one).std_error < 1.34 * ask(two).std_error
        misses.append((two + one).purity().value - np.vdot(rho, rho))
    assert np.sqrt(np.mean(np.square(misses))) < 0.01


def test_a_merge_keeps_the_fidelity_of_its_large_shots():
    state = cirq.testing.random_superposition(4, random_state=1)
    large, small = (css.simulate_shadow(state, *s, seed=1) for s in ((1000, 20), (1, 20_000)))
    ref.assert_near((large + small).fidelity(state), 1, 1.34 * large.fidelity(state).std_error)


def test_one_warning_points_at_the_users_line():
    shadow = zeros(100, 1)
    found, (caught,) = heard(
        lambda: shadow.estimate_many([cirq.Z(a), *z_strings(9)], estimator="rows")
    )
    assert caught.filename == __file__ and "10 of 11" in str(caught.message)
    assert found.to_dataframe()["resolved"].tolist() == [True] + [False] * 10
    assert str(found).count("(unresolved)") == found._repr_html_().count("(unresolved)") == 10
    assert f"{found[1]:.1f}".endswith("(unresolved)") and found[0].doubt == ""
    for axes in (found.plot(), found.plot(x=range(11))):
        (rings,) = (line for line in axes.lines if line.get_label() == "unresolved")
        assert len(rings.get_xdata()) == 10
    for ask in (shadow.renyi_entropy, lambda: zeros(20, 1, 4).distilled(cirq.Z(a))):
        assert [each.filename for each in heard(ask)[1]] == [__file__]
    assert not heard(lambda: shadow.plot_convergence(cirq.Z(a) * cirq.Z(b)))[1]
    strict = warnings.catch_warnings(action="error", category=css.UnresolvedWarning)
    with strict, pytest.raises(UserWarning):
        css.simulate_estimates([1, 0], [cirq.Z(a)], 2, 1)


def test_a_doubt_carries_where_it_matters():
    (good, bad), _ = heard(
        lambda: zeros(1000, 1).estimate_many([cirq.Z(a), *z_strings(10)], estimator="rows")
    )
    with warnings.catch_warnings(action="error"):
        assert not (good + bad).resolved and not pickle.loads(pickle.dumps(3 * bad)).resolved
        assert (good + 1e-3 * bad).resolved and (good + bad - bad).resolved


@pytest.mark.parametrize(
    "function", [np.log, np.sqrt, np.exp, lambda x: 1 / x, lambda x: x**2, lambda x: x**-1.5]
)
@pytest.mark.parametrize("truth", [0.1, 0.4, 0.6, 0.8, 1.0, 1.5, 3.0])
def test_a_function_covers_or_warns_at_every_distance_from_its_pole(function, truth):
    """The exact rate, over the quantiles of a normal error."""
    values = truth + 0.2 * stats.norm.ppf(np.arange(0.5, 200) / 200)
    asks = (lambda x=x: function(css.Estimate(x, 0.2)) for x in values)
    assert np.mean([misses_silently(ask, function(truth)) for ask in asks]) <= 0.075


def test_a_product_near_zero_is_resolved_and_a_ratio_is_not():
    x, y = css.Estimate(0.001, 0.01), css.Estimate(-0.002, 0.01)
    product, caught = heard(lambda: x * y)
    assert not caught and product.std_error >= 0.01**2
    ratio, (caught,) = heard(lambda: x / y)
    assert ratio.std_error == math.inf and caught.filename == __file__


def test_estimates_have_no_order():
    for compare in (lambda x: x > 0.5, lambda x: x <= 0.5, lambda x: max(x, x)):
        with pytest.raises(TypeError, match=r"\.value.*interval"):
            compare(css.Estimate(0.7, 0.1))


def test_a_new_estimator_needs_only_its_values_and_their_bounds():
    def estimate(values, bounds):
        labels = Law.of(css.Source("circuit", 3, False), np.arange(len(values)))
        return Averaging(labels, [1.0]).estimate(values, "", about=0, bounds=bounds, limits=(0, 1))

    # The real parts of cube roots of 1: three unseen ones would move the mean by 3·1.5/300.
    agreed = estimate(np.ones(300), (-0.5, 1))
    assert agreed.resolved and agreed.value == 1 and 0.98 < agreed.interval()[0] < 0.985
    one = estimate(np.append(np.ones(299), -0.5), (-0.5, 1))
    assert one.resolved and one.std_error == pytest.approx(2 * 1.5 / 300, rel=0.02)
    assert not estimate(np.zeros(300), (0, 1000)).resolved


def test_subsystems_have_distinct_names_with_units():
    shadow = css.simulate_shadow(np.eye(32)[0], 2, 100, blocks=1, seed=1)
    parts = [[a], [b, a], QUBITS[:4], [*QUBITS[:3], QUBITS[4]], None]
    entropies = css.Estimates(shadow.renyi_entropy(qids, base=2) for qids in parts)
    ends = [" of q(0)", " of q(0), q(1)", " of q(0) to q(3)", " of q(0) to q(2), q(4)", ""]
    names = [f"Rényi-2 entropy (bits){end}" for end in ends]
    assert [label.get_text() for label in entropies.plot().get_yticklabels()] == names
    assert entropies.plot(x=range(5)).get_ylabel().startswith("Rényi-2 entropy (bits), with")
    assert [shadow.purity(qids).name for qids in parts] == [f"purity{end}" for end in ends]
    assert shadow.renyi_entropy().name == "Rényi-2 entropy (nats)"


def test_a_little_spread_claims_no_less_error_than_none():
    averaging = Averaging(Law.of(css.Source("circuit", 6, False), np.arange(12)), [1.0])
    flat, nearly = (
        averaging.estimate(values, "", about=0, bounds=(0, 1), limits=(0, 1))
        for values in (np.full(12, 0.1), 0.1 + 0.01 * np.arange(12))
    )
    assert nearly.std_error == flat.std_error == pytest.approx(3**0.5 / 12)
