import subprocess
import sys

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

a = cirq.LineQubit(0)
CIRCUIT = cirq.Circuit(cirq.rx(1.0)(a))

DIES_IN_THE_THIRD_JOB = """
import os, sys, cirq, cirq_schur_shadows as css

class Dying(cirq.Simulator):
    jobs = 0
    def run_sweep(self, *args):
        self.jobs += 1
        if self.jobs == 3:
            os._exit(9)
        return super().run_sweep(*args)

circuit = cirq.Circuit(cirq.rx(1.0)(cirq.LineQubit(0)))
css.ShadowCollector(circuit, 2, twirl=True, seed=1).collect(
    Dying(seed=1), 1000, shots_per_setting=10, shots_per_job=200, checkpoint=sys.argv[1]
)
"""


def test_a_killed_process_resumes_with_no_setting_twice(tmp_path):
    path = tmp_path / "run.npz"
    assert subprocess.run([sys.executable, "-c", DIES_IN_THE_THIRD_JOB, path]).returncode == 9
    saved = css.Shadow.load(path)
    assert len(saved) == 400
    collector = css.ShadowCollector(CIRCUIT, 2, twirl=True, seed=1)
    shadow = collector.collect(cirq.Simulator(seed=2), 1000, shots_per_setting=10, checkpoint=path)
    assert np.unique(shadow.settings, return_counts=True)[1].tolist() == [10] * 100
    np.testing.assert_array_equal(shadow.samples(cirq.Y(a))[:400], saved.samples(cirq.Y(a)))
    ref.assert_near(shadow.estimate(cirq.Y(a)), -np.sin(1.0))
    assert (
        shadow
        == css.Shadow.load(path)
        == collector.collect(cirq.Simulator(), 1000, checkpoint=path)
    )


def test_shots_that_a_reseeded_sampler_repeats_do_not_shrink_the_error(tmp_path):
    def collect(shots):
        collector = css.ShadowCollector(CIRCUIT, 2)
        return collector.collect(cirq.Simulator(seed=1), shots, checkpoint=tmp_path / "c")

    first = collect(500)
    with pytest.warns(UserWarning, match="replay"):
        second = collect(1000)
    assert len(second) == 1000
    assert second.estimate(cirq.Z(a)).std_error == pytest.approx(
        first.estimate(cirq.Z(a)).std_error
    )


@pytest.mark.parametrize(
    ("circuit", "copies", "shots", "message"),
    [
        (cirq.Circuit(cirq.rx(1.1)(a)), 2, 50, "another system, preparation"),
        (CIRCUIT, 3, 50, "number of copies"),
        (CIRCUIT, 2, 5, "already holds 10"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path, circuit, copies, shots, message):
    path = tmp_path / "run.npz"
    shadow = css.ShadowCollector(CIRCUIT, 2).collect(cirq.Simulator(), 10, checkpoint=path)
    with pytest.raises(ValueError, match=message):
        css.ShadowCollector(circuit, copies).collect(cirq.Simulator(), shots, checkpoint=path)
    assert css.Shadow.load(path) == shadow


def test_a_bad_path_fails_before_any_shot(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        css.ShadowCollector(CIRCUIT, 2).collect(
            cirq.Simulator(), 9, checkpoint=tmp_path / "no" / "c"
        )


def test_a_calibration_is_never_taken_for_a_run_of_the_state(tmp_path):
    collector, sampler = css.ShadowCollector(CIRCUIT, 1, twirl=True), cirq.Simulator(seed=1)
    sizes = {"shots_per_setting": 20, "shots_per_job": 400}
    with pytest.raises(css.CollectionError, match="the same call resumes"):
        collector.collect(ref.Recording(1), 800, checkpoint=tmp_path / "run", **sizes)
    shadow = css.Shadow.load(tmp_path / "run")
    calibration = collector.calibrate(sampler, 800, checkpoint=tmp_path / "known", **sizes)
    with pytest.raises(ValueError, match="a calibration's shots"):
        shadow + css.Shadow.load(tmp_path / "known")
    shadow.calibrated(calibration).save(tmp_path / "run")
    with pytest.raises(ValueError, match="merged or calibrated shadow"):
        collector.collect(sampler, 800, checkpoint=tmp_path / "run", **sizes)
