"""Swap tests through the collector: exact sums over the circuits' outcomes, and every path."""

import concurrent.futures
import functools
import itertools
import math

import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq
import stimcirq
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.estimation.swap import products
from cirq_schur_shadows.estimation.swap.products import SWAP
from tests import references as ref

QUBITS = a, b, c = cirq.LineQubit.range(3)
CHAIN, PAIR = ref.chain(QUBITS), ref.chain([a, b])
WILLOW = {"device": "willow_pink"}


def collector_of(circuit=PAIR, copies=2, **options):
    return css.ShadowCollector(circuit, copies, **{"blocks": 1, "swap_test": True} | options)


def moment(circuit, qids, power, transposed=()):
    shape, count = cirq.qid_shape(qids), len(qids)
    tensor = ref.reduced(circuit, qids).reshape(shape * 2)
    for axis in map(qids.index, transposed):
        tensor = tensor.swapaxes(axis, count + axis)
    return np.trace(np.linalg.matrix_power(tensor.reshape(math.prod(shape), -1), power)).real


def exact_law(collector, params=None):
    """Return the probability of each outcome of the circuit, and the outcomes of each block."""
    circuit = cirq.resolve_parameters(collector.circuit, params)
    measured = circuit[-1].operations[0].qubits
    order = [*measured, *sorted(circuit.all_qubits() - set(measured))]
    state = cirq.final_state_vector(circuit[:-1], qubit_order=order, dtype=np.complex128)
    digits = np.array(list(np.ndindex(cirq.qid_shape(measured))))
    probabilities = (np.abs(state.reshape(len(digits), -1)) ** 2).sum(axis=1)
    return probabilities, collector.decode(ref.result_of(collector, digits, params))._record


def subsets(count):
    return [s for size in range(count) for s in itertools.combinations(range(count), size + 1)]


def random_circuit(shape):
    qids = cirq.LineQid.for_qid_shape(shape)
    unitary = cirq.testing.random_unitary(math.prod(shape), random_state=3)
    return qids, cirq.Circuit(cirq.MatrixGate(unitary, qid_shape=shape).on(*qids))


@pytest.mark.parametrize(
    ("shape", "groups", "options"),
    [
        ((2, 2, 2), [[2], [0], [1]], {}),
        ((2, 2, 2), [[2, 0], [1]], {}),
        ((2, 2, 2), [[1], [0]], {"qubits_only": True, "twirl": False}),
        ((3, 2, 2), [[1], [0]], {}),
        ((3, 2), [[0], [1]], {"qubits_only": True}),
        ((2, 3, 2), [[1, 0], [2]], {"twirl": True}),
    ],
)
@pytest.mark.parametrize("copies", [2, 3])
def test_the_mean_over_all_outcomes_is_the_moment(shape, groups, options, copies):
    qids, circuit = random_circuit(shape)
    blocks = [[qids[position] for position in group] for group in groups]
    system = [qid for block in blocks[::-1] for qid in block]
    collector = collector_of(circuit, copies, system=system, blocks=blocks, **options)
    probabilities, record = exact_law(collector)

    def members(chosen):
        return [qid for block in chosen for qid in blocks[block]]

    for chosen in subsets(len(blocks)):
        if copies == 2:
            values = products.signs(record.outcomes, dict.fromkeys(chosen, SWAP))
            assert probabilities @ values == pytest.approx(moment(circuit, members(chosen), 2))
            continue
        for cut in range(len(chosen)):
            powers = dict.fromkeys(chosen, 1) | dict.fromkeys(chosen[:cut], 2)
            truth = moment(circuit, members(chosen), 3, members(chosen[:cut]))
            values = products.real_shifts(record.outcomes, powers)
            assert probabilities @ values == pytest.approx(truth)


