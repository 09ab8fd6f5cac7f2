import dataclasses
import functools
import sys

import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq

import cirq_schur_shadows as css
from tests import references as ref
from tests.references import noiseless

engine = cirq_google.engine
a, b, env = cirq.LineQubit.range(3)
QUBIT = ref.random_state(2, (0.85, 0.15), 1)


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_each_processor_accepts_and_runs_the_circuit(name):
    device = engine.create_device_from_processor_id(name)
    collector = ref.collector_of(QUBIT, 3, device=device)
    device.validate_circuit(collector.circuit)
    serializer = cirq_google.CIRCUIT_SERIALIZER
    restored = serializer.deserialize(serializer.serialize(collector.circuit))
    assert cirq.parameter_names(restored) == set(collector.settings(1).keys)
    shadow = collector.collect(noiseless(name), 4000, shots_per_setting=100)
    assert shadow.impossible_rate == 0
    ref.assert_true_law(shadow, QUBIT, 3)


@pytest.mark.parametrize("shape", [(3,), (2, 2)])
def test_larger_copies_run_on_a_device(shape):
    rho = ref.random_state(int(np.prod(shape)), (0.8, 0.2), 2)
    collector = ref.collector_of(rho, 2, shape, device="willow_pink")
    ref.assert_true_law(
        collector.collect(noiseless("willow_pink"), 4000, shots_per_setting=100), rho, 2
    )


@pytest.mark.parametrize("copies", [1, 2, 4])
def test_routing_keeps_a_fixed_circuits_exact_mean(copies):
    probabilities, shadow = ref.all_outcomes(
        ref.collector_of(QUBIT, copies, device="weber", twirl=False)
    )
    observable = ref.random_observable(2, 3)
    truth = np.trace(QUBIT @ observable).real
    assert probabilities @ shadow.samples(observable) == pytest.approx(truth, abs=1e-6)


def test_a_population_with_channels_runs_on_a_device():
    circuits = [cirq.Circuit(cirq.X(a), cirq.amplitude_damp(p)(a)) for p in (0.1, 0.2, 0.3, 0.6)]
    collector = css.ShadowCollector(circuits, 2, device="rainbow", seed=1)
    shadow = collector.collect(noiseless("rainbow"), 2001, shots_per_setting=50)
    ref.assert_near(shadow.estimate(cirq.Z(a)), 2 * 0.3 - 1)


@pytest.mark.parametrize(("shape", "copies"), [((2,), 4), ((3,), 2), ((2, 2), 2)])
def test_qsim_runs_the_compiled_circuit(shape, copies):
    rho = ref.random_state(int(np.prod(shape)), (0.8, 0.2), 4)
    collector = ref.collector_of(rho, copies, shape, qubits_only=True)
    shadow = collector.collect(qsimcirq.QSimSimulator(seed=1), 6000, shots_per_setting=100)
    ref.assert_true_law(shadow, rho, copies)


@pytest.mark.parametrize("shots", [1, 10])
def test_qsim_is_refused_a_qudit_circuit(shots):
    with pytest.raises(ValueError, match="qubits_only=True"):
        ref.collector_of(np.diag([0, 0, 1]), 2).collect(qsimcirq.QSimSimulator(), shots)


def test_resources_describe_the_circuit():
    collector = ref.collector_of(QUBIT, 2, device="willow_pink")
    resources, circuit = collector.resources(), collector.circuit
    assert (resources.qubits, resources.depth) == (len(circuit.all_qubits()), len(circuit))
    assert resources.cz_count == sum(len(op.qubits) == 2 for op in circuit[:-1].all_operations())
    assert resources.measurement_cz_count == 4
    with pytest.raises(ValueError, match="qubits_only"):
        ref.collector_of(QUBIT, 2).resources()


def test_users_choose_the_qubits():
    chosen = cirq.GridQubit.rect(1, 5, top=6, left=4)
    collector = ref.collector_of(QUBIT, 2, device="willow_pink", device_qubits=chosen)
    assert collector.circuit.all_qubits() == set(chosen)
    for qubits, message in (
        (chosen[:4], "5 connected"),
        (chosen[::2], "3 connected"),
        ([a], "not on"),
    ):
        with pytest.raises(ValueError, match=message):
            ref.collector_of(QUBIT, 2, device="willow_pink", device_qubits=qubits)


def test_placement_follows_the_error_data():
    noise = engine.load_device_noise_properties("willow_pink")

    def placed(errors):
        return ref.collector_of(
            np.diag([1, 0]), 2, device="willow_pink", device_errors=errors
        ).circuit

    def readout(circuit):
        return sum(sum(noise.readout_errors[qubit]) for qubit in circuit.all_qubits())

    best = placed(noise)
    assert readout(best) < readout(placed(None))
    assert readout(placed(engine.load_median_device_calibration("willow_pink"))) < readout(
        placed(None)
    )
    broken = {**noise.readout_errors, **{qubit: [0.3, 0.3] for qubit in best.all_qubits()}}
    moved = placed(dataclasses.replace(noise, readout_errors=broken))
    assert moved.all_qubits().isdisjoint(best.all_qubits())


def test_a_circuit_past_the_engines_limits_is_refused(monkeypatch):
    validator = engine.engine_validator
    shallow = functools.partial(validator.validate_for_engine, max_moments=5)
    monkeypatch.setattr(validator, "validate_for_engine", shallow)
    with pytest.raises(css.SizeError, match="moments"):
        ref.collector_of(QUBIT, 2, device="weber")


@pytest.mark.parametrize(
    ("copies", "device", "message"),
    [(21, "willow_pink", "above 20"), (2, cirq_google.Sycamore, "must offer CZ")],
)
def test_a_hopeless_request_is_refused_before_routing(copies, device, message, monkeypatch):
    monkeypatch.delattr(cirq, "RouteCQC")
    with pytest.raises(ValueError, match=message):
        ref.collector_of(QUBIT, copies, device=device)


def test_without_cirq_google_only_devices_fail(monkeypatch):
    monkeypatch.setitem(sys.modules, "cirq_google", None)
    assert len(ref.collector_of(QUBIT, 2, qubits_only=True).collect(cirq.Simulator(), 5)) == 5
    with pytest.raises(ImportError, match="pip install cirq-google"):
        ref.collector_of(QUBIT, 2, device="weber")
