"""The samplers of swap tests, against dense projectors."""

import tracemalloc

import cirq
import numpy as np
import pytest

from cirq_schur_shadows.measurements.swap_test import SwapTest
from cirq_schur_shadows.simulation.sampling import orbits
from cirq_schur_shadows.simulation.sampling.swap_sampler import outcome_numbers
from tests import references as ref
from tests import swap_laws as laws

SHOTS = 20_000


def _vectors(dimension, count=3):
    draw = cirq.testing.random_superposition
    return np.array([draw(dimension, random_state=seed) for seed in range(count)])


def _projectors(vectors):
    return [np.outer(vector, vector.conj()) for vector in vectors]


def _numbers(seed, vectors, starts, shape, blocks):
    test = SwapTest(tuple(shape), starts.shape[1], tuple(map(tuple, blocks)))
    return outcome_numbers(np.random.default_rng(seed), test, vectors, starts)


@pytest.fixture(params=["whole", "in pieces"])
def batches(request, monkeypatch):
    """Small states take the paths of large ones."""
    if request.param == "in pieces":
        monkeypatch.setattr(orbits, "_INNER_TERMS", 3)
        monkeypatch.setattr(orbits, "_BATCH_TERMS", 256)


@pytest.mark.parametrize("rows", [(0, 0), (0, 1)])
def test_bell_outcomes_have_their_exact_law(rows, batches):
    vectors, starts = _vectors(16), np.tile(rows, (SHOTS, 1))
    bits = np.divmod(_numbers(1, vectors, starts, [2] * 4, [[0], [1], [2], [3]]), 2)
    laws.assert_follows(np.hstack(bits), laws.bell_law(_projectors(vectors[starts[0]]), 4))


@pytest.mark.parametrize(
    ("shape", "blocks", "rows"),
    [
        ((2, 2, 2), [[0], [1], [2]], (0, 1, 2)),
        ((2, 2, 2), [[0], [1], [2]], (1, 1, 1)),
        ((2, 2, 2), [[2, 0], [1]], (0, 0, 1)),
        ((3, 2), [[1], [0]], (2, 1, 0)),
        ((2, 3, 4), [[0], [1], [2]], (0, 1)),
        ((2, 3, 2, 2), [[1], [3, 0], [2]], (1, 1)),
    ],
)
def test_shifts_have_their_exact_law(shape, blocks, rows, batches):
    vectors, starts = _vectors(np.prod(shape)), np.tile(rows, (SHOTS, 1))
    found = _numbers(2, vectors, starts, shape, blocks)
    if len(rows) == 2:
        qubits = [len(block) == 1 and shape[block[0]] == 2 for block in blocks]
        found = np.where(qubits, found == 3, found)
    laws.assert_follows(found, laws.shift_law(_projectors(vectors[starts[0]]), shape, blocks))


def test_the_shift_moves_each_copy_to_the_next_place():
    first, second, third = vectors = np.array([[1, 0], [1, 1], [1, 1j]]) / [[1], [2**0.5], [2**0.5]]
    starts = np.tile([0, 1, 2], (SHOTS, 1))
    found = _numbers(3, vectors, starts, [2], [[0]])
    exact = np.vdot(first, third) * np.vdot(second, first) * np.vdot(third, second)
    ref.assert_mean(np.sin(2 * np.pi * found[:, 0] / 3), exact.imag)


def test_three_copies_take_no_more_memory_than_a_few_states():
    vectors, starts = _vectors(2**16), np.tile([0, 1, 2], (5, 1))
    tracemalloc.start()
    _numbers(4, vectors, starts, [2] * 16, np.arange(16)[:, None])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * vectors.nbytes
