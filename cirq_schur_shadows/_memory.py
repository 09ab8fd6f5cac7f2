"""The memory limit that every large allocation is checked against beforehand."""

from __future__ import annotations

import contextlib
import math
import os
from pathlib import Path

from cirq_schur_shadows._checks import whole_number

_ASSUMED_MACHINE_BYTES = 8 * 2**30
_limit: int | None = None


class SizeError(ValueError):
    """A request was refused, before any work, because it is too large."""


def set_memory_limit(limit: int | None) -> None:
    """Set the number of bytes above which a request is refused.

    Args:
        limit: Bytes, or None for the default: half of the memory of the machine or container.
    """
    global _limit
    _limit = None if limit is None else whole_number(limit, "limit")


def memory_limit() -> int:
    """Return the number of bytes above which a request is refused."""
    if _limit is not None:
        return _limit
    machine = _ASSUMED_MACHINE_BYTES
    with contextlib.suppress(AttributeError, ValueError, OSError):
        machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ValueError, OSError):
        machine = min(machine, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return machine // 2


def require_memory(needed: int, what: str, advice: str = "") -> None:
    """Raise `SizeError` if `needed` bytes pass the limit."""
    if needed > memory_limit():
        raise _refusal(math.log2(needed), what, advice)


def require_power(base: int, exponent: int, item_bytes: int, what: str, advice: str = "") -> None:
    """Like `require_memory` for base**exponent items, without forming a huge integer."""
    log_bytes = exponent * math.log2(base) + math.log2(item_bytes)
    if log_bytes > math.log2(memory_limit()):
        raise _refusal(log_bytes, what, advice)


def _refusal(log_bytes: float, what: str, advice: str) -> SizeError:
    return SizeError(
        f"{what} would need {_size(log_bytes)} of memory, and the limit is "
        f"{_size(math.log2(memory_limit()))}. {advice + ' ' if advice else ''}"
        "If the machine has more, raise the limit with set_memory_limit."
    )


def _size(log_bytes: float) -> str:
    units = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB")
    step = int(log_bytes // 10)
    if step >= len(units):
        return f"about 2^{log_bytes:.0f} bytes"
    return f"{2 ** (log_bytes - 10 * step):.1f} {units[step]}"
