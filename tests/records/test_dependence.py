"""Which shots depend on each other is recorded when they are made."""

import warnings

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref
from tests.release_1 import FOLDER

a, b, c = cirq.LineQubit.range(3)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def zeros_in(bases, rng):
    """Return the bits of |0…0⟩, measured in these bases."""
    return rng.integers(2, size=bases.shape) * (bases != 2)


def imported_zeros(draws, repeats, rng):
    bases = rng.permutation(np.repeat(draws, repeats, axis=0))
    return css.Shadow.from_pauli_measurements(zeros_in(bases, rng), bases, random=True)


@pytest.mark.parametrize(("qubits", "repeats"), [(3, 50), (3, 1), (12, 7)])
def test_imports_with_one_list_of_bases_share_their_settings(qubits, repeats):
    rng = np.random.default_rng(1)
    draws = rng.integers(3, size=(30, qubits))
    first, second = imported_zeros(draws, 50, rng), imported_zeros(draws, repeats, rng)
    assert set(first.settings) == set(second.settings) and len(set(first.settings)) == 30
    other = imported_zeros(rng.integers(3, size=(30, qubits)), 50, rng)
    assert not set(first.settings) & set(other.settings)
    if qubits > 3:
        assert set(imported_zeros(draws[:20], 5, rng).settings) < set(first.settings)


def test_the_overlap_and_the_sum_of_imports_with_the_same_bases():
    rng, overlaps, sums = np.random.default_rng(2), [], []
    for _ in range(150):
        draws = rng.integers(3, size=(30, 3))
        first, second = (imported_zeros(draws, 50, rng) for _ in range(2))
        with warnings.catch_warnings(action="ignore", category=css.UnresolvedWarning):
            overlaps.append(first.overlap(second).value)
        sums.append((first + second).estimate(cirq.Z(a), estimator="rows"))
    ref.assert_mean(overlaps, 1)
    # A setting gives 3 with probability 1/3, and 0 otherwise.
    assert np.mean([each.std_error**2 for each in sums]) == pytest.approx(2 / 30, rel=0.1)


def test_imported_rows_keep_their_order():
    rng = np.random.default_rng(3)
    bases = rng.integers(3, size=(20_000, 1))
    bits = zeros_in(bases, rng)
    bits[10_000:] ^= 1
    shadow = css.Shadow.from_pauli_measurements(bits, bases)
    drift = shadow[10_000:].estimate(cirq.Z(a)) - shadow[:10_000].estimate(cirq.Z(a))
    ref.assert_near(drift, -2, max_error=0.03)
    part, whole = (each.samples(cirq.X(a), estimator="rows") for each in (shadow[5:77], shadow))
    np.testing.assert_array_equal(part, whole[5:77])


def test_a_slice_of_rows_that_are_sorted_by_basis_warns():
    rng = np.random.default_rng(4)
    bases = rng.integers(3, size=(3000, 2))
    bases = bases[np.argsort(bases[:, 0])]
    shadow = css.Shadow.from_pauli_measurements(zeros_in(bases, rng), bases)
    ref.assert_near(shadow.estimate(cirq.Z(a), groups=9), 1, max_error=0.06)
    with pytest.warns(css.UnresolvedWarning, match="no shot measures"):
        shadow[:900].estimate(cirq.Z(a))


@pytest.mark.parametrize("options", [{"copies": 2}, {"copies": 1, "blocks": 1}])
def test_a_shot_counts_once_however_often_a_merge_holds_it(options, tmp_path):
    collector = css.ShadowCollector(ref.chain([a, b]), seed=1, **options)
    shadow = collector.collect(cirq.Simulator(seed=1), 3000, shots_per_setting=30)
    (shadow[:2011] + shadow[1007:]).save(tmp_path / "merge")
    merged = css.Shadow.load(tmp_path / "merge")
    assert len(merged) == len(merged.samples(cirq.Y(a))) == 4004
    for ask in (lambda s: s.estimate(cirq.Y(a)), css.Shadow.purity):
        found, expected = ask(merged), ask(shadow)
        assert (found.value, found.std_error) == pytest.approx((expected.value, expected.std_error))


def test_shots_that_agree_by_chance_in_shared_settings_both_count():
    class Opaque(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            return simulator.run_sweep(program, params, repetitions)

    simulator, circuit = cirq.Simulator(seed=1), cirq.Circuit(cirq.rx(0.7)(a))
    runs = [
        css.ShadowCollector(circuit, 1, twirl=True, seed=1).collect(Opaque(), 100) for _ in range(2)
    ]
    assert set(runs[0].settings) == set(runs[1].settings)
    values = [shadow.estimate(cirq.Z(a)).value for shadow in (*runs, sum(runs))]
    assert values[2] == pytest.approx((values[0] + values[1]) / 2)


def test_sorted_files_of_format_1_share_no_labels_unless_they_are_equal(tmp_path):
    with np.load(FOLDER / "sorted_by_qsim.npz") as saved:
        arrays = dict(saved)
    rows = np.count_nonzero(arrays["partitions"][:2000]).item()
    for name, shots, vectors in (
        ("first", slice(2000), slice(rows)),
        ("second", slice(2000, None), slice(rows, None)),
    ):
        parts = {key: array[shots] for key, array in arrays.items()}
        np.savez(
            tmp_path / name,
            **parts | {"header": arrays["header"], "vectors": arrays["vectors"][vectors]},
        )
    first, second = (css.Shadow.load(tmp_path / f"{name}.npz") for name in ("first", "second"))
    with warnings.catch_warnings(action="error"):
        assert len(set((first + second + first).settings)) == 4000


@pytest.mark.parametrize("options", [{}, {"twirl": True}])
def test_runs_on_simulators_with_one_seed_are_named_and_never_paired(options, tmp_path):
    def run(angle, sampler):
        circuit = cirq.Circuit(cirq.ry(angle)(a), cirq.CNOT(a, b))
        collector = css.ShadowCollector(circuit, 2, blocks=1, **options)
        collector.collect(sampler, 1000, shots_per_setting=40).save(tmp_path / "run")
        return css.Shadow.load(tmp_path / "run")

    first, second = run(0.8, cirq.Simulator(seed=1)), run(1.0, cirq.Simulator(seed=1))
    assert not set(first.settings) & set(second.settings)
    x, y = (shadow.estimate(cirq.Z(a)) for shadow in (first, second))
    for combine in (lambda: x - y, lambda: first.overlap(second)):
        with pytest.warns(css.UnresolvedWarning, match="same seed.*its own seed"):
            assert not combine().resolved
    assert (x - first.estimate(cirq.Z(b))).resolved
    difference = x - run(1.0, cirq.Simulator(seed=2)).estimate(cirq.Z(a))
    ref.assert_near(difference, np.cos(0.8) - np.cos(1), max_error=0.06)


def test_a_result_that_is_decoded_twice_is_the_same_shots():
    collector = css.ShadowCollector(ref.chain([a, b]), 2, blocks=1)
    result = cirq.Simulator(seed=1).run(collector.circuit, repetitions=500)
    once, twice = (collector.decode([result] * count).estimate(cirq.Y(a)) for count in (1, 2))
    assert ((once - twice).value, (once - twice).std_error, twice.resolved) == (0, 0, True)
