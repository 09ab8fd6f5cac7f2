"""The matched estimator, fitted duals, and the choice between them, on random bases."""

import functools
import gc
import itertools
import pickle

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.estimation.strings import duals
from cirq_schur_shadows.records.calibration import Calibration, Correction
from tests import local_data as lab
from tests import references as ref
from tests.local_data import ENERGY, QUBITS, RHO, a, b, c

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES = "matched", "duals", "auto"
XYZ = cirq.X(a) * cirq.Y(b) * cirq.Z(c)
# Each qubit is near an axis, so that duals gain much.
TILTED = cirq.final_density_matrix(
    cirq.Circuit(cirq.ry(1.4)(a), cirq.rx(1.8)(b), cirq.rx(0.3)(c), cirq.CZ(a, c) ** 0.1),
    dtype=np.complex128,
)


def random_data(rho, settings, shots=1, seed=0):
    rng = np.random.default_rng(seed)
    return lab.pauli_data(rho, rng.integers(3, size=(settings, 3)), shots, rng)


def shadow_of(*args, **kwargs):
    return css.Shadow.from_pauli_measurements(*random_data(*args, **kwargs))


@pytest.mark.parametrize("shots", [1, 7])
def test_matched_is_the_mean_of_the_shots_that_match(shots):
    bits, bases = random_data(RHO, 4000, shots)
    signs = (1 - 2 * bits[(bases[:, 0] == 1) & (bases[:, 2] == 0)][:, :, [0, 2]]).prod(axis=2)
    shadow = css.Shadow.from_pauli_measurements(bits, bases)
    found = shadow.estimate(-2 * cirq.Y(a) * cirq.X(c), estimator="matched")
    errors = [each.std(ddof=1) / each.size**0.5 for each in (signs, signs.mean(axis=1))]
    assert found.value == pytest.approx(-2 * signs.mean(), abs=1e-12)
    assert found.std_error == pytest.approx(2 * max(errors), rel=1e-3)


@pytest.mark.parametrize("shots", [1, 3])
def test_duals_follow_their_formula_with_centres_from_the_other_folds(shots):
    bits, bases = random_data(TILTED, 3000, shots)
    shadow = css.Shadow.from_pauli_measurements(bits, bases)
    signs, bases = 1 - 2 * bits.reshape(-1, 3), bases.repeat(shots, axis=0)
    folds = np.unique(shadow.settings, return_inverse=True)[1] % 10
    values = np.ones(len(signs))
    for qubit, fold in np.ndindex(3, 10):
        own, read = folds == fold, bases[:, qubit] == qubit
        r = signs[read & ~own, qubit].mean()
        values[own] *= r + 3 * read[own] * (signs[own, qubit] - r)
    np.testing.assert_allclose(shadow.samples(XYZ, estimator="duals"), values, atol=1e-5)
    assert shadow.estimate(XYZ, estimator="duals").value == pytest.approx(values.mean(), abs=1e-6)


@pytest.mark.parametrize(("rho", "settings", "shots"), [(TILTED, 1500, 1), (RHO, 200, 10)])
def test_errors_are_honest_and_auto_is_near_the_better(rho, settings, shots):
    observable = ENERGY - 0.4 * XYZ + cirq.Y(b) * cirq.Z(c)
    runs = [shadow_of(rho, settings, shots, seed) for seed in range(50)]
    found = {name: [run.estimate(observable, estimator=name) for run in runs] for name in NAMES}
    for estimates in found.values():
        lab.assert_honest(estimates, lab.value(observable, rho))
    *others, auto = (np.mean([e.std_error**2 for e in found[name]]) for name in NAMES)
    assert auto < 1.5 * min(others)


def test_each_estimator_wins_where_it_should():
    ghz = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.CNOT(b, c), cirq.rx(0.3).on_each(QUBITS))
    ghz = cirq.final_density_matrix(ghz, dtype=np.complex128)
    cases = (ghz, cirq.Z(a) * cirq.Z(b), "matched", "duals"), (TILTED, XYZ, "duals", "matched")
    for rho, string, winner, loser in cases:
        shadow = shadow_of(rho, 20_000)
        error = {n: shadow.estimate(string, estimator=n).std_error for n in (*NAMES, "rows")}
        assert error["auto"] == pytest.approx(error[winner])
        assert error[winner] < 0.6 * min(error[loser], error["rows"])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shots", [1, 5])
