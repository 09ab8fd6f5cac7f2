import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import cirq_schur_shadows as css
from tests import references as ref

a, t, b = cirq.LineQubit(2), cirq.LineQid(0, 3), cirq.LineQubit(1)
SHADOW = css.simulate_shadow(
    ref.random_state(12, (0.5, 0.3, 0.2), 1), 5, 40, system=[a, t, b], seed=1
)
X, Y, Z, I2, I3 = *map(cirq.unitary, (cirq.X, cirq.Y, cirq.Z)), np.eye(2), np.eye(3)
DENSE, SMALL = ref.random_observable(12, 2), ref.random_observable(3, 3)
INTEGERS = np.arange(144).reshape(12, 12) + np.arange(144).reshape(12, 12).T
FLIP = np.array([[0, -1j, 0], [1j, 0, 0], [0, 0, 1]])


def literal_samples(shadow, matrix, estimator):
    """Build each shot's estimate as a matrix, straight from its definition."""
    values, d = [], shadow.dimension
    for shot, partition in enumerate(shadow.partitions):
        rows, k, columns = np.array(partition), len(partition), shadow.vectors(shot).T
        weights = d + rows
        if estimator == "orthogonal":
            columns = np.linalg.qr(columns)[0]
            raw = rows + d + k - 2 * np.arange(1, k + 1) + 1
            weights = np.array([raw[rows == length].mean() for length in rows])
        estimate = ((columns * weights) @ columns.conj().T - k * np.eye(d)) / rows.sum()
        values.append(np.trace(matrix @ estimate).real)
    return values


@pytest.mark.parametrize("estimator", ["rows", "orthogonal"])
@pytest.mark.parametrize(
    ("observable", "matrix"),
    [
        (cirq.Y(a), cirq.kron(Y, I3, I2)),
        (-cirq.Z(b), -cirq.kron(I2, I3, Z)),
        (cirq.X(a) * cirq.X(b) * (cirq.Z(a) * cirq.Z(b)), -cirq.kron(Y, I3, Y)),
        (
            2 + cirq.X(a) * cirq.Y(b) - 0.5 * cirq.Z(a),
            cirq.kron(X, I3, Y) + cirq.kron(2 * I2 - Z / 2, I3, I2),
        ),
        (
            cirq.ProjectorString({b: 0, a: 1}, 3),
            3 * cirq.kron(np.diag([0, 1]), I3, np.diag([1, 0])),
        ),
        (
            cirq.ProjectorSum.from_projector_strings(
                [cirq.ProjectorString({a: 1}), cirq.ProjectorString({})]
            ),
            cirq.kron(np.diag([1, 2]), I3, I2),
        ),
        (cirq.MatrixGate(FLIP, qid_shape=(3,))(t), cirq.kron(I2, FLIP, I2)),
        (
            cirq.Y(a).controlled_by(b),
            cirq.kron(I2, I3, np.diag([1, 0])) + cirq.kron(Y, I3, np.diag([0, 1])),
        ),
        (
            cirq.LinearCombinationOfOperations({cirq.H(a): 2**0.5, cirq.Y(b): 1}),
            cirq.kron(X + Z, I3, I2) + cirq.kron(I2, I3, Y),
        ),
        (
            1
            - np.float64(2) * css.LocalObservable(np.kron(Y, SMALL), [b, t])
            + css.LocalObservable(X, a) / 2,
            cirq.kron(I2 + X / 2, I3, I2) - 2 * cirq.kron(I2, SMALL, Y),
        ),
        (DENSE, DENSE),
        (DENSE.tolist(), DENSE),
        (DENSE.view(np.matrix), DENSE),
        (INTEGERS, INTEGERS),
        (cirq.kron(Y, FLIP, X).astype(np.complex64), cirq.kron(Y, FLIP, X)),
        (sparse.coo_matrix(DENSE), DENSE),
        (aslinearoperator(DENSE), DENSE),
        (LinearOperator((12, 12), lambda v: INTEGERS @ v.real, dtype=float), INTEGERS),
    ],
)
def test_every_kind_matches_the_literal_estimator(observable, matrix, estimator):
    expected = literal_samples(SHADOW, matrix, estimator)
    np.testing.assert_allclose(SHADOW.samples(observable, estimator=estimator), expected, atol=1e-9)
    estimate = SHADOW.estimate(observable, estimator=estimator)
    assert estimate.value == pytest.approx(np.mean(expected))
    assert estimate.std_error == pytest.approx(np.std(expected, ddof=1) / np.sqrt(40))


