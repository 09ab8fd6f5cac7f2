"""Measure the rows of one partition slot by slot, in many shots at once.

Let N count the copies that the row still holds, and R its slots to come. Let a(y) remove a copy
that is at level y. A slot with the level y, whose flag has the phase φ, applies

    (√((1 − N/R)/d) + conj(φ)·a(y)/√R) / √2.

A row whose copies are measured one by one is the case of as many slots as copies.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.simulation.arrays import squares
from cirq_schur_shadows.simulation.slots.row_states import RowSpace, row_spaces


def measure_rows(
    rng: np.random.Generator, partition: Partition, frames: Array, counts: Sequence[int]
) -> list[tuple[Array, Array]]:
    """Return each row's levels and flags, both of shape (shots, its slots).

    Args:
        rng: The source of the samples.
        partition: The row lengths.
        frames: Shape (shots, rows, d): orthonormal vectors, whose highest-weight state is measured.
        counts: The slots of each row.
    """
    amplitudes, spaces = row_spaces(partition)
    state = np.repeat(amplitudes[:, None] + 0j, len(frames), axis=1)
    levels, found = _Levels(rng, frames), []
    for space, count in zip(spaces[::-1], counts[::-1]):
        state = np.pad(state, ((0, len(space.waiting) - len(state)), (0, 0)))
        outcomes = np.empty((2, len(frames), count), np.int64)
        for slot in range(count):
            state, outcomes[:, :, slot] = _slot(rng, state, space, levels, slot, count - slot)
        state = state[space.waiting == 0]
        found.append((outcomes[0], outcomes[1]))
    return found[::-1]


def _slot(
    rng: np.random.Generator, state: Array, space: RowSpace, levels: _Levels, slot: int, left: int
) -> tuple[Array, tuple[Array, Array]]:
    """Return the state, as (occupations, shots), after one slot, and each shot's level and flag."""
    lowered = (space.lowering @ state).reshape(-1, *state.shape)
    level = levels.draw(np.einsum("mbs,nbs->smn", lowered.conj(), lowered) / left)
    entries = levels.frames[np.arange(len(level)), :, level] / math.sqrt(left)
    taken = np.einsum("sm,mbs->bs", entries, lowered) * (-1j if slot % 2 else 1)
    empty = np.sqrt(np.maximum(1 - space.waiting / left, 0) / levels.frames.shape[2])
    passed = empty[:, None] * state
    total = squares(passed).sum(axis=0) + squares(taken).sum(axis=0)
    cross = 2 * np.vecdot(passed.T, taken.T).real
    flag = 2 * total * rng.random(len(level)) >= total + cross
    sign = 1 - 2.0 * flag
    return (passed + sign * taken) / np.sqrt(total + sign * cross), (level, flag)


class _Levels:
    """Draws a slot's level in a time that hardly depends on the dimension."""

    def __init__(self, rng: np.random.Generator, frames: Array) -> None:
        self.frames, self._rng = frames, rng
        # One running sum over all shots, in which each shot has a stretch of length 1.
        self._totals = np.cumsum(squares(frames).mean(axis=1))

    def draw(self, taken: Array) -> Array:
        """`taken` has the shape (shots, modes, modes): the unnormalized state of a taken copy.

        With no copy the level is uniform. Otherwise it is drawn from the span, by rejection.
        """
        (shots, _, dimension), rng = self.frames.shape, self._rng
        levels: Array = np.asarray(rng.integers(dimension, size=shots))
        chance = np.einsum("smm->s", taken).real
        waiting = np.flatnonzero(rng.random(shots) < chance)
        while len(waiting):
            places = np.searchsorted(self._totals, waiting + rng.random(len(waiting)), side="right")
            levels[waiting] = np.clip(places - waiting * dimension, 0, dimension - 1)
            entries = self.frames[waiting, :, levels[waiting]]
            weight = np.einsum("sm,smn,sn->s", entries.conj(), taken[waiting], entries).real
            most = chance[waiting] * squares(entries).sum(axis=1)
            waiting = waiting[rng.random(len(waiting)) * most >= weight]
        return levels
