"""Whatever users saved with format 1 opens, decodes and resumes, to the same numbers."""

import json
import shutil

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.compat.results import version_1_circuit
from tests import references as ref
from tests import release_1
from tests.release_1 import FOLDER, PER_SETTING, RUNS, SAVED_SHOTS, SHOTS

EXPECTED = json.loads((FOLDER / "expected.json").read_text())
RAW = cirq.read_json_gzip(FOLDER / "raw.json.gz")


def assert_numbers(shadow, name):
    for key, found in release_1.numbers(shadow).items():
        kept = slice(None)
        if (name, key) == ("compiled_fixed results", "rows"):
            # The noise that release 1 draws for these singlets turns on the machine's rounding.
            kept = [len(partition) == 1 for partition in shadow.partitions]
        found, expected = np.array(found)[kept], np.array(EXPECTED[name][key])[kept]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8, err_msg=key)


@pytest.mark.parametrize(
    "name", [name for name in EXPECTED if " " not in name and name != "merged"]
)
def test_shadows_open_and_survive_another_save(name, tmp_path):
    shadow = css.Shadow.load(FOLDER / f"{name}.npz")
    assert_numbers(shadow, name)
    shadow.save(tmp_path / "again")
    assert css.Shadow.load(tmp_path / "again") == shadow


def test_a_merge_opens_whole():
    found = release_1.numbers(css.Shadow.load(FOLDER / "merged.npz"))
    for key in ("auto", "rows"):
        np.testing.assert_allclose(found[key], EXPECTED["merged"][key], rtol=0, atol=1e-8)


# Release 1 compiled other gates on other CPUs, and its files do not hold them.
@pytest.mark.filterwarnings("ignore:The checkpoint does not name its qubits")
@pytest.mark.parametrize("name", RUNS)
def test_results_decode_and_checkpoints_resume(name, tmp_path):
    collector = release_1.collector(name)
    assert_numbers(collector.decode(RAW["results"][name]), f"{name} results")

    path = shutil.copy(FOLDER / f"{name}.npz", tmp_path)
    shadow = collector.collect(
        cirq.Simulator(seed=5), SHOTS, shots_per_setting=PER_SETTING, checkpoint=path
    )
    assert (len(shadow), len(shadow.sources), shadow.impossible_rate) == (SHOTS, 1, 0)
    assert len(set(shadow.settings)) == SHOTS // (PER_SETTING if collector.twirled else 1)
    found = release_1.numbers(shadow)["auto"][:SAVED_SHOTS]
    np.testing.assert_allclose(found, EXPECTED[name]["auto"], rtol=0, atol=1e-8)
    assert css.Shadow.load(path) == shadow


@pytest.mark.filterwarnings("ignore:This checkpoint began in format 1")
@pytest.mark.parametrize("name", RAW["circuits"])
def test_saved_circuits_run_and_calibrations_resume(name, tmp_path):
    collector, sampler = release_1.collector(name), cirq.Simulator(seed=5)
    path = shutil.copy(FOLDER / f"{name}_calibration.npz", tmp_path)
    calibration = collector.calibrate(sampler, 400, shots_per_setting=PER_SETTING, checkpoint=path)
    ref.assert_near(calibration.orthogonal, 1)
    assert len(css.Shadow.load(FOLDER / f"{name}.npz").calibrated(calibration)) == SAVED_SHOTS

    params = [result.params for result in RAW["results"][name][0]]
    shadow = collector.decode(sampler.run_sweep(RAW["circuits"][name], params, 50))
    assert (len(shadow), shadow.impossible_rate) == (150, 0)


@pytest.mark.parametrize(
    ("width", "copies", "twirl", "name"),
    [
        (1, 2, True, "orbits"),
        (1, 3, True, "spin"),
        (1, 3, False, "fixedspin"),
        (2, 1, True, "basis"),
        (2, 2, True, "orbits"),
        (3, 1, True, ""),
    ],
)
def test_a_key_of_version_1_stands_for_the_circuit_of_its_time(width, copies, twirl, name):
    circuit = ref.chain(cirq.LineQubit.range(width))
    collector = css.ShadowCollector(circuit, copies, twirl=twirl, qubits_only=True)
    assert version_1_circuit(collector._program) == name
