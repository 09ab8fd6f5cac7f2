"""The versioned .npz file, which docs/saving.md describes."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import secrets
import shutil
import zipfile
import zlib
from pathlib import Path
from typing import Any, TypeAlias

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows._memory import SizeError, require_memory
from cirq_schur_shadows._version import __version__
from cirq_schur_shadows.inputs.system import System, checked_qids
from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.estimate import Estimate
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import IMPOSSIBLE, MEASURED
from cirq_schur_shadows.records.source import Source

PathLike: TypeAlias = str | os.PathLike[str]

SHOT_FIELDS = ("source", "segment", "setting", "status", "partitions")
FORMAT = "cirq-schur-shadows"
FORMAT_VERSION = 1

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


class _ForeignFileError(ValueError):
    """The file is intact, but not one that this release reads."""


def save(record: Record, path: PathLike) -> None:
    """Write `record` to exactly `path`. If that fails, an earlier file there is untouched."""
    header = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "system": _system_json(record.system),
        "sources": [_source_json(source) for source in record.sources],
    }
    arrays = {name: getattr(record, name) for name in (*SHOT_FIELDS, "vectors")}
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot save to {path}: the folder {target.parent} does not exist."
        )
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def load(path: PathLike) -> Record:
    """Read a record. Nothing in the file is executed, and its sizes are checked first."""
    with Path(path).expanduser().open("rb") as file:
        try:
            if file.read(2) != b"PK":
                raise _ForeignFileError("it is not a shadow file, nor any .npz archive")
            with zipfile.ZipFile(file) as archive:
                return _read_record(archive)
        except (_ForeignFileError, SizeError) as error:
            raise ValueError(f"Cannot load {path}: {error}") from error
        except _DAMAGE as error:
            raise ValueError(
                f"Cannot load {path}: it is truncated or damaged ({error})."
            ) from error


def _read_record(archive: zipfile.ZipFile) -> Record:
    require_memory(sum(member.file_size for member in archive.infolist()), "its declared size")
    try:
        header = json.loads(_read_array(archive, "header", "u", 1).tobytes())
        ours = header["format"] == FORMAT
    except (KeyError, TypeError, json.JSONDecodeError, UnicodeDecodeError):
        ours = False
    if not ours:
        raise _ForeignFileError("it is not a shadow file, as it has no shadow header")
    if whole_number(header["version"], "version") > FORMAT_VERSION:
        raise _ForeignFileError(
            f"it has format version {header['version']}, newer than the {FORMAT_VERSION} that this "
            "release reads. Upgrade cirq-schur-shadows."
        )
    system = _read_system(header["system"])
    sources = tuple(_read_source(fields, system) for fields in header["sources"])
    arrays = {
        name: _read_array(archive, name, "i", 1 + (name == "partitions")).astype(np.int64)
        for name in SHOT_FIELDS
    }
    vectors = np.ascontiguousarray(_read_array(archive, "vectors", "c", 2), np.complex128)
    record = Record(system, sources, vectors=vectors, **arrays)
    _check_consistent(record)
    return record


def _read_array(archive: zipfile.ZipFile, name: str, kind: str, axes: int) -> Array:
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as stream:
        first_version = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0
        shape, _, dtype = (read if first_version else np.lib.format.read_array_header_2_0)(stream)
        if dtype.kind != kind or len(shape) != axes:
            raise TypeError(f"{name} has the wrong type {dtype} or shape {shape}")
        if math.prod(shape) * dtype.itemsize != member.file_size - stream.tell():
            raise ValueError(f"{name} declares the size {shape}, but has {member.file_size} bytes")
        stream.seek(0)
        array: Array = np.lib.format.read_array(stream, allow_pickle=False)
        return array


def _check_consistent(record: Record) -> None:
    def require(condition: Any, problem: str) -> None:
        if not np.all(condition):
            raise ValueError(problem)

    require([len(getattr(record, name)) == len(record) for name in SHOT_FIELDS], "lengths differ")
    require(record.sources != (), "it has no source")
    segments = record.per_shot([source.segments for source in record.sources])
    require((record.source >= 0) & (record.segment >= 0) & (record.segment < segments), "bad index")
    require((record.status >= MEASURED) & (record.status <= IMPOSSIBLE), "unknown status")
    rows, boxes = record.partitions, record.partitions.sum(axis=1)
    require(0 < rows.shape[1] <= record.dimension, "partitions have an impossible size")
    require(np.diff(rows, axis=1, append=0) <= 0, "a partition's rows are out of order")
    unread = (boxes == 0) & (record.status != MEASURED)
    require((boxes == record.copies) | unread, "a partition does not match the copies")
    expected = int(record.vector_starts[-1]), record.dimension
    require(record.vectors.shape == expected, f"the vectors' size is not the declared {expected}")
    parts = record.vectors.view(np.float64)
    require(abs(np.einsum("ij,ij->i", parts, parts) - 1) < 1e-6, "a vector is not normalized")


def _system_json(system: System) -> Any:
    try:
        text = cirq.to_json(system)
        restored = _read_system(json.loads(text))
    except (TypeError, ValueError) as error:
        raise ValueError(f"Cannot save the qids {system}, which need Cirq JSON: {error}") from error
    if restored != system:
        raise ValueError(f"Cannot save the qids {system}: Cirq JSON restores them as {restored}.")
    return json.loads(text)


def _read_system(value: Any) -> System:
    def qid_types_only(cirq_type: str) -> Any:
        for resolver in cirq.DEFAULT_RESOLVERS:
            found = resolver(cirq_type)
            if isinstance(found, type) and issubclass(found, cirq.Qid):
                return found
        raise _ForeignFileError(
            f"its system has a {cirq_type!r}. Import the package that defines it."
        )

    qids = cirq.read_json(json_text=json.dumps(value), resolvers=[qid_types_only])
    return checked_qids(qids, "system")


def _source_json(source: Source) -> dict[str, Any]:
    fields = dataclasses.asdict(source)
    if source.calibration:
        for key in ("system", "blocks", "corrections"):
            del fields["calibration"][key]
    return fields


def _read_source(fields: dict[str, Any], system: System) -> Source:
    if saved := fields["calibration"]:
        factors = {key: Estimate(**saved[key]) for key in ("rows", "orthogonal")}
        fields["calibration"] = Calibration(**(saved | factors), system=system)
        fields["calibration"].factor("auto")
    for key in ("copies", "segments"):
        fields[key] = whole_number(fields[key], key)
    return Source(**fields | {"qubits": tuple(fields.get("qubits", ()))})
