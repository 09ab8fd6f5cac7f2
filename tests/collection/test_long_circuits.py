"""The slots and the partition alone, through the collector."""

import concurrent.futures
import dataclasses
import functools
import pickle

import cirq
import numpy as np
import pytest
import qsimcirq
import stimcirq
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.synthesis.logic import sections
from tests import references as ref
from tests.sparse import BranchSampler, SparseState

a, b = cirq.LineQubit.range(2)
QUBIT = ref.random_state(2, (0.8, 0.2), seed=1)
SMALL = {"slots": 2, "rank": 1}
TILTED = cirq.Circuit(cirq.rx(-1)(a))
WILLOW = {"device": "willow_pink"}


def chain(width):
    return ref.chain(cirq.LineQubit.range(width))


def collect(collector, settings, repetitions, sampler=None, **options):
    sampler, shots = sampler or BranchSampler(1), settings * repetitions
    return collector.collect(sampler, shots, shots_per_setting=repetitions, **options)


def by_setting(shadow, values):
    _, which = np.unique(shadow.settings, return_inverse=True)
    return np.bincount(which, values) / np.bincount(which)


@pytest.mark.parametrize(
    ("shape", "copies", "options"),
    [
        ((2,), 3, SMALL),
        ((3,), 2, SMALL),
        ((2,), 2, {"slots": 2, "qubits_only": True}),
    ],
    ids=str,
)
def test_the_circuit_and_the_simulation_have_one_law(shape, copies, options):
    rho = ref.random_state(shape[0], (0.8, 0.2), seed=2)
    shadow = collect(ref.collector_of(rho, copies, shape, **options), 60, 600)
    sizes = {"slots": options["slots"], "rank": options.get("rank", 2)}
    simulated = css.simulate_shadow(rho, copies, 6000, seed=1, **sizes)
    assert shadow.sources[0].definition == simulated.sources[0].definition
    assert shadow.impossible_rate == 0
    observable = ref.random_observable(len(rho), 1) + 2 * rho
    truth = np.trace(observable @ rho).real
    ref.assert_near(shadow.estimate(observable), truth, max_error=0.03)
    squares = by_setting(shadow, (shadow.samples(observable) - truth) ** 2)
    others = (simulated.samples(observable) - truth) ** 2
    error = np.sqrt(squares.var() / len(squares) + others.var() / len(others))
    assert abs(squares.mean() - others.mean()) < 4.5 * error < 0.25 * others.mean()
    ref.assert_near(shadow.purity(), 0.68, max_error=0.02)


def test_qudits_in_binary_are_twirled_by_a_clifford_and_cut_back():
    qubit, qutrit = cirq.LineQid.for_qid_shape((2, 3))
    turn = cirq.testing.random_unitary(3, random_state=1)
    circuit = cirq.Circuit(cirq.rx(-2)(qubit), cirq.MatrixGate(turn, qid_shape=(3,))(qutrit))
    collector = css.ShadowCollector(circuit, 1, slots=2, qubits_only=True, seed=1)
    shadow = collect(collector, 30, 1000)
    assert shadow.sources[0].clifford and shadow.dimension == 6
    ref.assert_near(shadow.fidelity(circuit), 1, max_error=0.06)


def test_a_population_gives_its_average_state():
    circuits = [cirq.Circuit(gate(a)) for gate in (cirq.rx(-1), cirq.X, cirq.I, cirq.rx(-2))]
    shadow = collect(css.ShadowCollector(circuits, 2, seed=1, **SMALL), 60, 200)
    ref.assert_near(shadow.estimate(cirq.Y(a)), (np.sin(1) + np.sin(2)) / 4, max_error=0.05)
    with pytest.raises(ValueError, match="population"):
        css.ShadowCollector(circuits, swap_test=True)


@pytest.mark.parametrize(
    ("shape", "copies", "sampler", "options"),
    [
        ((3,), 4, cirq.Simulator, {}),
        ((2,), 4, cirq.DensityMatrixSimulator, {"twirl": True}),
        ((3,), 3, qsimcirq.QSimSimulator, {"qubits_only": True}),
    ],
)
def test_the_partition_alone_gives_moments(shape, copies, sampler, options, tmp_path):
    rho = ref.random_state(shape[0], (0.7, 0.3), seed=1)
    collector = ref.collector_of(rho, copies, shape, swap_test=True, **options)
    assert not collector.twirled and collector.circuit.are_all_measurements_terminal()
    shadow = collector.collect(sampler(seed=1), 4000, checkpoint=tmp_path / "run")
    ref.assert_near(shadow.moment(3), 0.37, max_error=0.02)
    assert css.Shadow.load(tmp_path / "run").partitions == shadow.partitions
    with pytest.raises(ValueError, match="can be calibrated only"):
        collector.calibrate(sampler(), 10)


