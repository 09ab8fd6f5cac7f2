"""A noisy state as a mixture of trajectories: pure states that take one branch of each channel.

The main trajectory takes the likeliest branch everywhere. It is evolved once, and its probability
is exact. Any other follows it up to a first jump, and draws its own branches from there on. Only
these are ever reused, so the weaker the noise, the less the shots depend on each other.
"""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows._progress import StepReport
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.simulation.arrays import choose
from cirq_schur_shadows.simulation.states.pure_batch import PureBatch
from cirq_schur_shadows.simulation.states.stages import Stage, Step, stages_of
from cirq_schur_shadows.simulation.states.state import State

# Trajectories evolve in batches of about this many amplitudes, and never more trajectories.
_BATCH_AMPLITUDES, _MAX_BATCH = 2**18, 256
# The main trajectory, and three arrays of the one that evolves.
EVOLVING_BYTES = 64
# By default a copy gets enough trajectories for an error bar, and more where they are cheap. The
# last limit keeps the time of evolving near that of measuring.
_ENOUGH, _AFFORDABLE_AMPLITUDES, _MAX_REUSE = 100, 2**24, 100

# Takes a step's number, and its branches' probabilities with a row per trajectory. Returns the
# branch that each trajectory takes.
Chooser = Callable[[int, Array], Array]


