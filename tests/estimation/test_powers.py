"""tr ρᵖ, tr(Oρᵖ) and their ratio."""

import itertools
import math

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.estimation.whole.powers import power_sums, power_weights
from tests import references as ref

a, b = cirq.LineQubit.range(2)
RHO, OBSERVABLE = ref.random_state(4, (0.6, 0.3, 0.1), 1), ref.random_observable(4, 2)


def exact(power, observable=OBSERVABLE, rho=RHO):
    return np.trace(observable @ np.linalg.matrix_power(rho, power)).real


def sphere(d, degree):
    """Return weights and unit vectors that integrate polynomials in vv† up to this degree."""
    if d == 1:
        return np.ones(1), np.ones((1, 1))
    nodes, weights = np.polynomial.legendre.leggauss((degree + d) // 2 + 1)
    rest, phases = (nodes + 1) / 2, np.exp(2j * np.pi * np.arange(degree + 1) / (degree + 1))
    points = [
        (weight * r ** (d - 2) * inner, [np.sqrt(1 - r) * phase, *np.sqrt(r) * vector])
        for (r, weight), phase in itertools.product(zip(rest, weights), phases)
        for inner, vector in zip(*sphere(d - 1, degree))
    ]
    weights, vectors = map(np.array, zip(*points))
    return weights / weights.sum(), vectors


def flags(d, degree):
    """Return weights and unitaries that stand in for Haar-random frames."""
    weights, vectors = sphere(d, degree)
    if d == 1:
        return weights, vectors[:, None]
    inner, frames = flags(d - 1, degree)
    bases = np.linalg.qr(vectors[:, :, None], mode="complete")[0]
    first = np.broadcast_to(bases[:, None, :, :1], (len(bases), len(frames), d, 1))
    joined = np.concatenate([first, bases[:, None, :, 1:] @ frames], axis=3)
    return np.outer(weights, inner).ravel(), joined.reshape(-1, d, d)


def multiplicity(partition, d):
    """Return the product of the dimensions of both representations, by hooks and contents."""
    boxes = [(row, column) for row, length in enumerate(partition) for column in range(length)]
    hooks = math.prod(partition[r] - c + sum(n > c for n in partition[r + 1 :]) for r, c in boxes)
    return math.factorial(len(boxes)) * math.prod(d + c - r for r, c in boxes) / hooks**2


@pytest.mark.parametrize(("d", "copies"), [(2, 2), (2, 7), (3, 2), (3, 3), (3, 4), (3, 5)])
def test_one_shot_is_exactly_unbiased_for_every_power(d, copies):
    rho = ref.random_state(d, {2: (0.8, 0.2), 3: (0.6, 0.3, 0.1)}[d], 3)
    haar, frames = flags(d, copies + 1)
    seen = frames.conj().transpose(0, 2, 1) @ rho @ frames
    minors = np.array([np.linalg.det(seen[:, :j, :j]).real for j in range(1, d + 1)])
    for power in range(2, min(copies, 4) + 1):
        mean = np.zeros((d, d), complex)
        for partition in ref.all_partitions(d, copies):
            lengths = np.pad(partition, (0, d - len(partition)))
            density = np.prod(minors ** -np.diff(lengths, append=0)[:, None], axis=0)
            chances = multiplicity(partition, d) * density * haar
            rows = power_weights(lengths[None], d, power)[0]
            rows += (power_sums(lengths[None], power)[0] - rows.sum()) / d
            mean += np.einsum("s,saj,j,sbj->ab", chances, frames, rows, frames.conj())
        np.testing.assert_allclose(mean, np.linalg.matrix_power(rho, power), atol=1e-12)


@pytest.mark.parametrize(("copies", "shots"), [(4, 20_000), (60, 300)])
@pytest.mark.parametrize("power", [1, 2, 3, 4])
def test_powers_agree_with_the_matrix(copies, shots, power):
    shadow, shifted = css.simulate_shadow(RHO, copies, shots, seed=1), OBSERVABLE - 3 * np.eye(4)
    trace = exact(power, np.eye(4))
    ref.assert_near(shadow.estimate_power(OBSERVABLE, power), exact(power), max_error=0.02)
    ref.assert_near(shadow.estimate_power(shifted, power), exact(power, shifted), max_error=0.04)
    ref.assert_near(shadow.distilled(shifted, power), exact(power, shifted) / trace, max_error=0.08)
    assert (
        abs(shadow.moment(power).value - trace)
        <= ref.SIGMAS * shadow.moment(power).std_error + 1e-12
    )


@pytest.mark.parametrize(("d", "copies", "twirl"), [(2, 4, False), (3, 3, True), (3, 2, False)])
def test_circuits_give_powers(d, copies, twirl):
    rho, observable = ref.random_state(d, (0.8, 0.2), 4), ref.random_observable(d, 5)
    shadow = ref.collector_of(rho, copies, twirl=twirl).collect(cirq.Simulator(seed=1), 8000)
    truth = exact(copies, observable, rho)
    ref.assert_near(shadow.estimate_power(observable, copies), truth, max_error=0.03)


def test_sizes_choose_between_one_shot_and_pairs():
    vectors = cirq.testing.random_unitary(1024, random_state=1)[:2]
    target = css.LocalObservable(np.outer(vectors[0], vectors[0].conj()), cirq.LineQubit.range(10))
    large = css.simulate_shadow(list(zip((0.8, 0.2), vectors)), 10, 30, seed=1)
    assert large.estimate_power(target, 2).value != large.estimate_squared(target).value
    ref.assert_near(large.estimate_power(target, 2), 0.64)
    for seed in range(5):
        small = css.simulate_shadow(RHO, 2, 2000, seed=seed)
        traceless = cirq.X(a) * cirq.Y(b)
        assert small.estimate_power(traceless, 2) == small.estimate_squared(traceless)


@pytest.mark.parametrize(("copies", "power"), [(2, 2), (10, 2), (10, 3), (40, 4)])
def test_distilled_intervals_cover_at_60_shots(copies, power):
    rho = ref.random_state(4, (0.8, 0.15, 0.05), 1)
    truth = exact(power, rho=rho) / exact(power, np.eye(4), rho)
    runs = (css.simulate_shadow(rho, copies, 60, seed=seed) for seed in range(200))
    low, high = css.Estimates(run.distilled(OBSERVABLE, power) for run in runs).intervals().T
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9
    assert np.isfinite(high - low).mean() > 0.9


def test_a_merge_takes_each_power_from_the_shots_that_have_it():
    few, many = (css.simulate_shadow(RHO, copies, 500, seed=copies) for copies in (2, 20))
    assert (few + many).moment(4) == many.moment(4)
    gap = (few + many).estimate_power(OBSERVABLE, 3) - many.estimate_power(OBSERVABLE, 3)
    assert (gap.value, gap.std_error) == pytest.approx((0, 0), abs=1e-12)


def test_a_merge_with_a_clifford_twirl_takes_high_powers_from_its_other_shots():
    circuit = ref.chain(cirq.LineQubit.range(3))
    collector = css.ShadowCollector(circuit, 1, qubits_only=True, seed=1)
    merged = collector.collect(cirq.Simulator(seed=1), 5) + css.simulate_shadow(
        circuit, 8, 500, seed=1
    )
    rho = ref.reduced(circuit, merged.system)
    ref.assert_near(merged.distilled(rho, 4), 1)


def test_a_denominator_that_may_be_zero_gives_no_error_bar():
    shadow = css.simulate_shadow(np.eye(64) / 64, 3, 20, seed=1)
    with pytest.warns(css.UnresolvedWarning, match="too wide|no finite"):
        assert shadow.distilled(cirq.Z(a), 3).std_error == math.inf


def test_powers_that_the_shots_cannot_give():
    shadow = css.simulate_shadow(RHO, 3, 20, seed=1)
    for power, message in ((4, "4 or more copies"), (5, "from 1 to 4"), (0, "power")):
        with pytest.raises(ValueError, match=message):
            shadow.estimate_power(OBSERVABLE, power)
    rho = ref.random_state(3, (1.0,), 1)
    fixed = ref.collector_of(rho, 3, twirl=False).collect(cirq.Simulator(seed=1), 20)
    with pytest.raises(ValueError, match="twirl=True"):
        fixed.distilled(rho, 3)
    population = css.ShadowCollector([cirq.Circuit(gate(a)) for gate in (cirq.X, cirq.H, cirq.Y)])
    shadow = population.collect(cirq.Simulator(seed=1), 300, shots_per_setting=3)
    with pytest.raises(ValueError, match="not identical"):
        shadow.estimate_power(cirq.Z(a), 3)
    mean = np.array([[0.5, 0.5], [0.5, 2.5]]) / 3
    ref.assert_near(shadow.moment(3), np.trace(mean @ mean @ mean))
