import itertools
import tracemalloc

import cirq
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.gates.basis_swap import LabelSwapGate
from cirq_schur_shadows.gates.countdown import CountdownGate
from cirq_schur_shadows.gates.labelled import SchurConjugatedGate
from cirq_schur_shadows.gates.level_copy import LevelCopyGate
from cirq_schur_shadows.gates.schur_measurement import LabelCopyGate
from cirq_schur_shadows.gates.scramble import ScrambleGate
from cirq_schur_shadows.gates.twirl import TwirlGate
from cirq_schur_shadows.synthesis.logic.shift import ControlledShiftGate
from tests import references as ref

GATES = [
    css.SchurTransformGate(2, 1),
    css.SchurTransformGate(2, 3),
    css.SchurTransformGate((2, 3), 2),
    css.SchurMeasurementGate(2, 3),
    css.SchurMeasurementGate(3, 3),
    css.BasisSwapGate(2, 3),
    css.BasisSwapGate((2, 2), 2),
    css.RowSymmetricPOVMGate(2, (2, 1)),
    css.RowSymmetricPOVMGate(3, (2, 1), extra_strength=0),
    css.RowSymmetricPOVMGate((2, 2), (1,), extra_strength=0),
    css.RowSlotsGate(2, (1,), slots=2),
    css.RowSlotsGate(3, (1,), slots=2, rank=1),
    CountdownGate((2, 2), 5),
    CountdownGate(5, 3),
    ControlledShiftGate(2, 3),
    ControlledShiftGate(3, 3),
    LabelCopyGate(2, 3),
    LabelSwapGate(3, 3),
    LevelCopyGate(5),
    TwirlGate((2, 3), 7),
]
NAMES = {"cirq_schur_shadows": css, "sympy": sympy}


@pytest.mark.parametrize("gate", GATES, ids=repr)
def test_is_a_unitary_value_with_an_inverse(gate):
    unitary, inverse = cirq.unitary(gate), cirq.inverse(gate)
    np.testing.assert_allclose(unitary @ unitary.conj().T, np.eye(len(unitary)), atol=1e-12)
    np.testing.assert_allclose(cirq.unitary(inverse), unitary.conj().T, atol=1e-12)
    assert inverse**-1 == gate**1 == gate
    assert cirq.pow(gate, 0.5, None) is None
    for value in (gate, inverse):
        assert eval(repr(value), NAMES) == value == cirq.read_json(json_text=cirq.to_json(value))
    assert [other for other in GATES if other == gate] == [gate]
    assert len({gate, eval(repr(gate), NAMES)}) == 1


@pytest.mark.filterwarnings("ignore:Skipped assert_qasm")
@pytest.mark.parametrize(
    "gate", [*GATES, ScrambleGate((2, 2), 5), TwirlGate(3, sympy.Symbol("s"))], ids=repr
)
def test_passes_cirqs_protocol_checks(gate, monkeypatch):
    shape = cirq.qid_shape(gate)
    if set(shape) != {2}:
        # Cirq would form a matrix on all the work qubits. test_decompositions.py covers them.
        monkeypatch.delattr(SchurConjugatedGate, "_decompose_with_context_")
    cirq.testing.assert_implements_consistent_protocols(
        gate,
        global_vals=NAMES,
        # Cirq's default gates hold no qudits, and its walk down to them is slow on many qubits.
        ignore_decompose_to_default_gateset=set(shape) != {2} or len(shape) > 4,
    )


@pytest.mark.parametrize("gate", GATES, ids=repr)
def test_acts_on_shuffled_qids_of_a_larger_state(gate):
    shape = cirq.qid_shape(gate)
    places = np.random.default_rng(1).permutation(len(shape) + 1).tolist()
    qids = [cirq.LineQid(place, size) for place, size in zip(places, (*shape, 3))]
    state = cirq.testing.random_superposition(3 * np.prod(shape), random_state=2)
    plain = cirq.MatrixGate(cirq.unitary(gate), qid_shape=shape)
    ours, expected = (
        cirq.Simulator()
        .simulate(cirq.Circuit(g.on(*qids[:-1])), qubit_order=sorted(qids), initial_state=state)
        .final_state_vector
        for g in (gate, plain)
    )
    np.testing.assert_allclose(ours, expected, atol=1e-6)


