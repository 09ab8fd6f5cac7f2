import functools
import os
import signal
import subprocess
import threading
import time

import numpy as np
import pytest
import scipy.linalg

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.states import interruptible
from tests import references as ref

SIZE = 400


def full_rank(size, seed):
    weights = np.random.default_rng(seed).random(size)
    return ref.random_state(size, weights / weights.sum(), seed)


def in_sectors():
    parts = [0.5 * full_rank(250, 1), 0.3 * full_rank(149, 2).real, [[0.2]]]
    order = np.random.default_rng(3).permutation(SIZE)
    return scipy.linalg.block_diag(*parts)[np.ix_(order, order)]


MATRICES = {
    "complex": lambda: full_rank(SIZE, 1),
    "real": lambda: full_rank(SIZE, 1).real,
    "in sectors": in_sectors,
    "low rank": lambda: ref.random_state(SIZE, (0.5, 0.3, 0.2), 1),
    "degenerate": lambda: 0.1 * np.eye(SIZE) / SIZE + 0.9 * ref.random_state(SIZE, (0.5, 0.5), 1),
}


def assert_diagonalizes(rho):
    given = rho.copy()
    state = css.PreparedState(rho)
    vectors = state.eigenvectors
    expected = np.linalg.eigvalsh(rho)[::-1]
    np.testing.assert_allclose(state.eigenvalues, expected[expected > 1e-12], atol=1e-14)
    np.testing.assert_allclose(vectors.conj() @ vectors.T, np.eye(state.rank), atol=1e-10)
    np.testing.assert_allclose(state.density_matrix(), rho, atol=1e-13)
    np.testing.assert_array_equal(rho, given)


@pytest.mark.parametrize("kind", MATRICES)
def test_every_shortcut_is_exact(kind):
    assert_diagonalizes(MATRICES[kind]())


@pytest.fixture
def children(monkeypatch):
    """Make every call a long one, and list the processes that run them."""
    started, start = [], subprocess.Popen

    def recording(*args, **options):
        started.append(start(*args, **options))
        return started[-1]

    monkeypatch.setattr(interruptible, "_LONG_WORK", 0)
    monkeypatch.setattr(subprocess, "Popen", recording)
    return started


def test_a_child_process_diagonalizes_a_large_matrix(children):
    rho = full_rank(40, 1)
    assert_diagonalizes(rho)
    assert len(children) == 1
    assert interruptible.interruptibly(os.getpid, 1, lambda: None) == children[1].pid


def test_ctrl_c_stops_a_long_call_and_its_process(children):
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        interruptible.interruptibly(functools.partial(time.sleep, 60), 1, lambda: None)
    assert children[0].poll() not in (None, 0)


def test_a_call_raises_its_own_error_and_needs_no_child(children, monkeypatch):
    with pytest.raises(ZeroDivisionError):
        interruptible.interruptibly(functools.partial(divmod, 1, 0), 1, lambda: None)
    monkeypatch.setattr("sys.executable", "/no/such/python")
    assert interruptible.interruptibly(os.getpid, 1, lambda: None) == os.getpid()
