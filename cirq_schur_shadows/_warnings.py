"""Warnings that point at the user's own line."""

from __future__ import annotations

import inspect
import warnings
from types import FrameType


class UnresolvedWarning(UserWarning):
    """The shots cannot resolve a result, so its interval may not hold the truth.

    The result is still returned, and `Estimate.doubt` repeats the reason. To refuse such results,
    call ``warnings.simplefilter("error", UnresolvedWarning)``.
    """


def _is_ours(frame: FrameType) -> bool:
    return bool(frame.f_globals.get("__name__", "").partition(".")[0] == __package__)


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside this package, however deep the caller is."""
    frame, level = inspect.currentframe(), 1
    while frame and _is_ours(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def called_by_user(depth: int = 0) -> bool:
    """Say whether code outside this package called the caller, or the one `depth` calls up."""
    frame = inspect.currentframe()
    for _ in range(depth + 2):
        frame = frame and frame.f_back
    return not (frame and _is_ours(frame))
