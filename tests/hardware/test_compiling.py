import itertools

import cirq
import cirq_google
import numpy as np
import pytest
import stimcirq
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.synthesis.tools.encoding import encode
from cirq_schur_shadows.synthesis.tools.merging import merge
from tests import references as ref
from tests.hardware import devices
from tests.hardware.devices import couplings, is_unmixed, random_circuit, state_of

a, b, c = QUBITS = cirq.LineQubit.range(3)
qutrit = cirq.LineQid(3, 3)
t, u = sympy.symbols("t u")
POINT = {"t": 0.37, "u": -0.81}
CODE = {a: [a], b: [b], c: [c], qutrit: cirq.LineQubit.range(3, 5)}


def encoded(circuit, device="willow_pink", channels=False):
    gateset = device and devices.device(device).metadata.gateset
    spare = map(cirq.LineQubit, itertools.count(5))
    return encode(circuit, CODE, spare, keep_channels=channels, gateset=gateset)


def sent(circuit):
    """Return the circuit as the engine receives it."""
    circuit = circuit.transform_qubits(lambda qubit: cirq.GridQubit(0, qubit.x))
    serializer = cirq_google.CIRCUIT_SERIALIZER
    received = serializer.deserialize(serializer.serialize(circuit))
    return received.transform_qubits(lambda qubit: cirq.LineQubit(qubit.col))


def assert_same_unitary(found, expected, atol):
    unitaries = (circuit.unitary(qubit_order=QUBITS) for circuit in (found, expected))
    cirq.testing.assert_allclose_up_to_global_phase(*unitaries, atol=atol)


@pytest.mark.parametrize("seed", range(8))
def test_compiling_keeps_the_unitary(seed):
    circuit = random_circuit(QUBITS, 40, seed) + cirq.Circuit(cirq.CSWAP(b, c, a))
    compiled = encoded(circuit, "willow_pink" if seed % 2 else None)
    assert_same_unitary(compiled, circuit, 1e-7)
    assert {operation.gate for operation in couplings(compiled)} == {cirq.CZ}


def test_a_run_on_one_pair_takes_at_most_three_cz():
    circuit = cirq.Circuit([cirq.CZ(a, b), cirq.rx(n)(a), cirq.ry(n * n)(b)] for n in range(1, 9))
    merged = cirq.Circuit(merge(circuit.all_operations()))
    assert len(couplings(merged)) <= 3
    assert_same_unitary(merged, circuit, 1e-7)
    assert merge([cirq.CNOT(a, b), cirq.T(a), cirq.CNOT(a, b), cirq.T(a) ** -1]) == []


@pytest.mark.parametrize(
    ("operation", "cz_count"),
    [
        (cirq.ry(2 * t + u)(a), 0),
        (cirq.H(a) ** (t * u), 0),
        (cirq.PhasedXPowGate(phase_exponent=t, exponent=u)(a), 0),
        (cirq.CZ(a, b) ** t, 2),
        (cirq.CNOT(b, a) ** t, 2),
        (cirq.YY(a, b) ** t, 2),
        (cirq.SWAP(a, b) ** t, 3),
        (cirq.ISWAP(a, b) ** t, 2),
        (cirq.givens(t)(a, b), 2),
        (cirq.FSimGate(t, u)(a, b), 4),
        (cirq.PhasedFSimGate(t, u, 0.1, 0.2, t)(a, b), 4),
        (cirq.CCX(c, a, b) ** t, 8),
        (cirq.ry(t)(b).controlled_by(a, c, control_values=[0, 1]), 8),
        (cirq.PauliStringPhasor(cirq.X(a) * cirq.Y(b) * cirq.Z(c), exponent_neg=t), 4),
        ((cirq.ZZ(a, b) ** t).with_tags("keep"), 2),
    ],
    ids=str,
)
def test_symbols_compile_once_into_gates_that_serialize(operation, cz_count):
    circuit = cirq.Circuit(operation)
    compiled = encoded(circuit)
    assert all(op in devices.chip().gateset for op in compiled.all_operations())
    assert len(couplings(compiled)) <= cz_count
    found, expected = (cirq.resolve_parameters(each, POINT) for each in (sent(compiled), circuit))
    assert_same_unitary(found, expected, 1e-5)


