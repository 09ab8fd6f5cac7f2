"""What is often passed in place of an observable works, or the error says what to write."""

import pathlib
import re

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from scipy import sparse

import cirq_schur_shadows as css

a = cirq.LineQubit(0)
X, Z = cirq.X(a), cirq.Z(a)
Y = cirq.unitary(cirq.Y)
CIRCUIT = cirq.Circuit(cirq.rx(-1)(a))
SHADOW = css.simulate_shadow(CIRCUIT, 10, 200, seed=1)


@pytest.mark.parametrize("method", ["estimate", "samples", "plot_convergence"])
@pytest.mark.parametrize(
    "several",
    [[X, Z], (X,), {X, Z}, {"x": X}, iter([X]), [Y, Y], np.array([Y, Y]), [X + Z, Y.tolist()]],
)
def test_several_observables_point_to_estimate_many(method, several):
    with pytest.raises(TypeError, match=r"estimate_many\(observables\)"):
        getattr(SHADOW, method)(several)


@pytest.mark.parametrize(
    "matrix", [Y, Y.tolist(), list(Y), sparse.csr_array(Y), sparse.coo_matrix(Y)]
)
def test_a_bare_matrix_is_one_of_many(matrix):
    (found,) = SHADOW.estimate_many(matrix)
    assert found.value == pytest.approx(SHADOW.estimate(cirq.Y(a)).value)


def test_rows_of_any_numbers_are_a_matrix():
    rows = [list(row) for row in np.eye(2, dtype=bool)[::-1]]
    assert SHADOW.estimate(rows).value == pytest.approx(SHADOW.estimate(X).value)


@pytest.mark.parametrize("method", ["estimate", "estimate_many"])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        (cirq.X + cirq.Z, "Apply the gate"),
        (cirq.DensePauliString("X"), "Apply the gate"),
        ("X", "DensePauliString"),
        (CIRCUIT, r"fidelity\(state\)"),
        (css.PreparedState(CIRCUIT), r"fidelity\(state\)"),
        (np.array([[1], [0]]), r"fidelity\(state\)"),
    ],
)
def test_a_gate_a_word_or_a_state_says_what_to_write(method, value, words):
    with pytest.raises((TypeError, ValueError), match=words):
        getattr(SHADOW, method)(value)


@pytest.mark.parametrize("target", [Z, X + Z, np.eye(2) / 2, css.LocalObservable(Y, a)])
def test_an_observable_as_a_target_points_to_estimate(target):
    with pytest.raises(ValueError, match="use estimate"):
        SHADOW.fidelity(target)


def test_the_manuals_line_removes_barriers_and_nothing_else():
    page = (pathlib.Path(__file__).parents[3] / "docs" / "preparations.md").read_text("utf-8")
    head = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; qreg barriers[1];\n'
    body = "// a barrier\nh q[0]; barrier q;barrier q[0],\n barriers[0]; x barriers[0];"
    names = {"re": re, "text": head + body}
    exec(re.search(r"text = re\.sub.*", page)[0], names)
    assert circuit_from_qasm(names["text"]) == circuit_from_qasm(head + "h q[0]; x barriers[0];")
