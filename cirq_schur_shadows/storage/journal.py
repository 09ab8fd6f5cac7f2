"""The file of a run in progress, to which each job is appended.

After its signature come frames. Each is a length and two checksums, then one .npz archive.
"""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Iterator
from typing import IO

from cirq_schur_shadows._warnings import warn_user

SIGNATURE = b"cirq-schur-shadows journal\n"

_SIZES = struct.Struct("<QI")
_HEAD_BYTES = _SIZES.size + 4


def write_frame(file: IO[bytes], payload: bytes) -> None:
    """Write one frame at the file's position."""
    sizes = _SIZES.pack(len(payload), zlib.crc32(payload))
    file.write(sizes + zlib.crc32(sizes).to_bytes(4, "little"))
    file.write(payload)


def read_frames(file: IO[bytes]) -> Iterator[bytes]:
    """Yield the payloads that follow the signature.

    A process that is killed while it appends leaves part of a frame at the end, which is skipped.
    The first frame is written atomically, so it cannot be that one.
    """
    size, count = os.fstat(file.fileno()).st_size, 0
    while head := file.read(_HEAD_BYTES):
        if len(head) < _HEAD_BYTES:
            break
        if zlib.crc32(head[:-4]) != int.from_bytes(head[-4:], "little"):
            # After a power failure, a file may have grown before its bytes were written.
            if any(head) or any(file.read()):
                raise ValueError(f"the head of frame {count} is corrupt")
            break
        length, checksum = _SIZES.unpack(head[:-4])
        if length > size - file.tell():
            break
        payload = file.read(length)
        if zlib.crc32(payload) != checksum:
            if file.tell() < size:
                raise ValueError(f"frame {count} is corrupt")
            break
        yield payload
        count += 1
    else:
        if count:
            return
    if not count:
        raise ValueError("it has no complete frame")
    warn_user(
        "The checkpoint ends in a job that was only partly written. The jobs before it are whole."
    )
