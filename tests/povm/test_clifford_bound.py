"""Exact sums over all stabilizer states and codes of three qubits."""

import functools

import cirq
import numpy as np
import pytest
from scipy import stats

from cirq_schur_shadows.povm.clifford_bound import clifford_variance_bound
from tests import references as ref

D = 8
X, Z = cirq.unitary(cirq.X), cirq.unitary(cirq.Z)
GHZ = np.outer(*[np.eye(D)[[0, -1]].sum(axis=0)] * 2) / 2
XXX, ZII = np.kron(np.kron(X, X), X), np.kron(Z, np.eye(4))


@functools.cache
def orbit(rank):
    """Return every image under the Clifford group of the first `rank` basis states' projector."""
    qubits = cirq.LineQubit.range(3)
    gates = [*cirq.H.on_each(qubits), *cirq.S.on_each(qubits), *map(cirq.CZ, qubits, qubits[1:])]
    generators = np.array([cirq.Circuit(gate).unitary(qubit_order=qubits) for gate in gates])
    found, waiting = {}, [np.diag(np.arange(D) < rank).astype(complex)]
    while waiting:
        projector = waiting.pop()
        key = np.rint(D * projector.ravel().view(float)).astype(np.int8).tobytes()
        if key not in found:
            found[key] = projector
            waiting.extend(generators @ projector @ generators.conj().transpose(0, 2, 1))
    return np.array(list(found.values()))


def moments(rho, observable, copies):
    """Return the mass, mean and second moment of one shot under a uniform Clifford."""
    lines, planes = orbit(1), orbit(2)
    p, x = (np.einsum("kab,ba->k", lines, matrix).real for matrix in (rho, observable))
    weights = (D * p if copies == 1 else D * (D + 1) / 2 * p**2) / len(lines)
    values = (D + copies) / copies * x
    if copies == 2:
        cut = planes @ rho
        determinants = (np.einsum("kaa->k", cut) ** 2 - np.einsum("kab,kba->k", cut, cut)).real / 2
        weights = np.append(weights, D * (D - 1) / 2 * determinants / len(planes))
        values = np.append(values, (D + 1) / 2 * np.einsum("kab,ba->k", planes, observable).real)
    return np.array([weights @ values**power for power in range(3)])


def variances(rho, observable, copies, layers=60):
    """Return the variance after each of some Haar-random layers."""
    gates = stats.unitary_group.rvs(2, 3 * layers, random_state=1).reshape(layers, 3, 2, 2)
    turns = (functools.reduce(np.kron, layer) for layer in gates)
    found = np.array(
        [moments(*(u @ m @ u.conj().T for m in (rho, observable)), copies) for u in turns]
    )
    mean = np.trace(rho @ observable).real
    np.testing.assert_allclose(found[:, :2], [[1, mean]] * layers, atol=1e-10)
    return found[:, 2] - mean**2


def cases():
    yield from ((GHZ, XXX), (GHZ, GHZ - np.eye(D) / D), (GHZ, ZII))
    yield from ((np.diag(np.eye(D)[0]), ZII), ((np.eye(D) + ZII) / D, ZII), (np.eye(D) / D, XXX))
    observable = ref.random_observable(D, 1)
    observable = observable - np.trace(observable) * np.eye(D) / D
    yield ref.random_state(D, (0.7, 0.3), 1), observable / np.linalg.norm(observable, 2)


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(("rho", "observable"), list(cases()))
def test_the_estimate_is_unbiased_and_within_the_bound(rho, observable, copies):
    rank, size = np.linalg.matrix_rank(rho), np.linalg.norm(observable) ** 2
    bound = clifford_variance_bound(copies, rank, size)
    assert bound / 4 < variances(rho, observable, copies).mean() <= bound


def test_the_haar_layer_restores_the_gain_on_a_ghz_state():
    assert (len(orbit(1)), len(orbit(2))) == (1080, 1260)
    assert moments(GHZ, XXX, 1)[2] - 1 == pytest.approx(8)
    assert 2 * (moments(GHZ, XXX, 2)[2] - 1) == pytest.approx(8)
    per_copy = 2 * variances(GHZ, XXX, 2, layers=200)
    assert per_copy.mean() + 4.5 * stats.sem(per_copy) < 5.5


def test_more_copies_are_refused():
    with pytest.raises(ValueError, match=r"one or two copies per shot, but got 3"):
        clifford_variance_bound(3, 1, 1)