def test_arithmetic_samples_and_matrices_agree_with_the_estimate(name, shots):
    shadow = shadow_of(TILTED, 2000, shots)
    ask = functools.partial(shadow.estimate, estimator=name)
    whole, terms = ask(ENERGY), shadow.estimate_many(ENERGY, estimator=name)
    for same in (sum(terms), ask(ENERGY.matrix(QUBITS)), pickle.loads(pickle.dumps(whole))):
        assert (same.value, same.std_error) == pytest.approx((whole.value, whole.std_error))
    for term in terms:
        assert (term + term).std_error == pytest.approx(2 * term.std_error, rel=1e-4)
    assert (whole - sum(terms)).std_error < 1e-9
    assert shadow.samples(ENERGY, estimator=name).mean() == pytest.approx(whole.value)
    matrix = shadow.density_matrix([c, a, b], estimator=name)
    assert np.trace(matrix @ ENERGY.matrix([c, a, b])) == pytest.approx(whole.value)
    projector = cirq.ProjectorString({c: 1, a: 0})
    assert ask(projector).value == pytest.approx(ask((1 - cirq.Z(c)) * (1 + cirq.Z(a)) / 4).value)
    ref.assert_near(ask(ENERGY, groups=5), lab.value(ENERGY, TILTED))
    target = np.linalg.eigh(TILTED)[1][:, -1]
    ref.assert_near(shadow.fidelity(target, estimator=name), 1)


def test_duals_give_the_same_when_their_rows_do_not_fit_in_memory(monkeypatch):
    expected = shadow_of(TILTED, 2000).estimate(ENERGY, estimator="duals")
    monkeypatch.setattr(duals, "_KEPT_BYTES", 10_000)
    monkeypatch.setattr(duals, "_RUN_SHOTS", 70)
    found = shadow_of(TILTED, 2000).estimate(ENERGY, estimator="duals")
    assert (found.value, found.std_error) == pytest.approx((expected.value, expected.std_error))


def test_shots_that_all_agree_still_have_an_error():
    shadow = shadow_of(np.diag(np.eye(8)[1]), 3000)
    for name in NAMES:
        found = shadow.estimate(cirq.Z(a) * cirq.Z(c), estimator=name)
        assert found.value == pytest.approx(-1) and 1e-3 < found.std_error < 0.02


@pytest.mark.parametrize(("name", "weight"), [("matched", 2), ("auto", 8)])
def test_a_flip_that_no_shot_saw_moves_every_string_on_its_qubit(name, weight):
    qubits, shots = cirq.LineQubit.range(10), 300
    shadow = css.simulate_shadow(np.eye(1, 1024)[0], 1, shots, blocks=1, seed=0)
    strings = [cirq.PauliString(map(cirq.Z, own)) for own in itertools.combinations(qubits, weight)]
    found = shadow.estimate(sum(strings), estimator=name)
    # One time in 20, a qubit that flips at the rate 3/100 does not in the 100 shots that read it.
    assert found.value == pytest.approx(45)
    assert found.interval()[0] < 45 - 2 * 0.03 * 45 * weight / 10


def test_a_state_that_drifts_between_settings_widens_the_error():
    rng = np.random.default_rng(0)
    bases = rng.integers(3, size=(300, 2))
    bits = rng.random((300, 100, 2)) < rng.uniform(0.2, 0.8, (300, 1, 2))
    found = css.Shadow.from_pauli_measurements(bits, bases).estimate(cirq.Z(a), estimator="matched")
    # The mean of a setting spreads by 1.2/√12, and about 100 settings match.
    assert found.std_error == pytest.approx(0.036, rel=0.25)


def test_one_matching_setting_gives_the_error_of_its_shots():
    bits, bases = random_data(RHO, 30, 400, seed=2)
    rows, counts = np.unique(bases, axis=0, return_counts=True)
    string = cirq.DensePauliString(rows[counts == 1][0] + 1).on(*QUBITS)
    found = css.Shadow.from_pauli_measurements(bits, bases).estimate(string)
    assert found.std_error == pytest.approx(((1 - found.value**2) / 399) ** 0.5)
    ref.assert_near(found, lab.value(string))


def test_a_string_that_no_shot_matches_is_named_and_a_fidelity_falls_back():
    qubits = cirq.LineQubit.range(8)
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    shadow = css.simulate_shadow(ghz, 1, 3000, blocks=1, seed=1)
    assert shadow.fidelity(ghz) == shadow.fidelity(ghz, estimator="rows")
    with pytest.warns(css.UnresolvedWarning, match=r"no shot measures .*\(q\(7\)\).* other terms"):
        shadow.fidelity(ghz, estimator="matched")
    with pytest.warns(css.UnresolvedWarning, match="no shot measures"):
        shadow[:100].density_matrix(qubits[:5], estimator="matched")


