"""The examples and the manual."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import cirq_schur_shadows as css
from tests import references as ref

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPETS = {
    page.name: blocks
    for page in PAGES
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M))
}
SMALL_SIZES = {
    "entropy_profile": {"sites": 4, "shots": 5000},
    "gates_by_hand": {"shots": 500},
    "molecule_energy": {"lengths": (0.7, 1.6), "shots": 200},
    "noisy_ghz": {"qubit_count": 3, "copies": 20},
    "population": {"size": 8, "shots": 500},
    "quench_sweep": {"sites": 4, "points": 3, "shots": 5000},
    "spin_chain": {"sites": 2, "copies": 50},
    "virtual_willow": {"shots": 4000, "shots_per_setting": 100},
}


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_examples_agree_with_their_exact_values(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = runpy.run_path(path)["main"](**SMALL_SIZES.get(path.stem, {}))
    assert results
    for estimate, exact in results:
        ref.assert_near(estimate, exact)
    assert (tmp_path / f"{path.stem}.png").exists() == ("savefig" in path.read_text("utf-8"))


@pytest.mark.parametrize("page", SNIPPETS)
def test_every_snippet_runs_and_prints(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in SNIPPETS[page]:
        exec(compile(block, page, "exec"), names)
    assert capsys.readouterr().out


def test_the_manual_builds_without_warnings_and_covers_every_export(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-W", "-q", "-b", "html", ROOT / "docs", tmp_path]
    build = subprocess.run(command, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    reference = (tmp_path / "reference.html").read_text("utf-8")
    for name in set(css.__all__) - {"__version__"}:
        assert f'id="cirq_schur_shadows.{name}"' in reference
