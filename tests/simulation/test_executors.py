import concurrent.futures
import os
import pickle
import signal

import cirq
import numpy as np
import pytest
from distributed import Client, LocalCluster

import cirq_schur_shadows as css
from tests import references as ref

RHO = ref.random_state(8, (0.3, 0.25, 0.2, 0.15, 0.06, 0.04), 1)


def simulate(**options):
    return css.simulate_shadow(RHO, 100, 6000, **{"seed": 5, **options})


@pytest.fixture(scope="module")
def alone():
    return simulate()


def test_the_seed_alone_decides(alone):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    with concurrent.futures.ThreadPoolExecutor(3) as pool:
        assert simulate(executor=pool) == alone
    assert simulate(seed=6) != alone
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_a_dask_cluster_gives_the_same_shadow_even_when_a_worker_dies(alone, recwarn):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert simulate(executor=client.get_executor()) == alone
        victims = list(client.run(os.getpid).values())[:1]

        def kill_once(done, total):
            if victims:
                assert done < total
                os.kill(victims.pop(), signal.SIGKILL)

        assert simulate(executor=client.get_executor(), progress=kill_once) == alone
        assert not victims
    assert not [warning for warning in recwarn if "executor failed" in str(warning.message)]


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
