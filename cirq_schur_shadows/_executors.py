"""Spread work over an executor, to the same results as without one."""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Protocol, TypeAlias, TypeVar

from cirq_schur_shadows._shipping import dask_client, shipped
from cirq_schur_shadows._warnings import warn_user

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Few results should wait in memory, but every worker of a large cluster should have work.
_MIN_IN_FLIGHT = 128
_ASSUMED_WORKERS = 64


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


def worker_count(executor: concurrent.futures.Executor | None) -> int:
    """Return how many calls the executor runs at once, or a guess if it does not tell."""
    if executor and (client := dask_client(executor)):
        # A cluster with no worker yet may start one for the first call.
        return max(1, int(sum(client.nthreads().values())))
    return getattr(executor, "_max_workers", None) or _ASSUMED_WORKERS


def map_in_order(
    work: Callable[[_Item], _Result],
    items: Iterable[_Item],
    executor: concurrent.futures.Executor | None,
) -> Generator[_Result]:
    """Yield ``work(item)`` for each item, in order."""
    window = functools.cache(lambda: max(_MIN_IN_FLIGHT, 2 * worker_count(executor)))
    with contextlib.closing(spread(work, items, executor, window, in_order=True)) as pairs:
        yield from (result for _, result in pairs)


def spread(
    work: Callable[[_Item], _Result],
    items: Iterable[_Item],
    executor: concurrent.futures.Executor | None,
    window: Callable[[], int],
    *,
    in_order: bool,
) -> Generator[tuple[_Item, _Result]]:
    """Yield each item once, with ``work(item)``.

    After a failure the executor gets the work again, since its workers may have died with it. If
    it then fails with no new result, this process does the rest.

    Args:
        work: A function of one item.
        items: Read only as places come free. So a caller that ends them early starts no more
            work, and still gets the results of all that has started.
        executor: None to do the work in this process.
        window: Gives the most items that may be on the executor at once.
        in_order: Whether results keep the order of `items`. If not, each comes when it is ready.
    """
    numbered = enumerate(items)
    waiting: dict[int, _Item] = {}
    while executor is not None:
        advanced = False
        try:
            attempt = _attempt(work, waiting, numbered, executor, window, in_order)
            with contextlib.closing(attempt):
                for pair in attempt:
                    advanced = True
                    yield pair
            return
        except Exception as error:
            if not advanced:
                warn_user(f"The executor failed with {error!r}. This process does the rest.")
                break
    for _, item in itertools.chain(waiting.items(), numbered):
        yield item, work(item)


def _attempt(
    work: Callable[[_Item], _Result],
    waiting: dict[int, _Item],
    numbered: Iterator[tuple[int, _Item]],
    executor: concurrent.futures.Executor,
    window: Callable[[], int],
    in_order: bool,
) -> Generator[tuple[_Item, _Result]]:
    """Run the items in `waiting`, and then the others. It holds those that were not yielded."""
    running: dict[concurrent.futures.Future[_Result], int] = {}
    failure: Exception | None = None
    with shipped(work, executor) as call:
        try:
            while True:
                if failure is None:
                    waiting.update(itertools.islice(numbered, max(0, window() - len(waiting))))
                    for number in sorted(waiting.keys() - running.values()):
                        running[executor.submit(*call, waiting[number])] = number
                if not running:
                    break
                for future in [next(iter(running))] if in_order else _first_done(running):
                    try:
                        result = future.result()
                    except Exception as error:
                        if in_order:
                            raise
                        failure = error
                    else:
                        yield waiting.pop(running[future]), result
                    del running[future]
        finally:
            for future in running:
                with contextlib.suppress(Exception):
                    future.cancel()
    if failure is not None:
        raise failure


def _first_done(
    futures: Iterable[concurrent.futures.Future[_Result]],
) -> Iterable[concurrent.futures.Future[_Result]]:
    return concurrent.futures.wait(futures, return_when="FIRST_COMPLETED").done
