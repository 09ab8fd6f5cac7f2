"""Units of work that give the same result wherever they run."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.records.law import random_settings

_LABELS, OUTCOMES, EMBEDDING = range(3)


@dataclass(frozen=True)
class Chunk:
    """Some shots. One key gives both their labels and their random numbers."""

    key: tuple[int, int]
    shots: int

    def rng(self, purpose: int) -> np.random.Generator:
        """Return the chunk's stream for OUTCOMES or for EMBEDDING, from its start."""
        entropy, index = self.key
        seeds = np.random.SeedSequence(entropy, spawn_key=(index, purpose))
        return np.random.Generator(np.random.SFC64(seeds))

    def labels(self, shots_per_setting: int = 1) -> Array:
        """Return each shot's setting."""
        settings = np.arange(self.shots) // shots_per_setting
        labels: Array = random_settings(self.rng(_LABELS), settings[-1] + 1)[settings]
        return labels


def split_shots(
    seeds: np.random.SeedSequence, shots: int, size: int, *request: object
) -> Iterator[Chunk]:
    """Yield chunks of `size` shots, whose keys depend on every argument.

    `request` must hold all else that decides how random numbers are used. Two runs with one seed
    then have either the same labels and shots, or nothing in common.
    """
    text = repr((seeds.generate_state(4).tolist(), shots, size, request))
    entropy = int.from_bytes(hashlib.sha256(text.encode()).digest())
    for index, start in enumerate(range(0, shots, size)):
        yield Chunk((entropy, index), min(size, shots - start))
