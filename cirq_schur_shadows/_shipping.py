"""Bring a function, with the large arrays that it holds, to each worker once.

Dask keeps a copy on each worker. The processes of a pool share one machine, so they map one file.
Threads need no copy. Other executors offer no way, and receive the function with every call.
"""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import mmap
import operator
import pickle
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# Anything smaller travels with each call.
_LARGE_BYTES = 2**16
_ALIGNMENT = 64
_RETRIES = 2


def dask_client(executor: concurrent.futures.Executor) -> Any:
    """Return the client of ``client.get_executor()``, or None for another executor."""
    client = getattr(executor, "_client", None)
    return client if hasattr(client, "scatter") else None


@contextlib.contextmanager
def shipped(
    work: Callable[..., object], executor: concurrent.futures.Executor
) -> Iterator[tuple[Any, ...]]:
    """Yield `call`, for which ``executor.submit(*call, x)`` computes ``work(x)``."""
    if (client := dask_client(executor)) and _is_large(work):
        copy = _scattered(work, executor, client)
        try:
            yield operator.call, copy
        finally:
            copy.release()
    elif isinstance(executor, concurrent.futures.ProcessPoolExecutor) and _is_large(work):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder, "work")
            yield (functools.partial(_call_mapped, path, _write(path, _pieces(work))),)
    else:
        yield (work,)


def _scattered(work: object, executor: concurrent.futures.Executor, client: Any) -> Any:
    """Put `work` on every worker. That fails while the scheduler still lists a dead one."""

    def scatter() -> Any:
        # A queue or an adaptive cluster may have no worker yet, and only a task waits for one.
        executor.submit(int).result()
        return client.scatter([work], broadcast=True, hash=False)[0]

    for _ in range(_RETRIES):
        with contextlib.suppress(OSError):
            return scatter()
    return scatter()


def _pieces(work: object) -> list[memoryview]:
    """Return a pickle, and then views of the arrays that it leaves out."""
    arrays: list[pickle.PickleBuffer] = []
    head = pickle.dumps(work, 5, buffer_callback=arrays.append)
    return [memoryview(head), *(array.raw() for array in arrays)]


def _is_large(work: object) -> bool:
    try:
        return sum(piece.nbytes for piece in _pieces(work)) > _LARGE_BYTES
    except (pickle.PicklingError, AttributeError, TypeError):
        # Dask can still send it, since it pickles local functions too.
        return True


def _write(path: Path, pieces: list[memoryview]) -> list[slice]:
    places = []
    with path.open("wb") as file:
        for piece in pieces:
            file.write(bytes(-file.tell() % _ALIGNMENT))
            places.append(slice(file.tell(), file.tell() + piece.nbytes))
            file.write(piece)
    return places


def _call_mapped(path: Path, places: list[slice], argument: object) -> Any:
    with path.open("rb") as file:
        mapped = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    head, *arrays = (mapped[place] for place in places)
    return pickle.loads(head, buffers=arrays)(argument)
