import collections

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from schur_weyl.sw_measure import schur_weyl_measure
from scipy import stats

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.sampling import rsk
from cirq_schur_shadows.simulation.sampling.chain import row_mixing
from tests import references as ref

SPECTRA = {
    "pure": (1,),
    "spread": (0.6, 0.3, 0.1),
    "equal": (1 / 3,) * 3,
    "nearly equal": (0.4 + 1e-15, 0.4, 0.2 - 1e-15),
    "tiny": (0.7, 0.3 - 1e-12, 1e-12),
    "white noise": (0.85, 0.05, 0.05, 0.05),
}


def assert_frequencies(partitions, spectrum, n):
    law = {p: x for p, x in schur_weyl_measure(list(spectrum), n).items() if x > 1e-9}
    counts = collections.Counter(partitions)
    assert set(counts) <= set(law)
    for partition, probability in law.items():
        test = stats.binomtest(counts[partition], len(partitions), min(float(probability), 1))
        assert test.pvalue > ref.P_VALUE, partition


@pytest.mark.parametrize("method", ["exact", "chain"])
@pytest.mark.parametrize("name", SPECTRA)
def test_partitions_mean_and_variance_are_exact(name, method):
    rho = ref.random_state(4, SPECTRA[name], 1)
    shadow = css.simulate_shadow(rho, 4, 12_000, seed=1, method=method)
    assert_frequencies(shadow.partitions, SPECTRA[name], 4)
    ref.assert_true_law(shadow, rho, 4)
    ref.assert_near(shadow.estimate(rho), np.trace(rho @ rho))


@pytest.mark.parametrize(("pitman_rank", "block"), [(0, 2**16), (0, 3), (16, 2**16), (16, 1)])
def test_both_ways_to_draw_partitions_carry_over_between_blocks(monkeypatch, pitman_rank, block):
    monkeypatch.setattr(rsk, "_MAX_PITMAN_RANK", pitman_rank)
    monkeypatch.setattr(rsk, "_BLOCK_LETTERS", block)
    spectrum = np.array([0.4, 0.3, 0.15, 0.1, 0.05])
    lengths = rsk.sample_partitions(np.random.default_rng(1), spectrum, 7, 6000)
    assert_frequencies([tuple(filter(None, row)) for row in lengths.tolist()], spectrum, 7)


def test_the_whole_distribution_matches_a_real_circuit():
    rho, observable = ref.random_state(3, (0.7, 0.3), 2), ref.random_observable(3, 3)
    circuit, system = ref.purification(rho)
    collector = css.ShadowCollector(circuit, 3, system=system, twirl=True, seed=1)
    real = collector.collect(cirq.Simulator(seed=1), 500, shots_per_setting=1)
    simulated = css.simulate_shadow(circuit, 3, 20_000, system=system, seed=1)
    assert_frequencies(real.partitions, (0.7, 0.3), 3)
    for o in (observable, rho):
        assert stats.ks_2samp(real.samples(o), simulated.samples(o)).pvalue > ref.P_VALUE


@pytest.mark.parametrize(
    ("spectrum", "n"), [((0.52, 0.48), 1000), ((0.28, 0.26, 0.24, 0.22), 300), ((0.125,) * 8, 30)]
)
def test_the_chain_matches_the_exact_sampler_where_it_mixes_slowly(spectrum, n):
    rho = np.diag([*spectrum, 0])
    exact, chain = (css.simulate_shadow(rho, n, 1500, seed=1, method=m) for m in ("exact", "chain"))
    assert (exact.sources[0].method, chain.sources[0].method) == ("exact sampler", "Markov chain")
    first = [[abs(s.vectors(shot)[0, 0]) for shot in range(1500)] for s in (exact, chain)]
    assert stats.ks_2samp(*first).pvalue > ref.P_VALUE
    for shadow in (exact, chain):
        ref.assert_near(shadow.fidelity(np.eye(len(rho))[0]), spectrum[0], max_error=0.004)


def test_the_chains_row_mixing_has_the_required_mean():
    lengths = np.array([5, 3, 3, 1])
    mixing = row_mixing(np.random.default_rng(1), np.tile(lengths, (20_000, 1)))
    for found, expected in zip((abs(mixing) ** 2 @ (lengths + 3 - 2 * np.arange(4))).T, lengths):
        ref.assert_mean(found, expected)


weights = st.sampled_from([1.0, 1.0, 1 + 1e-13, 1 + 1e-9, 0.5, 1e-3, 1e-8, 1e-14])


@given(st.lists(weights, min_size=1, max_size=8), st.sampled_from([1, 2, 9, 200, 40_000]))
def test_any_spectrum_is_unbiased_and_within_the_variance_bound(values, n):
    spectrum = np.sort(values)[::-1] / sum(values)
    rho, observable = ref.random_state(9, spectrum, 1), ref.random_observable(9, 2)
    observable -= np.trace(observable) / 9 * np.eye(9)
    shots = 150 if n < 1000 else 20
    samples = css.simulate_shadow(rho, n, shots, seed=1).samples(observable)
    mean, square = np.trace(rho @ observable).real, observable @ observable
    bound = min(len(values), n) * np.trace(square).real / n**2 + 2 * np.trace(rho @ square).real / n
    assert abs(samples.mean() - mean) < ref.SIGMAS * np.sqrt(bound / shots)
    assert np.mean((samples - mean) ** 2) < bound * (1 + ref.SIGMAS * np.sqrt(2 / shots))


def test_a_noisy_circuit_of_full_rank_uses_the_chain():
    qubits = cirq.LineQubit.range(5)
    circuit = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]), cirq.T(qubits[2]))
    noisy = circuit.with_noise(cirq.depolarize(0.01))
    rho = cirq.final_density_matrix(noisy, dtype=np.complex128)
    shadow = css.simulate_shadow(noisy, 40, 300, seed=1)
    assert shadow.sources[0].method == "Markov chain"
    target = circuit.final_state_vector()
    ref.assert_near(shadow.fidelity(circuit), target.conj() @ rho @ target, max_error=0.01)
    ref.assert_near(shadow.purity(), np.trace(rho @ rho), max_error=0.01)
