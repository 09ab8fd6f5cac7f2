"""Run chunks on an executor, and send what they share to each worker once."""

from __future__ import annotations

import collections
import concurrent.futures
import contextlib
import itertools
import warnings
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from cirq_schur_shadows.simulation.chunks import Chunk

_Result = TypeVar("_Result")

# This bounds the results that wait in memory, and also the workers that can be busy at once.
_MAX_IN_FLIGHT = 128


def run_chunks(
    work: Callable[[Chunk], _Result],
    chunks: Iterable[Chunk],
    executor: concurrent.futures.Executor | None,
) -> Generator[_Result]:
    """Yield the chunks' results in order. If the executor fails, this process does the rest."""
    waiting: collections.deque[Chunk] = collections.deque()
    chunks = iter(chunks)
    if executor is not None:
        futures: collections.deque[Any] = collections.deque()
        try:
            while True:
                for chunk in itertools.islice(chunks, _MAX_IN_FLIGHT - len(waiting)):
                    waiting.append(chunk)
                    futures.append(executor.submit(work, chunk))
                if not waiting:
                    break
                result = futures.popleft().result()
                waiting.popleft()
                yield result
        except Exception as error:
            message = f"The executor failed with {error!r}. This process draws the other shots."
            warnings.warn(message, stacklevel=2)
        finally:
            for future in futures:
                with contextlib.suppress(Exception):
                    future.cancel()
    yield from map(work, itertools.chain(waiting, chunks))
