import pickle

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.collection.driving.jobs import shares
from tests import references as ref
from tests.references import Recording

a, b, env = cirq.LineQubit.range(3)
PLUS_I = cirq.Circuit(cirq.H(a), cirq.S(a))


def collect(circuit, copies=2, shots=3000, sampler=None, **options):
    collector = css.ShadowCollector(circuit, copies, seed=1, **options)
    return collector.collect(sampler or cirq.Simulator(seed=2), shots)


@pytest.mark.parametrize("options", [{}, {"twirl": True}, {"qubits_only": True}])
def test_y_on_plus_i_is_plus_one(options):
    ref.assert_near(collect(PLUS_I, **options).estimate(cirq.Y(a)), 1)


@pytest.mark.parametrize(("system", "order"), [([a, b], 1), ([b, a], -1)])
def test_matrices_follow_the_order_of_system(system, order):
    shadow = collect(cirq.Circuit(cirq.H(b)), system=system)
    ref.assert_near(shadow.estimate(cirq.X(b)), 1)
    ref.assert_near(shadow.estimate(np.kron(*[np.eye(2), cirq.unitary(cirq.X)][::order])), 1)


def test_an_idle_qutrit_counts_and_outcomes_are_told_apart():
    first, second = cirq.LineQid.range(2, dimension=3)
    shift = cirq.XPowGate(dimension=3)
    for circuit, level in ((shift(first), 3), (shift(second) ** 2, 2)):
        shadow = collect(cirq.Circuit(circuit), 1, system=[first, second], twirl=True)
        assert shadow.dimension == 9
        ref.assert_near(shadow.fidelity(np.eye(9)[level]), 1)


@pytest.mark.parametrize(("d", "level"), [(200, 199), (300, 299)])
def test_levels_above_127_decode(d, level):
    gate = cirq.MatrixGate(np.roll(np.eye(d), level, axis=0), qid_shape=(d,))
    collector = css.ShadowCollector(cirq.Circuit(gate(cirq.LineQid(0, d))), 1, seed=1)
    shadow = collector.collect(cirq.Simulator(seed=1), 3000, shots_per_setting=300)
    assert max(qid.dimension for qid in collector.circuit[-1].qubits) <= 128
    ref.assert_near(shadow.fidelity(np.eye(d)[level]), 1)


@pytest.mark.parametrize(
    "qubit", [cirq.GridQubit(3, 4), *map(cirq.NamedQubit, ["lambda0", "povm0", "copy1_q0"])]
)
def test_any_qubit_in_a_frozen_subcircuit_collides_with_no_ancilla(qubit):
    inner = cirq.FrozenCircuit(cirq.X(qubit) ** 0.25, cirq.global_phase_operation(1j))
    shadow = collect(cirq.FrozenCircuit(cirq.CircuitOperation(inner, repetitions=2)))
    ref.assert_near(shadow.estimate(cirq.Y(qubit)), -1)


@pytest.mark.parametrize("qubits_only", [False, True])
def test_channels(qubits_only):
    circuit = PLUS_I + cirq.Circuit(cirq.amplitude_damp(0.36)(a))
    shadow = collect(circuit, sampler=cirq.DensityMatrixSimulator(seed=1), qubits_only=qubits_only)
    ref.assert_near(shadow.estimate(cirq.Y(a)), 0.8)
    ref.assert_near(shadow.estimate(cirq.Z(a)), 0.36)
    ref.assert_near(shadow.purity(), (1 + 0.8**2 + 0.36**2) / 2)


class DampTwice(cirq.testing.SingleQubitGate):
    def _decompose_(self, qubits):
        return [cirq.amplitude_damp(0.5).on(*qubits)] * 2


@pytest.mark.parametrize(
    ("channel", "z"),
    [
        (DampTwice()(a), 0.75),
        (cirq.KrausChannel.from_channel(cirq.amplitude_damp(0.5))(a), 0.5),
        (cirq.reset(a), 1),
        (cirq.KrausChannel.from_channel(cirq.amplitude_damp(0.5), key="k")(a), 0.5),
    ],
)
def test_channels_on_the_state_vector_simulator(channel, z):
    ref.assert_near(collect(PLUS_I + channel, shots=300).estimate(cirq.Z(a)), z)
    ref.assert_near(css.simulate_shadow(PLUS_I + channel, 50, 100, seed=1).estimate(cirq.Z(a)), z)


@pytest.mark.parametrize(("copies", "qubits_only"), [(2, False), (2, True), (3, True)])
def test_a_collector_can_be_sent_to_another_process(copies, qubits_only):
    collector = css.ShadowCollector(PLUS_I, copies, qubits_only=qubits_only)
    twin = pickle.loads(pickle.dumps(collector))
    assert twin.collect(cirq.Simulator(seed=1), 5) == collector.collect(cirq.Simulator(seed=1), 5)


