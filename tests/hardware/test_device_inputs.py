"""Preparations and devices in their ordinary other forms."""

import warnings

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.collection import targets
from tests import references as ref
from tests.hardware import devices

CHAIN = [cirq.GridQubit(*site) for site in [(5, 5), (5, 6), (6, 6), (6, 7)]]
a, b = CHAIN[:2]
ONE = cirq.Circuit(cirq.rx(1.0)(a))


def on(name, circuit, copies=1, **options):
    return css.ShadowCollector(circuit, copies, device=devices.device(name), seed=1, **options)


@pytest.mark.parametrize(
    "gate",
    [
        cirq.ControlledGate(cirq.Z),
        cirq.MatrixGate(1j * cirq.unitary(cirq.CZ)),
        cirq.TwoQubitDiagonalGate([0, 0, 0, np.pi]),
        cirq.PhasedFSimGate(0, phi=np.pi),
        cirq.FSimGate(0, np.pi),
    ],
)
def test_a_cz_in_any_form_is_a_cz(gate):
    def prepare(coupling):
        return cirq.Circuit(cirq.X(a) ** 0.3, coupling(a, b), coupling(b, a), cirq.Y(b) ** 0.2)

    assert on("willow_pink", prepare(gate), blocks=1).circuit[:4] == prepare(cirq.CZ)


@pytest.mark.parametrize("gate", [cirq_google.SYC, cirq.SQRT_ISWAP])
def test_the_matrix_of_another_native_gate_compiles(gate):
    pair = cirq.GridQubit.rect(1, 2, top=4, left=4)
    circuit = ref.chain(pair) + cirq.MatrixGate(cirq.unitary(gate))(*pair)
    prepared = on("weber", circuit, blocks=1)._program.prepared[0]
    np.testing.assert_allclose(ref.reduced(prepared, pair), ref.reduced(circuit, pair), atol=1e-6)


@pytest.mark.parametrize("system", [CHAIN[2:], CHAIN[::-3], CHAIN[1:2]])
def test_an_environment_stays_on_the_users_qubits(system):
    circuit = ref.chain(CHAIN)
    assert on("willow_pink", circuit, blocks=1, system=system).circuit[: len(circuit)] == circuit


def test_an_environment_that_is_not_coupled_there_moves_closer():
    far = cirq.GridQubit(9, 6)
    circuit = ref.chain([far, a, b])
    collector = on("willow_pink", circuit, blocks=1, system=[a, b])
    assert far not in collector.circuit.all_qubits()
    assert collector.resources().cz_count == 2


def test_a_long_shot_warns_and_resources_give_its_duration():
    nanos = devices.noise("willow_pink").gate_times_ns
    with warnings.catch_warnings(action="error"):
        resources = on("willow_pink", cirq.Circuit(cirq.wait(a, micros=30)), blocks=1).resources()
    expected = 30_000 + nanos[cirq.PhasedXZGate] + nanos[cirq.MeasurementGate]
    assert resources.duration == cirq.Duration(nanos=expected)
    assert f"{expected / 1000:.2f} µs" in str(resources)
    with pytest.warns(UserWarning, match=r"takes 4\d µs.*about 40 µs"):
        on("willow_pink", ONE, 10)
    assert css.ShadowCollector(ONE, 2, qubits_only=True).resources().duration is None


def test_a_swept_wait_warns_once_its_length_is_known():
    circuit, sampler = cirq.Circuit(cirq.wait(a, micros=sympy.Symbol("t"))), cirq.Simulator()
    with warnings.catch_warnings(action="error"):
        collector = on("willow_pink", circuit)
        collector.collect_sweep(sampler, cirq.Points("t", [1, 30]), 1)
    assert cirq.parameter_names(collector.resources().duration) == {"t"}
    assert "t + " in str(collector.resources())
    with pytest.warns(UserWarning, match="takes 61 µs"):
        collector.collect_sweep(sampler, cirq.Points("t", [1, 60]), 1)


def test_forgotten_blocks_are_named_before_any_routing(monkeypatch):
    circuit = devices.ghz(6)
    with warnings.catch_warnings(action="error"):
        assert on("willow_pink", circuit, 2, blocks=1).resources().measurement_cz_count == 24
        on("willow_pink", devices.ghz(2), 2)
        monkeypatch.setattr(targets, "lay_out", lambda *_: 1 / 0)
        with pytest.raises(UserWarning, match=r"420 CZ.*blocks=1 it takes 24.*blocks=6"):
            on("willow_pink", circuit, 2)
        with pytest.raises(ZeroDivisionError):
            on("willow_pink", circuit, 2, blocks=6)


def test_a_device_with_no_wait_is_not_sent_a_calibration():
    specification = devices.device("willow_pink").to_proto()
    (wait,) = (gate for gate in specification.valid_gates if gate.HasField("wait"))
    specification.valid_gates.remove(wait)
    device, sampler = cirq_google.GridDevice.from_proto(specification), ref.Recording()
    with pytest.raises(ValueError, match=r"no WaitGate.*copies=1"):
        css.ShadowCollector(ONE, 2, device=device).calibrate(sampler, 100)
    assert not sampler.sweeps
    css.ShadowCollector(ONE, 1, device=device).calibrate(sampler, 100)
    assert sum(sampler.sweeps) == 100


@pytest.mark.parametrize("method", ["collect", "calibrate"])
@pytest.mark.parametrize("options", [{"twirl": True}, {"qubits_only": True}])
def test_a_devices_noise_model_needs_the_device(method, options):
    noise = cirq_google.NoiseModelFromGoogleNoiseProperties(devices.noise("willow_pink"))
    sampler = cirq.DensityMatrixSimulator(noise=noise, seed=1)
    with pytest.raises(ValueError, match="device='willow_pink'"):
        getattr(css.ShadowCollector(ONE, 1, **options), method)(sampler, 2)
    assert getattr(css.ShadowCollector(ONE, 1, device="willow_pink"), method)(sampler, 2)
