"""Runs on a processor, behind Google's own sampler and serializers."""

import concurrent.futures
import contextlib
import signal
import time
import uuid

import cirq
import distributed
import duet
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.hardware import google
from tests import references as ref
from tests.processor import Processor

ROW = cirq.GridQubit.rect(1, 4, top=6, left=4)
a, b = ROW[:2]
PAIR = ref.chain([a, b])
SIZES = {"shots_per_setting": 50, "shots_per_job": 200}


def on_willow(circuit=PAIR, copies=1, blocks=1):
    return css.ShadowCollector(circuit, copies, blocks=blocks, device="willow_pink", seed=1)


class Zeros:
    """Outcomes at no cost, where only the jobs matter."""

    def run_sweep(self, circuit, sweep, repetitions):
        (measurement,) = circuit[-1]
        bits = {measurement.gate.key: np.zeros((repetitions, 1, len(measurement.qubits)), bool)}
        return [cirq.ResultDict(params=point, records=bits) for point in sweep]


@pytest.mark.parametrize(("width", "copies", "blocks"), [(4, 1, 1), (2, 2, 1)])
def test_a_hundred_thousand_shots_take_at_most_ten_jobs(width, copies, blocks):
    processor = Processor(backend=Zeros())
    shadow = on_willow(ref.chain(ROW[:width]), copies, blocks).collect(processor.sampler(), 100_000)
    assert len(shadow) == 100_000
    assert shadow.job_ids == tuple(processor.jobs)
    assert processor.most_at_once == len(processor.jobs) <= 10


def test_jobs_fill_the_engines_message_and_do_not_pass_it(monkeypatch):
    monkeypatch.setattr(google, "_MAX_ENGINE_BYTES", 6000)
    processor, sizes = Processor(backend=Zeros()), {"shots_per_setting": 1, "shots_per_job": 10**7}
    assert len(on_willow().collect(processor.sampler(), 400, **sizes)) == 400
    assert 5000 < max(job.bytes for job in processor.jobs.values()) <= 6000


def test_jobs_keep_to_the_engines_repetitions():
    async def refuse(number):
        raise OSError

    processor = Processor(refuse)
    with pytest.raises(css.CollectionError):
        on_willow().collect(processor.sampler(), 6 * 10**6, shots_per_setting=10**6)
    (job,) = processor.jobs.values()
    assert len(job.sweep) * job.repetitions == 5 * 10**6


@pytest.mark.parametrize("copies", [1, 2])
def test_estimates_are_right_whatever_order_the_jobs_end_in(copies):
    processor = Processor(lambda number: duet.sleep(0.03 / (number + 1)))
    sizes = {"shots_per_setting": 20, "shots_per_job": 500}
    shadow = on_willow(copies=copies).collect(processor.sampler(), 2000, **sizes)
    assert shadow.job_ids == tuple(processor.jobs)
    ref.assert_near(shadow.estimate(ref.reduced(PAIR, [a, b])), 1, max_error=0.1)


@pytest.mark.parametrize("threads", [0, 8])
@pytest.mark.parametrize("factory", [False, True])
def test_jobs_overlap_to_the_limit_and_none_is_sent_after_a_failure(threads, factory):
    failed = duet.AwaitableFuture()

    async def third_fails(number):
        if number == 2:
            while len(processor.jobs) < 4:
                await duet.sleep(0.001)
            failed.set_result(None)
            raise OSError("the third job failed")
        await (failed if number == 3 else duet.sleep(0.001))

    processor = Processor(third_fails)
    sampler = processor.sampler(max_concurrent_jobs=2)
    pool = concurrent.futures.ThreadPoolExecutor(threads) if threads else contextlib.nullcontext()
    with pool as executor, pytest.raises(css.CollectionError, match="third job") as caught:
        source = (lambda seed: sampler) if factory else sampler
        on_willow().collect(source, 4000, executor=executor, **SIZES)
    assert (len(processor.jobs), processor.most_at_once) == (4, 2)
    assert (len(caught.value.shadow), caught.value.shadow.unfinished_job_ids) == (600, ("job-2",))


