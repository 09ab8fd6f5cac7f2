"""What a shadow of swap tests answers, and what it refuses."""

import pickle

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.estimation.swap.products import SWAP, YY, CalibratedProduct
from cirq_schur_shadows.records.calibration import Calibration, Correction
from tests import references as ref
from tests.collection.test_swap_tests import CHAIN, QUBITS, a, b, c, moment, random_circuit


def shadow_of(circuit=CHAIN, copies=2, shots=20_000, seed=None, **options):
    collector = css.ShadowCollector(circuit, copies, **{"blocks": 1, "swap_test": True} | options)
    return collector.collect(cirq.Simulator(seed=seed or copies), shots)


@pytest.fixture(scope="module")
def pairs():
    return shadow_of()


@pytest.fixture(scope="module")
def triples():
    return shadow_of(copies=3)


def test_two_copies(pairs):
    for qids in [a], [c, a], [b, c]:
        ref.assert_near(pairs.renyi_entropy(qids), -np.log(moment(CHAIN, qids, 2)), max_error=0.02)
    assert pairs.transposed_moment(2, [a], [a, c]).value == pairs.purity([a, c]).value
    rho = ref.reduced(CHAIN, QUBITS)
    for word in "XYZ", "ZYX", "IIY", "YYI":
        string = -2 * cirq.DensePauliString(word).on(*QUBITS)
        truth = np.trace(rho @ string.matrix(QUBITS)).real ** 2
        ref.assert_near(pairs.squared_expectation(string), truth, max_error=0.04)
    # The system is pure, so a part and the rest have the same sign in every shot.
    difference = pairs.purity([a]) - pairs.purity([b, c])
    assert difference.value == 0 and difference.std_error < 1e-3


def test_three_copies(triples):
    for qids in [a], [c, a]:
        truth = -np.log(moment(CHAIN, qids, 3)) / 2
        ref.assert_near(triples.renyi_entropy(qids, order=3), truth, max_error=0.02)
    for transposed, qids in ([a], [a, b]), ([c, a], QUBITS), ([c], QUBITS):
        truth = moment(CHAIN, list(qids), 3, transposed)
        ref.assert_near(triples.transposed_moment(3, transposed, qids), truth, max_error=0.01)
    ref.assert_near(triples.purity([b]), moment(CHAIN, [b], 2), max_error=0.005)


def test_a_merge_certifies_a_mixed_state_and_survives_files_and_slices(pairs, triples, tmp_path):
    both = pairs + triples
    witness = both.purity([a, b]) ** 2 - both.transposed_moment(3, [a], [a, b])
    truth = moment(CHAIN, [a, b], 2) ** 2 - moment(CHAIN, [a, b], 3, [a])
    ref.assert_near(witness, truth, max_error=0.02)
    assert witness.interval()[0] > 0 and moment(CHAIN, [a, b], 2) < 0.9
    assert both.purity([b]).std_error < triples.purity([b]).std_error
    ref.assert_near(both.purity([b]), moment(CHAIN, [b], 2))

    both.save(tmp_path / "both")
    assert css.Shadow.load(tmp_path / "both") == both == pickle.loads(pickle.dumps(both))
    assert both[: len(pairs)].purity([a, b]).value == pytest.approx(pairs.purity([a, b]).value)
    assert (pairs[:1001] + pairs[1001:]).purity([a]).value == pytest.approx(pairs.purity([a]).value)
    ref.assert_near(pairs[:1001].purity([a]), moment(CHAIN, [a], 2))


def test_a_merge_with_single_copies_answers_with_each(pairs):
    both = pairs + css.simulate_shadow(CHAIN, 1, 2000, blocks=1, seed=1)
    ref.assert_near(both.estimate(cirq.Z(a)), ref.reduced(CHAIN, [a]).diagonal() @ [1, -1])
    assert both.purity([a, b]) == pairs.purity([a, b])


