"""Draw the outcomes of swap tests from products of pure states.

`vectors` has one pure state per row, and `starts`, of shape (shots, copies), names the row that
each copy is in.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.simulation.sampling.orbits import basis_states, orbit_exponents


def bell_outcomes(rng: np.random.Generator, vectors: Array, starts: Array) -> tuple[Array, Array]:
    """Return the bits x and z of two copies, with a row per shot and a column per qubit.

    XX = (−1)^x is the eigenvalue of flipping both bits, and ZZ = (−1)^z names the orbit.
    """
    dimension = vectors.shape[1]
    strides = dimension >> np.arange(1, dimension.bit_length())
    states = basis_states(rng, vectors, starts.T)
    parts = states[:, :, None] & strides
    moves = np.stack([0 * parts, strides - 2 * parts], axis=-1)
    # Where the two bits differ, flipping both swaps them.
    z_bits = parts[0] != parts[1]
    places, tied = starts.T * dimension + states, z_bits & _are_symmetric(starts)
    return orbit_exponents(rng, vectors.ravel(), places, moves, tied), z_bits.astype(np.uint8)


def shift_exponents(
    rng: np.random.Generator,
    vectors: Array,
    starts: Array,
    shape: Sequence[int],
    blocks: Sequence[Sequence[int]],
) -> Array:
    """Return k for each shot and block, where its cyclic shift has the eigenvalue exp(2πik/n).

    The shift takes |a, b, c⟩ to |c, a, b⟩. `blocks` lists the positions of each block's qids in
    `shape`, which has the dimensions of all qids.
    """
    copies, states = starts.shape[1], basis_states(rng, vectors, starts.T)
    digits = np.unravel_index(states, shape)
    scaled = [digit * math.prod(shape[axis + 1 :]) for axis, digit in enumerate(digits)]
    parts = np.stack([sum(scaled[axis] for axis in block) for block in blocks], axis=-1)
    moves = np.stack([np.roll(parts, power, axis=0) - parts for power in range(copies)], axis=-1)
    places, tied = starts.T * vectors.shape[1] + states, moves.any(axis=(0, 3))
    return orbit_exponents(rng, vectors.ravel(), places, moves, tied & _are_symmetric(starts))


def _are_symmetric(starts: Array) -> Array:
    """Return a column that says whether all copies of a shot are in one state."""
    return np.asarray((starts == starts[:, :1]).all(axis=1, keepdims=True))