@pytest.mark.parametrize("options", [{"twirl": True}, WILLOW])
def test_every_setting_has_the_law_of_the_fixed_circuit(options):
    rho, collector = ref.reduced(PAIR, [a, b]), collector_of(seed=1, **options)
    for setting in collector.settings(4):
        circuit = cirq.resolve_parameters(collector.circuit, setting)
        assert all(map(cirq.has_stabilizer_effect, circuit[-3:-1].all_operations()))
        probabilities, record = exact_law(collector, setting)
        for pair in itertools.product(range(3), repeat=2):
            string = cirq.unitary(cirq.DensePauliString(["XYZ"[factor] for factor in pair]))
            values = products.signs(record.outcomes, dict(enumerate(pair)))
            assert probabilities @ values == pytest.approx(np.trace(rho @ string).real ** 2)


@pytest.mark.parametrize(("copies", "each"), [(2, 1), (3, 5)])
def test_a_qubit_takes_few_cz_gates_and_no_ancilla(copies, each):
    resources = collector_of(CHAIN, copies, qubits_only=True).resources()
    assert (resources.qubits, resources.measurement_cz_count) == (3 * copies, 3 * each)


def test_with_no_blocks_two_copies_get_the_same_circuit():
    assert collector_of(CHAIN, blocks=None).circuit == collector_of(CHAIN).circuit
    assert collector_of(CHAIN, blocks=2).circuit[:-1] == collector_of(CHAIN).circuit[:-1]


def test_a_qudit_with_more_levels_than_a_record_holds():
    big, partner = cirq.LineQid(0, 131), cirq.LineQubit(1)
    unitary = np.eye(262)
    unitary[np.ix_([0, 261], [0, 261])] = [[0.6, -0.8], [0.8, 0.6]]
    circuit = cirq.Circuit(cirq.MatrixGate(unitary, qid_shape=(131, 2)).on(big, partner))
    shadow = collector_of(circuit).collect(cirq.Simulator(seed=1), 2000)
    ref.assert_near(shadow.purity([big]), 0.6**4 + 0.8**4)
    assert shadow.purity().value == 1
    moment_of_test = collector_of(circuit).circuit[1]
    assert cirq.read_json(json_text=cirq.to_json(moment_of_test)) == moment_of_test


@pytest.mark.parametrize(
    ("sampler", "options"),
    [
        (functools.partial(cirq.DensityMatrixSimulator, seed=1), {}),
        (functools.partial(qsimcirq.QSimSimulator, seed=1), {}),
        (functools.partial(qsimcirq.QSimSimulator, seed=1), {"qubits_only": True}),
        (ref.noiseless, WILLOW),
    ],
)
@pytest.mark.parametrize("copies", [2, 3])
def test_every_sampler(sampler, options, copies):
    collector = collector_of(CHAIN, copies, system=[b, a], seed=1, **options)
    shadow = collector.collect(sampler(), 4000, shots_per_setting=400)
    for qids in [a], [b, a]:
        ref.assert_near(shadow.moment(copies, qids), moment(CHAIN, qids, copies), max_error=0.03)
    ref.assert_near(shadow.purity([b]), moment(CHAIN, [b], 2), max_error=0.03)


@pytest.mark.parametrize("options", [{}, {"qubits_only": True}, {"twirl": True}])
def test_stim_runs_a_noisy_preparation_of_100_qubits(options):
    qubits, flip = cirq.LineQubit.range(100), 0.002
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]), cirq.S(qubits[0]))
    circuit = ghz + cirq.Moment(cirq.phase_flip(flip).on_each(qubits))
    collector = collector_of(circuit, **options)
    assert len(collector.circuit.all_qubits()) == 200
    shadow = collector.collect(stimcirq.StimSampler(), 4000, shots_per_setting=500)
    coherence = (1 - 2 * flip) ** 200
    ref.assert_near(shadow.purity(), (1 + coherence) / 2)
    ref.assert_near(shadow.renyi_entropy(qubits[20:70], base=2), 1, max_error=0.2)
    parity = cirq.DensePauliString("Y" + 99 * "X").on(*qubits)
    ref.assert_near(shadow.squared_expectation(parity), coherence)
    assert sum(array.nbytes for array in shadow._record.arrays().values()) <= 100 * 4000