@pytest.mark.parametrize(
    ("copies", "blocks", "ask", "advice"),
    [
        (2, 1, lambda s: s.estimate(cirq.Z(a)), "without swap_test"),
        (2, 1, lambda s: s.density_matrix(), "without swap_test"),
        (2, 1, lambda s: s.fidelity(np.eye(8)[0]), "without swap_test"),
        (2, 1, lambda s: s.estimate_squared(cirq.Z(a)), "without swap_test"),
        (2, 1, lambda s: s.overlap(s), "without swap_test"),
        (2, 1, lambda s: s.estimate_function(np.linalg.norm, [a]), "without swap_test"),
        (2, 1, lambda s: s.moment(3), "copies=3"),
        (2, 1, lambda s: s.transposed_moment(3, [a]), "copies=3"),
        (3, 1, lambda s: s.moment(4), "copies=4"),
        (3, 1, lambda s: s.transposed_moment(4, [a]), "without swap_test"),
        (3, 1, lambda s: s.purity([a, b]), "two copies, with copies=2"),
        (3, 1, lambda s: s.squared_expectation(cirq.Z(a)), "copies=2"),
        (3, 1, lambda s: s.spectrum(), "no blocks"),
        (2, 2, lambda s: s.purity([b, c]), r"cuts the block \(q\(0\), q\(1\)\).*blocks=1"),
        (2, 2, lambda s: s.squared_expectation(cirq.Z(a)), "blocks=1"),
        (3, 2, lambda s: s.transposed_moment(3, [a]), "blocks=1"),
    ],
)
def test_an_error_says_what_to_collect(copies, blocks, ask, advice):
    with pytest.raises(ValueError, match=advice):
        ask(shadow_of(copies=copies, shots=50, blocks=blocks))


@pytest.mark.filterwarnings("error")
def test_spectra(pairs, triples):
    qubit = np.linalg.eigvalsh(ref.reduced(CHAIN, [a]))[::-1]
    for shadow in pairs, triples:
        np.testing.assert_allclose(shadow.block(0).spectrum(), qubit, atol=0.03)
    np.testing.assert_allclose(pairs.spectrum(), np.eye(8)[0])

    qids, circuit = random_circuit((3, 2))
    both = sum(shadow_of(circuit, copies, 50_000, system=qids[:1]) for copies in (2, 3))
    qutrit = np.linalg.eigvalsh(ref.reduced(circuit, qids[:1]))[::-1]
    np.testing.assert_allclose(both.spectrum(), qutrit, atol=0.06)


@pytest.mark.parametrize("dimension", [4, 32])
def test_two_equal_eigenvalues_are_warned_of_or_left_to_single_copies(dimension):
    rho = ref.random_state(dimension, [0.5, 0.5], 1)
    pairs = css.simulate_shadow(rho, 2, 20_000, blocks=1, swap_test=True, seed=1)
    with pytest.warns(css.UnresolvedWarning, match="spectrum"):
        pairs.spectrum()
    singles = css.simulate_shadow(rho, 1, 100_000, blocks=1, seed=2)
    np.testing.assert_allclose((pairs + singles).spectrum()[:2], 0.5, atol=0.05)


def test_a_spectrum_that_two_copies_cannot_fix_warns():
    partners = cirq.LineQubit.range(3, 6)
    mixed = cirq.Circuit(cirq.H.on_each(QUBITS), map(cirq.CNOT, QUBITS, partners))
    with pytest.warns(css.UnresolvedWarning, match="spectrum"):
        shadow_of(mixed, system=QUBITS).spectrum()


def test_a_calibration_error_is_the_slope_times_its_deviation(pairs):
    def product(change):
        weights = np.array([[1.1, 1.3, 1.2], [1.05, 1.5, 1.0], [1.0, 1.0, 1.0]])
        weights[1] += change
        deviations = [(), ((0.01, -0.02, 0.04),), ()]
        corrections = tuple(map(Correction, map(tuple, weights), deviations))
        factor, source = corrections[0].factor, pairs.sources[0]
        named = pairs.system, 2, source.measurement, factor, factor, pairs.blocks, corrections
        merged = pairs[:5000] + pairs[5000:].calibrated(Calibration(*named))
        return CalibratedProduct(merged._record, {0: YY, 1: SWAP, 2: SWAP})

    moved, plain = product(np.array([0.01, -0.02, 0.04])), product(0)
    shift = moved.values().mean() - plain.values().mean()
    assert plain.error(plain.values() / len(pairs)).variance == pytest.approx(shift**2)
    assert shift**2 > 1e-8


@pytest.mark.parametrize("copies", [2, 3])
def test_the_plot_shows_each_block(copies):
    axes = shadow_of(copies=copies, shots=500).plot()
    assert len(axes.patches) == 6
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(3)


def test_the_plot_names_what_the_shift_of_a_larger_block_leaves_open():
    legend = shadow_of(copies=3, shots=100, blocks=2).plot().get_legend()
    assert [text.get_text() for text in legend.texts] == ["(3) or (1, 1, 1)", "(2, 1)", "(3)"]