@dataclass(frozen=True, eq=False)
class Trajectories:
    """The state that some stages prepare.

    Attributes:
        width: The largest dimension of the qids that are in use at one time.
        main: The vector of the main trajectory.
        path: Its branch at each step.
        exits: Shape (steps, branches): the probability that a trajectory first leaves the path
            there. What their sum lacks of 1 is the probability of the main trajectory.
    """

    system: System
    stages: tuple[Stage, ...]
    width: int
    main: Array
    path: Array
    exits: Array

    @classmethod
    def of(
        cls, operations: Sequence[cirq.Operation], system: System, report: StepReport
    ) -> Trajectories:
        """Evolve the main trajectory. `report` follows its steps."""
        stages = stages_of(operations, system)
        width = _width(stages, system)
        what = f"A trajectory of dimension {width:,}"
        require_memory(EVOLVING_BYTES * width, what, "Pass a circuit on fewer qids.")
        branches = [len(step.kraus) for stage in stages for step in stage.steps]
        chances = np.zeros((len(branches), max(branches, default=1)))

        def likeliest(step: int, weights: Array) -> Array:
            report("evolving", step, len(branches))
            chances[step, : weights.shape[1]] = weights[0] / weights.sum()
            # Rounding must not decide between equal branches.
            return np.asarray(chances[step : step + 1].round(9).argmax(axis=1))

        (main,) = _evolved(stages, system, 1, likeliest)
        path, steps = chances.round(9).argmax(axis=1), np.arange(len(chances))
        reached = np.cumprod(np.append(1, chances[steps, path]))[:-1]
        exits = chances * reached[:, None]
        exits[steps, path] = 0
        return cls(system, stages, width, main, path, exits)

    @property
    def jump_chance(self) -> float:
        """The probability of all trajectories but the main one."""
        return float(self.exits.sum())

    def reuse(self, shots: int, most: int | None) -> int:
        """Return how many shots share a trajectory, so that a copy needs about `most` at most."""
        most = most or max(_ENOUGH, _AFFORDABLE_AMPLITUDES // self.width, shots // _MAX_REUSE)
        return 1 if shots * self.jump_chance <= most else -(-shots // most)

    @functools.cached_property
    def fingerprint(self) -> str:
        """A short hash of the main trajectory and the steps, with their rounding cut off."""
        main = State(self.system, np.ones(1), self.main[None])
        digest = hashlib.sha256(main.fingerprint.encode())
        for stage in self.stages:
            digest.update(repr(stage.qids).encode())
            for step in stage.steps:
                digest.update((step.kraus.round(9) + 0).tobytes() + step.rows.tobytes())
        return digest.hexdigest()[:16]

    def draw(self, rng: np.random.Generator, groups: Array, copies: int) -> tuple[Array, Array]:
        """Return pure states as rows, and the row of each shot and copy.

        `groups` has a number for each shot. The shots of a group share one trajectory per copy,
        where they are not on the main one. The copies of one shot are always independent.
        """
        jumped = rng.random((len(groups), copies)) < self.jump_chance
        wanted = groups[:, None] * copies + np.arange(copies)
        distinct, rows = np.unique(wanted[jumped], return_inverse=True)
        starts = np.zeros(jumped.shape, np.intp)
        starts[jumped] = 1 + rows
        require_memory(
            16 * len(distinct) * len(self.main) + EVOLVING_BYTES * self.width,
            f"Holding {len(distinct):,} trajectories of dimension {len(self.main):,}",
            "Pass a circuit on fewer qids.",
        )
        vectors = np.empty((1 + len(distinct), len(self.main)), np.complex128)
        vectors[0] = self.main
        size = min(max(1, _BATCH_AMPLITUDES // self.width), _MAX_BATCH)
        for start in range(1, len(vectors), size):
            batch = vectors[start : start + size]
            batch[...] = self._jumping(rng, len(batch))
        return vectors, starts

    def _jumping(self, rng: np.random.Generator, count: int) -> Array:
        """Return independent trajectories, given that they are not the main one."""
        drawn = rng.choice(self.exits.size, count, p=self.exits.ravel() / self.jump_chance)
        first, branch = np.unravel_index(drawn, self.exits.shape)

        def chooser(step: int, weights: Array) -> Array:
            forced = np.where(step < first, self.path[step], branch)
            return np.where(step > first, choose(rng, weights), forced)

        return _evolved(self.stages, self.system, count, chooser)


def _width(stages: Sequence[Stage], system: System) -> int:
    width = system_dimension(system)
    present: set[cirq.Qid] = set()
    for stage in stages:
        present.update(stage.qids)
        width = max(width, system_dimension([*present]))
        present.difference_update(stage.leaving)
    return width


def _evolved(stages: Sequence[Stage], system: System, count: int, chooser: Chooser) -> Array:
    """Return the unit vectors of `count` trajectories, one per row."""
    batch, number = PureBatch(count), 0
    for stage in stages:
        if stage.large_gate is not None:
            batch.apply(stage.large_gate)
            continue
        size = system_dimension(stage.qids)
        matrices = np.tile(np.eye(size, dtype=np.complex128), (count, 1, 1))
        reduced = functools.cache(functools.partial(batch.reduced, stage.qids))
        for step in stage.steps:
            _advance(matrices, step, reduced, functools.partial(chooser, number))
            number += 1
        batch.multiply(stage.qids, matrices, stage.leaving)
    return batch.rows_of(system)[:, :, 0]


def _advance(
    matrices: Array, step: Step, reduced: Callable[[], Array], chooser: Callable[[Array], Array]
) -> None:
    """Multiply each trajectory's matrix by the branch that it takes, and keep its state's norm.

    `reduced` returns the density matrices on the stage's qids, before the stage.
    """
    count, size = len(matrices), step.kraus.shape[1]
    rows = matrices[:, step.rows]
    if step.chances is None:
        own = (rows @ reduced()).reshape(count, size, -1) @ rows.reshape(count, size, -1).conj().mT
        effects = step.kraus.mT.conj() @ step.kraus
        weights = np.einsum("kab,sba->sk", effects, own).real.clip(min=0)
    else:
        weights = np.broadcast_to(step.chances, (count, len(step.kraus)))
    chosen = chooser(weights)
    kraus = step.kraus[chosen] / np.sqrt(weights[np.arange(count), chosen])[:, None, None]
    matrices[:, step.rows] = (kraus @ rows.reshape(count, size, -1)).reshape(matrices.shape)
