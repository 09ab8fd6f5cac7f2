"""More data never makes an answer much worse, and no spread is no certainty."""

import warnings

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from tests import references as ref


def ghz(count):
    qubits = cirq.LineQubit.range(count)
    circuit = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    return circuit + cirq.phase_flip(0.3)(qubits[0]), qubits


@pytest.mark.parametrize(("copies", "shots"), [(2, 200), (1, 300), (3, 50)])
def test_runs_with_one_seed_and_other_sizes_share_no_random_numbers(copies, shots):
    circuit, qubits = ghz(6)
    state = css.PreparedState(circuit)
    merges = (
        css.simulate_shadow(state, 1, 200, seed=seed)
        + css.simulate_shadow(state, copies, shots, seed=seed)
        for seed in range(25)
    )
    ref.assert_mean([merged.purity(qubits[:5]).value for merged in merges], 0.5)


def test_a_merge_is_not_much_worse_than_its_best_part():
    circuit, qubits = ghz(8)
    parts = [css.simulate_shadow(circuit, *size, seed=1) for size in ((1000, 20), (1, 20_000))]
    merged, parity = sum(parts), cirq.DensePauliString("X" * 8).on(*qubits)
    for ask, truth in (
        (lambda shadow: shadow.estimate(parity), 0.4),
        (lambda shadow: shadow.fidelity(np.eye(256)[[0, -1]].sum(axis=0) / np.sqrt(2)), 0.7),
        (lambda shadow: shadow.purity(qubits[:2]), 0.5),
        (css.Shadow.purity, 0.58),
    ):
        ref.assert_near(ask(merged), truth, max_error=1.3 * ask(parts[0]).std_error)


@pytest.mark.parametrize(
    ("spectrum", "d", "sizes"),
    [
        ([0.5, 0.5], 256, [(2, 2000)]),
        ([0.5, 0.5], 256, [(2, 2000), (1, 4000)]),
        ([0.5, 0.5], 256, [(100, 30), (1, 4000)]),
        ([1 / 64] * 64, 64, [(4, 1000)]),
    ],
)
def test_the_spectrum_is_no_worse_than_either_method(spectrum, d, sizes):
    rho = ref.random_state(d, spectrum, 1)
    shadow = sum(css.simulate_shadow(rho, *size, seed=1) for size in sizes)
    with warnings.catch_warnings(record=True, action="always") as caught:
        miss = abs(shadow.spectrum()[0] - spectrum[0])
    assert miss <= min(
        abs(shadow.spectrum(method=method)[0] - spectrum[0]) for method in ("matrix", "partitions")
    )
    assert miss < 0.25 * spectrum[0] or "cannot resolve" in str(caught[0].message)


@pytest.mark.parametrize("shots", [100, 300])
@pytest.mark.parametrize("weight", [0.002, 0.01, 0.03])
def test_rare_partitions_are_covered(shots, weight):
    """The exact coverage, as a sum over the number of singlets."""
    chance = weight * (1 - weight)
    pool = css.simulate_shadow(np.eye(2) / 2, 2, 1000, seed=1)._record
    singlets, triplets = (
        np.flatnonzero(pool.whole.partitions[:, 0] == length) for length in (1, 2)
    )
    coverage = 0
    for count in range(30):
        chosen = np.concatenate([singlets[:count], triplets[: shots - count]])
        purity = css.Shadow(pool.take(chosen)).purity()
        low, high = purity.interval()
        assert 0 < purity.std_error < 0.12
        coverage += stats.binom.pmf(count, shots, chance) * (low <= 1 - 2 * chance <= high)
    assert coverage >= 0.93
