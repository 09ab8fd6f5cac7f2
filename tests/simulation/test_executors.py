import concurrent.futures
import multiprocessing
import os
import pickle
import signal
import tempfile
from unittest import mock

import cirq
import numpy as np
import pytest
from distributed import Client, LocalCluster
from distributed.comm import CommClosedError
from scipy.sparse.linalg import LinearOperator

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.sampling.block_sampler import BlockSampler
from cirq_schur_shadows.simulation.sampling.joint_sampler import JointSampler
from tests import references as ref

RHO = ref.random_state(8, (0.3, 0.25, 0.2, 0.15, 0.06, 0.04), 1)
LARGE = [
    (p, cirq.testing.random_superposition(2**12, random_state=n)) for n, p in [(1, 0.7), (2, 0.3)]
]
STRINGS = [cirq.Y(cirq.q(0)) * cirq.X(cirq.q(11)), cirq.Z(cirq.q(3))]


def simulate(copies=100, **options):
    return css.simulate_shadow(RHO, copies, 600, **{"seed": 5, **options})


@pytest.fixture
def alone():
    return simulate()


def test_the_seed_alone_decides(alone):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        assert simulate(executor=pool) == alone
    assert simulate(seed=6) != alone
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def kill_once(victims):
    """Return a function for `progress` that kills these processes, at the first report."""

    def report(done, total):
        while victims:
            assert done < total
            os.kill(victims.pop(), signal.SIGKILL)

    return report


def estimate(observables=STRINGS, **options):
    """Eight chunks, of a state that is large enough to be sent apart from them."""
    found = css.simulate_estimates(LARGE, observables, 50, 1024, seed=5, **options)
    return [(each.value, each.std_error) for each in found]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    for sampler in (JointSampler, BlockSampler):
        monkeypatch.setattr(sampler, "chunk_shots", 128)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def submitted(monkeypatch):
    """List the size of every call, and every result, that passes through `executor`."""

    def watch(executor):
        calls, results, submit = [], [], executor.submit

        def watched(*call):
            calls.append(len(pickle.dumps(call)))
            future = submit(*call)
            results.append(future)
            return future

        monkeypatch.setattr(executor, "submit", watched)
        return calls, results

    return watch


def assert_numbers_alone_travel(calls, results):
    assert len(calls) >= 8 and max(calls) < 2000
    assert sum(np.asarray(each.result()).nbytes for each in results[-8:]) == 8 * 1024 * len(STRINGS)


@pytest.mark.filterwarnings("error:The executor failed")
def test_dask_workers_get_the_state_once_and_return_numbers(client, submitted):
    executor = client.get_executor()
    traffic = submitted(executor)
    np.testing.assert_allclose(estimate(executor=executor), estimate(), rtol=1e-10)
    assert_numbers_alone_travel(*traffic)
    assert simulate(executor=client) == simulate()
    assert simulate(2, blocks=1, executor=client) == simulate(2, blocks=1)


@pytest.mark.filterwarnings("error:The executor failed")
def test_dask_takes_an_observable_that_holds_a_local_function(client):
    flip = LinearOperator((8, 8), matvec=lambda vector: vector[::-1], dtype=complex)
    here, there = (
        css.simulate_estimates(RHO, [flip], 3, 200, seed=1, executor=executor)[0]
        for executor in (None, client)
    )
    assert there.value == pytest.approx(here.value)


@pytest.mark.filterwarnings("error:The executor failed")
@pytest.mark.parametrize("deaths", [1, 2])
def test_the_result_is_unchanged_when_dask_workers_die(client, deaths):
    client.wait_for_workers(2, timeout=120)
    expected = estimate(executor=client)
    victims = list(client.run(os.getpid).values())[:deaths]
    assert estimate(executor=client, progress=kill_once(victims)) == expected
    assert not victims


@pytest.mark.filterwarnings("error:The executor failed")
def test_a_worker_may_die_while_it_receives_the_state(client, monkeypatch):
    scatter = mock.Mock(wraps=client.scatter, side_effect=[CommClosedError, mock.DEFAULT])
    monkeypatch.setattr(client, "scatter", scatter)
    np.testing.assert_allclose(estimate(executor=client), estimate(), rtol=1e-10)
    assert scatter.call_count == 2


def test_a_process_pool_maps_the_state_and_may_die(submitted, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(1, context) as pool:
        traffic = submitted(pool)
        expected = estimate(executor=pool)
        assert_numbers_alone_travel(*traffic)
        np.testing.assert_allclose(expected, estimate(), rtol=1e-10)
        victims = [pool.submit(os.getpid).result()]
        with pytest.warns(UserWarning, match="BrokenProcessPool"):
            found = estimate(executor=pool, progress=kill_once(victims))
    np.testing.assert_allclose(found, expected, rtol=1e-10)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("executor", [4, "dask", concurrent.futures.ThreadPoolExecutor, Client])
def test_what_is_not_an_executor(executor):
    with pytest.raises(TypeError, match="executor must be"):
        simulate(executor=executor)


def test_ctrl_c_cancels_the_waiting_chunks(submitted):
    def interrupt(done, total):
        raise KeyboardInterrupt

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        _, futures = submitted(pool)
        with pytest.raises(KeyboardInterrupt):
            estimate(executor=pool, progress=interrupt)
    assert futures[-1].cancelled()


class BreaksAfterTwo(concurrent.futures.ThreadPoolExecutor):
    def __init__(self):
        super().__init__(1)
        self.sizes = []

    def submit(self, function, chunk):
        self.sizes.append(len(pickle.dumps((function, chunk))))
        return super().submit(function if len(self.sizes) < 3 else lambda _: 1 / 0, chunk)


def test_a_broken_executor_loses_nothing(alone):
    with BreaksAfterTwo() as pool, pytest.warns(UserWarning, match="ZeroDivisionError"):
        assert simulate(executor=pool) == alone


def test_the_state_is_never_sent():
    with BreaksAfterTwo() as pool:
        css.simulate_shadow(cirq.testing.random_superposition(2**14), 5, 3, executor=pool)
    assert max(pool.sizes) < 2000


def test_progress(capsys):
    css.simulate_shadow([1, 0], 2, 7, progress=False)
    assert not capsys.readouterr().err
    css.simulate_shadow([1, 0], 2, 7, progress=True)
    assert "7/7" in capsys.readouterr().err
