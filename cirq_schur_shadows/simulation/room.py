"""Refuse a simulation that cannot fit, and name a call that can."""

from __future__ import annotations

from collections.abc import Sequence

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows._memory import memory_limit, require_memory
from cirq_schur_shadows.inputs.system import System, system_dimension

# A shot's label, and the work arrays of an average.
_AVERAGING_BYTES = 160


def block_shot_bytes(blocks: Sequence[System]) -> int:
    """Return a shot's memory while chunks are joined. Blocks beyond a qubit keep their vectors."""
    sizes = [size for size in map(system_dimension, blocks) if size > 2]
    return 2 * (24 + len(blocks) + sum(32 * size + 28 for size in sizes))


def value_shot_bytes(observables: int) -> int:
    """Return a shot's memory while its values are averaged."""
    return _AVERAGING_BYTES + 16 * observables


def require_record(
    system: System, shots: int, needed: int, most_shot_bytes: int, of: str = ""
) -> None:
    """Refuse a record of `needed` bytes. A shot `of` the state takes at most `most_shot_bytes`."""
    limit, ways = memory_limit(), []
    if max(shots * value_shot_bytes(1), _one_shot_bytes(1, system_dimension(system))) <= limit:
        ways.append("simulate_estimates(state, observables, copies, shots) holds no record.")
    if fitting := limit // most_shot_bytes:
        ways.append(f"With shots={fitting}, a record{of} would fit.")
    what = f"A record of {counted(shots, 'shot')} of {counted(len(system), 'qid')}"
    require_memory(needed, what, " ".join(ways) or "Pass fewer qids as `system`.")


def require_values(shots: int, observables: int, shot_bytes: int) -> None:
    """Refuse estimates whose shots take `shot_bytes` each."""
    require_memory(
        shots * shot_bytes,
        f"Estimating {counted(observables, 'observable')} from {counted(shots, 'shot')}",
        f"With shots={memory_limit() // shot_bytes} it would fit. Take more copies per shot, or "
        "average runs with different seeds.",
    )


def _one_shot_bytes(rows: int, dimension: int) -> int:
    """Return the memory of a pure state, a shot, and the work arrays of its estimates."""
    return 16 * dimension * (3 * rows + 1)


def require_shot(rows: int, dimension: int) -> None:
    """Refuse a single shot that is too large."""
    require_memory(
        _one_shot_bytes(rows, dimension),
        f"One shot, with about {counted(rows, 'vector')} of dimension {dimension:,},",
        "Pass fewer qids as `system`" + (", or fewer copies." if rows > 1 else "."),
    )


def require_bases(blocks: Sequence[System]) -> None:
    """Refuse the random bases that the shots of a setting share."""
    sizes = list(map(system_dimension, blocks))
    require_memory(
        80 * sum(size**2 for size in sizes),
        f"A random basis of dimension {max(sizes):,}",
        "Leave shots_per_setting out, or pass smaller blocks.",
    )
