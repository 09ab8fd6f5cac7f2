"""Moments of subsystems and of partial transposes, and squares, from shadows with vectors."""

import functools
import itertools

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from cirq_schur_shadows.records.calibration import Correction
from cirq_schur_shadows.statistics.skewed import unbiased_square
from tests import references as ref

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

A, B, C = QUBITS = cirq.LineQubit.range(3)
RHO = ref.random_state(8, [0.85, 0.15], 11)
STRING = cirq.Y(A) * cirq.Z(C)


def _reduced(rho, shape, kept, transposed=()):
    rows, columns = list(range(len(shape))), list(range(len(shape)))
    for axis in kept:
        columns[axis] += len(shape)
    for axis in transposed:
        rows[axis], columns[axis] = columns[axis], rows[axis]
    out = [*kept, *(axis + len(shape) for axis in kept)]
    size = np.prod([shape[axis] for axis in kept])
    return np.einsum(rho.reshape(*shape, *shape), rows + columns, out).reshape(size, size)


def _moment(power, kept, transposed=(), rho=RHO, shape=(2, 2, 2)):
    return (np.linalg.eigvalsh(_reduced(rho, shape, kept, transposed)) ** power).sum()


def _simulated(copies, shots, seed=1, **options):
    return css.simulate_shadow(RHO, copies, shots, seed=seed, **options)


SHADOWS = {
    "single copies": lambda: _simulated(1, 40_000, blocks=1),
    "shared settings": lambda: _simulated(1, 60_000, blocks=1, shots_per_setting=10),
    "a wide block": lambda: _simulated(1, 20_000, blocks=[[C, A], [B]]),
    "two-copy blocks": lambda: _simulated(2, 60_000, blocks=1),
    "merged blocks": lambda: _simulated(1, 30_000, blocks=1) + _simulated(2, 20_000, blocks=1),
    "whole single copies": lambda: _simulated(1, 20_000),
    "joint shots": lambda: _simulated(10, 2000),
    "slots": lambda: _simulated(4, 4000, slots=4),
}


@pytest.mark.parametrize("kind", SHADOWS)
def test_every_shadow_with_vectors_gives_moments_transposes_and_squares(kind):
    shadow, near = SHADOWS[kind](), functools.partial(ref.assert_near, max_error=0.04)
    near(shadow.moment(3), _moment(3, [0, 1, 2]))
    near(shadow.moment(3, [C, B]), _moment(3, [1, 2]))
    near(shadow.moment(4, [A]), _moment(4, [0]))
    near(shadow.transposed_moment(3, [A]), _moment(3, [0, 1, 2], [0]))
    near(shadow.transposed_moment(3, [C], [C, A]), _moment(3, [0, 2], [2]))
    near(shadow.transposed_moment(4, [B], [A, B]), _moment(4, [0, 1], [1]))
    near(shadow.renyi_entropy([A], 3, base=2), -np.log2(_moment(3, [0])) / 2)
    square = np.trace(STRING.matrix(QUBITS) @ RHO).real ** 2
    near(shadow.squared_expectation(-0.5 * STRING), square / 4)
    assert shadow.transposed_moment(2, [A], [A, B]).value == shadow.purity([A, B]).value
    assert shadow.transposed_moment(3, [A, B], [B, A]).value == shadow.moment(3, [A, B]).value


def _imported(settings, repeats, qubits, seed):
    """Return random data as a shadow, and each setting's textbook estimate of the state."""
    rng = np.random.default_rng(seed)
    bases, labels = rng.integers(3, size=(settings, qubits)), np.arange(settings).repeat(repeats)
    bits = (rng.random((len(labels), qubits)) < 0.3).astype(int)
    paulis = np.array([cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z)])
    factors = (np.eye(2) + 3 * (-1) ** bits[:, :, None, None] * paulis[bases[labels]]) / 2
    states = np.array([cirq.kron(*each) for each in factors])
    shadow = css.Shadow.from_pauli_measurements(bits, bases[labels], settings=labels)
    return shadow, states.reshape(settings, repeats, *states.shape[1:]).mean(axis=1)


@pytest.mark.parametrize("transposed", [[], [1]])
def test_a_third_moment_is_the_mean_over_triples_of_settings_with_its_jackknife(transposed):
    shadow, states = _imported(32, 3, 3, 2)
    states = np.array([_reduced(each, (2, 2, 2), [0, 1, 2], transposed) for each in states])
    kernel = np.einsum("aij,bjk,cki->abc", states, states, states).real
    a, b, c = np.indices(kernel.shape)
    distinct = (a != b) & (b != c) & (a != c)
    left_out = [kernel[distinct & (a != n) & (b != n) & (c != n)].mean() for n in range(32)]
    with pytest.warns(css.UnresolvedWarning, match="too few settings"):
        found = shadow.transposed_moment(3, [B]) if transposed else shadow.moment(3)
    assert found.value == pytest.approx(kernel[distinct].mean())
    assert found._error.spreads[0].variance == pytest.approx(31 * np.var(left_out))


def test_a_square_is_the_mean_over_pairs_of_settings():
    shadow, states = _imported(300, 2, 3, 3)
    values = np.einsum("sij,ji->s", states, STRING.matrix(QUBITS)).real
    pairs = [first * second for first, second in itertools.combinations(values, 2)]
    assert shadow.squared_expectation(STRING).value == pytest.approx(np.mean(pairs))


