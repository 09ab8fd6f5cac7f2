"""The memory limit that every large allocation is checked against beforehand."""

from __future__ import annotations

import contextlib
import functools
import gc
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from cirq_schur_shadows._checks import whole_number

_ASSUMED_MACHINE_BYTES = 8 * 2**30
# The folder and the limit's file for the controller of cgroup v2, which has no name, and of v1.
_CGROUPS = {
    "": ("sys/fs/cgroup", "memory.max"),
    "memory": ("sys/fs/cgroup/memory", "memory.limit_in_bytes"),
}
_limit: int | None = None


class SizeError(ValueError):
    """A request was refused, before any work, because it is too large."""


def set_memory_limit(limit: int | None) -> None:
    """Set the number of bytes above which a request is refused.

    Args:
        limit: Bytes, or None for the default: half of the memory of the machine or container.

    Raises:
        TypeError: `limit` is not a number.
        ValueError: `limit` is not a positive whole number.
    """
    global _limit
    _limit = None if limit is None else whole_number(limit, "limit")


def memory_limit() -> int:
    """Return the number of bytes above which a request is refused."""
    return available_memory() // 2 if _limit is None else _limit


@functools.cache
def available_memory(root: Path = Path("/")) -> int:
    """Return the machine's bytes, or fewer if a container or a batch job sets a limit."""
    available = _ASSUMED_MACHINE_BYTES
    with contextlib.suppress(AttributeError, ValueError, OSError):
        available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _limit_files(root):
        # A group with no limit has no such file, or "max" or a huge number in it.
        with contextlib.suppress(ValueError, OSError):
            available = min(available, int(path.read_text()))
    return available


def _limit_files(root: Path) -> Iterator[Path]:
    """Yield the files for this process's control group, and for each group that contains it."""
    groups = dict.fromkeys(_CGROUPS, "/")
    with contextlib.suppress(ValueError, OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), path)
    for controller, (folder, name) in _CGROUPS.items():
        group = PurePosixPath(groups[controller].lstrip("/"))
        # A container may see its own group as the top one, under the path that the host gave it.
        yield from (root / folder / each / name for each in (group, *group.parents))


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


@contextlib.contextmanager
def garbage_collector_paused() -> Iterator[None]:
    """Hold off the search for reference cycles while a loop makes many small objects that last.

    Python would walk its whole heap several times over for 10,000 observables, and free nothing.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
