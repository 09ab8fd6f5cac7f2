"""The examples and the manual."""

import dataclasses
import doctest
import importlib
import random
import re
import runpy
import subprocess
import sys
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.measurements.known import KINDS
from cirq_schur_shadows.records.law import LABELS
from cirq_schur_shadows.records.source import Drawing, Job
from tests import references as ref
from tests import snippets

pytestmark = pytest.mark.filterwarnings("error::cirq_schur_shadows.UnresolvedWarning")

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "cirq_schur_shadows"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPET = re.compile(r"^```python\n(.*?)^```", re.S | re.M)
# A script, a page, a picture, a file within a folder, or a folder in backticks.
PATH = re.compile(r"[\w/]+\.(?:py|md|png|cfg|toml)\b|\w+/[\w/]+\.json\b|(?<=`)[\w/]+/(?=`)")
SNIPPETS = {
    page.name: blocks for page in PAGES if (blocks := SNIPPET.findall(page.read_text("utf-8")))
}
SMALL_SIZES = {
    "entropy_profile": {"sites": 4, "shots": 5000},
    "entanglement_test": {"sites": 4, "points": 2, "shots": 5000},
    "hundred_qubits": {"sites": 12, "depth": 2, "error": 0.005, "shots": 20_000, "reach": 3},
    "gates_by_hand": {"shots": 500},
    "molecule_energy": {"lengths": (0.7, 1.6), "shots": 10_000},
    "noisy_ghz": {"qubit_count": 3, "copies": 20},
    "population": {"size": 8, "shots": 500},
    "quench_sweep": {"sites": 4, "points": 3, "shots": 5000},
    "spin_chain": {"sites": 2, "copies": 50},
    "virtual_willow": {"shots": 4000, "shots_per_setting": 100},
}


@pytest.fixture(autouse=True)
def seeded_in_an_empty_folder(tmp_path, monkeypatch):
    """Calls with no seed draw one from these two sources, so each run of a test is the same."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(np.random.bit_generator, "randbits", random.Random(1).getrandbits)
    np.random.seed(1)  # noqa: NPY002


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_examples_agree_with_their_exact_values(path, tmp_path):
    results = runpy.run_path(path)["main"](**SMALL_SIZES.get(path.stem, {}))
    assert results
    for estimate, exact in results:
        ref.assert_near(estimate, exact)
    assert (tmp_path / f"{path.stem}.png").exists() == ("savefig" in path.read_text("utf-8"))


@pytest.mark.parametrize("page", SNIPPETS)
def test_every_snippet_prints_what_its_comments_say(page, capsys):
    names = {"__name__": "__main__"}
    for block in SNIPPETS[page]:
        snippets.run(block, names)
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("print(css.Estimate(0.5, 0.01))  # About 0.6.", "is not 0.6"),
        ("print(css.Estimate(0.5, 0.01))  # About −0.5.", "is not -0.5"),
        ("print(\n  0.5,\n  0.52,\n)  # About 0.5 and 0.5.", "is not 0.5"),
        ("print(css.Estimate(0.5, 0.3))  # About 0.5.", "too vague"),
        ("print(0.5, 0.5)  # About 0.5.", "a number for each"),
        ("print(8)  # Prints 9", "It prints 8"),
        ("print(8)  # Near 8.", "Nothing checks"),
        ("size = 8  # Prints 8", "No print was run"),
    ],
)
def test_a_wrong_or_unchecked_comment_fails(code, complaint):
    with pytest.raises(AssertionError, match=complaint):
        snippets.run(code, {"css": css})


def test_the_examples_in_docstrings_run():
    paths = [path for path in PACKAGE.rglob("*.py") if ">>> " in path.read_text("utf-8")]
    assert paths
    for path in paths:
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        failed, tried = doctest.testmod(module, globs={"cirq": cirq, "css": css, "np": np})
        assert tried and not failed, path


def test_every_path_in_the_manual_exists():
    """A path may leave out its first folders, such as that of the package."""
    folders = [
        PACKAGE,
        *(ROOT / name for name in ("benchmarks", "docs", "examples", "scripts", "tests")),
    ]
    paths = [*ROOT.iterdir(), *(path for folder in folders for path in folder.rglob("*"))]
    known = [f"/{path.relative_to(ROOT).as_posix()}{'/' * path.is_dir()}" for path in paths]
    named = {
        (page.name, name)
        for page in PAGES
        for name in re.findall(PATH, re.sub(SNIPPET, "", page.read_text("utf-8")))
    }
    assert ("contributing.md", "records/law.py") in named and ("contributing.md", "povm/") in named
    assert not [each for each in named if not any(path.endswith(f"/{each[1]}") for path in known)]


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/(\w+\.md)", PAGES[0].read_text("utf-8")))
    assert listed == {page.name for page in PAGES[1:]}


def test_the_page_on_the_format_names_every_kind_array_and_key():
    page = (ROOT / "docs" / "format.md").read_text("utf-8")
    names = {*KINDS, *LABELS, *(array for kind in KINDS.values() for array in kind.layout)}
    names |= {f"drawing.{field.name}" for field in dataclasses.fields(Drawing)}
    names |= {field.name for field in dataclasses.fields(Job)}
    assert not {name for name in names if f"`{name}`" not in page}


def test_the_manual_builds_without_warnings_and_covers_every_export(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-W", "-q", "-b", "html", ROOT / "docs", tmp_path]
    build = subprocess.run(command, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    reference = (tmp_path / "api.html").read_text("utf-8")
    for name in set(css.__all__) - {"__version__"}:
        assert f'id="cirq_schur_shadows.{name}"' in reference
