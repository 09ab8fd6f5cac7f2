"""Draw a shadow from the protocol's outcome law."""

from __future__ import annotations

from typing import Any

from cirq_schur_shadows._checks import Seed
from cirq_schur_shadows._executors import Workers
from cirq_schur_shadows._progress import Progress
from cirq_schur_shadows.inputs.blocks import Blocks
from cirq_schur_shadows.inputs.system import Qids
from cirq_schur_shadows.measurements.slots import DEFAULT_RANK
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.simulation.run import Simulation


def simulate_shadow(
    state: Any,
    copies: int,
    shots: int,
    *,
    system: Qids | None = None,
    blocks: Blocks = None,
    swap_test: bool = False,
    slots: int | None = None,
    rank: int = DEFAULT_RANK,
    shots_per_setting: int = 1,
    seed: Seed = None,
    executor: Workers = None,
    progress: Progress = None,
    method: str = "auto",
    trajectories: int | None = None,
) -> Shadow:
    """Return the shadow that a noiseless measurement would give, with no circuit.

    The time and memory per shot are linear in the dimension.

    Args:
        state: A circuit, a state vector, a density matrix, (probability, vector) pairs, or a
            `PreparedState`.
        copies: Copies per shot, at most 10⁹. With several blocks, one or two,
            or three in a swap test.
        shots: The number of shots.
        system: The state's qids. A circuit's other qids are traced out. For an array the default
            is ``LineQubit.range(m)`` if its dimension is 2**m, else one ``LineQid``.
        blocks: Measure groups of qids apart: a number of consecutive qids per block, or the
            groups themselves. By default the system is measured whole.
        swap_test: Measure only how the copies behave under permutations. That is far cheaper, and
            gives moments, entropies and spectra, but no observable. With `blocks` it takes two or
            three copies. Without, two are measured qid by qid, and more give the partition alone.
        slots: Measure each row through this many slots per copy, as large circuits do.
        rank: With slots, how many rows are measured so. If it is too low, only the variance grows.
        shots_per_setting: How many single copies in a row are measured in the same random bases.
        seed: The same seed gives the same shadow, with any executor or none.
        executor: A ``concurrent.futures.Executor`` or a Dask client, which runs chunks of shots.
        progress: True for a bar, False for none, or a function of (shots done, shots in all).
            By default a bar appears within a second. A function hears of shots alone: to follow
            the state's evolution too, pass one to `PreparedState`.
        method: For the whole system: "exact" (up to rank 32), "chain", or "auto", the quicker of
            the two for this spectrum and these copies. With blocks, "exact" always diagonalizes
            the state, and the others draw trajectories of a noisy circuit that is too large.
        trajectories: With blocks, draw a circuit's shots from about this many trajectories per
            copy, whatever its size. Shots that share one get the same label in `Shadow.settings`,
            which widens the error bars. With as many as `shots`, none is shared.

    Returns:
        The same kind of `Shadow` as a collector's.

    Raises:
        ValueError: If `state` is not a state of `system`, or `blocks` do not make up the system.
        SizeError: If the state or the record cannot fit in memory. `simulate_estimates` holds no
            record.

    Example:
        >>> shadow = css.simulate_shadow(np.diag([0.9, 0.1]), copies=1000, shots=50)
        >>> shadow.spectrum().round(1)
        array([0.9, 0.1])
    """
    run = Simulation.of(
        state,
        copies,
        shots,
        system=system,
        blocks=blocks,
        swap_test=swap_test,
        slots=slots,
        rank=rank,
        shots_per_setting=shots_per_setting,
        seed=seed,
        executor=executor,
        progress=progress,
        method=method,
        trajectories=trajectories,
    )
    run.require_record()
    return Shadow(run.record(run.sampler()))
