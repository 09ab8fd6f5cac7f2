"""The arrays behind estimates of blocks, against literal sums."""

import functools
import itertools

import cirq
import numpy as np
import pytest

from cirq_schur_shadows.estimation.blocks import basis, pairs, recursion, tensors
from cirq_schur_shadows.estimation.blocks.tensors import Lookup
from tests import references as ref


def random_lookups(features, outcomes, shots, rng):
    return [
        Lookup(rng.standard_normal((count, outcomes)), rng.integers(outcomes, size=shots))
        for count in features
    ]


@pytest.mark.parametrize("sizes", [(2,), (3, 2), (2, 4, 3)])
def test_coordinates_keep_matrices_and_inner_products(sizes):
    first, second = (ref.random_observable(np.prod(sizes), seed) for seed in (1, 2))
    own, other = basis.tensor_of(first, sizes), basis.tensor_of(second, sizes)
    np.testing.assert_allclose(basis.matrix_of(own, sizes), first, atol=1e-12)
    assert np.vdot(own, other) * len(first) == pytest.approx(np.trace(first @ second).real)


@pytest.mark.parametrize("features", [(4,), (9, 4, 2), (4,) * 7])
def test_sums_and_contractions_of_products(features):
    rng = np.random.default_rng(0)
    lookups, weights = random_lookups(features, 3, 70, rng), rng.random(70)
    literal = np.array(
        [functools.reduce(np.kron, [t[:, rows[s]] for t, rows in lookups]) for s in range(70)]
    )
    np.testing.assert_allclose(tensors.weighted_sum(lookups, weights).ravel(), weights @ literal)
    tensor = rng.standard_normal(features)
    np.testing.assert_allclose(tensors.contract(tensor, lookups), literal @ tensor.ravel())


@pytest.mark.parametrize(
    ("features", "shots", "labels"), [((4, 4), 1500, 1), ((4, 9, 4), 300, 40), ((4,) * 40, 90, 2)]
)
def test_pair_sums(features, shots, labels):
    rng = np.random.default_rng(0)
    own = random_lookups(features, 30, shots, rng)
    others = [Lookup(rng.standard_normal(table.shape), rows) for table, rows in own]
    weights, label = rng.random(shots), rng.integers(labels, size=shots)
    kernel = np.prod([a.at().T @ b.at() for a, b in zip(own, others)], axis=0)
    literal = (kernel * (label[:, None] == label)) @ weights
    np.testing.assert_allclose(pairs.pair_sums(own, weights, label, others), literal, rtol=1e-7)


@pytest.mark.parametrize("blocks", [1, 2, 4])
def test_the_recursion_undoes_the_average_over_two_copies(blocks):
    rho = ref.random_state(2**blocks, (0.7, 0.3), blocks)
    paulis = [np.eye(2), *map(cirq.unitary, (cirq.X, cirq.Y))]
    truth, means = np.zeros((2,) + (3,) * blocks)
    for word in itertools.product(range(3), repeat=blocks):
        truth[word] = np.trace(rho @ cirq.kron(*(paulis[letter] for letter in word))).real
    for word in itertools.product(range(3), repeat=blocks):
        for copy in itertools.product((0, 1), repeat=blocks):
            first = np.multiply(word, copy)
            means[word] += truth[tuple(first)] * truth[tuple(word - first)] / 2**blocks
    np.testing.assert_allclose(recursion.expectations(means, blocks), truth, atol=1e-12)

    coefficients, step = np.random.default_rng(0).standard_normal((2, *means.shape))
    step.flat[0] = 0
    up, down = (recursion.expectations(means + sign * 1e-6 * step, blocks) for sign in (1, -1))
    slope = np.vdot(recursion.gradient(coefficients, truth), step)
    assert slope == pytest.approx(np.vdot(coefficients, up - down) / 2e-6, rel=1e-6)
