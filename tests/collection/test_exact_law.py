"""Sums over all outcomes of the collector's own circuits."""

import itertools

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

QUBIT, QUTRIT = np.diag([0.7, 0.3]), np.diag([0.6, 0.3, 0.1])
TABLE = [
    (QUBIT, np.diag([1, -1]), (2.84, 1.146, 0.700740741, 0.496496429)),
    (QUBIT, [[0, 1], [1, 0]], (3, 1.242, 0.771851852, 0.554989286)),
    (QUTRIT, np.diag([1, 0, -1]), (2.47, 0.947166667, 0.564615873, 0.391438348)),
    (QUTRIT, [[0, 1, 0], [1, 0, 0], [0, 0, 0]], (3.04, 1.247666667, 0.771644444, 0.551334955)),
]


@pytest.mark.parametrize(("rho", "observable", "variances"), TABLE)
def test_the_variance_formula_gives_the_known_values(rho, observable, variances):
    found = [ref.rows_variance(rho, np.array(observable), n) for n in (1, 2, 3, 4)]
    np.testing.assert_allclose(found, variances, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("rows", "n"), [*((TABLE[:2], n) for n in (1, 2, 3, 4)), *((TABLE[2:], n) for n in (1, 2, 3))]
)
def test_the_fixed_circuit_gives_the_known_values_in_a_complex_basis(rows, n):
    turn = cirq.testing.random_unitary(len(rows[0][0]), random_state=3)
    collector = ref.collector_of(turn @ rows[0][0] @ turn.conj().T, n, twirl=False)
    probabilities, shadow = ref.all_outcomes(collector)
    assert shadow.failure_rate == shadow.impossible_rate == 0
    for rho, observable, variances in rows:
        values = shadow.samples(turn @ observable @ turn.conj().T, estimator="rows")
        expected = np.trace(rho @ observable), variances[n - 1]
        np.testing.assert_allclose(ref.moments(probabilities, values), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "n"), [((2,), 2), ((2,), 5), ((3,), 2), ((4,), 2), ((2, 2), 2), ((2, 3), 1)]
)
def test_mean_variance_and_no_failure_on_random_states(shape, n):
    d = int(np.prod(shape))
    rho, observable = ref.random_state(d, (0.65, 0.35), 1), ref.random_observable(d, 2)
    probabilities, shadow = ref.all_outcomes(ref.collector_of(rho, n, shape, twirl=False))
    assert shadow.failure_rate == shadow.impossible_rate == 0
    truth = np.trace(rho @ observable).real
    found = ref.moments(probabilities, shadow.samples(observable, estimator="rows"))
    expected = truth, ref.rows_variance(rho, observable, n)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)
    mean, variance = ref.moments(probabilities, shadow.samples(observable))
    assert mean == pytest.approx(truth, abs=1e-9)
    if d == 2:
        assert variance < 0.95 * found[1]
    elif n > 1:
        with pytest.raises(ValueError, match="biased"):
            shadow.estimate(observable, estimator="orthogonal")


@pytest.mark.parametrize(("n", "qubits_only"), [(3, False), (3, True), (7, True), (8, True)])
def test_a_population_gives_its_average_state(n, qubits_only):
    states = [ref.random_state(2, (1,), seed) for seed in range(n)]
    circuits = [ref.purification(state)[0] for state in states]
    collector = css.ShadowCollector(circuits, twirl=False, qubits_only=qubits_only)
    probabilities, shadow = ref.all_outcomes(collector)
    observable = ref.random_observable(2, 9)
    truth = np.trace(np.mean(states, axis=0) @ observable).real
    assert shadow.impossible_rate == 0
    assert probabilities @ shadow.samples(observable) == pytest.approx(truth, abs=1e-9)


def rotation_rule(degree):
    """Yield weights and PhasedXZ angles that integrate polynomials on SO(3) up to `degree`."""
    turns = 2 * np.arange(degree + 1) / (degree + 1)
    heights = zip(*np.polynomial.legendre.leggauss(degree // 2 + 1))
    for (height, weight), z, axis in itertools.product(heights, turns, turns):
        angles = {"x": np.arccos(height) / np.pi, "z": z, "a": axis}
        yield weight / 2 / len(turns) ** 2, {f"twirl_0_0_{k}": v for k, v in angles.items()}


@pytest.mark.parametrize(
    ("n", "twirl"), [*((n, False) for n in (1, 2, 3, 4, 5)), *((n, True) for n in (1, 2, 3, 4))]
)
def test_the_compiled_circuit_has_the_qudit_circuits_mean_and_variance(n, twirl):
    rho, observable = ref.random_state(2, (0.8, 0.2), 4), ref.random_observable(2, 5)
    probabilities, shadow = ref.all_outcomes(ref.collector_of(rho, n, twirl=False))
    expected = ref.moments(probabilities, shadow.samples(observable, estimator="orthogonal"))

    compiled = ref.collector_of(rho, n, twirl=twirl, qubits_only=True)
    weights, values = [], []
    for weight, params in rotation_rule(n + 2) if twirl else [(1, None)]:
        probabilities, shadow = ref.all_outcomes(compiled, params)
        assert shadow.impossible_rate == 0
        weights.append(weight * probabilities)
        values.append(shadow.samples(observable, estimator="orthogonal"))
    found = ref.moments(np.concatenate(weights), np.concatenate(values))
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("qubits_only", [False, True])
@pytest.mark.parametrize("shape", [(2,), (3,), (2, 2)])
def test_twirled_circuits_have_the_true_law(shape, qubits_only):
    rho = ref.random_state(int(np.prod(shape)), (0.8, 0.2), 6)
    collector = ref.collector_of(rho, 2, shape, twirl=True, qubits_only=qubits_only)
    shadow = collector.collect(cirq.Simulator(seed=2), 20_000, shots_per_setting=200)
    assert shadow.failure_rate == shadow.impossible_rate == 0
    ref.assert_true_law(shadow, rho, 2)


@pytest.mark.parametrize(("d", "n"), [(3, 3), (4, 3), (8, 2)])
def test_larger_twirled_qudit_circuits_have_the_true_law(d, n):
    rho = ref.random_state(d, (0.7, 0.3), 7)
    collector = ref.collector_of(rho, n, twirl=True)
    ref.assert_true_law(
        collector.collect(cirq.Simulator(seed=2), 6000, shots_per_setting=100), rho, n
    )
