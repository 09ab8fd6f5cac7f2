"""Measure commuting permutations of basis states, one per block, on a product of n pure states.

Each permutation has the order n, so it takes a basis state around an orbit of n states, or leaves
it alone. The orbit commutes with the permutation, and can be measured first: draw a basis state of
every copy. What remains is a vector with n amplitudes for each block that moves, and its Fourier
transform gives the eigenvalues.

That vector is never held. As in the method of Bravyi, Gosset and Liu (arXiv:2112.08499), a block's
outcome is drawn given the outcomes before it and the basis state of the blocks after it. So a shot
in which k blocks move reads nᵏ products of amplitudes, once each, and needs no norm.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.simulation.arrays import choose, squares

# Products of amplitudes are summed this many at a time, which stay in the cache.
_BATCH_TERMS = 2**13
# The terms of a shot are the pairs from two lists. The first has at most this many.
_INNER_TERMS = 2**10


def basis_states(rng: np.random.Generator, vectors: Array, starts: Array) -> Array:
    """Measure the row of `vectors` that each entry of `starts` names, in the standard basis."""
    found = np.empty(starts.size, np.intp)
    order = np.argsort(starts, axis=None, kind="stable")
    rows, firsts = np.unique(starts.ravel()[order], return_index=True)
    for row, members in zip(rows, np.split(order, firsts[1:])):
        totals = np.cumsum(squares(vectors[row]))
        draws = np.minimum(rng.random(len(members)) * totals[-1], np.nextafter(totals[-1], 0))
        found[members] = np.searchsorted(totals, draws, side="right")
    return found.reshape(starts.shape)


def orbit_exponents(
    rng: np.random.Generator, amplitudes: Array, places: Array, moves: Array, tied: Array
) -> Array:
    """Return k for each shot and block, where its permutation has the eigenvalue exp(2πik/n).

    Args:
        rng: The source of the outcomes.
        amplitudes: The pure states, one after another in a flat array.
        places: Shape (copies, shots): where in `amplitudes` each copy's basis state is.
        moves: Shape (copies, shots, blocks, n): what the t-th power of a block's permutation adds
            to `places`. It is quickest if the blocks that add least come last.
        tied: Shape (shots, blocks): some blocks that move, whose eigenvalues are known to have the
            product 1. One of them is then not drawn, which divides the work by n.
    """
    exponents = np.zeros(moves.shape[1:3], np.uint8)
    moving, order = moves.any(axis=(0, 3)), moves.shape[3]
    implied = tied & (np.cumsum(tied, axis=1) == 1)
    moving &= ~implied
    counts = moving.sum(axis=1)
    for count in np.unique(counts[counts > 0]).tolist():
        members = np.flatnonzero(counts == count)
        terms = order ** (count - 1)
        step = max(1, 8 * _BATCH_TERMS // max(min(terms, _INNER_TERMS), terms // _INNER_TERMS))
        for start in range(0, len(members), step):
            shots = members[start : start + step, None]
            blocks = np.nonzero(moving[shots[:, 0]])[1].reshape(-1, count)[:, ::-1]
            exponents[shots, blocks] = _measured(
                rng, amplitudes, places[:, shots], moves[:, shots, blocks]
            )
    totals = (exponents * tied).sum(axis=1, dtype=np.int64)
    exponents[implied] = -totals[implied.any(axis=1)] % order
    return exponents


@dataclass(frozen=True)
class _Terms:
    """The basis states that some blocks' outcomes add up.

    Attributes:
        places: Shape (copies, shots, terms).
        phases: Shape (shots, terms): the conjugates of the eigenvector's entries.
    """

    places: Array
    phases: Array

    @classmethod
    def single(cls, places: Array) -> _Terms:
        return cls(places, np.ones(places.shape[1:], np.complex128))

    def times(self, other: _Terms) -> _Terms:
        """Return every pair of terms. Those of `self` vary fastest."""
        places = other.places[..., None] + self.places[:, :, None]
        phases = other.phases[..., None] * self.phases[:, None]
        return _Terms(places.reshape(*places.shape[:2], -1), phases.reshape(len(phases), -1))


def _measured(rng: np.random.Generator, amplitudes: Array, places: Array, moves: Array) -> Array:
    """Return the exponents of shots in which all blocks move. `places` is (copies, shots, 1)."""
    _, count, blocks, order = moves.shape
    # Row k is the bra of the eigenvalue exp(2πik/n), over the powers of the permutation.
    bras = np.exp(2j * np.pi * np.outer(range(order), range(order)) / order)
    inner, outer = _Terms.single(places), _Terms.single(np.zeros_like(places))
    exponents, orbit = np.empty((count, blocks), np.uint8), np.empty((count, order), np.complex128)
    orbit[:, 0] = amplitudes[places[:, :, 0]].prod(axis=0)
    for block in range(blocks):
        for power in range(1, order):
            moved = _Terms(outer.places + moves[:, :, block, power, None], outer.phases)
            orbit[:, power] = _summed(amplitudes, inner, moved)
        transformed = orbit @ bras
        exponents[:, block] = chosen = choose(rng, squares(transformed))
        orbit[:, 0] = transformed[np.arange(count), chosen]
        if block + 1 < blocks:
            own = _Terms(moves[:, :, block], bras[chosen])
            if order ** (block + 1) <= _INNER_TERMS:
                inner = inner.times(own)
            else:
                outer = outer.times(own)
    return exponents


def _summed(amplitudes: Array, inner: _Terms, outer: _Terms) -> Array:
    """Return each shot's Σ phase · ∏ amplitude, over the terms of ``inner.times(outer)``."""
    (count, width), height = inner.phases.shape, outer.phases.shape[1]
    sums = np.empty((count, height, 1), np.complex128)
    row_step, shot_step = _BATCH_TERMS // width, max(1, _BATCH_TERMS // (width * height))
    for shot in range(0, count, shot_step):
        shots = slice(shot, shot + shot_step)
        for row in range(0, height, row_step):
            rows = slice(row, row + row_step)
            places = outer.places[:, shots, rows, None] + inner.places[:, shots, None]
            product, *others = amplitudes.take(places, mode="clip")
            for other in others:
                product *= other
            sums[shots, rows] = product @ inner.phases[shots, :, None]
    return np.asarray((sums[:, :, 0] * outer.phases).sum(axis=1))
