"""The search in scripts/ finds the stored angles again."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]
ANGLES = ROOT / "cirq_schur_shadows" / "synthesis" / "circuits" / "angles"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return importlib.import_module("shorten_circuit")


def run(script, monkeypatch, *arguments):
    monkeypatch.setattr("sys.argv", ["shorten_circuit.py", *map(str, arguments)])
    script.main()


def residual(script, size, circuit):
    return script.fit(script.Problem(*script.SIZES[size]), circuit, steps=0)[1]


@pytest.mark.parametrize("path", sorted(ANGLES.glob("*.json")), ids=lambda path: path.stem)
def test_rough_angles_are_polished_to_an_exact_circuit(script, path, tmp_path, monkeypatch):
    rough, output = tmp_path / "rough.json", tmp_path / "output.json"
    rows = [[round(number, 3) for number in row] for row in json.loads(path.read_text())]
    rough.write_text(json.dumps(rows))
    run(script, monkeypatch, path.stem, output, "--start", rough)
    qubits = 1 + max(row[0] for row in rows)
    before, after = script.read(qubits, rough), script.read(qubits, output)
    assert residual(script, path.stem, after) < 1e-22 < 1e-6 < residual(script, path.stem, before)
    assert len(after.pairs) == len(before.pairs)


def test_the_search_routes_and_shortens_a_structured_start(script):
    problem, rng = script.Problem(2, 2), np.random.default_rng(0)
    start, couplers = script.starts.route(script.first_circuit(problem, 2, 2, rng), script.PATCH)
    assert residual(script, "2_copies_of_2", start) < 1e-22
    found = script.shorten(problem, start, couplers, 60, rng)
    shorter = next(circuit for circuit in found if len(circuit.pairs) < len(start.pairs))
    assert residual(script, "2_copies_of_2", shorter) < 1e-17
    assert set(map(frozenset, shorter.pairs)) <= set(map(frozenset, couplers))


@pytest.mark.parametrize(
    ("size", "start", "message"),
    [
        ("3_copies_of_1", "2_copies_of_2", "Cannot read"),
        ("3_copies_of_1", "missing", "Cannot read"),
        ("4_copies_of_1", "2_copies_of_2", "not close to an exact"),
    ],
)
def test_a_wrong_start_is_refused(script, size, start, message, tmp_path, monkeypatch, capsys):
    with pytest.raises(SystemExit):
        run(script, monkeypatch, size, tmp_path / "out.json", "--start", ANGLES / f"{start}.json")
    assert message in capsys.readouterr().err


def test_an_existing_output_is_kept(script, tmp_path, monkeypatch):
    (output := tmp_path / "out.json").write_text("mine")
    with pytest.raises(SystemExit):
        run(script, monkeypatch, "2_copies_of_2", output)
    assert output.read_text() == "mine"
