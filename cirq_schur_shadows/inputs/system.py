"""The qids that hold the state."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set
from typing import TypeAlias

import cirq

System: TypeAlias = tuple[cirq.Qid, ...]
Qids: TypeAlias = cirq.Qid | Iterable[cirq.Qid]


def checked_qids(qids: Qids, name: str) -> System:
    """Return distinct qids as a tuple. A set has no order, so it is sorted."""
    listed = tuple(qids) if isinstance(qids, Iterable) else (qids,)
    if not listed or not all(isinstance(qid, cirq.Qid) for qid in listed):
        raise ValueError(f"{name} must be one or more qids, but got {qids!r}.")
    if len(set(listed)) < len(listed):
        raise ValueError(f"{name} names a qid twice: {listed}.")
    return tuple(sorted(listed)) if isinstance(qids, Set) else listed


def system_dimension(system: Iterable[cirq.Qid]) -> int:
    """Return the product of the qids' dimensions."""
    return math.prod(qid.dimension for qid in system)


def axes_of(qids: Iterable[cirq.Qid], system: System) -> list[int]:
    """Return the position in `system` of each qid."""
    listed, places = list(qids), {qid: place for place, qid in enumerate(system)}
    if outside := [qid for qid in listed if qid not in places]:
        raise outside_system(outside[0], system)
    return [places[qid] for qid in listed]


def outside_system(qid: cirq.Qid, system: System) -> ValueError:
    """Return the error for a qid that was not measured."""
    return ValueError(
        f"{qid!r} is outside the measured system {list(system)}. To measure a qid that the "
        "circuit never touches, name it in `system` when you collect or simulate."
    )


def require_same_system(own: System, other: System, what: str) -> None:
    """Refuse a merge or a calibration across systems."""
    if own != other:
        raise ValueError(
            f"{what} is of the system {list(other)}, of dimension {system_dimension(other)}, but "
            f"this shadow is of {list(own)}, of dimension {system_dimension(own)}. "
            "They must be the same qids in the same order."
        )
