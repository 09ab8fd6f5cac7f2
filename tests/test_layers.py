"""Imports run one way."""

import ast
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = "cirq_schur_shadows"
LAYERS = [
    "schur",
    "povm",
    "synthesis",
    "gates",
    "measurements",
    "inputs",
    "statistics",
    "records",
    "storage",
    "estimation",
    "shadows",
    "simulation",
    "hardware",
    "collection",
]
# Only where a file or a result is opened may live code call compat/.
OPENERS = {
    "storage.archive",
    "collection.collector",
    "collection.decoding",
    "collection.restoring",
    "collection.resuming",
}
MODULES = {
    ".".join(path.relative_to(ROOT / PACKAGE).with_suffix("").parts): path
    for path in (ROOT / PACKAGE).rglob("*.py")
}


def imports(path):
    """Yield the dotted name of everything imported, also for types alone or inside a function."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


IMPORTS = {module: set(imports(path)) for module, path in MODULES.items()}
GRAPH = nx.DiGraph(
    (module, other)
    for module in MODULES
    for other in MODULES
    if f"{PACKAGE}.{other}" in IMPORTS[module]
)


def folder(module):
    return module.partition(".")[0]


def test_every_folder_is_a_layer_with_its_own_tests():
    folders = {folder(module) for module in MODULES if "." in module}
    tested = {path.relative_to(ROOT).parts[1] for path in ROOT.glob("tests/*/**/test_*.py")}
    assert folders == {*LAYERS, "compat"} == tested


def test_no_import_runs_in_a_circle():
    assert len(GRAPH) > 100
    assert nx.is_directed_acyclic_graph(GRAPH), nx.find_cycle(GRAPH)


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_reaches_a_higher_one_even_through_compat(layer):
    higher = set(LAYERS[LAYERS.index(layer) + 1 :])
    for module in (module for module in GRAPH if folder(module) == layer):
        assert not higher & set(map(folder, nx.descendants(GRAPH, module))), module
        assert module in OPENERS or "compat" not in map(folder, GRAPH[module]), module


def test_the_lowest_layers_know_no_cirq_and_statistics_no_physics():
    for module, names in IMPORTS.items():
        packages = set(map(folder, names))
        assert "cirq" not in packages or folder(module) not in ("schur", "povm", "statistics")
        assert "cirq_google" not in packages or folder(module) == "hardware", module
    for module, other in GRAPH.edges:
        assert folder(module) != "statistics" or other.startswith(("statistics", "_")), module


def test_importing_the_package_leaves_cirq_google_alone():
    script = "import sys, cirq_schur_shadows; sys.exit('cirq_google' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_each_class_name_has_one_meaning():
    trees = [ast.parse(path.read_text("utf-8")) for path in MODULES.values()]
    names = [node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert not {name for name in names if names.count(name) > 1 and not name.startswith("_")}
