"""Progress reports for long runs."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeAlias

from tqdm import tqdm

Progress: TypeAlias = bool | Callable[[int, int], object] | None

_QUIET_SECONDS = 3.0


@contextlib.contextmanager
def reporting(progress: Progress, total: int, done: int = 0) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of shots done so far.

    True shows a bar, None shows one once the run has proved long, and False shows nothing.
    A callable receives (shots done, shots in all).
    """
    if callable(progress):
        yield lambda count: progress(count, total)
        return
    delay = _QUIET_SECONDS if progress is None else 0.0
    hidden = progress is not None and not progress
    with tqdm(total=total, initial=done, unit="shot", delay=delay, disable=hidden) as bar:
        yield lambda count: bar.update(count - bar.n)