@pytest.mark.parametrize(
    "gate",
    [
        css.SchurTransformGate(2, 4),
        css.SchurTransformGate((2, 2), 2) ** -1,
        css.SchurMeasurementGate(2, 3),
        css.BasisSwapGate(2, 3),
        css.RowSymmetricPOVMGate(2, (2, 1)) ** -1,
    ],
    ids=repr,
)
def test_decomposes_to_standard_gates_on_qubits(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    steps = cirq.decompose(gate.on(*qubits), keep=lambda op: len(op.qubits) <= 2)
    assert all(type(step.gate).__module__.startswith("cirq.") for step in steps)
    built = cirq.Circuit(steps).unitary(qubit_order=qubits)
    np.testing.assert_allclose(built, cirq.unitary(gate), atol=1e-6)


def test_the_povm_of_qudits_decomposes_into_its_rows():
    gate = css.RowSymmetricPOVMGate(3, (2, 1), extra_strength=0)
    qids = cirq.LineQid.for_gate(gate)
    steps = cirq.decompose_once(gate.on(*qids))
    assert len(steps) > 1
    built = cirq.Circuit(steps).unitary(qubit_order=qids)
    np.testing.assert_allclose(built, cirq.unitary(gate), atol=1e-12)


def test_transform_sends_each_vector_to_its_label():
    basis, gate = css.SchurBasis(3, 3), css.SchurTransformGate(3, 3)
    vectors = np.column_stack([basis.vector(*label) for label in basis.labels])
    np.testing.assert_allclose(cirq.unitary(gate) @ vectors, np.eye(27), atol=1e-12)
    assert tuple(map(gate.read, itertools.product(range(3), repeat=3))) == basis.labels


@pytest.mark.parametrize(("d", "n"), [(2, 4), (3, 3)])
def test_measurement_dilates_the_projectors_and_the_swap_is_the_papers(d, n):
    basis, gate = css.SchurBasis(d, n), css.SchurMeasurementGate(d, n)
    width = cirq.num_qubits(gate) - n
    measure, swap = (
        cirq.unitary(g).reshape(d**n, 2**width, d**n, -1) for g in (gate, css.BasisSwapGate(d, n))
    )
    seen = set()
    for value, bits in enumerate(itertools.product((0, 1), repeat=width)):
        projector, exchange = np.zeros((d**n, d**n)), np.eye(d**n)
        try:
            partition, j = gate.read(bits)
        except ValueError:
            partition = j = None
        for label in basis.labels:
            if (label[0], label[2]) == (partition, j):
                seen.add(label)
                vector, first = basis.vector(*label), basis.vector(partition, label[1], 0)
                projector = projector + np.outer(vector, vector)
                exchange = exchange - np.outer(vector - first, vector - first)
        np.testing.assert_allclose(measure[:, value, :, 0], projector, atol=1e-12)
        np.testing.assert_allclose(swap[:, value, :, value], exchange, atol=1e-12)
    assert seen == set(basis.labels)


@pytest.mark.parametrize(("d", "partition"), [(2, (3,)), (2, (2, 1)), (3, (2,))])
def test_povm_elements_are_the_read_vectors_and_fail_is_the_rest(d, partition):
    gate, n = css.RowSymmetricPOVMGate(d, partition), sum(partition)
    isometry = cirq.unitary(gate)[:, :: 2 ** len(gate.registers["ancillas"])]
    fail = np.zeros((d**n, d**n), complex)
    for row, digits in zip(isometry, itertools.product(*map(range, cirq.qid_shape(gate)))):
        vectors = gate.read(digits)
        if vectors is None:
            fail += np.outer(row.conj(), row)
        else:
            product = cirq.kron(*(ref.tensor_power(v, s) for v, s in zip(vectors, partition)))
            assert abs(row @ product.ravel()) == pytest.approx(np.linalg.norm(row), abs=1e-12)
    symmetrizer = ref.group_sum(ref.rows_of(partition), d, signed=False)
    np.testing.assert_allclose(fail, np.eye(d**n) - symmetrizer / symmetrizer[0, 0], atol=1e-12)


def test_diagram():
    q = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(
        css.SchurTransformGate(2, 2).on(*q[:2]) ** -1,
        css.SchurMeasurementGate(2, 2).on(*q),
        css.BasisSwapGate(2, 2).on(*q),
        css.RowSymmetricPOVMGate(2, (2,), extra_strength=0).on(*q),
    )
    expected = """
0: ───Schur^-1───SchurMeasure───BasisSwap───POVM(2)───
      │          │              │           │
1: ───#2─────────#2─────────────#2──────────#2────────
                 │              │           │
2: ──────────────λ──────────────λ───────────anc───────
"""
    cirq.testing.assert_has_diagram(circuit, expected)
    assert circuit.to_text_diagram(use_unicode_characters=False).count("lambda") == 2


@pytest.mark.parametrize("gate", GATES, ids=repr)
def test_a_diagram_without_unicode_is_ascii(gate):
    operation = gate.on(*cirq.LineQid.for_gate(gate))
    circuit = cirq.Circuit(operation, operation**-1, operation.controlled_by(cirq.q("c")))
    assert circuit.to_text_diagram(use_unicode_characters=False).isascii()


@pytest.mark.parametrize("options", [{}, {"twirl": True}, {"qubits_only": True}], ids=str)
def test_a_collectors_diagram_without_unicode_is_ascii(options):
    q = cirq.q(0)
    steps = cirq.rx(1)(q), cirq.measure(q, key="k"), cirq.reset(q).with_classical_controls("k")
    circuit = css.ShadowCollector(cirq.Circuit(steps), 2, **options).circuit
    assert circuit.to_text_diagram(use_unicode_characters=False).isascii()


@pytest.mark.parametrize("gate", GATES[:12], ids=repr)
def test_a_public_gate_lists_its_registers_and_documents_its_errors(gate):
    assert sum(gate.registers.values(), ()) == cirq.qid_shape(gate)
    assert all(part in type(gate).__doc__ for part in ("Args:", "Raises:"))
    assert all(part in gate.read.__doc__ for part in ("Args:", "Returns:", "Raises:"))


def test_a_symbolic_twirl_resolves():
    gate = TwirlGate(3, sympy.Symbol("s"))
    assert not cirq.has_unitary(gate)
    assert cirq.resolve_parameters(gate, {"s": 4.0}) == TwirlGate(3, 4)
    assert eval(repr(gate), NAMES) == gate


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (css.SchurTransformGate, ((2,) * 10, 100)),
        (css.SchurMeasurementGate, ((2,) * 10, 100)),
        (css.BasisSwapGate, (1000, 16)),
        (css.RowSlotsGate, ((2,) * 30, (5, 2, 1))),
        (css.RowSymmetricPOVMGate, (2, (40, 20))),
        (css.RowSymmetricPOVMGate, (1024, (5, 3))),
    ],
)
def test_a_huge_gate_is_only_a_description(kind, arguments):
    tracemalloc.start()
    gate = kind(*arguments)
    assert eval(repr(gate), NAMES) == gate == cirq.read_json(json_text=cirq.to_json(gate))
    assert len({gate, cirq.inverse(cirq.inverse(gate))}) == 1
    assert cirq.has_unitary(gate)
    if arguments[0] != 1024:  # The number of ancillas would follow from a design that is too large.
        assert len(cirq.circuit_diagram_info(gate).wire_symbols) == cirq.num_qubits(gate)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 2**20
    with pytest.raises(css.SizeError):
        cirq.unitary(gate)


