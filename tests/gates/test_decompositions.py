"""The decompositions with work qubits, against the gates' action as arrays."""

import math

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.gates.base import ArrayGate
from cirq_schur_shadows.gates.labelled import SchurConjugatedGate
from cirq_schur_shadows.synthesis.logic.shift import ControlledShiftGate
from tests.sparse import SparseState

LABELLED = [css.SchurMeasurementGate, css.BasisSwapGate]


def assert_equals_gate(gate, decompose=cirq.decompose_once):
    """The input holds every value of the labels, valid or not. Work qubits must end in |0⟩."""
    qids = cirq.LineQid.for_gate(gate)
    state = cirq.testing.random_superposition(math.prod(cirq.qid_shape(gate)), random_state=3)
    expected = cirq.Circuit(gate.on(*qids)).final_state_vector(initial_state=state)
    operations = decompose(gate.on(*qids))
    built = SparseState(qids, state[:, None]).run(operations).vectors(qids)
    np.testing.assert_allclose(built[:, 0], expected, rtol=0, atol=1e-11)
    return operations


@pytest.mark.parametrize("kind", LABELLED)
@pytest.mark.parametrize(
    ("shape", "n"), [((2,), 3), ((2,), 4), ((3,), 3), ((2, 2), 3), ((2, 3), 2), ((3,), 1)], ids=str
)
def test_the_labelled_gates_equal_their_circuits(kind, shape, n, monkeypatch):
    monkeypatch.setattr(ArrayGate, "_is_small", lambda _: False)
    for operation in assert_equals_gate(kind(shape, n)):
        if set(cirq.qid_shape(operation)) <= {2}:
            assert operation.gate == cirq.CZ or len(operation.qubits) < 2
        else:
            assert operation.gate == ControlledShiftGate(3, 2)


def test_cirqs_own_gates_keep_the_global_phase():
    operations = assert_equals_gate(css.BasisSwapGate((2, 2, 2), 2), cirq.decompose)
    assert all(type(operation.gate).__module__.startswith("cirq.") for operation in operations)


@pytest.mark.parametrize(("n", "inverse"), [(2, False), (3, True), (4, False), (7, True)])
def test_the_transform_of_qubits_equals_its_cascade(n, inverse, monkeypatch):
    monkeypatch.setattr(ArrayGate, "_is_small", lambda _: False)
    operations = assert_equals_gate(css.SchurTransformGate(2, n, inverse=inverse))
    assert max(len(operation.qubits) for operation in operations) == 2


@pytest.mark.parametrize("kind", LABELLED)
def test_each_qubit_of_a_copy_adds_the_same_swaps(kind):
    def cz_count(width):
        gate = kind((2,) * width, 4)
        operations = cirq.decompose_once(gate.on(*cirq.LineQid.for_gate(gate)))
        return sum(operation.gate == cirq.CZ for operation in operations)

    assert cz_count(12) - cz_count(2) == 10 * 7 * 4 * 3
    assert cz_count(2) < 4000


def test_work_qubits_come_from_the_context_and_go_back():
    gate = css.SchurMeasurementGate(2, 4)
    operation = gate.on(*cirq.LineQid.for_gate(gate))
    context = cirq.DecompositionContext(cirq.GreedyQubitManager("spare", maximize_reuse=True))
    first, second = (
        cirq.Circuit(cirq.decompose_once(operation, context=context)).all_qubits() for _ in "12"
    )
    assert first == second
    assert {qubit.name[:5] for qubit in first - set(operation.qubits)} == {"spare"}


@pytest.mark.parametrize("simulator", [cirq.Simulator, cirq.DensityMatrixSimulator])
def test_simulators_never_decompose(simulator, monkeypatch):
    for kind in (SchurConjugatedGate, css.SchurTransformGate):
        monkeypatch.setattr(kind, "_decompose_with_context_", lambda *_, **__: pytest.fail("slow"))
    q = cirq.LineQubit.range(8)
    circuit = cirq.Circuit(
        css.SchurTransformGate(2, 7).on(*q[:7]).controlled_by(q[7]),
        css.SchurMeasurementGate(2, 4).on(*q).with_tags("tagged"),
        cirq.measure(q[4], key="early"),
        css.BasisSwapGate(2, 4).on(*q) ** -1,
        cirq.CircuitOperation(cirq.FrozenCircuit(css.BasisSwapGate(2, 4).on(*q))),
        cirq.measure(q, key="m"),
    )
    assert not simulator(seed=1).run(circuit).records["m"].any()
    assert not cirq.has_stabilizer_effect(css.BasisSwapGate(2, 4))


@pytest.mark.parametrize("gate", [css.BasisSwapGate(1024, 40), css.SchurTransformGate(2, 40)])
def test_too_many_copies_are_refused(gate):
    with pytest.raises(css.SizeError, match="simulate_shadow"):
        cirq.decompose_once(gate.on(*cirq.LineQid.for_gate(gate)))
