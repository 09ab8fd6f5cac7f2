"""Purities and powers across blocks, with and without a calibration."""

import dataclasses
import itertools
import math
import warnings

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.estimation.blocks import purity
from cirq_schur_shadows.estimation.blocks.estimator import BlockEstimator
from cirq_schur_shadows.inputs.observables.reading import read_observable
from cirq_schur_shadows.records.calibration import Calibration, Correction
from tests import block_laws as laws
from tests import references as ref

SYSTEM = a, b, c = tuple(cirq.LineQubit.range(3))
SINGLES, UNEVEN = [[a], [b], [c]], [[b], [c, a]]
RHO = ref.random_state(8, (0.8, 0.15, 0.05), 4)
LOCAL = 0.3 + cirq.Y(a) - 0.5 * cirq.X(b)
SPANNING = LOCAL + cirq.Y(b) * cirq.Z(c)


def true_purity(qids):
    return np.linalg.norm(laws.reduced(RHO, SYSTEM, qids)) ** 2


def true_power(observable, power):
    return np.trace(observable.matrix(SYSTEM) @ np.linalg.matrix_power(RHO, power)).real


def simulated(copies, shots, blocks=1, **options):
    return css.simulate_shadow(RHO, copies, shots, blocks=blocks, seed=1, **options)


def on_the_law(law, calibration=None):
    """Return an estimator whose shots are all outcomes, weighted by their probabilities."""
    estimator = BlockEstimator(law.every_outcome(calibration=calibration))
    (part,) = estimator._parts
    part.averaging.weights, part.jackknife_folds = law.probabilities, part.folds(1)
    return estimator


@pytest.mark.parametrize("blocks", [SINGLES, UNEVEN])
def test_signs_give_every_union_of_blocks_exactly(blocks):
    estimator = on_the_law(laws.Law(RHO, SYSTEM, blocks, 2))
    for count in range(1, len(blocks) + 1):
        for union in itertools.combinations(blocks, count):
            qids = [qid for block in union for qid in block]
            found = estimator.moment(2, [qid.x for qid in qids], "")
            assert found.value == pytest.approx(true_purity(qids), abs=1e-12)
    local = css.LocalObservable(cirq.unitary(cirq.X), b) + 0.2
    local += css.LocalObservable(np.diag([1, 0]), a)
    same = cirq.X(b) + 0.7 + 0.5 * cirq.Z(a)
    for observable, paulis in [(LOCAL, LOCAL), (local, same)]:
        found = estimator.power(read_observable(observable, SYSTEM), 2, "")
        assert found.value == pytest.approx(true_power(paulis, 2), abs=1e-12)


