"""Programs of the kinds in QASMBench work as `circuit_from_qasm` returns them."""

import warnings

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm

import cirq_schur_shadows as css
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from tests import references as ref
from tests.inputs.circuits.branches import branch_state, evolved, prepared_state

pytestmark = pytest.mark.filterwarnings("ignore:The preparation ends")

# u3(1.1, 0.7, 0)|0⟩, which has no symmetry.
SENT = np.array([np.cos(0.55), np.exp(0.7j) * np.sin(0.55)])
ZERO, ONE = np.eye(2)

# Each has its body, its final measurements, their keys, and some qubits with their known state.
PROGRAMS = {
    "teleportation": (
        """qreg q[3]; creg z[1]; creg x[1]; creg out[1];
        u3(1.1, 0.7, 0) q[0]; h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];
        measure q[0] -> z[0]; measure q[1] -> x[0];
        if (x == 1) x q[2]; if (z == 1) z q[2];""",
        "measure q[2] -> out[0];",
        ["out_0"],
        {"q_2": SENT},
    ),
    "repetition code": (
        """gate check d1, d2, s { cx d1, s; cx d2, s; }
        qreg data[3]; qreg anc[2]; creg c[3]; creg syn[2];
        u3(1.1, 0.7, 0) data[0]; cx data[0], data[1]; cx data[0], data[2];
        rx(0.9) data[0];
        check data[0], data[1], anc[0]; check data[1], data[2], anc[1];
        measure anc -> syn;
        if (syn == 1) x data[0]; if (syn == 2) x data[2]; if (syn == 3) x data[1];
        cx data[0], data[1]; cx data[0], data[2]; reset anc;""",
        "measure data -> c;",
        ["c_0", "c_1", "c_2"],
        {"data_0": SENT, "data_1": ZERO, "anc_0": ZERO},
    ),
    # It finds the phase 3/8 with one qubit. Its conditions read bits that are not measured yet.
    "iterative phase estimation": (
        """gate kick(n) c, t { h c; cu1(n * 3 * pi / 4) c, t; }
        qreg q[2]; creg c[3]; x q[1];
        kick(4) q[0], q[1]; h q[0]; measure q[0] -> c[0]; reset q[0];
        kick(2) q[0], q[1]; if (c == 1) u1(-pi / 2) q[0];
        h q[0]; measure q[0] -> c[1]; reset q[0];
        kick(1) q[0], q[1];
        if (c == 1) u1(-pi / 4) q[0]; if (c == 2) u1(-pi / 2) q[0];
        if (c == 3) u1(-3 * pi / 4) q[0]; h q[0];""",
        "measure q[0] -> c[2];",
        ["c_2"],
        {"q_0": ZERO, "q_1": ONE},
    ),
    # 1 + 1 with a carry, through gates that are defined by other gates.
    "adder": (
        """gate majority a, b, c { cx c, b; cx c, a; ccx a, b, c; }
        gate unmajority a, b, c { ccx a, b, c; cx c, a; cx a, b; }
        gate add i, x, y, o { majority i, y, x; cx x, o; unmajority i, y, x; }
        qreg cin[1]; qreg a[1]; qreg b[1]; qreg cout[1]; creg ans[2];
        x a; x b; add cin[0], a[0], b[0], cout[0];""",
        "measure b[0] -> ans[0]; measure cout[0] -> ans[1];",
        ["ans_0", "ans_1"],
        {"cout_0": ONE, "b_0": ZERO, "a_0": ONE},
    ),
    "one register, measured twice": (
        """gate load(t, p) a { ry(t) a; rz(p) a; }
        qreg q[2]; qreg r[1]; creg c[2];
        x q[1]; measure q -> c; if (c == 2) load(1.1, 0.7) r[0]; if (c == 1) x r[0]; h q;""",
        "measure q -> c;",
        ["c_0", "c_1"],
        {"r_0": SENT, "q_1": (ZERO - ONE) / np.sqrt(2)},
    ),
}


def imported(text):
    return circuit_from_qasm(f'OPENQASM 2.0; include "qelib1.inc"; {text}')


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_prepares_its_known_state_with_one_warning(name):
    body, final, keys, known = PROGRAMS[name]
    circuit, system = imported(body + final), list(map(cirq.NamedQubit, known))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shadow = css.simulate_shadow(circuit, 10, 200, system=system, seed=1)
    (warning,) = caught
    assert str(keys) in str(warning.message)
    vector = cirq.kron(*known.values(), shape_len=1)
    ref.assert_near(shadow.fidelity(vector), 1)
    expected = np.outer(vector, vector.conj())
    np.testing.assert_allclose(prepared_state(circuit, system), expected, atol=1e-7)
    bits = [f"c_{index}" for index in range(3)]
    whole = branch_state(imported(body), sorted(circuit.all_qubits()), zero_keys=bits)
    np.testing.assert_allclose(prepared_state(circuit), whole, atol=1e-7)


@pytest.mark.parametrize("options", [{}, {"qubits_only": True}, {"device": "willow_pink"}], ids=str)
def test_a_teleported_qubit_is_collected(options):
    body, final, *_ = PROGRAMS["teleportation"]
    target = cirq.NamedQubit("q_2")
    collector = css.ShadowCollector(
        imported(body + final), 2, system=target, twirl=False, **options
    )
    shadow = collector.collect(cirq.Simulator(seed=1), 4000)
    ref.assert_near(shadow.estimate(cirq.Y(target)), np.sin(1.1) * np.sin(0.7))


def test_qubits_are_sorted_by_register_name_and_then_by_number():
    circuit = imported("qreg q[11]; qreg anc[1]; x q[2]; id q[10]; h anc;")
    assert list(map(str, Preparation.of([circuit], None).system)) == ["anc_0", "q_2", "q_10"]
    vector = cirq.kron((ZERO + ONE) / np.sqrt(2), ONE, ZERO, shape_len=1)
    np.testing.assert_allclose(prepared_state(circuit), np.outer(vector, vector), atol=1e-9)


def test_a_qubit_that_is_only_measured_is_in_the_system():
    circuit = imported("qreg q[2]; creg c[2]; x q[1]; measure q -> c;")
    np.testing.assert_allclose(prepared_state(circuit), np.diag([0, 1, 0, 0]), atol=1e-9)


def test_a_wide_classical_register_needs_no_qubit_for_its_unused_bits():
    circuit = imported("qreg q[2]; creg c[150]; h q[0]; measure q[0] -> c[2]; if (c == 4) x q[1];")
    assert len(Preparation.of([circuit], None).environment) == 1
    np.testing.assert_allclose(prepared_state(circuit), np.diag([0.5, 0, 0, 0.5]), atol=1e-9)


def test_the_inputs_of_version_3_are_symbols():
    circuit = circuit_from_qasm(
        """OPENQASM 3.0; include "stdgates.inc"; input float[64] t;
        gate turn(t) a { ry(t) a; }
        qubit[2] q; bit[2] c; turn(t) q[0]; c[0] = measure q[0]; if (c[0] == 1) turn(2 * t) q[1];"""
    )
    state = evolved(Preparation.of([circuit], None, symbols=True).resolved({"t": 1}))
    expected = [np.cos(0.5), 0, np.sin(0.5) * np.cos(1), np.sin(0.5) * np.sin(1)]
    np.testing.assert_allclose(np.diag(state), np.square(expected), atol=1e-9)