def test_a_block_may_be_larger_than_any_array(tmp_path):
    qubits = cirq.LineQubit.range(140)
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    collector_of(ghz, blocks=70).collect(stimcirq.StimSampler(), 1000, checkpoint=tmp_path / "run")
    ref.assert_near(css.Shadow.load(tmp_path / "run").purity(qubits[:70]), 0.5)


@pytest.mark.parametrize(("copies", "length"), [(2, 13), (3, 11)])
def test_a_chain_lies_on_willow_with_no_swap(copies, length):
    resources = collector_of(ref.chain(cirq.LineQubit.range(length)), copies, **WILLOW).resources()
    assert resources.qubits == copies * length
    assert resources.cz_count == copies * (length - 1) + {2: 1, 3: 5}[copies] * length


def test_a_chain_that_bends_on_willow_keeps_its_entropies():
    qubits = cirq.LineQubit.range(20)
    cluster = cirq.Circuit(cirq.H.on_each(qubits), map(cirq.CZ, qubits, qubits[1:]))
    collector = collector_of(cluster, twirl=False, **WILLOW)
    assert 58 < collector.resources().cz_count < 80
    shadow = collector.collect(stimcirq.StimSampler(), 4000)
    assert shadow.purity().value == 1
    for low in range(1, 17, 3):
        ref.assert_near(shadow.purity(qubits[low : low + 3]), 0.25)


@pytest.mark.parametrize("copies", [2, 3])
def test_a_sweep_resumes_from_its_checkpoint_on_an_executor(copies, tmp_path):
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("t"))(a), cirq.CNOT(a, b))
    points, options = cirq.Points("t", [0.6, 1.4]), {"checkpoint": tmp_path / "run"}
    options |= {"shots_per_job": 300, "shots_per_setting": 100}
    with pytest.raises(css.CollectionError):
        collector_of(circuit, copies, twirl=True).collect_sweep(
            ref.Recording(limit=2), points, 1501, **options
        )
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        shadows = collector_of(circuit, copies, twirl=True, seed=1).collect_sweep(
            cirq.Simulator(seed=1), points, 1501, executor=pool, **options
        )
    for shadow, angle in zip(shadows, points.points, strict=True):
        truth = np.cos(angle / 2) ** (2 * copies) + np.sin(angle / 2) ** (2 * copies)
        assert len(shadow) == 1501
        ref.assert_near(shadow.moment(copies, [a]), truth)


@pytest.mark.parametrize("options", [{}, {"qubits_only": True}])
def test_results_and_checkpoints_stay_with_their_kind_of_measurement(options, tmp_path):
    both = collector_of(**options), collector_of(swap_test=False, **options)
    for number, (own, other) in enumerate(itertools.permutations(both)):
        settings = own.settings(1) if own.twirled else None
        results = cirq.Simulator(seed=1).run_sweep(own.circuit, settings, 5)
        assert len(own.decode(results)) == 5
        with pytest.raises(ValueError, match="swap_test"):
            other.decode(results)
        own.collect(cirq.Simulator(), 4, checkpoint=tmp_path / str(number))
        with pytest.raises(ValueError, match="untouched"):
            other.collect(cirq.Simulator(), 8, checkpoint=tmp_path / str(number))


def test_copies_of_different_states_are_refused():
    with pytest.raises(ValueError, match="same state"):
        collector_of([PAIR, PAIR + cirq.T(a)], blocks=2)


class NoisyMeasurement(cirq.Sampler):
    """Spoils each pair's measurement in its own way: a coherent error, decay and misread bits."""

    def __init__(self, strength=1.0):
        self.strength, self.inner = strength, cirq.DensityMatrixSimulator(seed=2)

    def run_sweep(self, program, params, repetitions=1):
        moments = list(program)
        last = max(n for n, m in enumerate(moments) if any(op.gate == cirq.CZ for op in m))
        noise = []
        for number, operation in enumerate(moments[last], 1):
            (first, second), size = operation.qubits, 0.06 * number * self.strength
            noise += [cirq.ISWAP(first, second) ** size, cirq.amplitude_damp(size)(second)]
            noise.append(cirq.phase_flip(size / 4)(first))
        noisy = cirq.Circuit(moments[: last + 1]) + cirq.Circuit(noise) + moments[last + 1 :]
        return self.inner.run_sweep(noisy, params, repetitions)


