"""Gates are examined once each, and a fingerprint still sees every difference."""

import itertools

import cirq
import numpy as np
import sympy

from cirq_schur_shadows.inputs.circuits import fingerprints

a, b = cirq.LineQubit.range(2)


class Unnamed(cirq.XPowGate):
    def __repr__(self):
        return "gate"


def operations():
    return [
        *(cirq.X(a) ** exponent for exponent in (1, 3, 0.5, 0.5 + 1e-7, sympy.Symbol("t"))),
        cirq.X(b),
        cirq.XPowGate(global_shift=0.5)(a),
        cirq.XPowGate(dimension=3)(cirq.LineQid(0, 3)),
        cirq.X(cirq.LineQid(0, 2)),
        cirq.X(a).with_tags("echo"),
        cirq.X(a).with_classical_controls("m"),
        cirq.rx(np.pi)(a),
        *(Unnamed(exponent=exponent)(a) for exponent in (0.1, 0.2)),
        *(cirq.PhasedXZGate(x_exponent=0, z_exponent=z, axis_phase_exponent=0)(a) for z in (0, 1)),
        *(cirq.depolarize(p)(a) for p in (0.1, 0.2)),
        *(cirq.CNOT(*pair) for pair in ((a, b), (b, a))),
        *(cirq.wait(a, nanos=time) for time in (1, 2)),
        *(cirq.measure(a, key=key) for key in "mn"),
        cirq.X(a) * cirq.Y(b),
        cirq.qft(*cirq.LineQubit.range(5)),
    ]


def test_remembering_gates_does_not_change_a_fingerprint():
    circuits = [cirq.Circuit(cirq.Moment(op) for op in operations()[::step]) for step in (1, -1)]
    assert fingerprints.circuits_fingerprint(circuits, a) == fingerprints._hash([(a,), *circuits])


def test_operations_that_differ_have_different_hashes():
    hashes = fingerprints._OperationHashes()
    for (m, one), (n, other) in itertools.combinations(enumerate(map(hashes.of, operations())), 2):
        # X and X³ have the same matrix, but Cirq gives them different classes.
        assert one != other, (m, n)
