"""Draw a shadow from the protocol's outcome law."""

from __future__ import annotations

from typing import Any

from cirq_schur_shadows._checks import Seed, one_of, seed_sequence, whole_number
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows._progress import Progress, reporting, reporting_steps
from cirq_schur_shadows.inputs.blocks import Blocks, read_blocks
from cirq_schur_shadows.inputs.system import Qids
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.simulation.block_sampler import BlockSampler
from cirq_schur_shadows.simulation.chunks import split_shots
from cirq_schur_shadows.simulation.joint_sampler import JointSampler
from cirq_schur_shadows.simulation.prepared import pending_state
from cirq_schur_shadows.simulation.workers import Workers, read_executor

_MAX_COPIES = 10**9


def simulate_shadow(
    state: Any,
    copies: int,
    shots: int,
    *,
    system: Qids | None = None,
    blocks: Blocks = None,
    shots_per_setting: int = 1,
    seed: Seed = None,
    executor: Workers = None,
    progress: Progress = None,
    method: str = "auto",
) -> Shadow:
    """Return the shadow that a noiseless joint measurement would give, with no circuit.

    The time and memory per shot are linear in the dimension.

    Args:
        state: A circuit, a state vector, a density matrix, or (probability, vector) pairs.
        copies: Copies per shot, at most 10⁹.
        shots: The number of shots.
        system: The state's qids. A circuit's other qids are traced out. For an array the default
            is ``LineQubit.range(m)`` if its dimension is 2**m, else one ``LineQid``.
        seed: The same seed gives the same shadow, with any executor or none.
        executor: Runs chunks of shots. They receive the eigenvalues alone.
        progress: True for a bar, False for none, or a function of (shots done, shots in all).
            By default a bar appears after a few seconds.
        method: "exact" (up to rank 32), "chain", or "auto": exact up to rank 16.
    """
    copies, shots = whole_number(copies, "copies"), whole_number(shots, "shots")
    one_of(method, "method", ("auto", "exact", "chain"))
    executor = read_executor(executor)
    if copies > _MAX_COPIES:
        raise SizeError(
            f"Got {copies:,} copies per shot, but at most {_MAX_COPIES:,} are supported."
        )
    seeds = seed_sequence(seed)
    pending = pending_state(state, system)
    groups = read_blocks(blocks, pending.system, copies)
    sharing = whole_number(shots_per_setting, "shots_per_setting")
    if sharing > 1 and copies > 1:
        raise ValueError("Only single copies share settings. Leave shots_per_setting out.")
    with reporting_steps(None if callable(progress) else progress) as report_step:
        prepared = pending.prepare(report_step)
    sampler = (
        BlockSampler(prepared, groups or (prepared.system,), copies, sharing)
        if groups or sharing > 1
        else JointSampler.of(prepared, copies, method)
    )
    chunks = split_shots(seeds, shots, sampler.chunk_shots, *sampler.request)
    with reporting(progress, shots) as report:
        record = sampler.record(chunks, shots, executor, report)
    return Shadow(record if groups else record.block(0))
