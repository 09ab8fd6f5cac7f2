"""The groups of qids that are measured apart from each other."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Iterable, Set
from typing import TypeAlias

from cirq_schur_shadows._checks import whole_number
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids

Blocks: TypeAlias = int | Iterable[Qids] | None


def read_blocks(blocks: Blocks, system: System) -> tuple[System, ...]:
    """Return the qids of each block."""
    if isinstance(blocks, numbers.Number):
        size = whole_number(blocks, "blocks")
        groups = [system[start : start + size] for start in range(0, len(system), size)]
    elif isinstance(blocks, Iterable) and not isinstance(blocks, str):
        groups = [checked_qids(group, "Each block") for group in blocks]
        groups = sorted(groups) if isinstance(blocks, Set) else groups
        _require_partition(groups, system)
    else:
        raise TypeError(f"blocks must be None, a number of qids or groups of qids, not {blocks!r}.")
    return tuple(groups)


def _require_partition(groups: list[System], system: System) -> None:
    counts, known = Counter(qid for group in groups for qid in group), set(system)
    if twice := [qid for qid, count in counts.items() if count > 1]:
        raise ValueError(f"The blocks overlap in {twice}. Each qid must be in exactly one.")
    if outside := [qid for qid in counts if qid not in known]:
        raise ValueError(f"The blocks name {outside}, outside the system. Pass them in `system`.")
    if missing := [qid for qid in system if qid not in counts]:
        raise ValueError(f"The blocks miss {missing}. Add them, or leave them out of `system`.")
