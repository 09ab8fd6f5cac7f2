import tracemalloc

import cirq
import numpy as np
import pytest
from scipy import sparse

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.states import evolution
from tests import references as ref

a, b, c = cirq.LineQubit.range(3)
U, V = (cirq.testing.random_superposition(4, random_state=seed) for seed in (1, 2))
RHO = 0.7 * np.outer(U, U.conj()) + 0.3 * np.outer(V, V.conj())


def matrix_of(state, system=None):
    return css.PreparedState(state, system=system).density_matrix()


@pytest.mark.parametrize(
    "state",
    [
        RHO,
        RHO.tolist(),
        RHO.astype(np.complex64),
        sparse.csr_array(RHO),
        [(0.7, U), (0.3, V.tolist()), (0, U)],
    ],
)
def test_every_form_gives_the_same_state(state):
    np.testing.assert_allclose(matrix_of(state), RHO, atol=1e-7)
    assert css.PreparedState(state).rank == 2


@pytest.mark.parametrize("factor_rank", [1, 128])
def test_a_circuit_with_noise_an_environment_and_a_reversed_system(monkeypatch, factor_rank):
    monkeypatch.setattr(evolution, "_MAX_FACTOR_RANK", factor_rank)
    circuit = cirq.testing.random_circuit([a, b, c], 6, 1, random_state=1) + cirq.rx(0.3).on_each(
        a, c
    )
    circuit = circuit.with_noise(cirq.amplitude_damp(0.1))
    whole = cirq.final_density_matrix(circuit, qubit_order=[c, a, b], dtype=np.complex128)
    expected = whole.reshape(4, 2, 4, 2).trace(axis1=1, axis2=3)
    np.testing.assert_allclose(matrix_of(circuit, [c, a]), expected, atol=1e-12)


def test_default_systems():
    assert css.simulate_shadow([0, 0, 1], 2, 1).system == (cirq.LineQid(0, 3),)
    assert css.simulate_shadow(U[:, None], np.int8(2), 1e1).system == (a, b)


def test_a_simulators_single_precision_matrix_is_accepted():
    circuit = cirq.testing.random_circuit(4, 20, 1, random_state=3) + cirq.rx(0.3).on_each(a, b)
    rho = cirq.DensityMatrixSimulator().simulate(circuit).final_density_matrix
    assert np.linalg.eigvalsh(rho.astype(complex))[0] < -1e-10
    np.testing.assert_allclose(matrix_of(rho), rho, atol=1e-6)


@pytest.mark.parametrize(("noise", "rank"), [(0, 2), (1e-9, 400)])
def test_no_weight_is_dropped_beyond_rounding(noise, rank):
    rho = (1 - noise) * ref.random_state(400, (0.6, 0.4), 1) + noise * np.eye(400) / 400
    assert css.PreparedState(rho).rank == rank
    np.testing.assert_allclose(matrix_of(rho), rho, atol=1e-14)


def test_low_rank_states_and_observables_never_become_square_matrices():
    qubits = cirq.LineQubit.range(14)
    circuit = cirq.Circuit(cirq.H.on_each(qubits), cirq.phase_flip(0.2)(a), cirq.S(a))
    observables = [
        cirq.Y(a) * cirq.X(qubits[-1]),
        cirq.ProjectorString({b: 1}),
        cirq.SWAP(b, c),
        sparse.eye_array(2**14, k=1) + sparse.eye_array(2**14, k=-1),
    ]
    tracemalloc.start()
    shadow = css.simulate_shadow(circuit, 2000, 10, seed=1)
    estimates = shadow.estimate_many(observables)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4**14
    for estimate, truth in zip(estimates, (0.6, 0.5, 1, 2)):
        ref.assert_near(estimate, truth)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (np.eye(2), "trace is 2"),
        (np.diag([1.1, -0.1]), "negative eigenvalue"),
        ([[0.5, 0.2], [0, 0.5]], "not Hermitian"),
        ([np.nan, 1], "NaN"),
        (np.ones((2, 3)), r"shape \(2, 3\).*square"),
        ([1, 1], "norm is 2"),
        ([1], "at least 2"),
        ([(0.5, U), (0.2, V)], "probabilities is 0.7"),
        ([(1.5, U), (-0.5, V)], "negative"),
        ([(0.5, U), (0.5, [1, 0])], "different lengths"),
    ],
)
def test_bad_states(state, message):
    with pytest.raises(ValueError, match=message):
        css.simulate_shadow(state, 2, 2)


def test_bad_sizes():
    with pytest.raises(ValueError, match="has dimension 2"):
        css.simulate_shadow(U, 2, 2, system=[a])
    with pytest.raises(css.SizeError, match=r"1,000,000,000 shots.*GiB"):
        css.simulate_shadow(RHO, 1000, 10**9)
    with pytest.raises(css.SizeError, match="40 qids"):
        css.simulate_shadow(cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(40))), 2, 2)