class FailsWhileAnotherRuns(cirq.Sampler):
    """The first job ends well after the second has failed."""

    def __init__(self, folder):
        self.folder = folder

    def run_sweep(self, program, params, repetitions=1):
        try:
            (self.folder / "first").touch(exist_ok=False)
        except FileExistsError:
            (self.folder / uuid.uuid4().hex).touch()
            raise OSError("the second job failed") from None
        deadline = time.monotonic() + 60
        while len(list(self.folder.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        time.sleep(0.5)
        return cirq.Simulator(seed=1).run_sweep(program, params, repetitions)


@contextlib.contextmanager
def dask_threads(count):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "protocol": "tcp",
    }
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=count, **options)
    with cluster, cluster.get_client() as client:
        yield client


@pytest.mark.parametrize("pool", [dask_threads, concurrent.futures.ThreadPoolExecutor])
def test_a_running_job_is_kept_when_another_fails_on_an_executor(pool, tmp_path):
    with pool(2) as executor, pytest.raises(css.CollectionError, match="second job") as caught:
        on_willow().collect(FailsWhileAnotherRuns(tmp_path), 4000, executor=executor, **SIZES)
    assert (len(caught.value.shadow), len(list(tmp_path.iterdir()))) == (200, 2)


def interrupted_at(last):
    async def wait(number):
        await duet.sleep(0.001)
        if number == last:
            signal.raise_signal(signal.SIGINT)

    return Processor(wait)


def test_an_interrupted_job_is_named_and_its_results_join_the_run_later(tmp_path):
    path, processor = tmp_path / "run", interrupted_at(1)
    with pytest.raises(KeyboardInterrupt) as caught:
        on_willow().collect(processor.sampler(max_concurrent_jobs=1), 600, checkpoint=path, **SIZES)
    saved = css.Shadow.load(path)
    assert "job-1" in caught.value.__notes__[0]
    for shadow in (saved, caught.value.shadow):
        assert (shadow.job_ids, shadow.unfinished_job_ids) == (("job-0",), ("job-1",))

    (saved + on_willow().decode(processor.jobs["job-1"].results())).save(path)
    shadow = on_willow().collect(processor.sampler(), 600, checkpoint=path, **SIZES)
    assert (shadow.job_ids, shadow.unfinished_job_ids) == (("job-0", "job-1", "job-2"), ())
    assert len(set(shadow.settings)) == 12


def test_a_calibration_decodes_later():
    collector, processor = on_willow(copies=2), Processor()
    calibration = collector.calibrate(processor.sampler(), 3000, shots_per_setting=50)
    results = [job.results() for job in processor.jobs.values()]
    later = on_willow(copies=2).decode_calibration(results)
    shadow = collector.collect(processor.sampler(), 500, **SIZES)
    assert shadow.calibrated(later).purity() == shadow.calibrated(calibration).purity()
    with pytest.raises(ValueError, match="decode_calibration"):
        collector.decode(results)
    with pytest.raises(ValueError, match="of the state"):
        collector.decode_calibration([job.results() for job in processor.jobs.values()])
    with pytest.raises(ValueError, match="needs results"):
        collector.decode_calibration([])


SWEPT = PAIR + cirq.rx(sympy.Symbol("t"))(a)


@pytest.mark.parametrize("rounded_first", [False, True])
def test_a_sweep_decodes_and_resumes_after_single_precision(rounded_first, tmp_path):
    exact = cirq.Points("t", [0.1, np.pi / 3])
    rounded = cirq.Points("t", np.float32(exact.points).tolist())
    first, second = (rounded, exact) if rounded_first else (exact, rounded)
    processor, options = Processor(), {"checkpoint": tmp_path / "run", **SIZES}
    shadows = on_willow(SWEPT).collect_sweep(processor.sampler(), first, 200, **options)
    for shadow, job in zip(shadows, processor.jobs.values(), strict=True):
        assert on_willow(SWEPT).decode(job.results()) == shadow
    longer = on_willow(SWEPT).collect_sweep(processor.sampler(), second, 400, **options)
    assert [shadow[:200] for shadow in longer] == shadows
    assert len(processor.jobs) == 4


def test_points_that_single_precision_would_join_stay_apart(tmp_path):
    collector, sampler, options = on_willow(SWEPT), cirq.Simulator(), {"checkpoint": tmp_path / "c"}
    close = cirq.Points("t", [5e9 + 1, 5e9 + 2])
    with pytest.raises(ValueError, match="several points"):
        collector.decode(sampler.run_sweep(collector.circuit, close * collector.settings(1)))
    collector.collect_sweep(sampler, close[:1], 2, **options)
    with pytest.raises(ValueError, match="other points"):
        collector.collect_sweep(sampler, close[1:], 2, **options)
