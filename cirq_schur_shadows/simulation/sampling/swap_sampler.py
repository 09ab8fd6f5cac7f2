"""Draw swap tests, block by block."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.swap_test import BellPairs, SwapTest
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.simulation.chunks import OUTCOMES, Chunk
from cirq_schur_shadows.simulation.sampling.mixture_sampler import MixtureSampler
from cirq_schur_shadows.simulation.sampling.orbits import basis_states, orbit_exponents

# A shot of three copies of this many blocks can take ten seconds.
_MAX_SHIFTED_BLOCKS = 20
# A chunk has at most this many shots, and about this many products of amplitudes.
_MAX_CHUNK_SHOTS, _CHUNK_TERMS = 2**14, 2**26


@dataclass(frozen=True, eq=False)
class SwapSampler(MixtureSampler):
    """The swap test of two or three copies of a state."""

    measurement: SwapTest

    @property
    def request(self) -> tuple[object, ...]:
        return *super().request, self.measurement.name

    @property
    def chunk_shots(self) -> int:
        terms = self.measurement.copies ** len(self.measurement.blocks)
        return self._whole_labels(min(_MAX_CHUNK_SHOTS, _CHUNK_TERMS // terms))

    def draw(self, chunk: Chunk) -> Record[Outcomes]:
        rng, test = chunk.rng(OUTCOMES), self.measurement
        numbers = outcome_numbers(rng, test, *self._starts(rng, chunk.shots))
        outcomes = (kind.of(own) for kind, own in zip(test.kinds, numbers.T))
        return Record.of(self.state.system, self._law(chunk, "swap sampler", test), outcomes)


def require_few_shifts(test: SwapTest) -> None:
    """Refuse a test whose shots would take too long."""
    if test.copies == 3 and len(test.blocks) > _MAX_SHIFTED_BLOCKS:
        raise SizeError(
            f"Got {len(test.blocks)} blocks, but three copies are simulated for at most "
            f"{_MAX_SHIFTED_BLOCKS}: a shot's time grows threefold with each. Pass larger blocks, "
            "such as the two parts of a cut, or use copies=2."
        )


def outcome_numbers(
    rng: np.random.Generator, test: SwapTest, vectors: Array, starts: Array
) -> Array:
    """Return the outcomes as the test's kinds number them, with the shape (shots, blocks).

    Args:
        rng: The source of the outcomes.
        test: What is measured.
        vectors: One pure state per row.
        starts: Shape (shots, copies): the row that each copy is in.
    """
    states = basis_states(rng, vectors, starts.T)
    strides = [math.prod(test.shape[axis + 1 :]) for axis in range(len(test.shape))]
    scaled = list(map(np.multiply, np.unravel_index(states, test.shape), strides))
    # What each block adds to each copy's basis state. The shift passes it on to the next copy.
    parts = np.stack([sum(scaled[axis] for axis in block) for block in test.blocks], axis=-1)
    moves = np.stack([np.roll(parts, t, axis=0) - parts for t in range(test.copies)], axis=-1)
    differ = moves.any(axis=(0, 3))
    # A Bell pair measures XX, which flips both bits. Where they differ, that is the swap.
    bell = np.array([kind is BellPairs for kind in test.kinds])
    flips = np.array([strides[block[0]] for block in test.blocks])[bell]
    moves[:, :, bell, 1] = flips - 2 * parts[:, :, bell]
    # Copies in one state are symmetric, so the shift of all blocks together is 1.
    tied = differ & (starts == starts[:, :1]).all(axis=1, keepdims=True)
    places = starts.T * vectors.shape[1] + states
    exponents = orbit_exponents(rng, vectors.ravel(), places, moves, tied)
    return np.where(bell, 2 * exponents + differ, exponents)
