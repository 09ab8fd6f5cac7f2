import itertools

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.synthesis.tools import multiplexer
from cirq_schur_shadows.synthesis.tools.encoding import encode
from tests import references as ref
from tests.sparse import SparseState

a, b, c = cirq.LineQubit.range(3)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8])
def test_the_qubit_circuit_is_the_schur_transform(n):
    transform = css.QubitSchurTransform(cirq.LineQubit.range(n))
    state = cirq.testing.random_superposition(2**n, random_state=n)
    padded = np.kron(state, np.eye(2 ** len(transform.ancillas))[0])
    output = transform.circuit.final_state_vector(
        initial_state=padded, qubit_order=transform.qubits
    )
    basis, found = css.SchurBasis(2, n), np.zeros(2**n, complex)
    for index in np.flatnonzero(abs(output) > 1e-10):
        bits = cirq.big_endian_int_to_bits(index, bit_count=len(transform.qubits))
        found[basis.index(*transform.read(bits))] = output[index]
    expected = cirq.unitary(css.SchurTransformGate(2, n)) @ state
    cirq.testing.assert_allclose_up_to_global_phase(found, expected, atol=1e-10)


def test_the_qubit_circuit_checks_its_qubits():
    assert css.QubitSchurTransform([a, b], [c, cirq.q(9)]).ancillas == (c,)
    assert cirq.q("schur_0") not in css.QubitSchurTransform([a, cirq.q("schur_0")]).ancillas
    for arguments in (([a, b], []), ([a, b], [a]), ([a.with_dimension(3)],), ([],)):
        with pytest.raises(ValueError, match="Need"):
            css.QubitSchurTransform(*arguments)
    with pytest.raises(ValueError, match="not an output"):
        css.QubitSchurTransform([a, b]).read([0, 1, 0])


@pytest.mark.parametrize("walk_limit", [0, 1024])
def test_multiplexer_rotates_each_listed_state(monkeypatch, walk_limit):
    monkeypatch.setattr(multiplexer, "_MAX_WALK_STATES", walk_limit)
    rng, qubits = np.random.default_rng(1), cirq.LineQubit.range(6)
    angles = {int(state): rng.uniform(-6, 6) for state in rng.choice(32, 13, replace=False)}
    gates = multiplexer.Multiplexer(qubits[4::-1], list(angles)).rotate(
        qubits[5], angles, close=True
    )
    unitary = cirq.Circuit(gates).unitary(qubit_order=qubits).reshape(32, 2, 32, 2)
    for state, angle in angles.items():
        np.testing.assert_allclose(
            unitary[state, :, state], cirq.unitary(cirq.ry(angle)), atol=1e-10
        )


@pytest.mark.parametrize(
    ("width", "copies", "limit"),
    [(1, 2, 4), (1, 3, 22), (1, 4, 63), (1, 8, 320), (1, 16, 1700), (2, 2, 39)],
)
def test_cz_counts(width, copies, limit):
    idle = css.ShadowCollector(cirq.Circuit(), copies, system=[a, b][:width], qubits_only=True)
    gates = [op.gate for op in idle.circuit[:-1].all_operations() if len(op.qubits) > 1]
    assert set(gates) == {cirq.CZ}
    assert idle.resources().cz_count == len(gates) <= limit


class QutritDecay(cirq.Gate):
    def _qid_shape_(self):
        return (3,)

    def _kraus_(self):
        return np.diag([1, 0.8, 0.6]), np.diag([0.6j, 0.8], 1)


def test_encoding_keeps_the_state_through_qudit_gates_channels_and_wide_gates():
    qutrit = cirq.LineQid(5, 3)
    circuit = cirq.Circuit(
        ref.purification(ref.random_state(6, (1,), 1), (3, 2))[0][0]
        .operations[0]
        .with_qubits(qutrit, a),
        QutritDecay()(qutrit),
        cirq.H(b),
        cirq.CCX(a, b, c),
        cirq.amplitude_damp(0.3)(b),
    )
    pair = cirq.LineQubit.range(10, 12)
    code = {qutrit: pair, a: [a], b: [b], c: [c]}
    encoded = encode(circuit, code, map(cirq.LineQubit, itertools.count(20)), keep_channels=False)
    order = [*pair, a, b, c]
    factor = encoded.final_state_vector(qubit_order=order + cirq.LineQubit.range(20, 22)).reshape(
        32, -1
    )
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    expected = simulator.simulate(circuit, qubit_order=[qutrit, a, b, c]).final_density_matrix
    np.testing.assert_allclose((factor @ factor.conj().T)[:24, :24], expected, atol=1e-6)


@pytest.mark.parametrize(("width", "copies"), [(2, 3), (3, 3), (10, 8), (1, 33)])
def test_a_request_with_no_short_circuit_takes_slots_unless_it_is_fixed(width, copies):
    circuit = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(width)))
    assert "slots" in repr(css.ShadowCollector(circuit, copies, qubits_only=True))
    with pytest.raises(css.SizeError, match=r"about [\d,^/]+ CZ"):
        css.ShadowCollector(circuit, copies, qubits_only=True, twirl=False)


class PhaseOfParity(cirq.Gate):
    def _num_qubits_(self):
        return 7

    def _has_unitary_(self):
        return True

    def _decompose_with_context_(self, qubits, context):
        (work,) = context.qubit_manager.qalloc(1)
        parity = [cirq.CNOT(qubit, work) for qubit in qubits[1:]]
        return [*parity, cirq.T(work), *parity]


@pytest.mark.parametrize("gate", [PhaseOfParity(), css.SchurMeasurementGate((2, 2), 3)])
def test_a_wide_gate_that_decomposes_with_work_qubits_is_encoded(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    spare = map(cirq.LineQubit, itertools.count(len(qubits)))
    circuit = cirq.Circuit(gate.on(*qubits))
    encoded = encode(circuit, {qubit: [qubit] for qubit in qubits}, spare, keep_channels=False)
    assert max(len(operation.qubits) for operation in encoded.all_operations()) == 2
    start = np.zeros(2 ** len(qubits), complex)
    start[[8, 24, 112]] = 0.6, 0.48j, 0.64
    state = SparseState(qubits, start[:, None]).run(encoded.all_operations())
    expected = cirq.unitary(gate) @ start
    cirq.testing.assert_allclose_up_to_global_phase(
        state.vectors(qubits)[:, 0], expected, atol=1e-7
    )
