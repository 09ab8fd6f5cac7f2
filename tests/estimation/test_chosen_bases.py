"""Imports whose bases are fixed, biased or complete, or follow other unitaries."""

import warnings

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import local_data as lab
from tests import references as ref
from tests.local_data import ENERGY, QUBITS, RHO, a, b, c

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SINGLET = np.outer([0, 1, -1, 0], [0, 1, -1, 0]) / 2


def imported(rho, bases, shots, seed=0):
    data = lab.pauli_data(rho, bases, shots, np.random.default_rng(seed))
    return css.Shadow.from_pauli_measurements(*data)


def biased(settings, seed=0):
    return np.random.default_rng(seed + 1000).choice(3, (settings, 3), p=[0.2, 0.25, 0.55])


def test_three_fixed_bases_give_what_they_measure_and_name_the_rest():
    bits, bases = lab.pauli_data(
        np.kron(SINGLET, SINGLET), [[n] * 4 for n in range(3)], 1000, np.random.default_rng(0)
    )
    shadow = css.Shadow.from_pauli_measurements(bits.reshape(-1, 4), bases.repeat(1000, axis=0))
    xx, xz = cirq.X(a) * cirq.X(b), cirq.X(a) * cirq.Z(b)
    assert shadow.estimate(xx).value == pytest.approx(-1) and shadow.estimate(xx).std_error < 0.005
    assert shadow.estimate(cirq.X(a) * cirq.X(c)).std_error == pytest.approx(0.0316, rel=0.01)
    for ask in (
        lambda: shadow.estimate(xx + xz),
        lambda: shadow.estimate(xx + 1e-6 * xz),
        lambda: shadow.samples(xz),
    ):
        with pytest.warns(
            css.UnresolvedWarning, match=r"no shot measures X\(q\(0\)\)\*Z\(q\(1\)\)"
        ):
            ask()
    for ask in (
        lambda: shadow.density_matrix([a, b]),
        lambda: shadow.density_matrix([a, b], estimator="rows"),
        lambda: shadow.fidelity(np.eye(16)[0] * 0.6 + np.eye(16)[1] * 0.8),
        lambda: shadow.purity([a, b]),
        lambda: shadow.renyi_entropy([a, b]),
        lambda: shadow.distilled(xx),
        lambda: shadow.overlap(shadow, [a, b]),
        lambda: shadow.estimate_function(lambda rho: rho[0, 0].real, [a, b]),
        lambda: shadow.spectrum(),
        lambda: shadow.estimate(xx, estimator="duals"),
    ):
        with pytest.warns(css.UnresolvedWarning):
            ask()
    with pytest.warns(css.UnresolvedWarning):
        assert shadow.estimate(xx, estimator="rows").value == pytest.approx(-3)
    # The singlet's projector has only XX, YY and ZZ.
    projector = css.LocalObservable(SINGLET, [a, b])
    ref.assert_near(shadow.estimate(projector), 1, 0.01)
    ref.assert_near(shadow.purity([a]), 0.5, 0.01)


@pytest.mark.parametrize("design", ["complete", "biased"])
def test_errors_match_the_spread(design):
    runs = [
        imported(RHO, lab.all_bases(3), 100, seed)
        if design == "complete"
        else imported(RHO, biased(3000, seed), 1, seed)
        for seed in range(50)
    ]
    lab.assert_honest([run.estimate(ENERGY) for run in runs], lab.value(ENERGY))
    pair = lab.reduced(RHO, [0, 2])
    lab.assert_honest([run.purity([a, c]) for run in runs], np.trace(pair @ pair).real)


