"""Every outcome of a compiled measurement is the highest-weight vector that we decode."""

import functools
import itertools
import math

import cirq
import networkx as nx
import numpy as np
import pytest

from cirq_schur_shadows.synthesis.circuits import catalogue
from cirq_schur_shadows.synthesis.circuits.fitted import FITTED_SIZES
from cirq_schur_shadows.synthesis.circuits.pair_hash import add_hashes
from cirq_schur_shadows.synthesis.tools.wiring import Wiring
from tests import references as ref


def built(name, width, copies):
    held = [cirq.LineQubit.range(k * width, (k + 1) * width) for k in range(copies)]
    ancillas = map(cirq.LineQubit, itertools.count(width * copies))
    return catalogue.named(name, width, copies).build(held, ancillas)


def outputs(measurement, inputs):
    """Return the final state for each column of `inputs`, with the ancillas in |0⟩."""
    count = len(measurement.qubits)
    states = np.zeros((2**count, inputs.shape[1]), complex)
    states[:: 2**count // len(inputs)] = inputs
    states = states.reshape((2,) * count + (-1,))
    arguments = cirq.ApplyUnitaryArgs(states, np.empty_like(states), range(count))
    final = cirq.apply_unitaries(measurement.operations, measurement.qubits, arguments)
    return final.reshape(2**count, -1)


def read(measurement, index):
    return measurement.read(cirq.big_endian_int_to_bits(index, bit_count=len(measurement.qubits)))


def row_product(partition, vectors):
    """Return ψ₁ ⊗ … ⊗ ψ₁ ⊗ ψ₂ ⊗ …, with each vector as often as its row is long."""
    return functools.reduce(np.kron, np.repeat(vectors, partition, axis=0))


@functools.cache
def young_images(partition, dimension):
    """Return the Young symmetrizer, followed by each permutation of the copies."""
    young = ref.young_symmetrizer(partition, dimension)
    orders = itertools.permutations(range(sum(partition)))
    return np.array([ref.permutation_matrix(order, dimension) @ young for order in orders])


@pytest.mark.parametrize(
    ("name", "width", "copies"),
    [("hash", 2, 2), ("hash", 3, 2), *(("fitted", *size) for size in FITTED_SIZES)],
)
def test_every_outcome_is_the_highest_weight_vector_that_is_read(name, width, copies):
    measurement, dimension = built(name, width, copies), 2**width
    for index, row in enumerate(outputs(measurement, np.eye(dimension**copies))):
        outcome = read(measurement, index)
        assert (outcome is None) == (np.linalg.norm(row) < 1e-9)
        if outcome:
            partition, vectors = outcome
            np.testing.assert_allclose(vectors @ vectors.conj().T, np.eye(len(vectors)), atol=1e-12)
            # For two copies, each of these is ψ⊗ψ or the wedge.
            span = (young_images(partition, dimension) @ row_product(partition, vectors)).T
            nearest = span @ np.linalg.lstsq(span, row.conj(), rcond=1e-9)[0]
            np.testing.assert_allclose(nearest, row.conj(), atol=1e-12)


def test_two_copies_of_four_qubits_have_the_probabilities_that_are_read():
    measurement, d = built("hash", 4, 2), 16
    state = cirq.testing.random_superposition(d * d, random_state=1)
    probabilities = np.abs(outputs(measurement, state[:, None])[:, 0]) ** 2
    kinds = set()
    for index in np.random.default_rng(1).choice(len(probabilities), 400, p=probabilities):
        partition, vectors = read(measurement, int(index))
        overlaps = vectors.conj() @ state.reshape(d, d) @ vectors.conj().T
        if partition == (1, 1):
            kind, expected = "wedge", abs(overlaps[0, 1] - overlaps[1, 0]) ** 2 / 2
        elif np.count_nonzero(vectors) == 1:
            kind, expected = "basis", abs(overlaps[0, 0]) ** 2 / 2
        else:
            kind, expected = "character", abs(overlaps[0, 0]) ** 2 * (d * d / 2) / (4**4 * 2**5)
        kinds.add(kind)
        assert probabilities[index] == pytest.approx(expected, abs=1e-13)
    assert kinds == {"wedge", "basis", "character"}


def run_on_basis_states(operations, bits):
    """Return the final bits and the phases. Every state must stay a product on the way."""
    states = {qubit: np.eye(2, dtype=complex)[column] for qubit, column in bits.items()}
    for operation in operations:
        if len(operation.qubits) == 1:
            states[operation.qubits[0]] = states[operation.qubits[0]] @ cirq.unitary(operation).T
            continue
        assert operation.gate == cirq.CZ
        control, target = sorted(
            (states[qubit] for qubit in operation.qubits), key=lambda s: np.abs(s).min(axis=1).max()
        )
        assert np.abs(control).min(axis=1).max() < 1e-10
        target[np.abs(control[:, 1]) > 0.5, 1] *= -1
    assert max(np.abs(state).min(axis=1).max() for state in states.values()) < 1e-10
    phases = math.prod(state.sum(axis=1) for state in states.values())
    return {qubit: np.abs(state).argmax(axis=1) for qubit, state in states.items()}, phases


def pairs_of_states(width):
    """Return all pairs, or a sample whose first difference is anywhere, in both orders."""
    if width <= 5:
        return np.array(list(itertools.product((0, 1), repeat=2 * width))).T.reshape(2, width, -1)
    rng = np.random.default_rng(width)
    a, difference = rng.integers(2, size=(2, width, 500))
    b = a ^ difference * (np.arange(width)[:, None] >= rng.integers(width + 1, size=500))
    return np.hstack([a, b]), np.hstack([b, a])


@pytest.mark.parametrize("width", range(2, 11))
def test_the_reversible_part_adds_the_hashes_with_no_phase(width):
    qubits, wiring = cirq.LineQubit.range(5 * width - 4), Wiring()
    registers = add_hashes(wiring, qubits[:width], qubits[width : 2 * width], qubits[2 * width :])
    a, b = pairs_of_states(width)
    start = dict(zip(qubits, itertools.chain(a, b, itertools.repeat(0 * a[0]))))
    end, phases = run_on_basis_states(wiring.operations(), start)

    np.testing.assert_allclose(phases, phases[0], atol=1e-9)
    digits = [end[low] + 2 * end[high] for low, high in zip(registers.low, registers.high)]
    np.testing.assert_array_equal(digits, a + b)
    parities = np.zeros((2 * width - 3, a.shape[1]), int)
    for i, j in itertools.combinations(range(width), 2):
        parities[i + j - 1] ^= a[i] & a[j] ^ b[i] & b[j]
    np.testing.assert_array_equal([end[qubit] for qubit in registers.parities], parities)
    assert not any(end[qubit].any() for qubit in registers.clean)
    used = [*registers.low, *registers.high, *registers.parities, *registers.clean, registers.order]
    assert sorted(used) == qubits
    order = {(tuple(x), tuple(y)): bit for x, y, bit in zip(a.T, b.T, end[registers.order])}
    assert all(bit + order[y, x] == (x != y) for (x, y), bit in order.items())


@pytest.mark.parametrize(
    ("width", "copies", "qubits", "gates"),
    [
        (1, 3, 4, 10),
        (1, 4, 5, 36),
        (2, 2, 5, 20),
        (3, 2, 11, 75),
        (4, 2, 16, 135),
        (6, 2, 26, 300),
        (10, 2, 46, 810),
    ],
)
def test_the_sizes_of_the_default_circuits(width, copies, qubits, gates):
    name = catalogue.choose(width, copies, twirled=True).name
    measurement = built(name, width, copies)
    assert len(measurement.qubits) == qubits
    assert [op.gate for op in measurement.operations if len(op.qubits) > 1] == [cirq.CZ] * gates


@pytest.mark.parametrize(("width", "copies"), FITTED_SIZES)
def test_a_fitted_circuit_and_its_twirl_need_no_swap_on_a_grid(width, copies):
    measurement, twirl = (
        built("fitted", width, copies),
        catalogue.named("fitted", width, copies).twirl,
    )
    twirls = (twirl.on(measurement.qubits[k * width : (k + 1) * width]) for k in range(copies))
    operations = itertools.chain(*twirls, measurement.operations)
    couplers = nx.Graph(op.qubits for op in operations if len(op.qubits) > 1)
    assert nx.isomorphism.GraphMatcher(nx.grid_2d_graph(3, 3), couplers).subgraph_is_monomorphic()
