import io
import json
import os
import zipfile
from pathlib import Path

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

FIXTURE = Path(__file__).parents[1] / "data" / "format_1.npz"
SYSTEM = cirq.NamedQid("<b>é", 3), cirq.GridQubit(1, 2)
SHADOW = css.simulate_shadow(ref.random_state(6, (0.7, 0.3), 1), 3, 20, system=SYSTEM, seed=1)


def rewritten(path, **members):
    """Copy the fixture with some members replaced by arrays or raw bytes."""
    with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = members.get(name.removesuffix(".npy"), old.read(name))
            if isinstance(content, np.ndarray):
                np.save(stream := io.BytesIO(), content)
                content = stream.getvalue()
            new.writestr(name, content)
    return path


def header(**changes):
    with np.load(FIXTURE) as saved:
        fields = json.loads(saved["header"].tobytes())
    return np.frombuffer(json.dumps(fields | changes).encode(), np.uint8)


def declaring(shape):
    fields = {"descr": "<c16", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), fields)
    return stream.getvalue()


def test_a_round_trip_is_identical_and_uses_the_exact_path(tmp_path):
    SHADOW.save(str(tmp_path / "no suffix"))
    assert os.listdir(tmp_path) == ["no suffix"]
    loaded, observable = css.Shadow.load(tmp_path / "no suffix"), ref.random_observable(6, 1)
    assert loaded == SHADOW
    assert loaded.estimate(observable) == SHADOW.estimate(observable)


def test_format_1_always_loads():
    """The file merges a calibrated noisy run, a fixed population and a simulation."""
    shadow = css.Shadow.load(FIXTURE)
    assert (len(shadow), shadow.system) == (56, (cirq.GridQubit(1, 2),))
    assert [(s.method, s.copies, s.segments, bool(s.calibration)) for s in shadow.sources] == [
        ("circuit", 2, 1, True),
        ("circuit", 3, 2, False),
        ("exact sampler", 9, 1, False),
    ]
    assert shadow.failure_rate > 0
    # This sum over each shot's value is from the code that wrote the file.
    samples = shadow.samples(cirq.Y(shadow.system[0]))
    assert samples @ np.sin(np.arange(56) ** 2) == pytest.approx(-3.795591065063008, abs=1e-12)


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    SHADOW.save(path := tmp_path / "s.npz")

    def full_disk(file, **arrays):
        file.write(b"PK half")
        raise OSError("disk full")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="disk full"):
        (SHADOW + SHADOW).save(path)
    assert css.Shadow.load(path) == SHADOW
    assert os.listdir(tmp_path) == ["s.npz"]


def test_truncation_or_a_changed_byte_never_loads_as_other_data(tmp_path):
    content, original, path = FIXTURE.read_bytes(), css.Shadow.load(FIXTURE), tmp_path / "s.npz"
    for cut in range(2, len(content), 499):
        path.write_bytes(content[:cut])
        with pytest.raises(ValueError, match="truncated"):
            css.Shadow.load(path)
    for place in [*range(0, len(content), 101), *range(len(content) - 450, len(content))]:
        path.write_bytes(content[:place] + bytes([content[place] ^ 0x55]) + content[place + 1 :])
        try:
            assert css.Shadow.load(path) == original
        except ValueError as error:
            assert "Cannot load" in str(error)


def test_foreign_files(tmp_path):
    np.savez(tmp_path / "other.npz", x=[1])
    (tmp_path / "text").write_text("hello")
    (tmp_path / "empty").touch()
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="not a shadow file"):
            css.Shadow.load(path)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (lambda: {"header": header(version=4)}, "version 4, newer"),
        (lambda: {"header": header(format="other")}, "not a shadow file"),
        (lambda: {"header": header(system=[{"cirq_type": "Circuit"}])}, "'Circuit'"),
        (
            lambda: {
                "header": header(system=[{"cirq_type": "LineQid", "x": 0, "dimension": 10**15}])
            },
            "size",
        ),
        (lambda: {"vectors": declaring((10**12, 2))}, "declares the size"),
        (lambda: {"vectors": np.array([[None]])}, "wrong type"),
        (lambda: {"vectors": np.load(FIXTURE)["vectors"] * np.nan}, "not normalized"),
        (lambda: {"partitions": np.load(FIXTURE)["partitions"] * 2}, "does not match the copies"),
        (lambda: {"setting": np.arange(3)}, "lengths differ"),
    ],
)
def test_bad_contents(tmp_path, members, message):
    with pytest.raises(ValueError, match=message):
        css.Shadow.load(rewritten(tmp_path / "s.npz", **members()))