@given(st.lists(st.text("IXYZ", min_size=4, max_size=4), min_size=1, max_size=6))
def test_many_pauli_strings_match_their_matrices(words):
    shadow = css.simulate_shadow(ref.random_state(16, (0.6, 0.4), 1), 3, 5, seed=1)
    strings = [cirq.DensePauliString(word).on(*shadow.system) for word in words]
    expected = [shadow.estimate(string.matrix(shadow.system)).value for string in strings]
    assert [e.value for e in shadow.estimate_many(strings)] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("observable", "value"),
    [
        (0.25 * cirq.I(a), 0.25),
        (cirq.PauliString(coefficient=0.25), 0.25),
        (cirq.PauliSum(), 0),
        (cirq.ProjectorSum(), 0),
        (0.1 * np.eye(12), 0.1),
        (aslinearoperator(0.1 * sparse.eye_array(12)), 0.1),
        (sparse.csr_array((12, 12)), 0),
        (cirq.IdentityGate(qid_shape=(3,))(t), 1),
    ],
)
def test_constants_are_exact(observable, value):
    estimate = SHADOW.estimate(observable)
    assert (estimate.value, estimate.std_error, estimate.interval()) == (value, 0, (value, value))


def test_a_constant_shifts_the_value_alone():
    plain, shifted = SHADOW.estimate_many([cirq.Z(a), 2 + cirq.Z(a)])
    assert (shifted.value, shifted.std_error) == (2 + plain.value, plain.std_error)


@pytest.mark.parametrize(
    ("observable", "message"),
    [
        (1j * cirq.Z(a), "not Hermitian"),
        (1e-12j * cirq.Z(a), "not Hermitian"),
        (cirq.S(a), "not Hermitian"),
        (cirq.ProjectorString({a: 0}, 1j), "not Hermitian"),
        (np.triu(DENSE), "not Hermitian"),
        (sparse.csr_array(np.triu(DENSE)), "not Hermitian"),
        (aslinearoperator(np.triu(DENSE)), "not Hermitian"),
        (np.full((12, 12), np.nan), "NaN"),
        (np.eye(4), r"shape \(4, 4\)"),
        (np.ones((12, 3)), "square"),
        (cirq.Z(cirq.NamedQubit("stray")), "stray"),
        (cirq.H(cirq.NamedQubit("stray")), "stray"),
        (cirq.ProjectorString({cirq.NamedQubit("stray"): 0}), "stray"),
        (cirq.ProjectorString({a: 2}), "level 2"),
        (cirq.PauliString({a: cirq.Z}, coefficient=sympy.Symbol("g")), "'g'"),
        (cirq.measure(a), "no matrix"),
    ],
)
def test_bad_observables(observable, message):
    with pytest.raises(ValueError, match=message):
        SHADOW.estimate(observable)


def test_other_bad_arguments():
    with pytest.raises(TypeError, match="Apply the gate"):
        SHADOW.estimate(cirq.Z)
    with pytest.raises(ValueError, match="estimator must be one of"):
        SHADOW.estimate(cirq.Z(a), estimator="best")
    for target, message in (
        ([1, 0], "2 amplitudes"),
        (np.ones(12), "norm"),
        (cirq.Circuit(cirq.H(cirq.q("stray"))), "stray"),
        (cirq.Circuit(cirq.bit_flip(0.1)(a)), "must be pure"),
    ):
        with pytest.raises(ValueError, match=message):
            SHADOW.fidelity(target)
