"""Trajectories against Cirq's density matrices."""

import cirq
import numpy as np
import pytest

from cirq_schur_shadows.simulation.states.schedule import scheduled
from cirq_schur_shadows.simulation.states.trajectories import Trajectories
from tests import references as ref


class _Channel(cirq.Gate):
    """A random channel with three complex Kraus operators."""

    def __init__(self, shape, seed, strength=0.6):
        size = int(np.prod(shape))
        isometry = cirq.testing.random_unitary(2 * size, random_state=seed)[:, :size]
        self.shape = shape
        self.operators = [
            *np.split(strength * isometry, 2),
            (1 - strength**2) ** 0.5 * np.eye(size),
        ]

    def _qid_shape_(self):
        return self.shape

    def _kraus_(self):
        return self.operators


def _gate(seed, *qids):
    shape = cirq.qid_shape(qids)
    unitary = cirq.testing.random_unitary(np.prod(shape), random_state=seed)
    return cirq.MatrixGate(unitary, qid_shape=shape).on(*qids)


def _cases():
    a, b, c, d, e, f = qubits = cirq.LineQubit.range(6)
    trit, many = cirq.LineQid(9, 3), cirq.LineQubit.range(9)
    chain = [
        _gate(seed, *pair) for seed, pair in enumerate([(a, b), (c, b), (c, d), (e, d), (e, f)])
    ]
    noisy = cirq.Circuit(chain, _gate(7, f, a)).with_noise
    return {
        "pauli": (noisy(cirq.asymmetric_depolarize(0.02, 0.005, 0.01)), (f, a, c)),
        "damping": (noisy(cirq.amplitude_damp(0.1)), (e, b, a, f)),
        "resets": (cirq.Circuit(chain, cirq.reset(c), _gate(8, c, a), cirq.reset(f)), (c, a, e)),
        "environment": (cirq.Circuit(chain), (d, b)),
        "qutrit": (
            cirq.Circuit(
                _gate(1, trit, a),
                _Channel((2, 3), 2).on(a, trit),
                _gate(3, b, c, trit),
                _Channel((3, 2), 4).on(trit, b),
            ),
            (b, trit, a, qubits[5]),
        ),
        "large gate": (
            cirq.Circuit(chain, _Channel((2,), 5).on(b), cirq.qft(*many[::-1]), _gate(6, a, e)),
            (e, many[8], a),
        ),
    }


def _exact(circuit, system):
    order = [*system, *sorted(circuit.all_qubits() - set(system))]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    size = np.prod(cirq.qid_shape(system))
    matrix = simulator.simulate(circuit, qubit_order=order).final_density_matrix
    return np.einsum("arbr->ab", matrix.reshape((size, len(matrix) // size) * 2))


def _trajectories(circuit, system):
    return Trajectories.of(scheduled(circuit, system), system, lambda *_: None)


@pytest.mark.parametrize("case", _cases())
def test_trajectories_average_to_the_density_matrix(case):
    circuit, system = _cases()[case]
    rho = _exact(circuit, system)
    vectors, starts = _trajectories(circuit, system).draw(
        np.random.default_rng(1), np.arange(1500), 2
    )
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=1), 1)
    for observable in (rho, *(ref.random_observable(len(rho), seed) for seed in range(4))):
        values = np.vecdot(vectors, vectors @ observable.T).real
        ref.assert_mean(values[starts].ravel(), np.trace(rho @ observable).real)
    overlaps = np.abs(np.vecdot(*vectors[starts.T])) ** 2
    ref.assert_mean(overlaps, np.trace(rho @ rho).real)


def test_a_group_reuses_one_trajectory_per_copy_and_the_main_one():
    a, b = system = tuple(cirq.LineQubit.range(2))
    circuit = cirq.Circuit(_gate(1, a, b), cirq.depolarize(0.1).on_each(system))
    trajectories, groups = _trajectories(circuit, system), np.arange(3000) // 500
    vectors, starts = trajectories.draw(np.random.default_rng(2), groups, 3)
    cirq.testing.assert_allclose_up_to_global_phase(
        vectors[0], cirq.unitary(_gate(1, a, b))[:, 0], atol=1e-12
    )
    ref.assert_mean(starts.ravel() == 0, 0.81)
    used = [set(starts[groups == group, copy]) - {0} for group in range(6) for copy in range(3)]
    assert sorted(map(list, used)) == [[row] for row in range(1, 19)]
