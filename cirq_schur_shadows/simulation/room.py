"""Refuse a simulation that cannot fit, and name a call that can."""

from __future__ import annotations

from collections.abc import Sequence

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows._memory import memory_limit, require_memory
from cirq_schur_shadows.inputs.system import System, system_dimension

# A shot's label, and the work arrays of an average.
_AVERAGING_BYTES = 160
# A shot's value, and its part in an estimate's error.
_VALUE_BYTES = 16


def _value_shot_bytes(observables: int) -> int:
    """Return a shot's memory while its values are averaged."""
    return _AVERAGING_BYTES + _VALUE_BYTES * observables


def require_record(
    system: System, shots: int, needed: int, most_shot_bytes: int, rows: int = 1, of: str = ""
) -> None:
    """Refuse a record of `needed` bytes. A shot `of` the state takes at most `most_shot_bytes`.

    `rows` is the typical number of vectors in a shot.
    """
    limit, ways = memory_limit(), []
    if max(shots * _value_shot_bytes(1), _one_shot_bytes(rows, system_dimension(system))) <= limit:
        ways.append("simulate_estimates(state, observables, copies, shots) holds no record.")
    if fitting := limit // most_shot_bytes:
        ways.append(f"With shots={fitting}, a record{of} would fit.")
    what = f"A record of {counted(shots, 'shot')} of {counted(len(system), 'qid')}"
    require_memory(needed, what, " ".join(ways) or _smaller(rows))


def require_block_record(blocks: Sequence[System], shots: int) -> None:
    """Refuse a record of blocks, which is held twice while its chunks are joined."""
    limit, shot_bytes, ways = memory_limit(), _block_shot_bytes(blocks), []
    if fitting := limit // shot_bytes:
        ways.append(f"With shots={fitting} it would fit.")
    if shots * _block_shot_bytes([(qid,) for block in blocks for qid in block]) <= limit:
        ways.append("With blocks=1 it would fit.")
    what = f"A record of {counted(shots, 'shot')} of {counted(len(blocks), 'block')}"
    require_memory(shots * shot_bytes, what, " ".join(ways))


def require_swap_record(blocks: int, shots: int) -> None:
    """The same for a swap test, which takes two bits per block, beside each shot's labels."""
    shot_bytes = 2 * (32 + -(-blocks // 4))
    fitting = memory_limit() // shot_bytes
    what = f"A record of {counted(shots, 'shot')} of {counted(blocks, 'block')}"
    require_memory(shots * shot_bytes, what, f"With shots={fitting} it would fit." * bool(fitting))


def _block_shot_bytes(blocks: Sequence[System]) -> int:
    """Return a shot's memory. A qubit takes one byte, and a larger block two vectors."""
    sizes = [size for size in map(system_dimension, blocks) if size > 2]
    return 2 * (24 + len(blocks) + sum(32 * size + 28 for size in sizes))


def require_values(shots: int, observables: int) -> None:
    """Refuse to hold one number for each shot and observable."""
    limit, shot_bytes = memory_limit(), _value_shot_bytes(observables)
    ways = [f"With shots={limit // shot_bytes} it would fit."] * (shot_bytes <= limit)
    if (fewer := (limit // shots - _AVERAGING_BYTES) // _VALUE_BYTES) > 0:
        ways.append(f"Calls with one seed, and {counted(fewer, 'observable')} each, would fit.")
    what = f"Estimating {counted(observables, 'observable')} from {counted(shots, 'shot')}"
    require_memory(shots * shot_bytes, what, " ".join(ways))


def _one_shot_bytes(rows: int, dimension: int) -> int:
    """Return the memory of a pure state, a shot, and the work arrays of its estimates."""
    return 16 * dimension * (3 * rows + 1)


def require_shot(rows: int, dimension: int) -> None:
    """Refuse a single shot that is too large."""
    require_memory(
        _one_shot_bytes(rows, dimension),
        f"One shot, with about {counted(rows, 'vector')} of dimension {dimension:,},",
        _smaller(rows),
    )


def _smaller(rows: int) -> str:
    """Say how to shrink a shot. `system` cannot, since it does not reduce a vector or a matrix."""
    return "Pass a state of fewer qids" + (", or fewer copies." if rows > 1 else ".")


def require_bases(blocks: Sequence[System]) -> None:
    """Refuse the random bases that the shots of a setting share."""
    sizes = list(map(system_dimension, blocks))
    divisible = 80 * sum(qid.dimension**2 for block in blocks for qid in block) <= memory_limit()
    require_memory(
        80 * sum(size**2 for size in sizes),
        f"A random basis of dimension {max(sizes):,}",
        "Leave shots_per_setting out" + (", or pass smaller blocks." if divisible else "."),
    )
