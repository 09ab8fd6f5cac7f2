"""Single copies of qubits as plain arrays, and the form of a Pauli string."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from cirq_schur_shadows._checks import Array

# A letter is 3·qubit + 0, 1 or 2, for X, Y or Z. A string has its letters in ascending order.
String: TypeAlias = tuple[int, ...]

FOLDS = 10


@dataclass(frozen=True, eq=False)
class Readings:
    """What each shot read on each qubit, and how the shots weigh.

    Attributes:
        directions: For each qubit, the Bloch vector of each outcome, with the shape (3, outcomes).
        outcomes: For each qubit, every shot's outcome.
        settings: Each shot's setting, numbered from 0 in the order in which they first occur.
        folds: Each setting's fold. They must have been dealt without a look at the outcomes.
        weights: Each shot's weight in a mean over random bases. They sum to 1.
        groups: Each shot's group. The shots of a group share a state and a calibration.
        group_weights: The weight of one shot of each group in a mean over given bases.
        gains: What undoes the noise of each qubit, with the shape (groups, qubits).
        draws: How many draws of the bases, of equal weight, would give the same error.
        shared_weight: The most weight of shots that share one simulated trajectory, or 0.
    """

    directions: Sequence[Array]
    outcomes: Sequence[Array]
    settings: Array
    folds: Array
    weights: Array
    groups: Array
    group_weights: Array
    gains: Array
    draws: float
    shared_weight: float

    @property
    def one_shot_each(self) -> bool:
        """Whether no two shots share a setting."""
        return len(self.folds) == len(self.settings)

    @functools.cached_property
    def are_alike(self) -> bool:
        """Whether the shots are also of equal weight, so that sums over them give an error."""
        return self.one_shot_each and not np.ptp(self.weights)

    @functools.cached_property
    def setting_weights(self) -> Array:
        """The weight of each setting."""
        return np.bincount(self.settings, self.weights)

    @functools.cached_property
    def fold_weights(self) -> Array:
        """The weight of each fold."""
        return np.bincount(self.folds, self.setting_weights)

    @functools.cached_property
    def shot_count(self) -> float:
        """How many shots of equal weight would give the same error."""
        return 1 / float(self.weights @ self.weights)

    def string_gains(self, letters: Array) -> Array:
        """Return the gain of each row of letters in each group, with the shape (rows, groups)."""
        gains: Array = self.gains.T[letters // 3].prod(axis=1)
        return gains


class Values(NamedTuple):
    """The shots that carry one string's mean, their weights in it, and their values."""

    shots: Array
    weights: Array
    values: Array


def dealt(labels: Array) -> Array:
    """Return a fold for each setting. Labels are pseudo-random, so their order is a fair deal."""
    folds = np.empty(len(labels), np.int64)
    folds[np.argsort(labels)] = np.arange(len(labels)) % FOLDS
    return folds


def by_weight(strings: Sequence[String]) -> Iterator[tuple[list[int], Array]]:
    """Yield the positions of the strings of each weight, and their letters, one row each."""
    positions = defaultdict(list)
    for position, string in enumerate(strings):
        positions[len(string)].append(position)
    for chosen in positions.values():
        # Neighbours then share their first letters, whose rows are still in the cache.
        chosen.sort(key=strings.__getitem__)
        yield chosen, np.array([strings[position] for position in chosen])


def of_other_folds(sums: Array) -> Array:
    """Return, for each entry of the last axis, the sum of all the others."""
    others: Array = sums @ (1 - np.eye(sums.shape[-1]))
    return others
