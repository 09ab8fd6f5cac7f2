"""An operation that no experiment could perform is refused by name, however it is wrapped."""

import cirq
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from tests.inputs.circuits.branches import prepared_state

QUBITS = cirq.LineQubit.range(11)
a, b, *_ = QUBITS
FIVE, QUTRIT = QUBITS[:5], cirq.LineQid(20, 3)


def custom(shape, **methods):
    """Return an operation of a user's own gate class, with these protocol methods."""
    gate = type("Custom", (cirq.Gate,), {"_qid_shape_": lambda _: shape, **methods})()
    return gate.on(*cirq.LineQid.for_gate(gate))


def scaling(qubits, factor, level=None):
    def apply(_, args):
        args.target_tensor[... if level is None else args.subspace_index(level)] *= factor
        return args.target_tensor

    return custom((2,) * qubits, _apply_unitary_=apply)


def mixing(*pairs):
    return custom((2,), _mixture_=lambda _: pairs)


LOSSY = cirq.KrausChannel([np.sqrt(0.5) * np.eye(2), 0.5 * cirq.unitary(cirq.Y)])
SHRINK = cirq.MatrixGate(np.diag([1, 0.5]), unitary_check=False)
COMPOSITE = custom((2,) * 5, _decompose_=lambda _, qubits: SHRINK(qubits[3]))
HALVES = [(0.5, np.diag([2**0.5, 0])), (0.5, np.diag([0, 2**0.5]))]
LOSES, SHRINKS, INFINITE = "does not keep the trace", "is not unitary", "not finite"
REFUSED = {
    "channel": (LOSSY(a), rf"KrausChannel on \(q\(0\)\) {LOSES}.* by 0\.25"),
    "gate": (SHRINK(a), rf"MatrixGate on \(q\(0\)\) {SHRINKS}.* by 0\.75"),
    "gaining channel": (cirq.KrausChannel([np.eye(2)] * 2)(a), LOSES),
    "keyed channel": (cirq.KrausChannel([np.diag([1, 0])], key="c")(a), LOSES),
    "qutrit channel": (custom((3,), _kraus_=lambda _: [np.diag([1, 1, 0])]), LOSES),
    "conditional": ([cirq.measure(b, key="k"), LOSSY(a).with_classical_controls("k")], LOSES),
    "tagged": (LOSSY(a).with_tags(cirq.VirtualTag()), LOSES),
    "in a subcircuit": (cirq.CircuitOperation(cirq.FrozenCircuit(LOSSY(a))), LOSES),
    "at random": (LOSSY.with_probability(0.5)(a), LOSES),
    "short mixture": (mixing((0.75, np.eye(2))), LOSES),
    "negative weight": (mixing((1.5, np.eye(2)), (-0.5, np.diag([1, -1]))), INFINITE),
    "Cirq's mixture": (cirq.MixedUnitaryChannel(HALVES)(a), "mixes matrices that are not"),
    "own mixture": (mixing(*HALVES), "mixes matrices that are not"),
    "controlled": (SHRINK(a).controlled_by(*QUBITS[1:]), SHRINKS),
    "parallel": (cirq.ParallelGate(SHRINK, 5)(*FIVE), SHRINKS),
    "composite": (COMPOSITE, SHRINKS),
    "wide matrix": (custom((2,) * 9, _unitary_=lambda _: np.diag([1] * 511 + [0])), SHRINKS),
    "action": (scaling(1, 0.5), SHRINKS),
    "wide action": (scaling(11, 0.5), SHRINKS),
    "wide action on one level": (scaling(11, 0.5, 77), SHRINKS),
    "Pauli string": (2 * cirq.X(a) * cirq.Y(b), SHRINKS),
    "complex angles": (cirq.DiagonalGate([0] * 31 + [1j])(*FIVE), SHRINKS),
    "NaN": (cirq.rx(np.nan)(a), INFINITE),
    "infinity": (cirq.X(a) ** np.inf, INFINITE),
    "wide NaN": (cirq.PhaseGradientGate(num_qubits=5, exponent=np.nan)(*FIVE), INFINITE),
    "wrong size": (custom((3,), _kraus_=lambda _: [np.eye(2)]), "must be 3 by 3"),
    "no action": (custom((2,)), "Custom.* is neither a gate nor a channel"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_is_refused_with_a_circuit_and_without(name):
    operations, message = REFUSED[name]
    circuit = cirq.Circuit(operations)
    for start in (css.ShadowCollector, lambda *arguments: css.simulate_shadow(*arguments, 10)):
        with pytest.raises(ValueError, match=f"The preparation's .*{message}"):
            start(circuit, 1)


def test_a_symbols_value_is_checked_too():
    circuit = cirq.Circuit(LOSSY.with_probability(sympy.Symbol("p"))(a))
    preparation = Preparation.of([circuit], None, symbols=True)
    with pytest.raises(ValueError, match=LOSES):
        preparation.resolved({"p": 0.5})


def test_rounded_matrices_pass_until_their_errors_add_up():
    damping = cirq.KrausChannel([np.diag([1, 0.9487]), np.array([[0, 0.3162], [0, 0]])])
    state = prepared_state(cirq.Circuit(cirq.X(a), [damping(a)] * 3))
    np.testing.assert_allclose(state, np.diag([0.271, 0.729]), atol=1e-4)
    with pytest.raises(ValueError, match=r"KrausChannel.*1,000 such operations.*more digits"):
        Preparation.of([cirq.Circuit([damping(a)] * 1000)], None)
    assert Preparation.of([cirq.Circuit(damping(a))] * 1000, None).has_channels


def test_sound_operations_of_the_same_kinds_pass():
    single = cirq.testing.random_unitary(2, random_state=1).astype(np.complex64)
    circuit = cirq.Circuit(
        scaling(11, 1j, 77),
        1j * cirq.X(a) * cirq.Y(b),
        cirq.DiagonalGate(list(range(32)))(*FIVE),
        cirq.qft(*QUBITS),
        cirq.reset(QUTRIT),
        cirq.depolarize(0.1, n_qubits=2)(a, b),
        cirq.amplitude_damp(0.2).with_probability(0.5)(a),
        cirq.MatrixGate(single, unitary_check=False)(a),
    )
    assert Preparation.of([circuit], None).circuits == (circuit,)