def test_pairs_within_a_setting_are_exactly_unbiased():
    system = a, cirq.LineQid(1, 3)
    rho = ref.random_state(6, (0.7, 0.3), 1)
    law = laws.Law(rho, system, [system[1:], system[:1]], 1)
    # Sort the outcomes by their 4·3 settings, and take every pair in each.
    outcomes = np.arange(72).reshape(4, 3, 3, 2).swapaxes(1, 2).reshape(12, 6)
    pairs = np.array([pair for own in outcomes for pair in itertools.product(own, repeat=2)])
    estimator = BlockEstimator(law.record(pairs.ravel(), np.arange(pairs.size) // 2))
    (part,) = estimator._parts
    part.averaging.weights = np.repeat(6 * law.probabilities[pairs].prod(axis=1), 2)
    found = purity.within_settings(part, part.splitter.sites.of([0, 1]))
    assert found.value == pytest.approx(np.linalg.norm(rho) ** 2, abs=1e-12)


@pytest.mark.parametrize("qids", [SYSTEM, [a, b], [c]])
def test_pairs_across_settings_are_the_literal_ones(qids):
    shadow = simulated(1, 60, UNEVEN, shots_per_setting=2)
    matrices = [css.Shadow(shadow._record.take([s])).density_matrix(qids) for s in range(60)]
    kernel = np.einsum("sij,tji->st", matrices, matrices).real
    (part,) = shadow._panel().estimators[0]._parts
    found = purity.across_settings(part, part.splitter.sites.of(qid.x for qid in qids))
    assert found.value == pytest.approx(kernel[shadow.settings[:, None] != shadow.settings].mean())


@pytest.mark.parametrize(
    ("copies", "shots", "sharing", "blocks"),
    [(1, 600, 1, SINGLES), (1, 1200, 20, SINGLES), (2, 100, 1, SINGLES), (2, 600, 1, UNEVEN)],
    ids=["across", "within", "signs", "cut"],
)
def test_purities_are_unbiased_and_covered(copies, shots, sharing, blocks):
    runs, truth = 120, true_purity([a, b])
    record = simulated(copies, runs * shots, blocks, shots_per_setting=sharing)._record
    groups = np.argsort(record.law.setting, kind="stable").reshape(runs, -1)
    found = css.Estimates(css.Shadow(record.take(group)).purity([a, b]) for group in groups)
    values, (low, high) = [each.value for each in found], found.intervals().T
    ref.assert_mean(values, truth)
    assert np.mean((low <= truth) & (truth <= high)) >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    assert np.median([each.std_error for each in found]) < 1.6 * np.std(values)


def test_many_shots_per_setting_are_paired_within_it():
    state = cirq.testing.random_superposition(2**10, random_state=1)
    shadow = css.simulate_shadow(state, 1, 20_000, blocks=1, shots_per_setting=400, seed=1)
    ref.assert_near(shadow.purity(), 1, max_error=0.35)


def test_a_pure_state_is_never_certain():
    qubits = cirq.LineQubit.range(12)
    shadow = css.simulate_shadow(cirq.Circuit(cirq.H.on_each(qubits)), 2, 100, blocks=1, seed=1)
    first, second = shadow.purity(qubits[:6]), shadow.purity(qubits[6:])
    assert first.value == 1
    assert 0.9 < first.interval()[0] < 0.95
    assert (first - second).std_error > 0
    assert (shadow + shadow).purity(qubits[:6]).std_error == pytest.approx(first.std_error)


@pytest.mark.parametrize("copies", [1, 2])
def test_powers_overlaps_and_functions(copies):
    shadow = simulated(copies, 30_000, UNEVEN)
    for power in (2, 3, 4):
        trace = np.trace(np.linalg.matrix_power(RHO, power)).real
        ref.assert_near(shadow.moment(power), trace)
        ref.assert_near(shadow.estimate_power(SPANNING, power), true_power(SPANNING, power))
    ref.assert_near(shadow.distilled(SPANNING), true_power(SPANNING, 2) / true_purity(SYSTEM))
    ref.assert_near(shadow.estimate_squared(LOCAL), true_power(LOCAL, 2))
    sigma = ref.random_state(8, (0.5, 0.5), 9)
    for blocks in (1, None):
        other = css.simulate_shadow(sigma, 2, 10_000, blocks=blocks, seed=1)
        ref.assert_near(shadow.overlap(other), np.vdot(RHO, sigma), 0.03)
    ref.assert_near(shadow.overlap(shadow, [c, b]), true_purity([b, c]), 0.03)
    largest = np.linalg.eigvalsh(laws.reduced(RHO, SYSTEM, [a, b]))[-1]
    found = shadow.estimate_function(lambda rho: np.linalg.eigvalsh(rho)[-1], [a, b])
    ref.assert_near(found, largest, 0.03)


def test_a_merge_is_no_worse_than_its_best_part():
    one, two = simulated(1, 4000), simulated(2, 2000)
    shared = simulated(1, 4000, shots_per_setting=100)
    for parts, qids in itertools.product([(one, two), (shared, two), (one, shared)], ([a], SYSTEM)):
        found = sum(parts).purity(qids)
        ref.assert_near(found, true_purity(qids))
        assert found.std_error < 1.25 * min(part.purity(qids).std_error for part in parts)


@pytest.mark.parametrize("sharing", [1, 10])
def test_a_shot_that_is_merged_twice_is_never_paired_with_itself(sharing, tmp_path):
    shadow = simulated(1, 4000, shots_per_setting=sharing)
    (shadow[:3000] + shadow[1000:]).save(tmp_path / "s")
    for merged in (shadow + shadow, css.Shadow.load(tmp_path / "s")):
        ref.assert_near(merged.purity(), true_purity(SYSTEM))
    assert (shadow[:1503] + shadow[1503:]).purity().value == pytest.approx(shadow.purity().value)


def test_a_population_pairs_no_shots_of_one_setting():
    states = [ref.random_state(4, (1,), seed) for seed in (1, 2)]
    records, rng = [], np.random.default_rng(0)
    for segment, rho in enumerate(states):
        options = {"blocks": 1, "shots_per_setting": 10, "seed": rng}
        record = css.simulate_shadow(rho, 1, 4000 * (1 + segment), **options)._record
        source = dataclasses.replace(record.sources[0], population=True, segments=2)
        records.append(record.with_law(sources=(source,), segment=record.law.segment + segment))
    shadow, mean = css.Shadow(records[0].join(records)), sum(states) / 2
    ref.assert_near(shadow.purity(), np.linalg.norm(mean) ** 2, 0.04)
    ref.assert_near(shadow.moment(3), np.trace(mean @ mean @ mean), 0.06)


def noisy(copies, blocks, rates):
    """Return a law whose blocks give a random outcome at these rates, and the exact corrections."""
    povms, corrections = [], []
    for block, rate in zip(blocks, rates):
        size = 2 ** len(block)
        table, elements = laws.povm(size, copies)
        blind = np.trace(elements, axis1=1, axis2=2)[:, None, None] * np.eye(size**copies)
        povms.append((table, (1 - rate) * elements + rate * blind / size**copies))
        ideal = np.array(Correction.ideal(size).weights)
        weights = (ideal - rate / size * (np.arange(9) >= 6)) / (1 - rate)
        corrections.append(Correction(tuple(weights), tuple(map(tuple, np.zeros((1, 9))))))
    return laws.Law(RHO, SYSTEM, blocks, copies, povms), corrections


def calibration_of(law, corrections):
    factor = css.Estimate(1.0, 0.0)
    return Calibration(SYSTEM, law.copies, "", factor, factor, law.blocks, tuple(corrections))


@pytest.mark.parametrize("blocks", [SINGLES, UNEVEN])
def test_corrections_undo_each_blocks_noise_exactly(blocks):
    law, corrections = noisy(2, blocks, (0.1, 0.3, 0.2))
    estimator = on_the_law(law, calibration_of(law, corrections))
    np.testing.assert_allclose(estimator.matrix(range(3)), RHO, atol=1e-12)
    assert estimator.moment(2, range(3), "").value == pytest.approx(true_purity(SYSTEM))
    found = estimator.power(read_observable(LOCAL, SYSTEM), 2, "")
    assert found.value == pytest.approx(true_power(LOCAL, 2))


@pytest.mark.parametrize("copies", [1, 2])
def test_a_calibrations_error_is_the_slope_of_the_estimate(copies):
    """Two calibrations are merged, and one block of the second is moved along its deviation."""
    law, corrections = noisy(copies, UNEVEN, (0.1, 0.2))
    rng = np.random.default_rng(1)
    first, second = (law.sample(3000, rng) for _ in range(2))
    first = first.with_calibration(calibration_of(law, corrections))
    step = 1e-5 * rng.standard_normal(9)

    def estimates(block, weights, deviation):
        changed = [*corrections]
        changed[block] = Correction(tuple(weights), (tuple(deviation),))
        records = [first, second.with_calibration(calibration_of(law, changed))]
        shadow = css.Shadow(first.join(records))
        linear = shadow.estimate_many([SPANNING, RHO, cirq.ProjectorString({a: 0, b: 1})])
        return [*linear, shadow.purity(), shadow.estimate_squared(LOCAL), shadow.purity([a, b])]

    for block, own in enumerate(corrections):
        weights = 1.01 * np.array(own.weights)
        here, moved = (estimates(block, weights + x, 0 * step) for x in (0, step))
        for plain, shifted, unsure in zip(here, moved, estimates(block, weights, 1e4 * step)):
            added = math.sqrt(max(unsure.std_error**2 - plain.std_error**2, 0))
            # The slope leaves out the jackknife's correction, which is smaller by the shots.
            slope = 1e4 * abs(shifted.value - plain.value)
            assert added == pytest.approx(slope, rel=0.02, abs=0.1 / 6000)


def test_a_calibration_without_partitions_takes_purities_from_the_vectors():
    law, exact = noisy(2, SINGLES, (0.3, 0.3, 0.3))
    corrections = [Correction.of_factor(css.Estimate(1 / c.weights[0], 0.001), 2) for c in exact]
    calibration = calibration_of(law, corrections)
    shadow = css.Shadow(law.sample(40_000, np.random.default_rng(0), calibration=calibration))
    ref.assert_near(shadow.purity([a, c]), true_purity([a, c]), 0.03)


def test_requests_that_blocks_cannot_answer():
    qubits = cirq.LineQubit.range(14)
    state = css.PreparedState(cirq.Circuit(cirq.H.on_each(qubits)))
    two = css.simulate_shadow(state, 2, 20, blocks=2, seed=1)
    with pytest.raises(ValueError, match=r"cuts block 5.*whole blocks"):
        two.purity(qubits[:11])
    with pytest.raises(css.SizeError, match="swap_test=True"):
        two.moment(3)
    with pytest.raises(css.SizeError, match=r"shadow\.block"):
        two.distilled(cirq.X(b) * cirq.X(c))
    assert two.distilled(cirq.X(a) * cirq.X(b)).value == two.estimate(cirq.X(a) * cirq.X(b)).value
    with pytest.raises(ValueError, match="two settings"):
        simulated(1, 1).purity()
    rng = np.random.default_rng(0)
    data = rng.integers(2, size=(200_000, 30)), rng.integers(3, size=(200_000, 30))
    with pytest.raises(css.SizeError, match="copies=2"):
        css.Shadow.from_pauli_measurements(*data).purity()


@pytest.mark.parametrize("size", [3, 8])
def test_a_histogram_gives_the_purity_and_the_jackknife_of_all_pairs(size):
    rng, shots = np.random.default_rng(0), 1500
    bases = rng.integers(3, size=(shots, size))
    bits = rng.random(bases.shape) < np.array([0.1, 0.3, 0.8])[bases]
    shadow = css.Shadow.from_pauli_measurements(bits, bases, settings=range(shots))
    kernel = 1 - np.eye(shots)
    for basis, sign in zip(bases.T, 1 - 2 * bits.T):
        kernel *= 0.5 + 4.5 * np.equal.outer(basis, basis) * np.outer(sign, sign)
    with warnings.catch_warnings(action="ignore", category=css.UnresolvedWarning):
        found = shadow.purity()
    assert found.value == pytest.approx(kernel.sum() / (shots * (shots - 1)))
    left_out = (kernel.sum() - 2 * kernel.sum(axis=1)) / ((shots - 1) * (shots - 2))
    (spread,) = found._error.spreads
    assert spread.variance == pytest.approx((shots - 1) * left_out.var())
    assert (found + found).std_error == pytest.approx(2 * found.std_error)


def test_a_distilled_term_across_blocks_cancels_the_error_of_its_denominator():
    qubits = cirq.LineQubit.range(3)
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    noisy, zz = ghz.with_noise(cirq.depolarize(0.01)), cirq.Z(qubits[0]) * cirq.Z(qubits[1])
    rho = cirq.final_density_matrix(noisy)
    truth = np.trace(zz.matrix(qubits) @ rho @ rho) / np.trace(rho @ rho)
    shadow = css.simulate_shadow(noisy, 2, 20_000, blocks=1, seed=0)
    ref.assert_near(shadow.distilled(zz + 2), truth + 2, max_error=0.004)
