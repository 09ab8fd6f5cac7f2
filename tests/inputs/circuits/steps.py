"""Short names for the steps that test preparations are made of."""

import cirq
import numpy as np


def turn(*qids, seed=1):
    shape = cirq.qid_shape(qids)
    unitary = cirq.testing.random_unitary(int(np.prod(shape)), random_state=seed)
    return cirq.MatrixGate(unitary, qid_shape=shape).on(*qids)


def kraus(count, seed=2):
    isometry = cirq.testing.random_unitary(2 * count, random_state=seed)[:, :2]
    return list(isometry.reshape(-1, 2, 2))


def confusion(size, seed=3):
    return np.random.default_rng(seed).dirichlet(np.ones(size), size)


def when(condition, operation):
    return operation.with_classical_controls(condition)


def sub(*operations, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(*operations), **options)
