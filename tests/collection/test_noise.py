"""What runs is the preparation that the user wrote, with its noise and timing."""

import warnings

import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq
from cirq.devices.insertion_noise_model import InsertionNoiseModel

import cirq_schur_shadows as css
from tests import references as ref

a, b = cirq.LineQubit.range(2)
site = cirq.GridQubit(4, 4)
BELL = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))


@pytest.mark.parametrize("options", [{"copies": 1}, {"copies": 1, "blocks": 1}])
def test_a_wait_decays_on_the_noisy_willow(options):
    circuit = cirq.Circuit(cirq.X(site), cirq.wait(site, micros=70))
    collector = css.ShadowCollector(
        circuit, device="willow_pink", device_qubits=[site], seed=1, **options
    )
    t1 = cirq_google.engine.load_device_noise_properties("willow_pink").t1_ns[site]
    sampler, sizes = ref.willow(), {"shots_per_setting": 25}
    shadow = collector.collect(sampler, 10_000, **sizes)
    shadow = shadow.calibrated(collector.calibrate(sampler, 2000, **sizes))
    ref.assert_near(shadow.estimate(cirq.Z(site)), 1 - 2 * np.exp(-70_000 / t1), max_error=0.04)


def test_a_native_preparation_keeps_its_gates_and_moments():
    echo = cirq.X(site).with_tags("nocompile")
    circuit = cirq.Circuit(cirq.Y(site) ** 0.5, echo, cirq.wait(site, nanos=100), echo)
    options = {"device": "willow_pink", "device_qubits": [site]}
    assert css.ShadowCollector(circuit, 1, **options).circuit[:4] == circuit


@pytest.mark.parametrize(
    "options", [{}, {"qubits_only": True}, {"device": "willow_pink"}, {"blocks": 1}]
)
def test_noise_that_names_the_users_qubit_is_refused(options):
    named = cirq.OpIdentifier(cirq.XPowGate, a)
    noise = InsertionNoiseModel({named: cirq.depolarize(0.75)(a)}, require_physical_tag=False)
    collector = css.ShadowCollector(cirq.Circuit(cirq.rx(-1.2)(a)), 2, **options)
    with pytest.raises(ValueError, match="noise in the preparation"):
        collector.collect(cirq.DensityMatrixSimulator(noise=noise), 100)


def test_noise_on_a_gate_that_compiling_replaces_is_refused():
    class AfterCNOT(cirq.NoiseModel):
        def noisy_operation(self, operation):
            hit = operation.gate == cirq.CNOT
            return [operation, cirq.depolarize(0.75).on_each(operation.qubits * hit)]

    sampler = cirq.DensityMatrixSimulator(noise=AfterCNOT(), seed=1)
    circuit = cirq.Circuit(cirq.X(a), cirq.CNOT(a, b))
    with pytest.raises(ValueError, match="compiling replaces"):
        css.ShadowCollector(circuit, 2, system=b, device="willow_pink").collect(sampler, 100)
    with pytest.warns(UserWarning, match="noise acts on the measurement"):
        shadow = css.ShadowCollector(circuit, 2, system=b).collect(sampler, 2000)
    ref.assert_near(shadow.estimate(cirq.Z(b)), 0)


def test_the_copies_keep_the_tags_of_moments():
    circuit = cirq.Circuit.from_moments(cirq.H(a), cirq.Moment(cirq.X(a), tags=("slow",)))
    first, second = css.ShadowCollector(circuit, 2).circuit[:2]
    assert (first.tags, second.tags, len(second)) == ((), ("slow",), 2)


@pytest.mark.parametrize("options", [{}, {"blocks": 1}])
def test_ancillas_idle_as_long_in_a_calibration(options):
    circuit = cirq.Circuit([cirq.rx(0.03)(a)] * 30)
    collector = css.ShadowCollector(circuit, 2, twirl=True, seed=1, **options)
    sampler = cirq.DensityMatrixSimulator(noise=cirq.depolarize(0.005), seed=1)
    shadow = collector.collect(sampler, 60_000, shots_per_setting=1000)
    shadow = shadow.calibrated(collector.calibrate(sampler, 60_000, shots_per_setting=1000))
    length = (1 - 4 * 0.005 / 3) ** 30
    ref.assert_near(shadow.estimate(cirq.Z(a)), np.cos(0.9) * length, max_error=0.015)
    ref.assert_near(shadow.purity(), (1 + length**2) / 2, max_error=0.015)


def test_noise_in_the_measurement_gets_a_warning_before_anything_runs():
    class Stopping(cirq.DensityMatrixSimulator):
        def run_sweep(self, *args):
            raise AssertionError("the warning should have come first")

    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning) as caught:
        css.ShadowCollector(BELL, 2).collect(Stopping(noise=cirq.depolarize(0.01)), 100)
    assert "with_noise" in str(caught.value)
    assert "twirl=True" in str(caught.value)


@pytest.mark.parametrize(
    ("simulator", "most"), [(cirq.Simulator, 500), (qsimcirq.QSimSimulator, 20_000)]
)
def test_jobs_on_a_noisy_simulator_are_short(simulator, most):
    asked = []

    class Counting(simulator):
        def run_sweep(self, program, params, repetitions=1):
            asked.append(len(params) * repetitions)
            raise OSError

    collector = css.ShadowCollector(BELL, 2, qubits_only=True, twirl=True)
    with pytest.raises(css.CollectionError):
        collector.collect(Counting(noise=cirq.depolarize(0.01)), 10**6)
    assert asked[0] <= most
