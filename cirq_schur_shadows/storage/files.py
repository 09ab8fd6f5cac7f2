"""Save and load records, and keep the checkpoint of a run."""

from __future__ import annotations

import contextlib
import io
import os
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, TypeAlias

from cirq_schur_shadows._memory import SizeError, require_memory
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.storage import journal
from cirq_schur_shadows.storage.archive import read_archive, write_archive
from cirq_schur_shadows.storage.header import ForeignFileError

PathLike: TypeAlias = str | os.PathLike[str]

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


def save(record: Record[Outcomes], path: PathLike) -> None:
    """Write `record` to exactly `path`. If that fails, an earlier file there is untouched."""
    with _replacing(path) as file:
        write_archive(file, record)


def load(path: PathLike) -> Record[Outcomes]:
    """Read the record of a saved shadow or of a checkpoint."""
    records = load_points(path)
    if set(records) != {""}:
        raise ValueError(
            f"Cannot load {path} as one shadow: it is the checkpoint of a sweep. Call "
            "collect_sweep again with it, which returns a shadow for each point."
        )
    return records[""]


def load_points(path: PathLike) -> dict[str, Record[Outcomes]]:
    """Read the record of each point of a sweep. A file of one shadow has the one point ""."""
    with Path(path).expanduser().open("rb") as file:
        try:
            start = file.read(len(journal.SIGNATURE))
            if start.startswith(b"PK"):
                return dict([read_archive(file)])
            if start != journal.SIGNATURE:
                raise ForeignFileError("it is not a shadow file, nor any .npz archive")
            require_memory(os.fstat(file.fileno()).st_size, "its size")
            parts: dict[str, list[Record[Outcomes]]] = {}
            for payload in journal.read_frames(file):
                point, record = read_archive(io.BytesIO(payload))
                parts.setdefault(point, []).append(record)
            return {point: Record.join(records) for point, records in parts.items()}
        except (ForeignFileError, SizeError) as error:
            raise ValueError(f"Cannot load {path}: {error}") from error
        except _DAMAGE as error:
            raise ValueError(
                f"Cannot load {path}: it is truncated or damaged ({error})."
            ) from error


def save_points(records: Mapping[str, Record[Outcomes]], path: PathLike) -> None:
    """Write the records of a finished run. One that is not a sweep becomes a plain shadow file."""
    if set(records) == {""}:
        save(records[""], path)
    else:
        start_journal(records, path)


def start_journal(records: Mapping[str, Record[Outcomes]], path: PathLike) -> None:
    """Replace the file by a journal of these records, by point, that `append` can extend."""
    with _replacing(path) as file:
        file.write(journal.SIGNATURE)
        for point, record in records.items():
            journal.write_frame(file, _payload(record, point))


def append(record: Record[Outcomes], point: str, path: PathLike) -> None:
    """Add shots to a journal, at a cost that does not depend on what it already holds."""
    with Path(path).expanduser().open("r+b") as file:
        file.seek(0, os.SEEK_END)
        journal.write_frame(file, _payload(record, point))
        _to_disk(file)


def _payload(record: Record[Outcomes], point: str) -> bytes:
    write_archive(buffer := io.BytesIO(), record, point)
    return buffer.getvalue()


def _to_disk(file: IO[bytes]) -> None:
    file.flush()
    os.fsync(file.fileno())


@contextlib.contextmanager
def _replacing(path: PathLike) -> Iterator[IO[bytes]]:
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot save to {path}: the folder {target.parent} does not exist."
        )
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with temporary.open("xb") as file:
            yield file
            _to_disk(file)
        if target.is_file():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
