"""Mid-circuit measurements, conditions and resets give the state that `cirq.Simulator` averages."""

import dataclasses
import itertools

import cirq
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from cirq_schur_shadows.synthesis.tools.encoding import encode
from tests import references as ref
from tests.inputs.circuits.branches import branch_state, evolved, prepared_state
from tests.inputs.circuits.steps import confusion, kraus, sub, turn, when

a, b, e = cirq.LineQubit.range(3)
t = cirq.LineQid(3, 3)
K = sympy.Symbol("k")
KEY = cirq.MeasurementKey("k")
BITS = sympy.IndexedBase("k")


def twice(last):
    return [cirq.measure(b, key="k"), turn(b, e, seed=5), cirq.measure(b, key="k"), last]


FIRST_IS_ZERO = cirq.BitMaskKeyCondition("k", index=0, target_value=0, equal_target=True)
MIXTURE = [(0.2, cirq.unitary(cirq.H)), (0.5, np.eye(2)), (0.3, cirq.unitary(cirq.S))]
CASES = {
    "mask with index": twice(when(FIRST_IS_ZERO, turn(a))),
    "key with index": twice(when(cirq.KeyCondition(KEY, -2), turn(a))),
    "two indices": twice(turn(a).with_classical_controls(FIRST_IS_ZERO, "k")),
    "one reading twice": twice(turn(a).with_classical_controls(cirq.KeyCondition(KEY, 1), "k")),
    "reset": twice(when(FIRST_IS_ZERO, cirq.reset(a))),
    "channel": twice(when(FIRST_IS_ZERO, cirq.amplitude_damp(0.4)(a))),
    "never": twice(when(sympy.Eq(K, 7), cirq.X(a))),
    "always": twice(when(K < 7, cirq.X(a))),
    "own qid": [cirq.measure(a, key="k"), when("k", turn(a))],
    "unread": [cirq.measure(a, b, key="k"), cirq.H(a)],
    "phase": [cirq.measure(a, key="k"), when("k", cirq.global_phase_operation(1j))],
    "wait": [cirq.measure(b, key="k"), when("k", cirq.wait(a, nanos=5))],
    "inverted": [cirq.measure(b, e, key="k", invert_mask=(True,)), when(K > 1, turn(a))],
    "parity": [cirq.measure(b, e, key="k"), when(sympy.Xor(BITS[0], BITS[1]), turn(a))],
    "one bit": [
        cirq.measure(b, e, key="k"),
        when(cirq.BitMaskKeyCondition("k", bitmask=2), turn(a)),
    ],
    "confused": [
        cirq.measure(b, e, key="k", invert_mask=(True,), confusion_map={(1, 0): confusion(4)}),
        when(sympy.Eq(K, 1), turn(a)),
    ],
    "wide reset": [cirq.measure(a, b, e, key="k"), turn(a), when(sympy.Eq(K, 5), cirq.reset(a))],
    "keyed channel": [cirq.KrausChannel(kraus(3), key="k")(b), when(sympy.Eq(K, 2), turn(a))],
    "keyed mixture": [cirq.MixedUnitaryChannel(MIXTURE, key="k")(b), when("k", turn(a))],
    "keyed, unread": [cirq.KrausChannel(kraus(3), key="k")(b)],
    "pauli": [
        cirq.measure_single_paulistring(-cirq.X(a) * cirq.Y(b), key="k"),
        when("k", turn(a, e)),
    ],
    "repeated subcircuit": [
        sub(turn(b, e), cirq.measure(b, key="k"), when("k", turn(a, b)), repetitions=3)
    ],
    "repetition ids": [
        sub(turn(b, e), cirq.measure(b, key="k"), repetitions=2, repetition_ids=["x", "y"]),
        when("x:k", turn(a, b)),
    ],
    "outer key": [
        cirq.measure(b, key="m"),
        sub(sub(when("k", turn(a))), measurement_key_map={"k": "m"}),
    ],
    "conditional subcircuit": [
        cirq.measure(b, key="k"),
        when("k", sub(cirq.reset(a), turn(a, e), repetitions=2)),
    ],
    "one moment": [
        cirq.Moment(sub(turn(b), cirq.measure(b, key="k")), when("k", turn(a))),
    ],
}
QUTRIT_CASES = {
    "qutrit mask": [
        cirq.measure(t, b, key="k", invert_mask=(True, True)),
        when(cirq.BitMaskKeyCondition("k", bitmask=6, target_value=2), turn(a)),
    ],
    "qutrit shift": [cirq.measure(b, key="k"), when("k", cirq.XPowGate(dimension=3)(t))],
    "qutrit clock": [cirq.measure(b, key="k"), when("k", cirq.ZPowGate(dimension=3)(t))],
    "qutrit reset": [cirq.measure(b, key="k"), when("k", cirq.reset(t))],
    "qutrit controls": [cirq.measure(t, key="k"), when("k", cirq.X(a)), when(K > 1, cirq.Z(b))],
    "confused qutrit": [
        cirq.measure(t, key="k", confusion_map={(0,): confusion(3)}),
        when(sympy.Eq(K, 2), turn(a)),
    ],
}


