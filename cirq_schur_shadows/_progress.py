"""Progress reports for long runs."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from tqdm import tqdm

Progress: TypeAlias = bool | Callable[[int, int], object] | None
# Takes the name of the present stage, the steps done and the steps in all.
StepReport: TypeAlias = Callable[[str, int, int], object]

_QUIET_SECONDS = 0.8
_TICK_SECONDS = 0.45


@contextlib.contextmanager
def reporting(progress: Progress, total: int, done: int = 0) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of shots done so far.

    True shows a bar, None shows one once the run has proved long, and False shows nothing.
    A callable receives (shots done, shots in all).
    """
    if callable(progress):
        yield lambda count: progress(count, total)
        return
    with _bar(progress, total=total, initial=done, unit="shot") as bar:
        yield lambda count: bar.update(count - bar.n)


@contextlib.contextmanager
def reporting_steps(progress: Progress) -> Iterator[StepReport]:
    """Like `reporting`, for work in named stages. Its bar goes when the work is done."""
    if callable(progress):
        yield lambda _, done, total: progress(done, total)
        return
    # Steps differ so much in length that their rate would predict nothing.
    layout = "{desc}: step {n_fmt} of {total_fmt} [{elapsed}]"
    with _bar(progress, desc="preparing", total=1, bar_format=layout, leave=False) as bar:

        def report(stage: str, done: int, total: int) -> None:
            bar.desc, bar.total = stage, total
            bar.update(done - bar.n)

        yield report


@contextlib.contextmanager
def _bar(progress: bool | None, **options: Any) -> Iterator[Any]:
    """Yield a bar that appears on time, and whose clock runs, even during one long step."""
    delay = _QUIET_SECONDS if progress is None else 0.0
    hidden = progress is not None and not progress
    finished = threading.Event()
    with tqdm(delay=delay, disable=hidden, **options) as bar:

        def tick() -> None:
            while not (hidden or finished.wait(_TICK_SECONDS)):
                if bar.format_dict["elapsed"] >= delay:
                    # tqdm ends its line on closing only if it knows that the bar was shown.
                    bar.delay = 0
                    bar.refresh()

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield bar
        finally:
            finished.set()
            ticker.join()
