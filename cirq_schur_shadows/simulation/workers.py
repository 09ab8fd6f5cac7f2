"""Run chunks on an executor, to the same result as without one."""

from __future__ import annotations

import collections
import concurrent.futures
import contextlib
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Protocol, TypeAlias, TypeVar

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.simulation.chunks import Chunk
from cirq_schur_shadows.simulation.shipping import dask_client, shipped

_Result = TypeVar("_Result")

# Few results should wait in memory, but every worker of a large cluster should have work.
_MIN_IN_FLIGHT = 128


class DaskClient(Protocol):
    """A ``dask.distributed.Client``."""

    def get_executor(self, **options: Any) -> Any: ...


Workers: TypeAlias = concurrent.futures.Executor | DaskClient | None


def read_executor(executor: Any) -> concurrent.futures.Executor | None:
    """Check the `executor` of a public function. A Dask client stands for its executor."""
    if executor is None:
        return None
    if not isinstance(executor, type) and hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        hint = " Pass Client(cluster)." * hasattr(executor, "scheduler_address")
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(), or a "
            f"Dask Client, but got {executor!r}.{hint}"
        )
    checked: concurrent.futures.Executor = executor
    return checked


def run_chunks(
    work: Callable[[Chunk], _Result],
    chunks: Iterable[Chunk],
    executor: concurrent.futures.Executor | None,
) -> Generator[_Result]:
    """Yield the chunks' results in order, each once.

    After a failure the executor gets the work again, since its workers may have died with it. If
    it then fails with no new result, this process does the rest.
    """
    waiting: collections.deque[Chunk] = collections.deque()
    chunks = iter(chunks)
    while executor is not None:
        advanced = False
        try:
            with contextlib.closing(_on_executor(work, waiting, chunks, executor)) as results:
                for result in results:
                    advanced = True
                    yield result
            return
        except Exception as error:
            if not advanced:
                warn_user(
                    f"The executor failed with {error!r}. This process draws the other shots."
                )
                break
    yield from map(work, itertools.chain(waiting, chunks))


def _on_executor(
    work: Callable[[Chunk], _Result],
    waiting: collections.deque[Chunk],
    chunks: Iterator[Chunk],
    executor: concurrent.futures.Executor,
) -> Generator[_Result]:
    """Run the chunks in `waiting`, and then the others. It holds those that were not yielded."""
    futures: collections.deque[Any] = collections.deque()
    with shipped(work, executor) as call:
        client = dask_client(executor)
        window = max(_MIN_IN_FLIGHT, 2 * sum(client.nthreads().values()) if client else 0)
        try:
            while True:
                waiting.extend(itertools.islice(chunks, max(0, window - len(waiting))))
                if not waiting:
                    return
                while len(futures) < len(waiting):
                    futures.append(executor.submit(*call, waiting[len(futures)]))
                result = futures[0].result()
                futures.popleft()
                waiting.popleft()
                yield result
        finally:
            for future in futures:
                with contextlib.suppress(Exception):
                    future.cancel()
