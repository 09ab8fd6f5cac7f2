"""Warnings that point at the user's own line."""

from __future__ import annotations

import inspect
import warnings


def warn_user(message: str) -> None:
    """Warn from the first frame outside this package, however deep the caller is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
