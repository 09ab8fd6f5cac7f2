"""The examples, the manual and the layers."""

import ast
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
LAYERS = [
    "schur",
    "povm",
    "synthesis",
    "gates",
    "inputs",
    "records",
    "estimation",
    "shadows",
    "simulation",
    "hardware",
    "collection",
]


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


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_folder_is_a_layer_with_its_own_tests():
    folders = {path.parent.name for path in ROOT.glob("cirq_schur_shadows/*/__init__.py")}
    tested = {path.relative_to(ROOT).parts[1] for path in ROOT.glob("tests/*/**/test_*.py")}
    assert folders == set(LAYERS) == tested


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    higher = set(LAYERS[LAYERS.index(layer) + 1 :]) | ({"gates"} if layer in LAYERS[4:8] else set())
    for path in (ROOT / "cirq_schur_shadows" / layer).rglob("*.py"):
        for package, *rest in imports(path):
            assert package != "cirq_schur_shadows" or rest[0] not in higher, path
            assert package != "cirq" or layer not in LAYERS[:2], path
            assert package != "cirq_google" or layer == "hardware", path


def test_importing_the_package_leaves_cirq_google_alone():
    script = "import sys, cirq_schur_shadows; sys.exit('cirq_google' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
