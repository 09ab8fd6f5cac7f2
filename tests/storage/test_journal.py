"""A checkpoint that a killed process leaves behind."""

import itertools
import os
import warnings

import cirq
import pytest

import cirq_schur_shadows as css
from tests import references as ref

a, b = cirq.LineQubit.range(2)
JOB = 20


def collect(path, sampler, blocks):
    collector = css.ShadowCollector(ref.chain([a, b]), 2, blocks=blocks, twirl=True, seed=1)
    return collector.collect(sampler, 100, shots_per_setting=10, shots_per_job=JOB, checkpoint=path)


class Watching(ref.Recording):
    """Notes the file's content before each job."""

    def __init__(self, path):
        super().__init__(limit=3)
        self.path, self.contents = path, []

    def run_sweep(self, *arguments):
        self.contents.append(self.path.read_bytes())
        return super().run_sweep(*arguments)


@pytest.fixture(scope="module", params=[None, 1], ids=["whole", "blocks"])
def stopped(request, tmp_path_factory):
    """The blocks, the file after 0 to 3 jobs, and the shots of those jobs."""
    sampler = Watching(tmp_path_factory.mktemp("journal") / "run")
    with pytest.raises(css.CollectionError) as caught:
        collect(sampler.path, sampler, request.param)
    return request.param, sampler.contents, caught.value.shadow


def test_a_job_only_appends_and_each_costs_the_same(stopped):
    _, contents, _ = stopped
    assert all(later.startswith(earlier) for earlier, later in itertools.pairwise(contents))
    first, _, third = (len(later) - len(earlier) for earlier, later in itertools.pairwise(contents))
    assert third < 1.3 * first


def test_a_kill_during_a_write_loses_that_job_alone(stopped, tmp_path):
    blocks, (*_, before, after), shadow = stopped
    path = tmp_path / "run"
    cuts = [len(before) + 1, len(before) + 16, (len(before) + len(after)) // 2, len(after) - 1]
    for content in [*(after[:cut] for cut in cuts), before.ljust(len(after), b"\0")]:
        path.write_bytes(content)
        with pytest.warns(UserWarning, match="partly written"):
            assert css.Shadow.load(path) == shadow[: 2 * JOB]
    with pytest.warns(UserWarning, match="partly written"):
        resumed = collect(path, cirq.Simulator(seed=9), blocks)
    assert resumed[: 2 * JOB] == shadow[: 2 * JOB]
    assert len(set(resumed.settings)) == 10
    with warnings.catch_warnings(action="error"):
        assert css.Shadow.load(path) == resumed
    assert os.listdir(tmp_path) == ["run"]


def test_damage_before_the_last_job_is_refused_and_the_file_kept(stopped, tmp_path):
    blocks, (empty, _, before, after), _ = stopped
    path = tmp_path / "run"
    for place in (30, len(empty) + 2, len(before) - 50):
        content = after[:place] + bytes([after[place] ^ 0x55]) + after[place + 1 :]
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            collect(path, cirq.Simulator(), blocks)
        assert path.read_bytes() == content
