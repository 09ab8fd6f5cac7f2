"""Every observable's terms, norm and name, against dense matrices."""

import pickle

import cirq
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import cirq_schur_shadows as css
from cirq_schur_shadows.inputs.observables import paulis
from cirq_schur_shadows.inputs.observables.reading import (
    observable_name,
    read_observable,
    read_observables,
    read_target,
)
from tests import references as ref

a, t, b = SYSTEM = cirq.LineQubit(2), cirq.LineQid(0, 3), cirq.LineQubit(1)
X, Y, Z, I2, I3 = *map(cirq.unitary, (cirq.X, cirq.Y, cirq.Z)), np.eye(2), np.eye(3)
DENSE, SIX, THREE = (ref.random_observable(size, size) for size in (12, 6, 3))
P0, P1 = np.diag([1, 0]), np.diag([0, 1])
TARGET = cirq.testing.random_superposition(12, random_state=1)


def embedded(factor, shape):
    full = np.eye(np.prod(shape), dtype=complex).reshape(shape * 2)
    tensor = factor.matrix.reshape([shape[axis] for axis in factor.axes] * 2)
    return cirq.targeted_left_multiply(tensor, full, factor.axes).reshape(np.prod(shape), -1)


@pytest.mark.parametrize(
    ("operator", "matrix"),
    [
        (read_observable(observable, SYSTEM), matrix)
        for observable, matrix in [
            (
                2 + cirq.X(a) * cirq.Y(b) - 0.5 * cirq.Z(b),
                cirq.kron(X, I3, Y) + cirq.kron(I2, I3, 2 * I2 - Z / 2),
            ),
            (
                cirq.ProjectorSum.from_projector_strings(
                    [cirq.ProjectorString({b: 0, a: 1}, 3), cirq.ProjectorString({b: 1}, -1)]
                ),
                3 * cirq.kron(P1, I3, P0) - cirq.kron(I2, I3, P1),
            ),
            (
                css.LocalObservable(SIX, [a, t])
                + css.LocalObservable(np.kron(Y + I2, THREE), [b, t])
                + css.LocalObservable(THREE, t),
                np.kron(SIX, I2) + cirq.kron(I2, THREE, Y + 2 * I2),
            ),
            (DENSE, DENSE),
            (sparse.csr_array(DENSE), DENSE),
            (aslinearoperator(DENSE), DENSE),
        ]
    ]
    + [(read_target(TARGET, SYSTEM), np.outer(TARGET, TARGET.conj()))],
)
def test_terms_action_and_norm_are_those_of_the_matrix(operator, matrix):
    operator = pickle.loads(pickle.dumps(operator))
    traceless = matrix - np.trace(matrix) / 12 * np.eye(12)
    total = np.zeros((12, 12), complex)
    for coefficient, factors in operator.terms():
        product = coefficient * np.eye(12)
        for factor in factors:
            product = product @ embedded(factor, (2, 3, 2))
        total += product
    np.testing.assert_allclose(total, traceless, atol=1e-12)
    np.testing.assert_allclose(operator.apply(np.eye(12, dtype=complex)).T, traceless, atol=1e-12)
    assert operator.offset == pytest.approx(np.trace(matrix).real / 12)
    assert operator.frobenius_squared == pytest.approx(np.linalg.norm(traceless) ** 2)


def test_local_observables_of_a_huge_system_are_read_without_its_vectors():
    qubits = tuple(cirq.LineQubit.range(2000))
    projector = read_observable(cirq.ProjectorString(dict.fromkeys(qubits[:40], 0)), qubits)
    assert projector.mean_square == pytest.approx(2.0**-40 - 4.0**-40, rel=1e-9, abs=0)
    string = read_observable(cirq.PauliString(dict.fromkeys(qubits, cirq.Y)), qubits)
    assert [len(term.factors) for term in string.terms()] == [2000]
    assert read_observable(cirq.CZ(qubits[5], qubits[1999]), qubits).offset == 0.5


@pytest.mark.parametrize("amplitudes", [1, 2, 6, 2**13])
def test_paulis_on_slices_of_a_vector_match_their_matrices(amplitudes, monkeypatch):
    monkeypatch.setattr(paulis, "_SLICE_AMPLITUDES", amplitudes)
    system, letters = (a, b, t, cirq.LineQubit(3)), {"I": I2, "X": X, "Y": Y, "Z": Z}
    vectors = np.random.default_rng(0).standard_normal((3, 48)).view(complex)
    words = [x + y + z for x in "IXYZ" for y in "IXYZ" for z in "IXYZ"][1:]
    strings = [cirq.DensePauliString(word).on(a, b, system[3]) for word in words]
    operators = read_observables(strings, system)[1]
    table = paulis.PauliTable([next(iter(o.paulis)) for o in operators], (2, 2, 3, 2))
    for (x, y, z), operator, values in zip(words, operators, table.expectations(vectors)):
        images = vectors @ cirq.kron(letters[x], letters[y], I3, letters[z]).T
        np.testing.assert_allclose(operator.apply(vectors), images, atol=1e-12)
        np.testing.assert_allclose(values, (vectors.conj() * images).sum(axis=1).real, atol=1e-12)


@pytest.mark.parametrize(
    ("observable", "name"),
    [
        (0.5 * cirq.X(a), "0.5*X(q(2))"),
        (-cirq.Z(a) * cirq.Y(b), "-Y(q(1))*Z(q(2))"),
        (cirq.X(a) * cirq.X(b) * (cirq.Z(a) * cirq.Z(b)), "-Y(q(1))*Y(q(2))"),
        (np.float32(0.25) * cirq.X(a), "0.25*X(q(2))"),
        (cirq.X(a) - 2 * cirq.Z(b) + 3, "X(q(2)) - 2*Z(q(1)) + 3*I"),
        ((0.5 * cirq.X(a)).mutable_copy(), "0.5*X(q(2))"),
        (0.5 * cirq.PauliString(), "0.5*I"),
        (cirq.PauliSum(), "0"),
        (cirq.H(a), "H(q(2))"),
        (DENSE, "observable 0"),
    ],
)
def test_names_read_as_one_would_write_them(observable, name):
    assert observable_name(observable) == name
    assert read_observables([observable], SYSTEM)[0] == [name]


def test_one_observable_is_not_taken_apart_but_a_sum_is():
    string = cirq.X(a) * cirq.Z(b)
    combination = cirq.LinearCombinationOfOperations({cirq.H(a): 1, cirq.X(b): 2})
    for single in (string, string.mutable_copy(), combination, css.LocalObservable(X, a)):
        assert len(read_observables(single, SYSTEM)[1]) == 1
    assert read_observables(string + cirq.Y(a), SYSTEM)[0] == [str(string), "Y(q(2))"]
    assert read_observables({"<b>": string, 3: 1.5}, SYSTEM)[0] == ["<b>", "3"]


def test_an_idle_qubit_gets_the_hint_to_name_it():
    with pytest.raises(ValueError, match=r"idle.*never touches.*`system`"):
        read_observable(cirq.Z(cirq.q("idle")), SYSTEM)
