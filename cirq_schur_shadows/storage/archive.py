"""One record as an .npz archive, which docs/saving.md describes."""

from __future__ import annotations

import json
import math
import zipfile
from typing import IO, Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.compat.labels import earlier_dependence, from_format_1
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.povm.streams import digest
from cirq_schur_shadows.records.blocks import BlockRecord
from cirq_schur_shadows.records.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import IMPOSSIBLE, LABEL_FIELDS, MEASURED, Shots
from cirq_schur_shadows.storage.header import FORMAT, ForeignFileError, header_of, read_header


def write_archive(file: IO[bytes], record: Shots, point: str = "") -> None:
    """Write `record`. `point` names the point of a sweep that it belongs to."""
    header = json.dumps(header_of(record) | {"point": point}).encode()
    arrays: dict[str, Any] = {"header": np.frombuffer(header, np.uint8), **record.arrays()}
    np.savez(file, **arrays)


def read_archive(file: IO[bytes]) -> tuple[str, Shots]:
    """Return the point and the record. Nothing is executed, and sizes are checked first."""
    with zipfile.ZipFile(file) as archive:
        members = {member.filename: member for member in archive.infolist()}
        require_memory(sum(member.file_size for member in archive.infolist()), "its declared size")
        try:
            header = json.loads(_read_array(archive, "header", "u", 1).tobytes())
            ours = header["format"] == FORMAT
        except (KeyError, TypeError, json.JSONDecodeError, UnicodeDecodeError):
            ours = False
        if not ours:
            raise ForeignFileError("it is not a shadow file, as it has no shadow header")
        fields, blocks = read_header(header)
        names = [name for name in LABEL_FIELDS if name != "serial" or "serial.npy" in members]
        fields |= {name: _read_integers(archive, name) for name in names}
        if "serial" not in fields:
            content = digest(*(member.CRC for member in members.values()))
            fields |= earlier_dependence(fields, header["version"], content)
        point = header.get("point", "")
        if not blocks:
            fields |= _read_outcomes(archive, "", 2)
            record = Record(**fields)
            _check_record(record)
            return point, from_format_1(record) if header["version"] == 1 else record
        prefixes = [f"block{number}_" for number in range(len(blocks))]
        tables = tuple(Outcomes(**_read_outcomes(archive, prefix, 3)) for prefix in prefixes)
        rows = tuple(_read_array(archive, f"{prefix}rows", "u", 1) for prefix in prefixes)
        by_blocks = BlockRecord(**fields, groups=blocks, tables=tables, rows=rows)
        _check_blocks(by_blocks)
        return point, by_blocks


def _read_outcomes(archive: zipfile.ZipFile, prefix: str, axes: int) -> dict[str, Array]:
    vectors = _read_array(archive, f"{prefix}vectors", "c", axes)
    return {
        "status": _read_integers(archive, f"{prefix}status"),
        "partitions": _read_integers(archive, f"{prefix}partitions", 2),
        "vectors": np.ascontiguousarray(vectors, np.complex128),
    }


def _read_integers(archive: zipfile.ZipFile, name: str, axes: int = 1) -> Array:
    return _read_array(archive, name, "i", axes).astype(np.int64, copy=False)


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


def _require(condition: Any, problem: str) -> None:
    if not np.all(condition):
        raise ValueError(problem)


def _check_labels(record: Shots, *others: Array) -> None:
    per_shot = record.source, record.segment, record.serial, *others
    _require([len(array) == len(record) for array in per_shot], "lengths differ")
    _require(record.sources != (), "it has no source")
    segments = record.per_shot([source.segments for source in record.sources])
    _require(
        (record.source >= 0) & (record.segment >= 0) & (record.segment < segments), "bad index"
    )


def _check_outcomes(status: Array, partitions: Array, vectors: Array, norms: Any) -> Array:
    """Return each outcome's number of boxes, which is 0 if it is unreadable."""
    _require((status >= MEASURED) & (status <= IMPOSSIBLE), "unknown status")
    _require(np.diff(partitions, axis=1, append=0) <= 0, "a partition's rows are out of order")
    boxes: Array = partitions.sum(axis=1)
    _require((boxes > 0) | (status != MEASURED), "a partition does not match the copies")
    parts = vectors.view(np.float64)
    squares = np.einsum("...i,...i->...", parts, parts)
    _require(abs(squares - norms) < 1e-6, "a vector is not normalized")
    return boxes


def _check_record(record: Record) -> None:
    _check_labels(record, record.status, record.partitions)
    _require(0 < record.partitions.shape[1] <= record.dimension, "partitions have a wrong size")
    boxes = _check_outcomes(record.status, record.partitions, record.vectors, 1)
    _require((boxes == record.copies) | (boxes == 0), "a partition does not match the copies")
    expected = int(record.vector_starts[-1]), record.dimension
    _require(record.vectors.shape == expected, f"the vectors' size is not the declared {expected}")


def _check_blocks(record: BlockRecord) -> None:
    _check_labels(record, *record.rows)
    _require([source.copies <= 2 for source in record.sources], "blocks have too many copies")
    for qids, table, rows in zip(record.blocks, record.tables, record.rows):
        shapes = table.partitions.shape, table.vectors.shape
        _require(shapes == ((len(table), 2), (len(table), 2, system_dimension(qids))), "bad sizes")
        held = (table.partitions > 0) & (table.status == MEASURED)[:, None]
        boxes = _check_outcomes(table.status, table.partitions, table.vectors, held)[rows]
        _require((boxes == record.copies) | (boxes == 0), "a partition does not match the copies")
