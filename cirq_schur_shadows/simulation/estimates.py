"""Estimate observables from simulated shots, each of which is dropped once it has been read."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from cirq_schur_shadows._checks import Array, Seed, counted, whole_number
from cirq_schur_shadows._executors import Workers, map_in_order
from cirq_schur_shadows._progress import Progress, reporting
from cirq_schur_shadows.estimation.choice import Family, Panel, read_family
from cirq_schur_shadows.estimation.whole.estimator import WholeEstimator
from cirq_schur_shadows.estimation.whole.linear import linear_estimate
from cirq_schur_shadows.inputs.blocks import Blocks
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.inputs.observables.reading import Observable, read_observables
from cirq_schur_shadows.inputs.system import Qids, system_dimension
from cirq_schur_shadows.measurements.slots import DEFAULT_RANK
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.shadows.expectations import within_ranges
from cirq_schur_shadows.simulation.chunks import Chunk
from cirq_schur_shadows.simulation.room import require_shot, require_values
from cirq_schur_shadows.simulation.run import Simulation
from cirq_schur_shadows.simulation.sampling.joint_sampler import JointSampler
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimates
from cirq_schur_shadows.statistics.rules import warns_if_unresolved


@warns_if_unresolved
def simulate_estimates(
    state: Any,
    observables: Iterable[Observable] | Mapping[str, Observable],
    copies: int,
    shots: int,
    *,
    system: Qids | None = None,
    blocks: Blocks = None,
    slots: int | None = None,
    rank: int = DEFAULT_RANK,
    shots_per_setting: int = 1,
    estimator: str = "auto",
    groups: int | None = None,
    seed: Seed = None,
    executor: Workers = None,
    progress: Progress = None,
    method: str = "auto",
    trajectories: int | None = None,
) -> Estimates:
    """Return ``simulate_shadow(...).estimate_many(observables)``, without holding the shadow.

    A shot's vectors are dropped as soon as they are read, and one number per observable stays.
    Workers return only those numbers. With `blocks` or `shots_per_setting`, an estimate needs all
    outcomes together, so their record is held: a byte per shot for each one-qubit block.

    Args:
        state: As in `simulate_shadow`.
        observables: As in `Shadow.estimate_many`.
        copies: Copies per shot.
        shots: The number of shots.
        system: As in `simulate_shadow`.
        blocks: As in `simulate_shadow`.
        slots: As in `simulate_shadow`. The record is then held.
        rank: As in `simulate_shadow`.
        shots_per_setting: As in `simulate_shadow`.
        estimator: As in `Shadow.estimate`.
        groups: As in `Shadow.estimate`.
        seed: The same seed gives the shots of `simulate_shadow`, with any executor or none.
        executor: A ``concurrent.futures.Executor`` or a Dask client. Its workers receive the state
            and the observables.
        progress: As in `simulate_shadow`.
        method: As in `simulate_shadow`.
        trajectories: As in `simulate_shadow`.

    Returns:
        One `Estimate` for each observable, in order.

    Raises:
        ValueError: As in `simulate_shadow` and `Shadow.estimate`.
        SizeError: If the state, one shot, or the shots' numbers cannot fit in memory.

    Example:
        >>> (z,) = css.simulate_estimates([0, 1], [cirq.Z(cirq.q(0))], copies=100, shots=50)
        >>> round(z.value, 1)
        -1.0
    """
    run = Simulation.of(
        state,
        copies,
        shots,
        system=system,
        blocks=blocks,
        slots=slots,
        rank=rank,
        shots_per_setting=shots_per_setting,
        seed=seed,
        executor=executor,
        progress=progress,
        method=method,
        trajectories=trajectories,
    )
    names, operators = read_observables(observables, run.state.system)
    family = read_family(estimator)
    _require_groups(groups, run)
    if run.by_blocks:
        run.require_record()
    else:
        require_shot(1, system_dimension(run.state.system))
        require_values(run.shots, len(operators))
    sampler = run.sampler()
    if not isinstance(sampler, JointSampler):
        panel = Panel(run.record(sampler), family)
        found = panel.first(lambda each: each.estimates(operators, names, groups))
        return within_ranges(found, operators)
    require_shot(sampler.rows, system_dimension(run.state.system))
    values = _all_values(run, sampler, operators, family)
    settings = np.concatenate([chunk.labels() for chunk in run.chunks(sampler)])
    averaging = Averaging(Law.of(sampler.source, settings), [1.0])
    found = [linear_estimate(averaging, *each, groups) for each in zip(operators, values, names)]
    return within_ranges(found, operators)


def _require_groups(groups: int | None, run: Simulation) -> None:
    settings = -(-run.shots // run.shots_per_setting)
    if groups is not None and whole_number(groups, "groups") > settings:
        raise ValueError(
            f"Cannot form {groups} groups from {counted(settings, 'independent setting')}. Use "
            "fewer groups or more shots."
        )


def _all_values(
    run: Simulation, sampler: JointSampler, operators: Sequence[Operator], family: Family
) -> Array:
    """Return a row per operator and a column per shot."""
    values, done = np.empty((len(operators), run.shots)), 0
    work = functools.partial(_chunk_values, sampler, operators, family)
    results = map_in_order(work, run.chunks(sampler), run.executor)
    with reporting(run.progress, run.shots) as report, contextlib.closing(results):
        for part in results:
            values[:, done : done + part.shape[1]] = part
            report(done := done + part.shape[1])
    return values


def _chunk_values(
    sampler: JointSampler, operators: Sequence[Operator], family: Family, chunk: Chunk
) -> Array:
    parts = []
    for piece in sampler.pieces(chunk):
        (estimator,) = Panel(piece, family).estimators
        parts.append(cast(WholeEstimator, estimator).values(operators))
        # Otherwise it would be held while the next is drawn.
        del piece, estimator
    return np.hstack(parts)
