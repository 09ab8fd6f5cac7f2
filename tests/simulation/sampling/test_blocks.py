import functools
import itertools
import math

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation import arrays
from cirq_schur_shadows.simulation.sampling import branching
from tests import references as ref

PAULIS = [cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z)]
PROJECTORS = [(np.eye(2) + sign * pauli) / 2 for pauli in PAULIS for sign in (1, -1)]
SINGLET = (np.eye(4) - cirq.unitary(cirq.SWAP)) / 2
QUBIT_POVMS = {
    1: [projector / 3 for projector in PROJECTORS],
    2: [np.kron(projector, projector) / 2 for projector in PROJECTORS] + [SINGLET],
}


def by_block(rho, shape, groups, copies):
    """Return the state of all copies, with the axes ordered by block, then copy, then qid."""
    order = [c * len(shape) + a for group in groups for c in range(copies) for a in group]
    tensor = ref.tensor_power(rho, copies).reshape(shape * copies * 2)
    return tensor.transpose(order + [a + len(order) for a in order]).reshape(len(rho) ** copies, -1)


def simulate(rho, shape, groups, copies, shots, **options):
    system = cirq.LineQid.for_qid_shape(shape)
    blocks = [[system[axis] for axis in group] for group in groups]
    options |= {"system": system, "blocks": blocks, "seed": 1}
    return css.simulate_shadow(rho, copies, shots, **options)._record


@pytest.mark.parametrize("spectrum", [(1,), (0.6, 0.3, 0.1)])
@pytest.mark.parametrize(("copies", "small"), [(1, False), (1, True), (2, False), (2, True)])
def test_qubit_blocks_follow_the_born_rule(monkeypatch, spectrum, copies, small):
    if small:
        monkeypatch.setattr(branching, "_BATCH_AMPLITUDES", 24)
        monkeypatch.setattr(arrays, "_LARGE_MATRIX", 0)
    rho, groups, shots = ref.random_state(8, spectrum, 1), [[2], [0], [1]], 60_000
    record = simulate(rho, (2, 2, 2), groups, copies, shots)
    state, povm = by_block(rho, (2, 2, 2), groups, copies), QUBIT_POVMS[copies]
    elements = (functools.reduce(np.kron, each) for each in itertools.product(povm, repeat=3))
    law = np.array([np.vdot(element, state).real for element in elements])
    outcomes = np.ravel_multi_index([each.rows for each in record.outcomes], (len(povm),) * 3)
    counts, possible = np.bincount(outcomes, minlength=len(law)), law > 1e-12
    assert not counts[~possible].any()
    assert stats.chisquare(counts[possible], shots * law[possible]).pvalue > ref.P_VALUE
    assert record.sources[0].method == "block sampler"


def block_statistics(table, rows, size, copies, seed):
    """Return functions of a block's outcome, each with the operator that gives its mean.

    For a unit vector u they are 1, the estimate of ⟨u|ρ|u⟩, and for two copies the swap's sign and
    its product with that estimate. One copy has the second moment of |⟨u|v⟩|² instead.
    """
    u = cirq.testing.random_superposition(size, random_state=seed)
    target, eye = np.outer(u, u.conj()), np.eye(size)
    lengths, weights = table.partitions[rows], abs(table.padded()[rows] @ u.conj()) ** 2
    estimate = (((size + lengths) * weights - 1) * (lengths > 0)).sum(axis=1) / copies
    if copies == 1:
        second = (2 * eye + 4 * target) / ((size + 1) * (size + 2))
        return [(1, eye), (estimate, target), (weights[:, 0] ** 2, second)]
    swap, sign = ref.permutation_matrix((1, 0), size), 1 - 2 * lengths[:, 1]
    mean = ref.on_copies(target, range(2), 2) / 2
    # Haar moments of ⟨u|v⟩, for a doubled v with no, one or both of its copies in u.
    square = (
        (2 * np.eye(size**2) + 8 * mean + 2 * np.kron(target, target)) / (size + 2) / (size + 3)
    )
    even = (np.eye(size**2) + swap) / 2
    found = [(1, np.eye(size**2)), (estimate, mean), (sign, swap), (sign * estimate, swap @ mean)]
    return found + [(weights[:, 0] ** 2 * (sign > 0), even @ square)] * (size > 2)


@pytest.mark.parametrize(
    ("shape", "groups", "copies", "sharing"),
    [
        ((2, 3, 2), [[2, 0], [1]], 1, 1),
        ((2, 3, 2), [[1], [2], [0]], 1, 5),
        ((2, 3, 2), [[2, 1], [0]], 1, 5),
        ((2, 3, 2), [[2, 0], [1]], 2, 1),
        ((2, 3, 2), [[2], [1], [0]], 2, 1),
        ((2, 3, 2), [[1, 2], [0]], 2, 1),
        ((2, 9), [[0], [1]], 2, 1),
    ],
)
def test_any_blocks_have_the_right_joint_moments(shape, groups, copies, sharing):
    rho = ref.random_state(math.prod(shape), (0.7, 0.3), 2)
    record = simulate(rho, shape, groups, copies, 40_000, shots_per_setting=sharing)
    state = by_block(rho, shape, groups, copies)
    statistics = [
        block_statistics(own.table, own.rows, own.table.vectors.shape[1], copies, seed)
        for seed, own in enumerate(record.outcomes)
    ]
    for choice in itertools.islice(itertools.product(*statistics), 1, None):
        values, operators = zip(*choice)
        truth = np.vdot(functools.reduce(np.kron, operators), state).real
        ref.assert_mean(math.prod(values).reshape(-1, sharing).mean(axis=1), truth)


def test_shots_of_a_setting_share_a_basis_in_every_block():
    rho = ref.random_state(6, (0.7, 0.3), 2)
    record = simulate(rho, (2, 3), [[0], [1]], 1, 20_003, shots_per_setting=7)
    labels, first, counts = np.unique(record.law.setting, return_index=True, return_counts=True)
    assert sorted(counts) == [4] + [7] * 2857
    leader = first[np.searchsorted(labels, record.law.setting)]
    for outcomes in record.outcomes:
        vectors = outcomes.plain().vectors
        overlaps = abs(np.vecdot(vectors, vectors[leader]))
        np.testing.assert_allclose(overlaps, overlaps.round(), atol=1e-12)