def test_the_partition_of_wide_copies_is_decoded():
    class Zeros(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            (last,) = program[-1]
            records = {last.gate.key: np.zeros((repetitions, 1, len(last.qubits)), np.uint8)}
            return [cirq.ResultDict(records=records)]

    wide = {"system": cirq.LineQubit.range(70), "swap_test": True, "qubits_only": True}
    shadow = css.ShadowCollector(cirq.Circuit(), 3, **wide).collect(Zeros(), 50)
    assert set(shadow.partitions) == {(3,)} and shadow.moment(3).value == 1


def test_a_swap_test_and_a_row_measurement_refuse_each_others_shots(tmp_path):
    pair = [ref.collector_of(QUBIT, 3, twirl=False, swap_test=test) for test in (False, True)]
    for number, (own, other) in enumerate((pair, pair[::-1])):
        own.collect(cirq.Simulator(), 5, checkpoint=tmp_path / str(number))
        with pytest.raises(ValueError, match="another system"):
            other.collect(cirq.Simulator(), 9, checkpoint=tmp_path / str(number))
        with pytest.raises(ValueError, match="swap_test"):
            other.decode(cirq.Simulator().run(own.circuit))


@pytest.mark.parametrize("options", [{"slots": 2}, {"swap_test": True}], ids=str)
@pytest.mark.parametrize(("width", "copies"), [(1, 3), (2, 3), (3, 4), (5, 3)])
def test_the_resources_are_those_of_the_built_circuit(width, copies, options):
    preparation = chain(width + 1) + cirq.amplitude_damp(0.1)(a)
    options = {"system": cirq.LineQubit.range(width), **options}
    collector = css.ShadowCollector(preparation, copies, qubits_only=True, **options)
    size, circuit = collector.resources(), collector.circuit
    cz_count = sum(operation.gate == cirq.CZ for operation in circuit.all_operations())
    assert (size.qubits, size.cz_count) == (len(circuit.all_qubits()), cz_count)
    assert size.depth == len(circuit)
    assert circuit.all_qubits() == set(cirq.LineQubit.range(size.qubits))
    assert css.ShadowCollector(preparation, copies, **options).resources() == size


@pytest.mark.parametrize("options", [{}, {"qubits_only": True}], ids=str)
def test_a_large_circuit_is_counted_and_refused_without_being_built(options, monkeypatch):
    monkeypatch.setattr(sections._PlacedRoutine, "moments", None)
    monkeypatch.setattr(sections.Measure, "moments", None)
    collector = css.ShadowCollector(chain(10), 8, rank=3, **options)
    assert "slots" in repr(collector)
    swaps = 8 * 7 + 8 * 4 * (8 + 4 + 2)
    assert 0 < collector.resources().measurement_cz_count - 70 * swaps < 10_000
    noisy = cirq.Simulator(noise=cirq.depolarize(0.01))
    for run, sampler in ((collector.collect, cirq.Simulator()), (collector.calibrate, noisy)):
        with pytest.raises(css.SizeError, match=r"would need about 2\^\d+ bytes.*simulate_shadow"):
            run(sampler, 10)
    with pytest.raises(ValueError, match="Clifford gates"):
        collector.collect(stimcirq.StimSampler(), 10)


@pytest.mark.parametrize(
    ("width", "copies", "options", "message"),
    [
        (5, 30, {}, "22 copies"),
        (1, 10**9, {"qubits_only": True}, "64 copies"),
        (300, 3, {"qubits_only": True}, "256 qubits"),
        (10, 8, WILLOW, "160 connected qubits"),
        (3, 6, WILLOW, "engine allows"),
        (2, 3, {"device": "weber"}, "no reset"),
        (2, 3, {"slots": 2, "twirl": False}, "Leave out twirl=False"),
        (2, 3, {"slots": 10**7}, "slots"),
    ],
)
def test_what_is_past_the_constructions_limits_is_refused(width, copies, options, message):
    with pytest.raises(ValueError, match=message):
        css.ShadowCollector(cirq.Circuit(), copies, system=cirq.LineQubit.range(width), **options)


def test_results_and_checkpoints_keep_their_measurement_under_another_limit(tmp_path):
    sampler, build = cirq.Simulator(seed=1), functools.partial(ref.collector_of, QUBIT, 2, rank=1)

    def by_limit():
        css.set_memory_limit(4000)
        small = build()
        css.set_memory_limit(2**30)
        return small, build()

    for first, name in enumerate(["slots4rank1", "stages"]):
        own, other = by_limit()[:: -1 if first else 1]
        assert own.twirled != other.twirled
        results = sampler.run_sweep(own.circuit, own.settings(2) if own.twirled else None, 2)
        assert other.decode(results).sources == own.decode(results).sources
        saved = own.collect(sampler, 3, checkpoint=tmp_path / name)
        shadow = other.collect(sampler, 5, checkpoint=tmp_path / name)
        assert len(shadow) == 5 and shadow.sources == saved.sources
        assert shadow.sources[0].circuit == name and other.circuit == own.circuit
        with pytest.raises(ValueError, match="measurement circuit"):
            build(slots=3).collect(sampler, 9, checkpoint=tmp_path / name)


def test_a_sweep_runs_on_workers_and_survives_a_file(tmp_path):
    circuit = cirq.Circuit(cirq.rx(sympy.Symbol("setting"))(a))
    collector = css.ShadowCollector(circuit, 2, seed=1, **SMALL)
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        options = {"shots_per_setting": 100, "executor": pool, "checkpoint": tmp_path / "run"}
        shadows = collector.collect_sweep(
            lambda seed: BranchSampler(seed), cirq.Points("setting", [-1, 2]), 3000, **options
        )
    for shadow, angle in zip(shadows, (-1, 2)):
        ref.assert_near(shadow.estimate(cirq.Y(a)), -np.sin(angle))
    shadows[0].save(tmp_path / "first")
    loaded = css.Shadow.load(tmp_path / "first")
    np.testing.assert_array_equal(loaded.samples(cirq.Y(a)), shadows[0].samples(cirq.Y(a)))


@pytest.mark.parametrize("qubits_only", [False, True])
def test_a_collector_can_be_pickled(qubits_only):
    collector = css.ShadowCollector(chain(3), 2, qubits_only=qubits_only, **SMALL)
    assert pickle.loads(pickle.dumps(collector)).circuit == collector.circuit


def test_noise_for_qubits_is_refused_on_the_counter():
    with pytest.raises(ValueError, match="qubits_only=True"):
        ref.collector_of(QUBIT, 2, **SMALL).collect(cirq.Simulator(noise=cirq.bit_flip(0.1)), 1)


def test_a_result_that_lost_a_key_is_refused():
    collector = ref.collector_of(QUBIT, 2, **SMALL)
    (result,) = cirq.Simulator().run_sweep(collector.circuit, collector.settings(1))
    records = {key: value for key, value in result.records.items() if key != "row0_slot3_1"}
    with pytest.raises(ValueError, match="row0_slot3_1"):
        collector.decode(cirq.ResultDict(params=result.params, records=records))


def test_one_factor_undoes_readout_errors():
    class Misreading(BranchSampler):
        def run_sweep(self, *arguments, **options):
            results = super().run_sweep(*arguments, **options)
            for bits in (bits for result in results for bits in result.records.values()):
                bits ^= self._rng.random(bits.shape) < 0.1
            return results

    collector = css.ShadowCollector(TILTED, 2, qubits_only=True, seed=1, **SMALL)
    sampler = Misreading(1)
    shadow = collect(collector, 60, 500, sampler)
    assert shadow.estimate(cirq.Y(a)).interval()[1] < 0.6
    calibration = collector.calibrate(sampler, 60_000, shots_per_setting=1000)
    ref.assert_near(shadow.calibrated(calibration).estimate(cirq.Y(a)), np.sin(1), max_error=0.07)
    with pytest.raises(ValueError, match="another measurement circuit"):
        shadow.calibrated(dataclasses.replace(calibration, measurement="other"))


@pytest.mark.parametrize(("copies", "options"), [(2, SMALL), (3, {"swap_test": True})])
def test_routing_keeps_the_law_of_every_outcome(copies, options):
    circuit = chain(2)
    line = css.ShadowCollector(circuit, copies, system=[a], qubits_only=True, seed=1, **options)
    placed = css.ShadowCollector(circuit, copies, system=[a], **WILLOW, **options)
    (point,) = line.settings(1) if line.twirled else [cirq.ParamResolver()]

    def moments(collector):
        resolved = cirq.resolve_parameters(collector.circuit, point)
        state = SparseState((), np.ones((1, 1))).run(resolved.all_operations())
        shadow = collector.decode(cirq.ResultDict(params=point, records=state.records()))
        lengths = np.array([partition[0] for partition in shadow.partitions])
        values = shadow.samples(cirq.Y(a)) if line.twirled else lengths
        return [abs(state.amplitudes[:, 0]) ** 2 @ each for each in (values, values**2, lengths)]

    np.testing.assert_allclose(moments(placed), moments(line), atol=1e-5)


def test_the_virtual_engine_runs_slots_and_resumes_them(tmp_path):
    for shots in (1, 2):
        collector = css.ShadowCollector(TILTED, 1, **WILLOW, **SMALL)
        shadow = collector.collect(ref.willow(seed=shots), shots, checkpoint=tmp_path / "run")
    assert len(shadow) == 2 and len(shadow.sources) == 1
    assert collector.collect(ref.noiseless(), 2).impossible_rate == 0