def test_a_qutrit_with_symbols_is_written_in_binary():
    shift = cirq.XPowGate(dimension=3)
    circuit = cirq.Circuit(
        cirq.rx(1)(a),
        shift(qutrit) ** t,
        cirq.ControlledGate(shift**u).on(a, qutrit),
        cirq.ZPowGate(dimension=3)(qutrit) ** 0.3,
    )
    found = state_of(sent(encoded(circuit)), [a, *CODE[qutrit]], POINT)
    levels = [0, 1, 2, 4, 5, 6]
    expected = state_of(circuit, [a, qutrit], POINT)
    np.testing.assert_allclose(found[np.ix_(levels, levels)], expected, atol=1e-5)


def test_a_function_of_a_symbol_is_refused_with_a_way_out():
    circuit, sweep = cirq.Circuit(cirq.rx(sympy.sin(t))(a)), cirq.Points("t", [0.5])
    with pytest.raises(ValueError, match=r"sin.*flatten_with_sweep"):
        css.ShadowCollector(circuit, 1, device="weber")
    circuit, sweep = cirq.flatten_with_sweep(circuit, sweep)
    collector = css.ShadowCollector(circuit, 1, device="weber", seed=1)
    (shadow,) = collector.collect_sweep(ref.noiseless("weber"), sweep, 3000, shots_per_setting=10)
    ref.assert_near(shadow.estimate(cirq.Y(a)), -np.sin(np.sin(0.5)))


def test_a_channel_stays_for_a_simulator_and_gets_an_environment_on_a_device():
    circuit = ref.chain([a, b]) + cirq.Circuit(cirq.amplitude_damp(0.3)(a), cirq.CNOT(a, b))
    kept, dilated = encoded(circuit, None, channels=True), encoded(circuit)
    assert (len(kept.all_qubits()), len(dilated.all_qubits())) == (2, 3)
    for found in (ref.reduced(kept, [a, b]), state_of(dilated, [a, b])):
        np.testing.assert_allclose(found, ref.reduced(circuit, [a, b]), atol=1e-7)
    with pytest.raises(ValueError, match=r"symbols \['t'\]"):
        encoded(cirq.Circuit(cirq.X(a).with_probability(t)))


def test_each_device_keeps_its_own_gates():
    circuit = cirq.Circuit(cirq.X(a) ** 0.3, cirq_google.SYC(a, b))
    assert encoded(circuit, "weber") == circuit
    rewritten = encoded(circuit, "willow_pink")
    assert {operation.gate for operation in couplings(rewritten)} == {cirq.CZ}
    assert is_unmixed(rewritten)
    reset = cirq.Circuit(cirq.X(a), cirq.reset(a))
    assert encoded(reset, "willow_pink") == reset


@pytest.mark.parametrize("seed", range(4))
def test_a_clifford_circuit_stays_acceptable_to_stim(seed):
    quarter = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0.25)
    domain = dict.fromkeys([cirq.H, cirq.S, cirq.X**0.5, cirq.ry(np.pi / 2), quarter], 1)
    domain |= dict.fromkeys([cirq.CNOT, cirq.SWAP, cirq.ISWAP, cirq.XX**0.5, cirq.YY**-0.5], 2)
    circuit = cirq.testing.random_circuit(QUBITS, 30, 0.9, domain, random_state=seed)
    for part in (circuit, cirq.Circuit(quarter.on_each(QUBITS))):
        tableau = stimcirq.cirq_circuit_to_stim_circuit(encoded(part, None)).to_tableau()
        cirq.testing.assert_allclose_up_to_global_phase(
            tableau.to_unitary_matrix(endian="big"), part.unitary(QUBITS), atol=1e-6
        )
