"""Final measurements, symbols, the system, and what tells preparations apart."""

import cirq
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.compat.fingerprint import released_fingerprint
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from tests.inputs.circuits.branches import branch_state, evolved, prepared_state

a, b, e = cirq.LineQubit.range(3)
START = cirq.Circuit(cirq.ry(0.8)(a), cirq.CNOT(a, b), cirq.rx(1)(b), cirq.T(a))


def measure(qid, key):
    return cirq.measure(qid, key=key)


FEED = [measure(a, "k"), cirq.H(b).with_classical_controls("k")]


@pytest.mark.parametrize(
    ("kept", "final", "keys"),
    [
        ([], [cirq.measure(a, b, key="m")], ["m"]),
        ([], [measure(a, "m"), measure(a, "n")], ["m", "n"]),
        ([], [cirq.measure_single_paulistring(cirq.X(a) * cirq.Y(b), key="m")], ["m"]),
        ([], [cirq.CircuitOperation(cirq.FrozenCircuit(measure(a, "m").with_tags("x")))], ["m"]),
        (FEED, [measure(b, "m")], ["m"]),
        (FEED, [measure(b, "k")], ["k"]),
        ([measure(b, "k"), cirq.H(b)], [measure(b, "k")], ["k"]),
    ],
)
def test_final_measurements_are_left_out_with_one_warning(kept, final, keys):
    with pytest.warns(UserWarning) as caught:
        preparation = Preparation.of([START + cirq.Circuit(kept, final)] * 2, None)
    (warning,) = caught
    assert str(keys) in str(warning.message) and warning.filename == __file__
    before = START + cirq.Circuit(kept)
    (flat, _) = preparation.circuits
    np.testing.assert_allclose(branch_state(flat, [a, b]), branch_state(before, [a, b]), atol=1e-9)


def test_the_noise_after_a_final_measurement_goes_with_it():
    noise = cirq.amplitude_damp(0.2)
    with pytest.warns(UserWarning, match="ends in"):
        state = prepared_state((START + cirq.Circuit(cirq.measure(a, b))).with_noise(noise))
    np.testing.assert_allclose(state, branch_state(START.with_noise(noise), [a, b]), atol=1e-9)


def test_moments_waits_and_tags_stay():
    circuit = cirq.Circuit(
        cirq.Moment(cirq.X(a).with_tags("echo")),
        cirq.Moment(),
        cirq.Moment(cirq.wait(a, nanos=40), tags=("idle",)),
        cirq.Moment(cirq.X(b)),
    )
    for written in (circuit, cirq.Circuit(cirq.CircuitOperation(circuit.freeze()))):
        (flat,) = Preparation.of([written], None).circuits
        assert flat == circuit and flat[2].tags == ("idle",)


def test_symbols_are_named_or_resolved_under_their_conditions():
    gate = cirq.rx(2 * sympy.Symbol("t"))(b).with_classical_controls("k")
    circuit = START + cirq.Circuit(measure(a, "k"), gate)
    with pytest.raises(ValueError, match=r"symbols \['t'\].*resolve_parameters"):
        css.simulate_shadow(circuit, 2, 10)
    preparation = Preparation.of([circuit], None, symbols=True)
    expected = branch_state(cirq.resolve_parameters(circuit, {"t": 0.3}), [a, b])
    np.testing.assert_allclose(evolved(preparation.resolved({"t": 0.3})), expected, atol=1e-9)
    with pytest.raises(ValueError, match=r"symbols \['t'\]"):
        preparation.resolved({"s": 0.3})


@pytest.mark.parametrize(
    "ask",
    [
        lambda shadow: shadow.estimate(cirq.Z(e)),
        lambda shadow: shadow.estimate(css.LocalObservable(np.diag([1, 2]), [e])),
        lambda shadow: shadow.purity([a, e]),
    ],
)
def test_a_qubit_that_the_circuit_never_touches_gets_a_hint(ask):
    with pytest.raises(ValueError, match=r"LineQubit\(2\) is outside.*name it in `system`"):
        ask(css.simulate_shadow(START, 2, 10, seed=1))
    assert np.isfinite(ask(css.simulate_shadow(START, 2, 10, system=[a, b, e], seed=1)).value)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ([a, a], "twice"),
        ([e], "on none of the system"),
        ([a, cirq.LineQid(1, 3)], r"but the preparation acts on cirq.LineQubit\(1\)"),
    ],
)
def test_a_system_that_misses_the_prepared_qids_is_refused(system, message):
    with pytest.raises(ValueError, match=message):
        Preparation.of([START], system)


def test_a_matrix_channel_keeps_the_fingerprint_that_the_first_release_stored():
    damping = cirq.KrausChannel.from_channel(cirq.amplitude_damp(0.3))
    circuit = START + cirq.Circuit(damping(b), FEED)
    assert released_fingerprint([circuit]) == "9e3d179e73c7c2d4"


def test_the_fingerprint_tells_preparations_apart_but_not_their_forms():
    def name(*more, system=None):
        return Preparation.of([START + cirq.Circuit(more)], system).fingerprint

    changes = [[], cirq.rz(1e-6)(a), cirq.wait(a, nanos=1), cirq.wait(a, nanos=2), FEED]
    assert len({*map(name, changes), name(system=[b, a]), name(system=a)}) == len(changes) + 2
    assert name(cirq.CircuitOperation(cirq.FrozenCircuit(FEED))) == name(FEED)
    assert name(cirq.rz(0.1 + 0.2)(a)) == name(cirq.rz(0.3)(a))
    with pytest.warns(UserWarning, match="ends in"):
        assert name(cirq.measure(a, b)) == name()
