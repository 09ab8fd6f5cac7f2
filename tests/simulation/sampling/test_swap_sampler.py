"""Simulated swap tests, and block shadows from trajectories, as users get them."""

import concurrent.futures

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from tests import references as ref
from tests import swap_laws as laws

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

QUBITS = cirq.LineQubit.range(3)


def _numbers(shadow):
    return np.column_stack([own.numbers() for own in shadow._record.outcomes])


def _noisy(qubits, channel):
    gates = [cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=n)) for n in range(20)]
    chain = [gate(a, b) for gate, a, b in zip(gates, qubits, qubits[1:])]
    return cirq.Circuit(chain, channel.on_each(qubits))


NOISY = _noisy(QUBITS, cirq.amplitude_damp(0.25))
RHO = cirq.final_density_matrix(NOISY, dtype=np.complex128)


@pytest.mark.parametrize("options", [{}, {"trajectories": 8000}])
def test_a_noisy_circuit_gives_the_law_of_bell_pairs(options):
    shadow = css.simulate_shadow(NOISY, 2, 8000, swap_test=True, seed=1, **options)
    assert len(set(shadow.settings)) == 8000
    laws.assert_follows(np.hstack(np.divmod(_numbers(shadow), 2)), laws.bell_law([RHO] * 2, 3))


@pytest.mark.parametrize(("copies", "blocks"), [(2, [[2, 0], [1]]), (3, [[1], [0]])])
def test_a_mixed_state_of_qudits_gives_the_law_of_shifts(copies, blocks):
    shape = (2, 3, 2)[: sum(map(len, blocks))]
    system = cirq.LineQid.for_qid_shape(shape)
    rho = ref.random_state(np.prod(shape), [0.6, 0.3, 0.1], 2)
    groups = [[system[axis] for axis in block] for block in blocks]
    shadow = css.simulate_shadow(
        rho, copies, 8000, system=system, blocks=groups, swap_test=True, seed=2
    )
    laws.assert_follows(_numbers(shadow), laws.shift_law([rho] * copies, shape, blocks))


@pytest.mark.parametrize(("copies", "blocks"), [(2, 1), (2, 2), (3, 1)])
def test_the_sampler_and_the_circuit_give_the_same_outcomes(copies, blocks):
    circuit, given = _noisy(QUBITS, cirq.I), {"blocks": blocks, "swap_test": True, "seed": 8}
    collector = css.ShadowCollector(circuit, copies, twirl=False, **given)
    shadows = (
        collector.collect(cirq.Simulator(seed=8), 10_000),
        css.simulate_shadow(circuit, copies, 10_000, **given),
    )
    codes = [_numbers(each) @ 4 ** np.arange(len(each.blocks)) for each in shadows]
    counts = np.array([np.bincount(each, minlength=64) for each in codes])
    assert stats.chi2_contingency(counts[:, counts.any(axis=0)]).pvalue > ref.P_VALUE


def test_three_copies_in_shared_trajectories_give_the_transposed_moment():
    shadow = css.simulate_shadow(
        NOISY, 3, 40_000, blocks=1, swap_test=True, trajectories=2000, seed=9
    )
    transposed = RHO.reshape(2, 4, 2, 4).swapaxes(0, 2).reshape(8, 8)
    for found, matrix in (
        (shadow.moment(3), RHO),
        (shadow.transposed_moment(3, QUBITS[:1]), transposed),
    ):
        ref.assert_near(found, np.trace(matrix @ matrix @ matrix), max_error=0.006)


@pytest.mark.parametrize("options", [{"copies": 3, "swap_test": True}, {"copies": 1}])
def test_one_seed_gives_one_shadow_with_any_executor_and_in_a_file(options, tmp_path, monkeypatch):
    monkeypatch.setattr(css.simulation.sampling.mixture_sampler, "_CHUNK_AMPLITUDES", 100)
    given = {"shots": 500, "blocks": 1, "trajectories": 50, "seed": 3, **options}
    heard = []
    shadow = css.simulate_shadow(NOISY, progress=lambda *done: heard.append(done), **given)
    assert len(heard) > 2 and heard[-1] == (500, 500)
    assert np.unique(shadow.settings, return_counts=True)[1].tolist() == [10] * 50
    with concurrent.futures.ThreadPoolExecutor(2) as executor:
        assert css.simulate_shadow(NOISY, executor=executor, **given) == shadow
    shadow.save(tmp_path / "shadow")
    assert css.Shadow.load(tmp_path / "shadow") == shadow
    other = css.simulate_shadow(NOISY, **given | {"trajectories": 25})
    assert set(other.settings).isdisjoint(shadow.settings)