def test_a_string_that_matches_too_often_for_uniform_bases_is_not_weighted_as_if_they_were():
    rng = np.random.default_rng(0)
    bases = rng.integers(3, size=(3000, 12))
    bases[:12] = 2
    bits = (rng.random(bases.shape) < np.where(bases == 2, 0.15, 0.5)).astype(int)
    bits[:12] = 0
    shadow = css.Shadow.from_pauli_measurements(bits, bases, settings=range(3000), random=True)
    assert shadow.estimate(cirq.PauliString(map(cirq.Z, shadow.system))).value == pytest.approx(1)


@pytest.mark.parametrize("name", NAMES)
def test_each_qubit_and_each_part_of_a_merge_has_its_own_gain(name):
    def noisy(factors, seed):
        bits, bases = random_data(TILTED, 20_000, seed=seed)
        bits ^= np.random.default_rng(seed + 9).random(bits.shape) < (1 - np.array(factors)) / 2
        known = [css.Estimate(factor, 0.05 * factor) for factor in factors]
        corrections = tuple(Correction.of_factor(each, 2) for each in known)
        blocks = tuple((qubit,) for qubit in QUBITS)
        calibration = Calibration(tuple(QUBITS), 1, "", known[0], known[0], blocks, corrections)
        return css.Shadow.from_pauli_measurements(bits, bases).calibrated(calibration)

    string = cirq.X(a) * cirq.Z(c)
    first, second, truth = (
        noisy([0.9, 0.5, 0.7], 1),
        noisy([0.6, 1, 0.8], 2),
        lab.value(string, TILTED),
    )
    for shadow, factors in ((first, 2), (first + second, 1)):
        found = shadow.estimate(string, estimator=name)
        # The factors are exact, and each claims an error of 5%.
        assert abs(found.value - truth) < 0.08
        assert found.std_error == pytest.approx(0.05 * factors**0.5 * truth, rel=0.2)


def test_a_merge_with_two_copies_is_as_good_as_its_single_copies():
    single = shadow_of(TILTED, 5000)
    both = single + css.simulate_shadow(TILTED, 2, 500, blocks=1, seed=1)
    for name in ("matched", "duals"):
        assert both.estimate(XYZ, estimator=name) == single.estimate(XYZ, estimator=name)
    ref.assert_near(
        both.estimate(XYZ), lab.value(XYZ, TILTED), 1.1 * single.estimate(XYZ).std_error
    )


def test_the_segments_of_a_population_weigh_the_same():
    circuits = [cirq.Circuit(cirq.ry(angle)(a), cirq.I(b)) for angle in (0, 2.5)]
    collector = css.ShadowCollector(circuits, copies=1, blocks=1, seed=1)
    shadow = collector.collect(cirq.Simulator(seed=1), 4000, shots_per_setting=20)
    for name in NAMES:
        ref.assert_near(
            shadow[:3000].estimate(cirq.Z(a), estimator=name), (1 + np.cos(2.5)) / 2, 0.2
        )


@pytest.mark.parametrize("options", [{"copies": 2, "blocks": 1}, {"copies": 1, "blocks": 2}])
@pytest.mark.parametrize("name", ["matched", "duals"])
def test_other_shots_are_refused_with_advice(name, options):
    shadow = css.simulate_shadow(RHO, shots=50, seed=0, **options)
    with pytest.raises(ValueError, match="copies=1 and blocks=1"):
        shadow.estimate(XYZ, estimator=name)


def test_a_large_general_matrix_is_refused_by_name_and_answered_by_auto():
    state = cirq.testing.random_superposition(2**9, random_state=1)
    shadow = css.simulate_shadow(state, 1, 2000, blocks=1, seed=0)
    with pytest.raises(css.SizeError, match='estimator="auto"'):
        shadow.fidelity(state, estimator="duals")
    ref.assert_near(shadow.fidelity(state), 1, 0.5)


@pytest.mark.parametrize("enabled", [True, False])
def test_the_garbage_collector_is_left_as_it_was(enabled):
    shadow = css.simulate_shadow(RHO, 1, 500, blocks=1, seed=1)
    (gc.enable if enabled else gc.disable)()
    try:
        shadow.estimate_many([cirq.X(a), cirq.Z(b)])
        with pytest.raises(ValueError, match="Hermitian"):
            shadow.estimate_many([cirq.X(a), 1j * cirq.Z(b)])
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
