"""Blocks, through circuits and samplers."""

import itertools

import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq
import stimcirq

import cirq_schur_shadows as css
from tests import references as ref

a, b, c, env = cirq.LineQubit.range(4)
qutrit = cirq.LineQid(5, 3)
STATE = ref.chain([a, b, c, env])
WITH_QUTRIT = cirq.Circuit(
    cirq.MatrixGate(cirq.testing.random_unitary(6, random_state=1), qid_shape=(2, 3))(a, qutrit)
)
TARGETS = {"gates": {}, "qubits": {"qubits_only": True}, "device": {"device": "willow_pink"}}


def assert_state(shadow, circuit, system, max_error=0.15):
    """An observable across all blocks and the purity of the last one are right."""
    rho = ref.reduced(circuit, system)
    observable = rho / np.linalg.norm(rho)
    ref.assert_near(shadow.estimate(observable), np.trace(rho @ observable), max_error)
    part = ref.reduced(circuit, shadow.blocks[-1])
    ref.assert_near(shadow.purity(shadow.blocks[-1]), np.trace(part @ part), max_error)
    assert shadow.impossible_rate == shadow.failure_rate == 0


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(
    ("circuit", "system", "blocks"),
    [(STATE, [b, a], 1), (STATE, [a, b, c], [[b], [c, a]]), (WITH_QUTRIT, [a, qutrit], 1)],
    ids=["qubits", "uneven", "qutrit"],
)
def test_every_kind_of_block_on_every_path(circuit, system, blocks, copies, target):
    if circuit is STATE:
        circuit = ref.chain([a, b, c])
    options = {"system": system, "blocks": blocks, "seed": 1, **TARGETS[target]}
    collector = css.ShadowCollector(circuit, copies, **options)
    sampler = ref.noiseless() if target == "device" else cirq.Simulator(seed=1)
    shadow = collector.collect(sampler, 3000, shots_per_setting=50)
    assert shadow.blocks == collector.blocks
    assert_state(shadow, circuit, system)


@pytest.mark.parametrize("target", TARGETS)
def test_the_fixed_circuit_gives_exact_purities_and_the_samplers_law(target):
    options = {"system": [a, b, c], "blocks": 1, "twirl": False, **TARGETS[target]}
    collector = css.ShadowCollector(STATE, 2, **options)
    probabilities, shadow = ref.all_outcomes(collector)
    signs = [np.where([len(p) == 1 for p in shadow.block(n).partitions], 1, -1) for n in range(3)]
    for subset in ([0], [0, 2], [0, 1, 2]):
        rho = ref.reduced(STATE, [shadow.system[n] for n in subset])
        found = probabilities @ np.prod([signs[n] for n in subset], axis=0)
        assert found == pytest.approx(np.trace(rho @ rho).real, abs=1e-6)

    def products(record):
        return record.block(0).samples(cirq.Y(a)) * record.block(2).samples(cirq.X(c) + cirq.Z(c))

    sampled = css.simulate_shadow(STATE, 2, 20_000, system=[a, b, c], blocks=1, seed=1)
    for power in (1, 2):
        ref.assert_mean(products(sampled) ** power, probabilities @ products(shadow) ** power)


def test_a_hundred_qubits_run_on_stim():
    qubits = cirq.LineQubit.range(100)
    ghz = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]), cirq.S(qubits[5]))
    collector = css.ShadowCollector(ghz, 1, blocks=1, seed=1)
    shadow = collector.collect(stimcirq.StimSampler(), 600, shots_per_setting=10)
    # Stim takes no seed. But every shot that measures a stabilizer gives +1, whatever the seed.
    for first, second in itertools.pairwise(qubits[::11]):
        samples = shadow.samples(cirq.Z(first) * cirq.Z(second), estimator="rows")
        assert set(samples.round(9)) <= {0, 9}
    neighbours = sum(cirq.Z(q) * cirq.Z(r) for q, r in itertools.pairwise(qubits)) / 99
    ref.assert_near(shadow.estimate(neighbours), 1)


