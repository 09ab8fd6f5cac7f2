import dataclasses

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.hardware.moments import idle_like, separate_moments, zip_copies
from cirq_schur_shadows.hardware.preparing import route_preparation
from tests import references as ref
from tests.hardware import devices
from tests.hardware.devices import is_unmixed, random_circuit

a, b, c = cirq.GridQubit.rect(1, 3, top=6, left=5)
NAMES = ["willow_pink", "weber", "rainbow"]


def noisy(name):
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        name, simulator_class=cirq.DensityMatrixSimulator, seed=1
    )
    return engine.get_sampler(name)


def noisy_state(circuit, qubits, **changes):
    noise = dataclasses.replace(devices.noise("willow_pink"), **changes)
    model = cirq_google.NoiseModelFromGoogleNoiseProperties(noise)
    return ref.reduced(circuit.with_noise(model), qubits)


def waits(moment):
    return {op.gate.duration for op in moment if isinstance(op.gate, cirq.WaitGate)}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("copies", [1, 2, 3])
def test_a_wait_decays_by_each_qubits_own_lifetime(copies, name):
    micros = 70 if name == "willow_pink" else 15
    circuit = cirq.Circuit(cirq.X(a), cirq.wait(a, micros=micros))
    options = {"device": devices.device(name), "device_errors": devices.noise(name), "seed": 1}
    collector = css.ShadowCollector(circuit, copies, twirl=True, **options)
    (waiting,) = filter(waits, collector.circuit)
    lifetimes = np.array([devices.noise(name).t1_ns[qubit] for qubit in waiting.qubits])
    assert len(lifetimes) == copies
    truth = np.mean(1 - 2 * np.exp(-1000 * micros / lifetimes))
    shadow = collector.collect(noisy(name), 6000, shots_per_setting=250)
    # Noise in the measurement shrinks the estimate, which is near 0. Without the wait it is −1.
    ref.assert_near(shadow.estimate(cirq.Z(a)), truth)


def test_a_native_preparation_has_the_noise_that_it_has_alone():
    """It has mixed moments, gates that would cancel, and a wait beside a gate."""
    circuit = ref.chain([a, b, c]) + cirq.Circuit(
        cirq.Moment(cirq.CZ(a, b), cirq.X(c)),
        cirq.Moment(cirq.CZ(a, b), cirq.X(c)),
        cirq.Moment(cirq.wait(a, micros=3), cirq.Y(b) ** 0.5),
    )
    collector = css.ShadowCollector(circuit, 1, blocks=1, device="willow_pink")
    assert collector.circuit[: len(circuit)] == circuit
    both = css.ShadowCollector(circuit, 2, blocks=1, device="willow_pink").circuit
    for written, placed in zip(circuit, both):
        assert sorted(str(op.gate) for op in placed) == sorted(2 * [str(o.gate) for o in written])


def test_an_echo_among_other_gates_keeps_its_pulses_and_its_decay():
    pulse, wait = cirq.X(a).with_tags("nocompile"), cirq.wait(a, micros=9)
    echo = [wait, pulse, pulse, pulse, wait, pulse]
    written = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), *echo, cirq.CNOT(a, b))
    placed = route_preparation(devices.chip(), {a: a, b: b}, written)
    assert [op for op in placed.all_operations() if op.tags or op == wait] == echo

    turn, back = cirq.Y(b) ** -0.5, cirq.Y(b) ** 0.5
    cnot = [turn, cirq.CZ(a, b), back]
    by_hand = cirq.Circuit.from_moments(cirq.Y(a) ** 0.5, *cnot, *echo, *cnot)
    # A CZ's coherent error acts differently in each of the equal ways to write a CNOT.
    expected = noisy_state(by_hand, [a, b], fsim_errors={})
    assert np.abs(expected - ref.reduced(written, [a, b])).max() > 0.2
    np.testing.assert_allclose(noisy_state(placed, [a, b], fsim_errors={}), expected, atol=0.01)


def test_a_tag_that_cannot_be_sent_still_protects_its_gate():
    pulse = cirq.X(a).with_tags(("my", "tag"))
    circuit = cirq.Circuit(pulse, pulse, cirq.CNOT(a, b))
    placed = route_preparation(devices.chip(), {a: a, b: b}, circuit)
    assert list(placed.all_operations()).count(cirq.X(a)) == 2


def test_a_wait_with_a_symbol_is_swept():
    circuit = cirq.Circuit(cirq.X(a), cirq.wait(a, micros=sympy.Symbol("t")))
    options = {"device": "willow_pink", "device_qubits": [a], "seed": 1}
    sweep = cirq.Points("t", [30, 120])
    collector = css.ShadowCollector(circuit, 1, **options)
    for point, shadow in zip(
        sweep, collector.collect_sweep(ref.willow(), sweep, 4000, shots_per_setting=40)
    ):
        state = noisy_state(cirq.resolve_parameters(circuit, point), [a])
        ref.assert_near(shadow.estimate(cirq.Z(a)), state[0, 0] - state[1, 1])


def test_copies_with_different_waits_each_decay_as_they_would_alone():
    circuits = [
        cirq.Circuit(cirq.X(a), cirq.wait(a, micros=40), cirq.X(a) ** 0.3, cirq.wait(a, micros=5)),
        cirq.Circuit(cirq.X(b) ** 0.6, cirq.wait(b, micros=20)),
        cirq.Circuit(cirq.X(c)),
    ]
    together = zip_copies(circuits)
    for circuit, qubit in zip(circuits, (a, b, c)):
        alone = noisy_state(circuit, [qubit])
        np.testing.assert_allclose(noisy_state(together, [qubit]), alone, atol=0.003)


@pytest.mark.parametrize("seed", range(3))
def test_separate_moments_keeps_the_order_on_each_qubit(seed):
    circuit = random_circuit([a, b, c], 40, seed)
    separated = separate_moments(circuit)
    assert is_unmixed(separated)
    for qubit in (a, b, c):
        old, new = (list(each[:, [qubit]].all_operations()) for each in (circuit, separated))
        assert old == new


@pytest.mark.parametrize("name", NAMES)
def test_idle_qubits_wait_as_long_as_the_noise_model_says(name):
    gate = cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0, axis_phase_exponent=0.1)
    circuit = cirq.Circuit(gate(a), cirq.CZ(a, b), cirq.wait(a, nanos=70))
    nanos = devices.noise(name).gate_times_ns
    found = [waits(moment) for moment in idle_like(circuit, [c], devices.device(name))]
    expected = nanos[cirq.PhasedXZGate], nanos[cirq.CZPowGate], 70
    assert found == [{cirq.Duration(nanos=time)} for time in expected]