def test_a_calibration_undoes_the_noise_of_each_pair(tmp_path):
    collector, sampler = collector_of(twirl=True, seed=1), NoisyMeasurement()
    options = {"shots": 60_000, "shots_per_setting": 1000}
    raw = collector.collect(sampler, **options)
    fixed = raw.calibrated(collector.calibrate(sampler, **options))
    for first, second in (raw, fixed), (fixed, raw):
        with pytest.warns(UserWarning, match="Only some of the shots"):
            first + second
    assert raw.purity().interval(1 - 1e-9)[1] < 0.95
    ref.assert_near(fixed.purity(), 1, max_error=0.025)
    for block, qubit in enumerate([a, b]):
        ref.assert_near(fixed.purity([qubit]), moment(PAIR, [qubit], 2), max_error=0.02)
        assert fixed.block(block).purity().value == pytest.approx(fixed.purity([qubit]).value)
    rho = ref.reduced(PAIR, [a, b])
    for word in "XY", "YZ", "ZX", "IY":
        string = cirq.DensePauliString(word)
        truth = np.trace(rho @ cirq.unitary(string)).real ** 2
        ref.assert_near(fixed.squared_expectation(string.on(a, b)), truth, max_error=0.03)
    fixed.save(tmp_path / "fixed")
    assert css.Shadow.load(tmp_path / "fixed").purity() == fixed.purity()


def test_a_calibration_is_decoded_later_and_one_of_too_few_shots_is_refused():
    collector, sampler = collector_of(twirl=True, seed=1), cirq.Simulator(seed=1)
    results = []

    class Keeping(cirq.Sampler):
        def run_sweep(self, *arguments, **options):
            results.append(sampler.run_sweep(*arguments, **options))
            return results[-1]

    calibration = collector.calibrate(Keeping(), 300, shots_per_setting=10)
    assert collector.decode_calibration(results) == calibration
    np.testing.assert_allclose([each.weights for each in calibration.corrections], np.ones((2, 3)))
    shadow = collector.collect(sampler, 10)
    for scant in collector.calibrate(sampler, 2), collector.decode_calibration(results[0]):
        with pytest.raises(ValueError, match="too near 0"):
            shadow.calibrated(scant)


def test_a_calibration_has_the_very_gates_of_the_measurement(tmp_path):
    qubits = cirq.LineQubit.range(15)
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    collector, sent = collector_of(ghz, seed=1, **WILLOW), []

    class Watching(stimcirq.StimSampler):
        def run_sweep(self, program, params, repetitions=1):
            cirq_google.CIRCUIT_SERIALIZER.serialize(program)
            sent.append(program)
            return super().run_sweep(program, params, repetitions)

    collector.collect(stimcirq.StimSampler(), 2).save(tmp_path / "run")
    other = collector_of(ghz + cirq.CZ(qubits[0], qubits[9]), **WILLOW)
    shadow = css.Shadow.load(tmp_path / "run")
    calibration = other.calibrate(Watching(), 300, shots_per_setting=10, shadow=shadow)
    np.testing.assert_allclose([each.weights for each in calibration.corrections], np.ones((15, 3)))
    measuring = collector.circuit[-len(sent[0]) :]
    assert len(sent) == 3 and cirq.is_parameterized(measuring[0])
    for circuit in sent:
        assert [moment.qubits for moment in circuit] == [moment.qubits for moment in measuring]


@pytest.mark.parametrize("options", [{"copies": 3}, {"blocks": 2}])
def test_what_cannot_be_calibrated_says_so(options):
    with pytest.raises(ValueError, match="copies=2 and blocks=1"):
        collector_of(twirl=True, **options).calibrate(cirq.Simulator(), 100)