def test_a_large_state_is_refused_only_by_a_simulator_that_would_hold_it():
    qubits = cirq.LineQubit.range(40)
    product = css.ShadowCollector(cirq.Circuit(cirq.rx(-1).on_each(qubits)), 2, blocks=1)
    shadow = product.collect(cirq.Simulator(seed=1), 1000)
    ref.assert_near(shadow.estimate(cirq.Y(qubits[33])), np.sin(1))
    entangled = css.ShadowCollector(ref.chain(qubits), 1, blocks=1)
    for sampler in (cirq.Simulator(), qsimcirq.QSimSimulator()):
        with pytest.raises(css.SizeError, match="would need"):
            entangled.collect(sampler, 1000)


def test_two_copies_of_a_chain_of_8_fit_willow_with_no_swap():
    circuit = ref.chain(cirq.LineQubit.range(8), layers=2)
    collector = css.ShadowCollector(circuit, 2, blocks=1, device="willow_pink")
    resources = collector.resources()
    assert (resources.qubits, resources.measurement_cz_count) == (24, 4 * 8)
    assert resources.cz_count == 4 * 8 + 2 * 14
    # The preparation is native, so it keeps its own moments.
    *moments, (measurement,) = collector.circuit[len(circuit) :]
    assert all(len({len(operation.qubits) for operation in moment}) == 1 for moment in moments)
    assert list(measurement.qubits) == sorted(measurement.qubits)


def test_samplers_of_line_qubits_run_compiled_circuits():
    circuit = cirq.Circuit(cirq.H(cirq.NamedQubit("x")), cirq.amplitude_damp(0.1)(cirq.q(1, 2)))
    for options in ({"system": cirq.NamedQubit("x")}, {"blocks": 1}):
        used = css.ShadowCollector(circuit, 2, qubits_only=True, **options).circuit.all_qubits()
        assert used == set(cirq.LineQubit.range(len(used)))


def test_calibration_corrects_a_purity_on_the_noisy_willow(tmp_path):
    collector = css.ShadowCollector(
        cirq.Circuit(cirq.rx(-1.0)(a), cirq.ry(2.0)(b)),
        2,
        blocks=1,
        device="willow_pink",
        device_errors=cirq_google.engine.load_device_noise_properties("willow_pink"),
        seed=1,
    )
    sampler, sizes = ref.willow(), {"shots_per_setting": 1000}
    raw = collector.collect(sampler, 40_000, **sizes)
    raw.calibrated(collector.calibrate(sampler, 40_000, **sizes)).save(tmp_path / "s")
    shadow = css.Shadow.load(tmp_path / "s")
    assert raw.purity().interval(0.999)[1] < 0.98
    ref.assert_near(shadow.purity(), 1, max_error=0.01)
    ref.assert_near(shadow.block(1).estimate(cirq.X(b)), np.sin(2), max_error=0.02)


def test_a_population_of_single_copies():
    circuits = [ref.chain([a, b], seed) for seed in (1, 2)]
    shadow = css.ShadowCollector(circuits, 1, blocks=1, seed=1).collect(cirq.Simulator(seed=1), 900)
    rho = sum(ref.reduced(circuit, [a, b]) for circuit in circuits) / 2
    ref.assert_near(shadow.estimate(rho), np.trace(rho @ rho))


@pytest.mark.parametrize(
    ("preparation", "copies", "blocks", "message"),
    [
        (STATE, 2, [[a, b], [b, c, env]], "overlap"),
        (STATE, 2, [[a, b], [c]], "miss"),
        (STATE, 3, 1, "one or two copies"),
        (STATE, 1, 0, "whole number"),
        ([STATE, STATE + cirq.X(a)], 2, 1, "population"),
    ],
)
def test_bad_blocks(preparation, copies, blocks, message):
    with pytest.raises(ValueError, match=message):
        css.ShadowCollector(preparation, copies, blocks=blocks)