@pytest.mark.parametrize("mean", [0, 1, 2, 2.5, 3, 5, 20])
def test_the_interval_of_a_square_covers_at_any_distance_from_0(mean):
    """At two standard errors from 0, a symmetric interval misses one time in eight."""
    draws = mean + stats.norm.ppf(np.arange(0.5, 200) / 200)
    squares = css.Estimates(unbiased_square(css.Estimate(x, 1.0), "") for x in draws)
    low, high = squares.intervals().T
    assert np.mean((low <= mean**2) & (mean**2 <= high)) >= 0.95
    assert np.mean([each.value for each in squares]) == pytest.approx(mean**2, abs=0.01)


def test_the_square_of_a_purity_from_few_single_copies_covers():
    state = css.PreparedState(ref.random_state(4, [1.0], 6))
    runs = (css.simulate_shadow(state, 1, 60, seed=seed, progress=False) for seed in range(300))
    low, high = css.Estimates(run.purity() ** 2 for run in runs).intervals().T
    assert np.mean((low < 1) & (high > 1)) > 0.92


@pytest.mark.parametrize("blocks", [1, None])
def test_a_calibration_corrects_triples_and_adds_its_own_error(blocks):
    rho, system = ref.random_state(4, [0.9, 0.1], 3), (A, B)
    groups, size = (((A,), (B,)), 2) if blocks else ((), 4)
    noisy = 0.8 * rho + 0.2 * np.eye(4) / 4
    if blocks:
        kraus = cirq.kraus(cirq.depolarize(0.15))
        noisy = sum(k @ rho @ k.conj().T for k in (np.kron(a, b) for a in kraus for b in kraus))
    shadow = css.simulate_shadow(noisy, 1, 20_000, blocks=blocks, seed=5)

    def calibrated(first, error=0.0):
        factors = [css.Estimate(first, error), css.Estimate(0.8, 0.0)][: len(groups) or 1]
        own = tuple(Correction.of_factor(factor, size) for factor in factors)
        calibration = css.Calibration(system, 1, "", factors[0], factors[0], groups, own)
        return shadow.calibrated(calibration).transposed_moment(3, [A])

    ref.assert_near(sharp := calibrated(0.8), _moment(3, [0, 1], [0], rho, (2, 2)), 0.04)
    slope = (calibrated(0.801).value - calibrated(0.799).value) / 0.002
    added = calibrated(0.8, 0.02).std_error ** 2 - sharp.std_error**2
    assert added == pytest.approx((0.02 * slope) ** 2, rel=1e-3)


def test_qudits_are_transposed_by_their_own_dimensions():
    system, rho = cirq.LineQid.for_qid_shape((3, 2)), ref.random_state(6, [0.9, 0.1], 5)
    for blocks in (1, None):
        shadow = css.simulate_shadow(rho, 1, 15_000, system=system, blocks=blocks, seed=4)
        exact = _moment(3, [0, 1], [0], rho, (3, 2))
        ref.assert_near(shadow.transposed_moment(3, system[:1], system[::-1]), exact, 0.04)


def test_single_copies_certify_a_mixed_state_s_entanglement():
    shadow = SHADOWS["single copies"]()
    gap = shadow.transposed_moment(3, [A]) - shadow.transposed_moment(2, [A]) ** 2
    ref.assert_near(gap, _moment(3, [0, 1, 2], [0]) - _moment(2, [0, 1, 2]) ** 2)
    assert gap.interval()[1] < 0


def test_too_few_settings_are_refused_or_doubted():
    with pytest.raises(ValueError, match="needs 3 independent shots or settings, but has 2"):
        _simulated(1, 200, blocks=1, shots_per_setting=100).moment(3)
    for settings in (3, 12):
        with pytest.warns(css.UnresolvedWarning):
            _simulated(1, 500 * settings, blocks=1, shots_per_setting=500).moment(3, [A])


def test_bad_questions_say_what_to_do():
    shadow, wide = _simulated(1, 50, blocks=1), cirq.LineQubit.range(11)
    with pytest.raises(ValueError, match="Pass both parts as qids"):
        shadow.transposed_moment(3, [A], [B])
    with pytest.raises(ValueError, match=r"order must be from 2 to 4.*estimate_function"):
        shadow.renyi_entropy(order=1)
    with pytest.raises(ValueError, match="one Pauli string"):
        shadow.squared_expectation(STRING + cirq.X(B))
    assert shadow.squared_expectation(cirq.PauliString() * 3).value == 9
    idle = cirq.Circuit(cirq.I.on_each(wide))
    with pytest.raises(css.SizeError, match="copies=3, blocks=1 and swap_test=True"):
        css.simulate_shadow(idle, 1, 50, blocks=1).moment(3)
    with pytest.raises(css.SizeError, match="copies=2 and swap_test=True"):
        long = cirq.PauliString(cirq.Z.on_each(wide))
        css.simulate_shadow(idle, 2, 50, blocks=1).squared_expectation(long)
    with pytest.raises(ValueError, match="copies=3 and blocks=1"):
        _simulated(4, 10, swap_test=True).transposed_moment(3, [A])