@pytest.mark.parametrize("bases", [lab.all_bases(3), biased(1500)], ids=["complete", "biased"])
def test_every_quantity_is_right_also_from_a_file(bases, tmp_path):
    imported(RHO, bases, 30_000 // len(bases)).save(tmp_path / "shadow")
    shadow, (values, vectors) = css.Shadow.load(tmp_path / "shadow"), np.linalg.eigh(RHO)
    purity, one = (values**2).sum(), lab.reduced(RHO, [1])
    ref.assert_near(shadow.fidelity(vectors[:, -1]), 0.85, 0.02)
    ref.assert_near(shadow.purity(), purity, 0.03)
    ref.assert_near(shadow.moment(3), (values**3).sum(), 0.05)
    flipped = RHO.reshape(2, 4, 2, 4).swapaxes(0, 2).reshape(8, 8)
    ref.assert_near(shadow.transposed_moment(3, [a]), np.trace(flipped @ flipped @ flipped), 0.05)
    ref.assert_near(shadow.estimate_squared(ENERGY), lab.value(ENERGY, power=2))
    ref.assert_near(shadow.distilled(ENERGY), lab.value(ENERGY, power=2) / purity)
    ref.assert_near(shadow.overlap(imported(RHO, bases, 30_000 // len(bases), 1)), purity, 0.03)
    ref.assert_near(shadow.estimate(ENERGY, groups=5), lab.value(ENERGY))
    entry = shadow.estimate_function(lambda rho: rho[0, 1].imag, [b])
    ref.assert_near(entry, one[0, 1].imag, 0.02)
    ref.assert_near(shadow.block(1).estimate(cirq.Y(b)), lab.value(cirq.Y(b) * 1), 0.02)
    ref.assert_near(shadow.block(1).purity(), np.trace(one @ one), 0.02)
    np.testing.assert_allclose(shadow.density_matrix([c, a]), lab.reduced(RHO, [2, 0]), atol=0.03)
    np.testing.assert_allclose(shadow.spectrum(), values[::-1], atol=0.06)
    if len(bases) > 27:
        with pytest.warns(css.UnresolvedWarning, match='"auto" gives'):
            shadow.estimate(cirq.Z(a) * cirq.Z(b) * cirq.Z(c), estimator="rows")
    with warnings.catch_warnings(action="ignore", category=css.UnresolvedWarning):
        duals = shadow.estimate(ENERGY, estimator="duals")
    assert duals.doubt or abs(duals.value - shadow.estimate(ENERGY).value) < duals.std_error / 3


def test_a_merge_or_a_slice_can_show_that_bases_were_chosen():
    parts = [imported(RHO, [row], 200, seed) for seed, row in enumerate(lab.all_bases(3))]
    ref.assert_near(sum(parts).purity(), np.trace(RHO @ RHO), 0.05)
    rows = np.random.default_rng(0).integers(3, size=(6000, 3))
    ordered = imported(RHO, rows[np.argsort(rows[:, 0])], 1)
    ref.assert_near(ordered[:1500].estimate(cirq.X(a)), lab.value(cirq.X(a) * 1), 0.03)
    with pytest.warns(css.UnresolvedWarning, match=r"no shot measures Z\(q\(0\)\)"):
        ordered[:1500].estimate(cirq.Z(a))


@pytest.mark.parametrize("repeats", [3, 60])
def test_a_design_that_is_even_on_pairs_alone_is_not_taken_for_random(repeats):
    design = [(i, j, (i + j) % 3) for i, j in np.ndindex(3, 3)] * repeats
    shadow = imported(RHO, design, 3000 // repeats)
    pair = lab.reduced(RHO, [0, 2])
    ref.assert_near(shadow.purity([a, c]), np.trace(pair @ pair), 0.02)
    for ask in (shadow.purity, shadow.density_matrix):
        with pytest.warns(css.UnresolvedWarning):
            ask()


def test_a_basis_that_is_added_to_random_ones_is_seen():
    bases = np.random.default_rng(0).integers(3, size=(40, 3))
    bases[:12] = 2
    ref.assert_near(imported(np.diag(np.eye(8)[0]), bases, 200).purity([a]), 1, 0.02)


def test_uniform_bases_seldom_count_as_chosen():
    rng = np.random.default_rng(0)
    draws = rng.integers(3, size=(300, 50, 3))
    runs = (css.Shadow.from_pauli_measurements(0 * each[:, None], each) for each in draws)
    assert sum(run.sources[0].drawing.settings == "chosen" for run in runs) <= 6


def test_the_user_s_word_on_the_bases_replaces_the_test(tmp_path):
    rng = np.random.default_rng(0)
    data = lab.pauli_data(RHO, rng.integers(3, size=(300, 3)), 100, rng)
    tested, chosen = (css.Shadow.from_pauli_measurements(*data, random=r) for r in (None, False))
    # Given the bases, their scatter is no part of the error.
    ref.assert_near(chosen.purity(), np.trace(RHO @ RHO), tested.purity().std_error)
    bits, bases = lab.pauli_data(RHO, biased(1000), 1, rng)
    css.Shadow.from_pauli_measurements(bits, bases, random=True).save(tmp_path / "shadow")
    found = css.Shadow.load(tmp_path / "shadow")[:].estimate(cirq.Z(a), estimator="rows")
    assert found.value == pytest.approx(np.mean(3 * (bases[:, 0] == 2) * (1 - 2 * bits[:, 0, 0])))
    with pytest.raises(TypeError, match="random must be"):
        css.Shadow.from_pauli_measurements(bits, bases, random="no")


@pytest.mark.parametrize("copies", [1, 2])
def test_chosen_bases_do_not_bias_a_merge(copies):
    merge = imported(RHO, biased(3000), 10) + css.simulate_shadow(
        RHO, copies, 3000, blocks=1, seed=0
    )
    string = cirq.Z(a) * cirq.Z(b) * cirq.Z(c)
    ref.assert_near(merge.estimate(string), lab.value(string), 0.02)
    ref.assert_near(merge.purity(), np.trace(RHO @ RHO), 0.03)


def local(settings, shots, seed=0):
    rng = np.random.default_rng(seed)
    unitaries = lab.haar(settings, 3, rng)
    return lab.measured(RHO, unitaries, shots, rng), unitaries


@pytest.mark.parametrize(("settings", "shots"), [(8000, 1), (1500, 20)])
def test_haar_unitaries_give_every_quantity(settings, shots, tmp_path):
    css.Shadow.from_local_measurements(*local(settings, shots)).save(tmp_path / "shadow")
    shadow = css.Shadow.load(tmp_path / "shadow")
    for name in ("auto", "duals", "rows"):
        ref.assert_near(shadow.estimate(ENERGY, estimator=name), lab.value(ENERGY), 0.06)
    ref.assert_near(shadow.purity(), np.trace(RHO @ RHO), 0.06)
    np.testing.assert_allclose(shadow.density_matrix([c, a]), lab.reduced(RHO, [2, 0]), atol=0.06)
    with pytest.raises(ValueError, match=r'X, Y and Z. Use estimator="duals"'):
        shadow.estimate(ENERGY, estimator="matched")


def test_duals_gain_after_haar_unitaries_too():
    rng = np.random.default_rng(0)
    unitaries = lab.haar(3000, 3, rng)
    state = cirq.Circuit(cirq.rx(1.3).on_each(QUBITS)).final_state_vector()
    bits = lab.measured(rho := np.outer(state, state.conj()), unitaries, 1, rng)
    shadow, string = (
        css.Shadow.from_local_measurements(bits, unitaries),
        cirq.DensePauliString("YYY")(*QUBITS),
    )
    error = shadow.estimate(string, estimator="rows").std_error
    # A qubit's mean square falls from 3 to 2.2, and so the error to about 0.62 of this.
    ref.assert_near(shadow.estimate(string), lab.value(string, rho), 0.75 * error)


def test_imports_with_the_same_unitaries_share_their_settings():
    bits, unitaries = local(100, 10)
    first, second = (css.Shadow.from_local_measurements(b, unitaries) for b in np.split(bits, 2, 1))
    assert len(first + second) == 1000 and len(set((first + second).settings)) == 100


def test_repeated_rows_are_one_setting():
    bits, unitaries = local(200, 20)
    clean = css.Shadow.from_local_measurements(bits, unitaries)
    flat = css.Shadow.from_local_measurements(bits.reshape(-1, 3), unitaries.repeat(20, axis=0))
    np.testing.assert_array_equal(flat.settings, clean.settings)
    assert flat.purity().interval() == pytest.approx(clean.purity().interval())
    rng = np.random.default_rng(0)
    bases = np.tile(rng.integers(3, size=(50, 12)), (2, 1))
    twice = css.Shadow.from_pauli_measurements(rng.integers(2, size=(100, 5, 12)), bases)
    assert len(set(twice.settings)) == 50


def test_uniform_polar_angles_are_no_design():
    bits, _ = local(80, 2)
    angles = np.random.default_rng(0).uniform(0, np.pi, (240, 2))
    gates = [cirq.unitary(cirq.ry(tilt)) @ cirq.unitary(cirq.rz(2 * turn)) for tilt, turn in angles]
    with pytest.warns(UserWarning, match="2-design"):
        shadow = css.Shadow.from_local_measurements(bits, np.reshape(gates, (80, 3, 2, 2)))
    with pytest.warns(css.UnresolvedWarning, match="same shots will not help"):
        shadow.purity()


def test_bits_alone_give_purities_and_nothing_else(tmp_path):
    bits, _ = local(600, 30)
    css.Shadow.from_local_measurements(bits, None).save(tmp_path / "shadow")
    shadow = css.Shadow.load(tmp_path / "shadow")
    distances = (bits[:, :, None, 1:] != bits[:, None, :, 1:]).sum(axis=3)
    by_hand = 4 * ((-0.5) ** distances).sum(axis=(1, 2)) - 4 * 30
    assert shadow.purity([b, c]).value == pytest.approx(by_hand.mean() / (30 * 29))
    ref.assert_near(shadow.renyi_entropy(), -np.log(np.trace(RHO @ RHO).real), 0.06)
    assert shadow.block(1).purity().value == pytest.approx(shadow.purity([b]).value)
    for ask in (shadow.density_matrix, shadow.third_moment, lambda: shadow.estimate(ENERGY)):
        with pytest.raises(ValueError, match="with their unitaries"):
            ask()
    known = css.Shadow.from_local_measurements(*local(500, 1, seed=1))
    assert (shadow + known).estimate(ENERGY) == known.estimate(ENERGY)


def test_unitaries_that_are_no_design_are_warned_of_at_every_use():
    bits, unitaries = local(300, 2)
    tilts = np.array([cirq.unitary(cirq.ry(angle)) for angle in np.linspace(0, 6, 900)])
    cases = (
        (unitaries[:, [0, 1, 0]], r"q\(0\) and q\(2\) depend"),
        (tilts.reshape(3, -1, 2, 2).swapaxes(0, 1), "favour"),
    )
    for wrong, message in cases:
        with pytest.warns(UserWarning, match=f"2-design.*{message}"):
            shadow = css.Shadow.from_local_measurements(bits, wrong)
        for ask in (shadow.purity, shadow.density_matrix):
            with pytest.warns(css.UnresolvedWarning, match="uniformly random"):
                ask()
