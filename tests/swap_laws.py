"""The exact laws of swap tests, from dense projectors on all copies."""

import functools
import itertools

import cirq
import numpy as np
from scipy import stats

from tests import references as ref


def _joint_law(states, shape, symmetries):
    """Return the probabilities of commuting symmetries' eigenvalues, by their Fourier transform.

    Each symmetry is an order and a function on tensors with the axes (copy 0's qids, copy 1's…).
    """
    joint = functools.reduce(np.kron, states).reshape([*shape] * len(states) + [-1])
    orders = [order for order, _ in symmetries]
    traces = np.empty(orders, complex)
    for powers in itertools.product(*map(range, orders)):
        moved = joint
        for power, (_, act) in zip(powers, symmetries):
            for _ in range(power):
                moved = act(moved)
        traces[powers] = moved.reshape(joint.shape[-1], -1).trace()
    return np.fft.fftn(traces).real / traces.size


def shift_law(states, shape, blocks):
    """Entry [k_0, k_1, …] is the chance that block b's shift has the eigenvalue exp(2πik_b/n)."""
    copies = len(states)

    def shift(block, tensor):
        old = [copy * len(shape) + axis for copy in range(copies) for axis in block]
        return np.moveaxis(tensor, old, np.roll(old, -len(block)))

    return _joint_law(states, shape, [(copies, functools.partial(shift, b)) for b in blocks])


def bell_law(states, qubits):
    """Entry [x_0, x_1, …, z_0, z_1, …] is the chance of XX = (−1)^x and ZZ = (−1)^z."""

    def doubled(pauli, axis, tensor):
        matrix = np.kron(*[cirq.unitary(pauli)] * 2).reshape(2, 2, 2, 2)
        return cirq.targeted_left_multiply(matrix, tensor, [axis, qubits + axis])

    acts = [functools.partial(doubled, p, axis) for p in (cirq.X, cirq.Z) for axis in range(qubits)]
    return _joint_law(states, [2] * qubits, [(2, act) for act in acts])


def assert_follows(outcomes, law):
    """Independent shots, one per row, have these probabilities."""
    counts = np.bincount(np.ravel_multi_index(tuple(outcomes.T), law.shape), minlength=law.size)
    expected = law.ravel() * len(outcomes)
    assert not counts[expected < 1e-6].any()
    common = expected > 20
    assert common.sum() > 1
    rest = expected[~common].sum()
    statistic = ((counts - expected)[common] ** 2 / expected[common]).sum()
    statistic += (counts[~common].sum() - rest) ** 2 / max(rest, 1)
    assert stats.chi2.sf(statistic, common.sum()) > ref.P_VALUE