def test_mid_circuit_measurement_with_feed_forward():
    circuit = cirq.Circuit(
        cirq.ry(1.0)(b), cirq.measure(b, key="m"), cirq.X(a).with_classical_controls("m")
    )
    shadow = collect(circuit, system=a)
    ref.assert_near(shadow.estimate(cirq.Z(a)), np.cos(1.0))
    ref.assert_near(shadow.estimate(cirq.X(a)), 0)


def test_the_circuit_shows_the_stages_measures_once_and_survives_json():
    for twirl in (False, True):
        circuit = css.ShadowCollector(PLUS_I, 3, twirl=twirl).circuit
        diagram = str(circuit)
        assert (
            diagram.index("SchurMeasure") < diagram.index("BasisSwap") < diagram.index("POVM(2,1)")
        )
        assert circuit.are_all_measurements_terminal()
        assert cirq.is_parameterized(circuit) == twirl
        assert cirq.read_json(json_text=cirq.to_json(circuit)) == circuit


def test_twirl_none_is_fixed_where_that_fits():
    assert not css.ShadowCollector(PLUS_I, 4).twirled
    assert css.ShadowCollector(cirq.Circuit(cirq.H.on_each(a, b, env)), 2).twirled


@pytest.mark.parametrize("twirl", [False, True])
def test_a_population_in_segments_gives_the_average(twirl):
    angles = np.linspace(0, 2.5, 6)
    collector = css.ShadowCollector(
        [cirq.Circuit(cirq.rx(t)(a)) for t in angles], 2, twirl=twirl, seed=1
    )
    shadow = collector.collect(cirq.Simulator(seed=1), 6001)
    assert len(shadow) == 6001
    assert len(collector.circuits) == 3
    y, z = -np.sin(angles).mean(), np.cos(angles).mean()
    ref.assert_near(shadow.estimate(cirq.Y(a)), y)
    ref.assert_near(shadow.estimate(cirq.Z(a), groups=5), z)
    ref.assert_near(shadow.purity(), (1 + y**2 + z**2) / 2)
    with pytest.raises(ValueError, match="population"):
        shadow.spectrum(method="partitions")


def test_segments_weigh_the_same_whatever_their_shots():
    collector = css.ShadowCollector([cirq.Circuit(cirq.I(a)), cirq.Circuit(cirq.X(a))], 1)
    results = cirq.Simulator(seed=1).run_batch(collector.circuits, repetitions=[4000, 1000])
    ref.assert_near(collector.decode(results).estimate(cirq.Z(a)), 0)
    with pytest.raises(ValueError, match="has 1 segment with no shot"):
        collector.decode(results[0]).estimate(cirq.Z(a))


def test_one_shot_per_segment_as_in_algorithm_3():
    angles = np.random.default_rng(1).uniform(0, 2, 240)
    shadow = collect([cirq.Circuit(cirq.ry(t)(a)) for t in angles], shots=120)
    ref.assert_near(shadow.estimate(cirq.X(a)), np.sin(angles).mean(), max_error=0.12)


def test_shares_level_the_segments():
    assert shares(7, [0, 0, 0]) == [3, 2, 2]
    assert shares(6, [9, 0, 1]) == [0, 4, 2]


@pytest.mark.parametrize(("twirl", "per_setting"), [(False, None), (True, 7), (True, 250)])
def test_jobs_are_bounded_and_shots_exact(twirl, per_setting):
    sampler, reports = Recording(), []
    shadow = css.ShadowCollector(PLUS_I, np.int64(2), twirl=twirl).collect(
        sampler,
        np.int32(503),
        shots_per_setting=per_setting,
        shots_per_job=100,
        progress=lambda done, total: reports.append((done, total)),
    )
    assert len(shadow) == sum(sampler.sweeps) == 503
    assert max(sampler.sweeps) <= 100
    assert len(set(shadow.settings)) == -(-503 // (per_setting or 1))
    assert len(reports) > 4
    assert reports[-1] == (503, 503)


@pytest.mark.parametrize("limit", [0, 2])
def test_a_failing_sampler_loses_no_shot(limit):
    with pytest.raises(css.CollectionError, match="link went down") as caught:
        css.ShadowCollector(PLUS_I, 2).collect(Recording(limit), 1000, shots_per_job=100)
    assert len(pickle.loads(pickle.dumps(caught.value)).shadow) == 100 * limit


def test_an_interrupt_carries_the_shots():
    sampler = Recording(1, KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt) as caught:
        css.ShadowCollector(PLUS_I, 2).collect(sampler, 1000, shots_per_job=100)
    assert len(caught.value.shadow) == 100


def test_a_sampler_that_returns_too_few_shots_is_caught():
    class Stingy(Recording):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, repetitions - 1)

    with pytest.raises(css.CollectionError, match="returned 9 shots"):
        collect(PLUS_I, shots=10, sampler=Stingy())


