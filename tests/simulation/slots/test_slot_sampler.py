"""The row measurement by slots, and the partition alone, with no circuit."""

import functools
import itertools
import math

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.slots.measuring import measure_rows
from tests import references as ref

a, b = cirq.LineQubit.range(2)


def highest_weight(partition, frame):
    """Apply Young's symmetrizer to the product with vector j in every box of row j."""
    starts = np.cumsum([0, *partition])
    rows = [list(range(low, high)) for low, high in itertools.pairwise(starts)]
    columns = [[row[c] for row in rows if c < len(row)] for c in range(partition[0])]
    state = functools.reduce(np.multiply.outer, np.repeat(frame, partition, axis=0))
    for groups, signed in ((columns, True), (rows, False)):
        for group in groups:
            orders = list(itertools.permutations(group))
            signs = [np.linalg.det(np.eye(len(group))[np.argsort(o)]) ** signed for o in orders]
            state = sum(s * np.moveaxis(state, group, o) for s, o in zip(signs, orders))
    return state / np.linalg.norm(state)


def row_bras(dimension, length, count):
    """Return ⟨outcome| on a row's copies, summed over every choice of their slots."""
    bras = []
    for outcome in itertools.product(range(2 * dimension), repeat=count):
        levels, flags = np.divmod(outcome, 2)
        phases = (-1.0) ** flags * 1j ** (np.arange(count) % 2)
        kets = math.sqrt(dimension) * phases[:, None] * np.eye(dimension)[levels]
        choices = itertools.combinations(kets.conj(), length)
        bras.append(sum(functools.reduce(np.kron, choice) for choice in choices))
    return np.array(bras) / math.sqrt(math.comb(count, length) * (2 * dimension) ** count)


@pytest.mark.parametrize(
    ("dimension", "partition", "counts"),
    [(2, (2,), (5,)), (3, (2, 1), (3, 1)), (2, (3, 2), (4, 2)), (3, (2, 1, 1), (2, 2, 1))],
)
def test_outcomes_follow_the_literal_law(dimension, partition, counts):
    frame = cirq.testing.random_unitary(dimension, random_state=1)[: len(partition)]
    amplitudes = highest_weight(partition, frame).reshape([dimension**s for s in partition])
    for length, count in zip(partition, counts):
        amplitudes = np.tensordot(amplitudes, row_bras(dimension, length, count), (0, 1))
    law, shots = abs(amplitudes.ravel()) ** 2, 60_000
    assert law.sum() == pytest.approx(1)
    frames = np.broadcast_to(frame, (shots, *frame.shape))
    found = measure_rows(np.random.default_rng(1), partition, frames, counts)
    digits = np.hstack([2 * levels + flags for levels, flags in found])
    outcomes = np.ravel_multi_index(digits.T, [2 * dimension] * sum(counts))
    seen, rare = np.bincount(outcomes, minlength=len(law)), shots * law < 5
    assert not seen[law < 1e-20].any()
    pooled = [np.append(each[~rare], each[rare].sum() + 1) for each in (seen, shots * law)]
    assert stats.chisquare(*pooled).pvalue > ref.P_VALUE


@pytest.mark.parametrize(
    ("dimension", "spectrum", "copies", "options"),
    [
        (2, (0.7, 0.3), 6, {"slots": 3}),
        (3, (0.5, 0.3, 0.2), 4, {"slots": 4}),
        (4, (0.5, 0.3, 0.2), 5, {"slots": 2, "rank": 1}),
        (8, (0.8, 0.2), 8, {"slots": 4, "method": "chain"}),
        (6, (1,), 1, {"slots": 4}),
    ],
)
def test_estimates_are_unbiased(dimension, spectrum, copies, options):
    rho, observable = ref.random_state(dimension, spectrum, 1), ref.random_observable(dimension, 2)
    shadow = css.simulate_shadow(rho, copies, 6000, seed=1, **options)
    for each in (rho, rho.conj(), observable):
        ref.assert_near(shadow.estimate(each), np.trace(each @ rho).real)
    ref.assert_near(shadow.estimate(rho), np.trace(rho @ rho).real, max_error=0.025)
    ref.assert_near(shadow.purity(), np.trace(rho @ rho).real)
    squared = np.trace(observable @ rho @ rho).real
    ref.assert_near(shadow.estimate_power(observable, 2), squared)
    ref.assert_mean(shadow.samples(observable), np.trace(observable @ rho).real)