@pytest.mark.parametrize(
    ("d", "n", "widths"),
    [(2, 1, (0, 0)), (2, 24, (4, 20)), (4, 8, (4, 7)), (1024, 16, (8, 21)), (1024, 100, (28, 263))],
)
def test_the_label_registers_keep_their_widths(d, n, widths):
    registers = css.SchurMeasurementGate(d, n).registers
    assert (len(registers["partition"]), len(registers["j"])) == widths


def test_a_large_gate_reads_its_labels():
    assert css.SchurTransformGate(2, 60).read([0] * 54 + [1] * 6) == ((59, 1), 0, 2)
    assert css.BasisSwapGate(1024, 16).read([0] * 7 + [1] + [0] * 19 + [1, 1]) == ((15, 1), 3)


def test_a_large_gate_applies_but_refuses_its_matrix():
    gate = css.SchurTransformGate(2, 16)
    state = cirq.Circuit(gate.on(*cirq.LineQubit.range(16))).final_state_vector()
    assert state[0] == pytest.approx(1)
    with pytest.raises(css.SizeError):
        cirq.unitary(gate)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: css.SchurTransformGate(1, 2), "dimension"),
        (lambda: css.BasisSwapGate(2, 0), "copies"),
        (lambda: css.RowSymmetricPOVMGate(2, (1, 2)), "longest first"),
        (lambda: css.RowSymmetricPOVMGate(64, (2,)).registers, "memory"),
        (lambda: css.SchurMeasurementGate(1024, 200).partitions, "memory"),
        (lambda: css.RowSlotsGate(2, (2,), slots=1), "slots"),
        (lambda: css.RowSlotsGate(2, (2,), rank=0), "rank"),
        (lambda: css.RowSlotsGate(2, (1,), slots=2).read([0] * 5 + [1]), "counter"),
        (lambda: css.SchurMeasurementGate(2, 3).read([0]), "one digit for each"),
        (lambda: css.SchurTransformGate(200, 1).read([-57]), "digit"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(ValueError, match=message):
        action()