@pytest.mark.parametrize("options", [{}, {"twirl": True}, {"qubits_only": True}])
def test_the_same_seed_gives_the_same_shadow_and_spares_the_global_generator(options):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert collect(PLUS_I, shots=20, **options) == collect(PLUS_I, shots=20, **options)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("qubits_only", [False, True])
def test_results_decode_later_in_another_collector(qubits_only):
    first, later = (
        css.ShadowCollector(PLUS_I, 2, twirl=True, qubits_only=qubits_only, seed=s) for s in (1, 2)
    )
    results = cirq.Simulator(seed=1).run_sweep(first.circuit, first.settings(60), 20)
    shadow = later.decode(cirq.read_json(json_text=cirq.to_json(results)))
    assert shadow == first.decode(results)
    ref.assert_near(shadow.estimate(cirq.Y(a)), 1)
    with pytest.raises(ValueError, match="same system, copies"):
        css.ShadowCollector(PLUS_I, 3, twirl=True).decode(results)
    with pytest.raises(ValueError, match="twirl is unknown"):
        later.decode(cirq.ResultDict(records=results[0].records))


def test_failed_and_impossible_outcomes_are_reported_and_count_as_maximally_mixed():
    collector = css.ShadowCollector(PLUS_I, 2, twirl=False)
    assert len(collector.circuit[-1].qubits) == 7
    # λ, two copies and four ancillas: a design vector, the fail outcome, a stray ancilla, and
    # the same vector in two rows.
    digits = [[0] * 7, [0, 1, 1, 1, 1, 0, 0], [0] * 6 + [1], [1] + [0] * 6]
    shadow = collector.decode(ref.result_of(collector, digits))
    assert (len(shadow), shadow.failure_rate, shadow.impossible_rate) == (4, 0.25, 0.5)
    np.testing.assert_array_equal(shadow.samples(cirq.Z(a) + 3)[1:], 3)
    assert "impossible  50%" in str(shadow)
    for bad, message in (([[2] + [0] * 6], "cannot give"), ([[0] * 6], "7 qids")):
        with pytest.raises(ValueError, match=message):
            collector.decode(ref.result_of(collector, bad))


@pytest.mark.parametrize(
    ("preparation", "options", "message"),
    [
        (PLUS_I, {"copies": None}, "how many copies"),
        *((PLUS_I, {"copies": bad}, "copies must be a whole number") for bad in (0, -1, 2.5)),
        (PLUS_I, {"system": [a, a]}, "twice"),
        (PLUS_I, {"system": [b]}, "none of the system"),
        (PLUS_I, {"system": [a.with_dimension(3)]}, "but the preparation acts on"),
        (PLUS_I, {"device_qubits": [a]}, "need a device"),
        ([PLUS_I] * 3, {}, "cannot be cut"),
        ([], {}, "empty"),
        (cirq.Circuit(), {}, "no qid"),
    ],
)
def test_bad_arguments(preparation, options, message):
    with pytest.raises(ValueError, match=message):
        css.ShadowCollector(preparation, **{"copies": 2, **options})


@pytest.mark.parametrize("shots", [0, -1, 2.5])
def test_bad_shots(shots):
    with pytest.raises(ValueError, match="shots must be a whole number"):
        collect(PLUS_I, shots=shots)


@pytest.mark.parametrize(("qubits", "copies"), [(10, 8), (10, 2), (1, 25), (40, 1), (70, 1)])
def test_a_size_that_cannot_fit_is_refused(qubits, copies):
    circuit = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(qubits)))
    with pytest.raises(css.SizeError, match=r"would need .*(iB|bytes).*What fits instead"):
        css.ShadowCollector(circuit, copies, twirl=False)
    collector = css.ShadowCollector(circuit, copies)
    with pytest.raises(css.SizeError, match=r"would need .*(iB|bytes).*What fits instead"):
        collector.collect(cirq.Simulator(), 1)


def test_the_limit_can_be_moved_and_covers_density_matrices():
    circuit = cirq.Circuit(cirq.H.on_each(a, b, env))
    with pytest.raises(css.SizeError, match="DensityMatrixSimulator"):
        collect(circuit, system=[a, b], twirl=False, sampler=cirq.DensityMatrixSimulator())
    css.set_memory_limit(1000)
    with pytest.raises(css.SizeError):
        collect(circuit)
    css.set_memory_limit(None)
    assert "slots" not in repr(css.ShadowCollector(circuit, 2))
