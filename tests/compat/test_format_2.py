"""Whatever users saved with format 2 opens, decodes and resumes, to the same numbers."""

import json
import shutil

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import format_2
from tests.format_2 import FOLDER, RUNS, SAVED_SHOTS, SHOTS, SIZES, SWEEP

EXPECTED = json.loads((FOLDER / "expected.json").read_text())
RAW = cirq.read_json_gzip(FOLDER / "raw.json.gz")

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def assert_numbers(shadow, expected, first=None):
    found = np.array(format_2.numbers(shadow))[:, :first]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", RUNS)
def test_results_decode_and_checkpoints_resume(name, tmp_path):
    collector, (saved, decoded) = format_2.collector(name), EXPECTED[name]
    results = collector.decode(RAW[name])
    assert_numbers(results, decoded)
    path = shutil.copy(FOLDER / f"{name}.run", tmp_path)
    (source,) = css.Shadow.load(path).sources
    assert source.circuit == results.sources[0].circuit == RUNS[name][0]
    shadow = collector.collect(cirq.Simulator(seed=5), SHOTS, checkpoint=path, **SIZES)
    assert (len(shadow), shadow.sources, shadow.impossible_rate) == (SHOTS, (source,), 0)
    assert_numbers(shadow, saved, SAVED_SHOTS)
    assert css.Shadow.load(path) == shadow


def test_a_sweep_resumes(tmp_path):
    path = shutil.copy(FOLDER / "sweep.run", tmp_path)
    collector = format_2.collector("sweep")
    shadows = collector.collect_sweep(cirq.Simulator(seed=5), SWEEP, 40, checkpoint=path, **SIZES)
    for shadow, expected in zip(shadows, EXPECTED["sweep"], strict=True):
        assert_numbers(shadow[:20], expected)


def test_a_calibrated_shadow_of_blocks_opens():
    shadow = css.Shadow.load(FOLDER / "calibrated.npz")
    assert_numbers(shadow, EXPECTED["calibrated"])
    assert shadow.purity().value == pytest.approx(EXPECTED["purity"], abs=1e-9)