def case(name):
    qids = [a, b, e] if name in CASES else [a, b, t]
    start = [turn(*qids[:2], seed=7), turn(*qids[1:], seed=8)]
    return cirq.Circuit(start, (CASES | QUTRIT_CASES)[name]), qids


@pytest.mark.parametrize("name", CASES | QUTRIT_CASES)
def test_the_state_is_the_average_over_branches(name):
    circuit, qids = case(name)
    for system in (qids, [qids[2], a]):
        expected = branch_state(circuit, system)
        np.testing.assert_allclose(prepared_state(circuit, system), expected, atol=1e-7)


@pytest.mark.parametrize("name", ["confused", "keyed channel", "pauli", "qutrit mask"])
def test_the_reference_agrees_with_cirq(name):
    circuit, qids = case(name)
    simulator, runs = cirq.Simulator(seed=1), 250
    vectors = np.array([simulator.simulate(circuit).final_state_vector for _ in range(runs)])
    error = np.linalg.norm(vectors.T @ vectors.conj() / runs - branch_state(circuit, qids))
    # The squared error has a mean below 1 / runs.
    assert error < 2 / np.sqrt(runs)


@pytest.mark.parametrize("name", CASES)
def test_compiles_to_gates_on_one_and_two_qubits(name):
    circuit, _ = case(name)
    preparation = Preparation.of([circuit], [a, b])
    code = {qid: [qid] for qid in preparation.system + preparation.environment}
    spare = (cirq.NamedQubit(f"spare{n}") for n in itertools.count())
    for qid in code:
        code[qid] = code[qid] if qid.dimension == 2 else [next(spare), next(spare)]
    encoded = encode(preparation.circuits[0], code, spare, keep_channels=False)
    assert all(len(op.qubits) <= 2 and cirq.has_unitary(op) for op in encoded.all_operations())
    others = tuple(encoded.all_qubits() - {a, b})
    compiled = dataclasses.replace(preparation, circuits=(encoded,), environment=others)
    np.testing.assert_allclose(evolved(compiled), branch_state(circuit, [a, b]), atol=1e-6)


@pytest.mark.parametrize("qubits_only", [False, True])
def test_a_mask_reads_the_measurement_that_its_index_names(qubits_only):
    flip = [cirq.X(b), cirq.measure(b, key="k")]
    circuit = cirq.Circuit(flip, flip, when(FIRST_IS_ZERO, cirq.X(a)))
    collector = css.ShadowCollector(circuit, 2, system=a, qubits_only=qubits_only, twirl=False)
    for shadow in (
        collector.collect(cirq.Simulator(seed=1), 300),
        css.simulate_shadow(circuit, 2, 300, system=a, seed=1),
    ):
        ref.assert_near(shadow.estimate(cirq.Z(a)), 1)


def test_a_measured_qid_outside_the_system_holds_its_own_outcome():
    circuit = cirq.Circuit(cirq.H(b), cirq.measure(b, key="k"), when("k", cirq.X(a)))
    assert Preparation.of([circuit], a).environment == (b,)
    assert len(Preparation.of([circuit], None).environment) == 1
    assert not Preparation.of([circuit], None).has_channels


