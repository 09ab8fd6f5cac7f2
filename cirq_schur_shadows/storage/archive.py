"""One record as an .npz archive, which docs/format.md describes."""

from __future__ import annotations

import functools
import json
import math
import zipfile
from collections.abc import Callable
from typing import IO, Any, TypeAlias

import numpy as np

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.compat import formats
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.measurements.known import KINDS
from cirq_schur_shadows.measurements.outcomes import Outcomes, require
from cirq_schur_shadows.povm.streams import digest
from cirq_schur_shadows.records.law import LABELS, Law
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.storage.header import (
    FORMAT,
    FORMAT_VERSION,
    ForeignFileError,
    header_of,
    known,
    read_header,
)

# Returns the array with this name, NumPy's letter for its type, and its number of axes.
Reader: TypeAlias = Callable[[str, str, int], Array]

_WIDEST = {"i": np.int64, "f": np.float64, "c": np.complex128}


def write_archive(file: IO[bytes], record: Record[Outcomes], point: str = "") -> None:
    """Write `record`. `point` names the point of a sweep that it belongs to."""
    header = json.dumps(header_of(record) | {"point": point}).encode()
    arrays: dict[str, Any] = {"header": np.frombuffer(header, np.uint8), **record.arrays()}
    np.savez(file, **arrays)


def read_archive(file: IO[bytes]) -> tuple[str, Record[Outcomes]]:
    """Return the point and the record. Nothing is executed, and sizes are checked first."""
    with zipfile.ZipFile(file) as archive:
        members, read = archive.infolist(), functools.partial(_read_array, archive)
        require_memory(sum(member.file_size for member in members), "its declared size")
        try:
            header = json.loads(read("header", "u", 1).tobytes())
            ours = header["format"] == FORMAT
        except (KeyError, TypeError, json.JSONDecodeError, UnicodeDecodeError):
            ours = False
        if not ours:
            raise ForeignFileError("it is not a shadow file, as it has no shadow header")
        if (version := whole_number(header["version"], "version")) > FORMAT_VERSION:
            raise ForeignFileError(
                f"it has format version {version}, newer than the {FORMAT_VERSION} that this "
                "release reads. Upgrade cirq-schur-shadows."
            )
        if version == FORMAT_VERSION:
            return header["point"], _read_record(header, read)
        content = digest(*(member.CRC for member in members))
        return header.get("point", ""), formats.read_earlier(header, read, content, _read_record)


def _read_record(header: dict[str, Any], read: Reader) -> Record[Outcomes]:
    system, sources, jobs = read_header(header)
    source, segment, setting, serial = (read(name, "i", 1) for name in LABELS)
    law = Law(sources, source, segment, setting, serial, jobs)
    described = enumerate(header["outcomes"])
    outcomes = tuple(_read_outcomes(each, f"block{number}_", read) for number, each in described)
    lengths = {*map(len, law.arrays().values()), *map(len, outcomes)}
    require(len(lengths) == 1, "lengths differ")
    segments = law.per_shot([each.segments for each in sources])
    require((source >= 0) & (segment >= 0) & (segment < segments), "bad index")
    for qids, own in zip(Record(system, law, outcomes).blocks, outcomes, strict=True):
        copies = own.check(system_dimension(qids))
        require((copies == law.copies) | (copies == 0), "a partition does not match the copies")
    return Record.of(system, law, outcomes)


def _read_outcomes(description: dict[str, Any], prefix: str, read: Reader) -> Outcomes:
    kind: Any = known(KINDS, description["kind"], "kind of outcome")
    arrays = (read(prefix + name, *form) for name, form in kind.layout.items())
    described = enumerate(description.get("parts", ()))
    parts = (_read_outcomes(each, f"{prefix}part{number}_", read) for number, each in described)
    outcomes: Outcomes = kind(*arrays, *parts)
    return outcomes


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
        array = np.lib.format.read_array(stream, allow_pickle=False)
        return np.ascontiguousarray(array, _WIDEST.get(kind))
