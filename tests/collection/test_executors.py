import concurrent.futures
import functools
import multiprocessing
import os
import threading
import warnings

import cirq
import distributed
import numpy as np
import pytest
import qsimcirq

import cirq_schur_shadows as css
from tests import references as ref

a, b = cirq.LineQubit.range(2)
CIRCUIT = ref.chain([a, b])
SIZES = {"shots_per_setting": 25, "shots_per_job": 100}


def simulator(seed):
    return cirq.Simulator(seed=seed)


def collect(sampler=simulator, twirl=True, shots=800, **options):
    collector = css.ShadowCollector(CIRCUIT, 2, blocks=1, twirl=twirl, seed=1)
    return collector.collect(sampler, shots, **SIZES, **options)


@pytest.mark.parametrize("twirl", [False, True])
def test_the_number_of_workers_changes_nothing(twirl):
    with warnings.catch_warnings(action="error"):
        expected = collect(twirl=twirl)
        for workers in (1, 3):
            with concurrent.futures.ThreadPoolExecutor(workers) as pool:
                assert collect(twirl=twirl, executor=pool) == expected
    assert len(set(expected.settings)) == (32 if twirl else 800)
    rho = ref.reduced(CIRCUIT, [a, b])
    ref.assert_near(expected.estimate(rho), 1)


@pytest.mark.parametrize("kind", [cirq.Simulator, qsimcirq.QSimSimulator])
def test_a_seeded_simulator_is_seeded_anew_for_each_job(kind):
    with concurrent.futures.ThreadPoolExecutor(2) as pool, warnings.catch_warnings(action="error"):
        first, same, other = (collect(kind(seed=s), False, executor=pool) for s in (1, 1, 2))
    assert first == same != other
    assert len({tuple(job) for job in first.samples(cirq.Z(a)).reshape(8, -1)}) == 8


def test_other_seeded_samplers_are_refused_and_an_ignored_seed_is_named():
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        with pytest.raises(ValueError, match="function from a seed"):
            collect(ref.Recording(), executor=pool)
        with pytest.warns(UserWarning, match="replay"):
            collect(lambda seed: cirq.Simulator(seed=1), executor=pool)
        with pytest.raises(TypeError, match=r"cirq\.Sampler"):
            collect(lambda seed: seed, executor=pool)
        with pytest.raises(TypeError, match="executor"):
            collect(executor=2)


def test_a_failing_job_loses_no_other_and_a_resumed_run_repeats_no_seed(tmp_path):
    seeds, lock = [], threading.Lock()

    def flaky(seed):
        with lock:
            seeds.append(seed)
            return ref.Recording(0) if len(seeds) == 4 else simulator(seed)

    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        with pytest.raises(css.CollectionError, match="link went down") as caught:
            collect(flaky, executor=pool, checkpoint=tmp_path / "run")
        # One sampler was only looked at, and one failed.
        finished = 100 * (len(seeds) - 2)
        assert len(caught.value.shadow) == len(css.Shadow.load(tmp_path / "run")) == finished
        shadow = collect(flaky, executor=pool, checkpoint=tmp_path / "run")
    assert np.unique(shadow.settings, return_counts=True)[1].tolist() == [25] * 32
    assert len(set(seeds)) == len(seeds) - 1


def dying_once(flag, client, seed):
    """Kills the first worker that makes a sampler."""
    if os.getpid() != client and not flag.exists():
        flag.touch()
        os._exit(9)
    return simulator(seed)


def test_a_killed_dask_worker_changes_nothing(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        sampler = functools.partial(dying_once, tmp_path / "died", os.getpid())
        assert collect(sampler, executor=client.get_executor()) == collect()
    assert (tmp_path / "died").exists()


def test_a_process_pool_works_until_it_breaks_and_then_this_process_goes_on(tmp_path):
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with warnings.catch_warnings(action="error"):
            assert collect(executor=pool) == collect()
        sampler = functools.partial(dying_once, tmp_path / "died", os.getpid())
        with pytest.warns(UserWarning, match="executor failed"):
            assert collect(sampler, executor=pool) == collect()