@pytest.mark.parametrize("name", ["confused qutrit", "qutrit reset"])
def test_equal_preparations_are_deferred_to_equal_circuits(name):
    first, second, other = (
        Preparation.of([case(each)[0]], None).circuits for each in (name, name, "qutrit shift")
    )
    assert first == second != other


@pytest.mark.parametrize("name", CASES | QUTRIT_CASES)
def test_a_collectors_circuit_survives_json(name):
    circuit, qids = case(name)
    shot = css.ShadowCollector(circuit, 1, system=qids[1:], twirl=True).circuit
    assert cirq.read_json(json_text=cirq.to_json(shot)) == shot


def test_many_rounds_reuse_their_qids():
    one_round = [turn(a, b), cirq.measure(b, key="k"), when("k", cirq.H(a))]
    preparation = Preparation.of([cirq.Circuit([one_round] * 40)], None)
    assert len(preparation.environment) == 1
    rho = np.diag([1, 0, 0, 0])
    projectors = [
        np.kron(cirq.unitary(g), np.diag(p)) for g, p in [(cirq.I, [1, 0]), (cirq.H, [0, 1])]
    ]
    operators = [projector @ cirq.unitary(turn(a, b)) for projector in projectors]
    for _ in range(40):
        rho = sum(matrix @ rho @ matrix.conj().T for matrix in operators)
    np.testing.assert_allclose(evolved(preparation), rho, atol=1e-9)


def test_extra_qids_avoid_the_users_names():
    x, y = cirq.NamedQubit("outcome_0"), cirq.NamedQubit("outcome_1")
    circuit = cirq.Circuit(cirq.H(x), cirq.measure(x, key="k"), cirq.H(x))
    np.testing.assert_allclose(
        prepared_state(circuit, [x, y]), np.diag([0.5, 0, 0.5, 0]), atol=1e-12
    )


def test_a_few_bits_of_a_wide_key_are_cheap():
    wide = cirq.LineQubit.range(10, 110)
    for condition in (cirq.BitMaskKeyCondition("k", bitmask=1 << 97), sympy.Eq(BITS[2], 1)):
        circuit = cirq.Circuit(cirq.measure(wide, key="k"), when(condition, cirq.X(a)))
        (flat,) = Preparation.of([circuit], a).circuits
        assert list(flat.all_operations()) == [cirq.CNOT(wide[2], a)]


def confused_by(confusion_map):
    return [cirq.measure(b, e, key="k", confusion_map=confusion_map), when("k", cirq.X(a))]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ([when("k", cirq.X(a))], "key 'k', which nothing has measured"),
        ([when(sympy.Eq(K, 0), cirq.X(a))], "key 'k', which nothing has measured"),
        (twice(when(cirq.KeyCondition(KEY, 2), cirq.X(a))), "index 2.*measured 2 times"),
        (twice(when(sympy.Eq(BITS[3], 1), cirq.X(a))), "neither true nor false"),
        ([sub(cirq.measure(a, key="k"), repeat_until=cirq.KeyCondition(KEY))], "until k.*fixed"),
        ([sub(cirq.X(a), repetitions=K)], "repeats a subcircuit k times"),
        ([sub(cirq.X(a), repetitions=10**12)], "unrolled.*fewer repetitions"),
        ([cirq.measure(cirq.LineQubit.range(40), key="k"), when("k", cirq.X(a))], "limit is 4,096"),
        (confused_by({(0,): np.ones((2, 2))}), "rows are not probabilities"),
        (confused_by({(0,): confusion(2), (0, 1): confusion(4)}), "two confusion maps"),
        (twice(when("k", cirq.X.with_probability(sympy.Symbol("p"))(a))), "condition and a symbol"),
    ],
)
def test_what_cannot_be_deferred_is_refused(body, message):
    with pytest.raises(ValueError, match=message):
        Preparation.of([cirq.Circuit(body)], None, symbols=True)