def test_a_pure_state_keeps_the_gain_of_joint_shots():
    state = cirq.testing.random_superposition(256, random_state=1)
    string = cirq.DensePauliString("XYZZYXXY").on(*cirq.LineQubit.range(8))
    shadow = css.simulate_shadow(state, 8, 4000, slots=4, seed=1)
    # Eight single copies have 32, and the paper's POVM 4.3. The sample's is known to 4%.
    assert np.var(shadow.samples(string)) == pytest.approx(6.8, rel=0.04 * ref.SIGMAS)


def test_slots_merge_slice_and_save_with_other_measurements(tmp_path):
    rho = ref.random_state(4, (0.6, 0.3, 0.1), 1)
    parts = [
        css.simulate_shadow(rho, 4, 300, seed=1, **options)
        for options in ({"slots": 4}, {"swap_test": True}, {"slots": 2, "rank": 1}, {})
    ]
    sum(parts).save(tmp_path / "all")
    merged = css.Shadow.load(tmp_path / "all")
    assert [merged[start : start + 300] for start in range(0, 1200, 300)] == parts
    assert merged.partitions == sum((part.partitions for part in parts), ())
    truth = np.trace(cirq.unitary(cirq.DensePauliString("YX")) @ rho).real
    ref.assert_near(merged.estimate(cirq.Y(a) * cirq.X(b)), truth)
    ref.assert_near(merged.moment(3), 0.244)
    ref.assert_near(parts[0].overlap(parts[3]), 0.46)
    (found,) = css.simulate_estimates(rho, [cirq.Y(a)], 4, 300, slots=4, seed=1)
    assert found == parts[0].estimate(cirq.Y(a))
    assert "4 per shot, row measurement by slots; " in repr(merged)
    assert parts[0].plot() and parts[1].plot()


def test_the_partition_alone_gives_moments_and_the_spectrum():
    rho = ref.random_state(16, (0.6, 0.3, 0.1), 1)
    shadow = css.simulate_shadow(rho, 300, 200, swap_test=True, seed=1)
    for power in (2, 3, 4):
        ref.assert_near(shadow.moment(power), 0.6**power + 0.3**power + 0.1**power, 0.004)
    np.testing.assert_allclose(shadow.spectrum()[:4], [0.6, 0.3, 0.1, 0], atol=0.015)
    for ask, advice in (
        (lambda: shadow.estimate(cirq.Z(a)), "without swap_test"),
        (shadow.density_matrix, "without swap_test"),
        (lambda: shadow.purity([a]), "blocks=1"),
    ):
        with pytest.raises(ValueError, match=advice):
            ask()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slots": 1}, "slots must be a whole number of at least 2"),
        ({"slots": 4, "rank": 0}, "rank must be"),
        ({"slots": 4, "blocks": 1}, "whole system"),
        ({"slots": 4, "swap_test": True}, "whole system"),
        ({"swap_test": True, "blocks": 1}, "two or three copies"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        css.simulate_shadow(np.eye(4) / 4, 4, 10, **options)


def test_what_slots_cannot_do_is_refused():
    shadow = css.simulate_shadow(np.eye(4) / 4, 4, 10, slots=4, seed=1)
    with pytest.raises(ValueError, match="no higher power"):
        shadow.estimate_power(cirq.Z(a), 3)
    with pytest.raises(ValueError, match='estimator="auto"'):
        shadow.estimate(cirq.Z(a), estimator="orthogonal")
    with pytest.raises(css.SizeError, match="leave out slots"):
        css.simulate_shadow(np.eye(64) / 64, 100, 1, slots=4, seed=1)