@pytest.mark.parametrize(
    "options", [{"copies": 2}, {"copies": 1}, {"copies": 1, "shots_per_setting": 40}]
)
def test_shots_that_share_trajectories_estimate_the_mixed_state(options):
    """Pairs within one trajectory would give a purity far too near 1."""
    given = {"shots": 40_000, "blocks": 1, "trajectories": 1000, "seed": 4, **options}
    shadow = css.simulate_shadow(NOISY, **given)
    assert shadow.sources[0].method == "trajectories"
    ref.assert_near(shadow.purity(), np.trace(RHO @ RHO), max_error=0.03)
    string = cirq.Y(QUBITS[0]) * cirq.Z(QUBITS[1])
    ref.assert_near(found := shadow.estimate(string), np.trace(string.matrix(QUBITS) @ RHO))
    assert css.simulate_estimates(NOISY, [string], **given) == [found]


def test_the_error_bar_knows_of_shared_trajectories():
    flips = cirq.Circuit(cirq.bit_flip(0.5)(QUBITS[0]), cirq.CNOT(*QUBITS[:2]), cirq.I(QUBITS[2]))
    shadow = css.simulate_shadow(
        flips + cirq.depolarize(0.7)(QUBITS[0]), 1, 40_000, blocks=1, trajectories=50, seed=5
    )
    # Independent shots would have the error √(3/40,000), which is below 0.009.
    found = shadow.estimate(cirq.Z(QUBITS[1]))
    assert found.std_error > 0.05
    ref.assert_near(found, 0, max_error=0.2)


def test_a_rare_jump_that_no_shared_trajectory_took_is_allowed_for():
    a, b, c = QUBITS
    circuit = cirq.Circuit(cirq.bit_flip(0.5)(a), cirq.bit_flip(0.002)(b), cirq.I(c))
    runs = [
        css.simulate_shadow(circuit, 2, 5000, blocks=1, trajectories=50, seed=seed).purity([b])
        for seed in range(10)
    ]
    assert any(found.value == 1 for found in runs)
    for low, high in css.Estimates(runs).intervals():
        assert low < 0.002**2 + 0.998**2 < high


def test_long_strings_are_judged_by_their_bases_and_not_by_their_trajectories():
    shadow = css.simulate_shadow(NOISY, 1, 10_000, blocks=1, trajectories=50, seed=6)
    string = cirq.PauliString(cirq.X.on_each(QUBITS))
    for estimator in ("auto", "rows", "matched", "duals"):
        found = shadow.estimate(string, estimator=estimator)
        ref.assert_near(found, np.trace(string.matrix(QUBITS) @ RHO))


def test_a_whole_system_that_is_too_large_is_pointed_to_blocks():
    circuit = cirq.Circuit(cirq.depolarize(0.001).on_each(cirq.LineQubit.range(18)))
    with pytest.raises(css.SizeError, match="With blocks=1"):
        css.simulate_shadow(circuit, 3, 2, swap_test=True)
    assert len(css.simulate_shadow(circuit, 3, 2, swap_test=True, blocks=1)) == 2


@pytest.mark.parametrize("channel", [cirq.depolarize(0.01), cirq.amplitude_damp(0.02)])
def test_a_large_noisy_circuit_takes_trajectories_unless_its_rank_is_low(channel):
    qubits = cirq.LineQubit.range(13)
    shadow = css.simulate_shadow(_noisy(qubits, channel), 1, 100, blocks=1, seed=7)
    assert shadow.sources[0].method == "trajectories"
    few = _noisy(qubits, cirq.I) + channel(qubits[0])
    assert css.simulate_shadow(few, 1, 100, blocks=1).sources[0].method == "block sampler"


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (RHO, {"blocks": 1}, "Only a circuit"),
        (NOISY, {}, "Pass blocks"),
        (NOISY, {"blocks": 1, "method": "exact"}, "uses no trajectories"),
        (NOISY, {"blocks": 1, "trajectories": 0}, "trajectories"),
    ],
)
def test_trajectories_are_refused_where_they_do_not_apply(state, options, message):
    with pytest.raises(ValueError, match=message):
        css.simulate_shadow(state, 2, 10, **{"trajectories": 5, **options})


@pytest.mark.parametrize(("copies", "qubits"), [(3, 21), (2, 40)])
def test_too_many_qubits_are_refused_at_once(copies, qubits):
    circuit = cirq.Circuit(cirq.depolarize(0.1).on_each(cirq.LineQubit.range(qubits)))
    with pytest.raises(css.SizeError, match=r"larger blocks|fewer qids"):
        css.simulate_shadow(circuit, copies, 10, blocks=1, swap_test=True)
