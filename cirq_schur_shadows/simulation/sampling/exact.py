"""The exact sampler of the measured vectors, in the eigenbasis of a low-rank state.

Given λ, the frame v₁, v₂, … has density ∏ Δ_j(V†ρV)^(λ_j − λ_{j+1}). Conditioning on v₁ … v_j
leaves a Schur complement of ρ. The log-eigenvalues of these complements form an interlacing
pattern under log α, in which an entry x on level j has weight exp(−(λ_j − λ_{j+1} + 1)·x). The
pattern is drawn by coupling from the past (Propp and Wilson), and fixes the frame up to phases.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.continuous import triangular_noise

# Equal eigenvalues leave no room for a pattern, so their logarithms are moved this far apart,
# times their size if that is above 1.
_MIN_GAP = 1e-10
# The two bounding chains have met when they are this close, relative to an entry's whole range.
_COALESCED = 1e-10


def sample_exact(rng: np.random.Generator, spectrum: Array, lengths: Array) -> Array:
    """Return the unnormalized vector of each row of each shot, with shape (all rows, rank).

    `lengths` holds the shots' partitions, padded with zeros: shape (shots, most rows).
    """
    rank = len(spectrum)
    lengths = np.pad(lengths, ((0, 0), (0, rank - lengths.shape[1])))
    top = np.log(spectrum / spectrum[0])
    for i in range(1, rank):
        top[i] = min(top[i], top[i - 1] - _MIN_GAP * max(1, -top[i - 1]))
    pattern = _coupled_pattern(rng, top, 1.0 - np.diff(lengths, axis=1).T)
    levels = np.split(pattern.T, np.cumsum(range(rank, 1, -1)), axis=1)
    vectors: Array = triangular_noise(rng, lengths, rank) @ _frames(rng, levels)
    return vectors[lengths > 0]


@functools.cache
def _layout(rank: int) -> tuple[Array, Array, list[Array]]:
    """Return each entry's level and position, and the odd and even levels' neighbour tables.

    A table's rows are the entry, its two lower bounds and its two upper bounds.
    """
    entries = [(level, i) for level in range(rank) for i in range(rank - level)]
    index = {entry: number for number, entry in enumerate(entries)}
    tables: list[list[list[int]]] = [[], []]
    for level, i in entries[rank:]:
        low, high = index[level - 1, i + 1], index[level - 1, i]
        below = index.get((level + 1, i), low), index.get((level + 1, i - 1), high)
        tables[1 - level % 2].append([index[level, i], low, below[0], high, below[1]])
    levels, positions = np.array(entries).T
    return levels, positions, [np.array(table).T for table in tables if table]


def _coupled_pattern(rng: np.random.Generator, top: Array, rates: Array) -> Array:
    """Return the entries, level by level, with a column per shot.

    The Gibbs update is monotone. If the highest and the lowest pattern, started far enough in the
    past, end at the same place, then every start does, and that place is an exact sample. Shots
    that have not met start twice as far back, and reuse their random numbers.

    `top` is log α, and `rates`, of shape (rank − 1, shots), is λ_j − λ_{j+1} + 1.
    """
    levels, positions, tables = _layout(len(top))
    extremes = np.stack([top[levels + positions], top[positions]], axis=1)
    tolerance = _COALESCED * np.ptp(extremes, axis=1) + 32 * np.spacing(-extremes[:, 0])
    pattern = np.empty((len(levels), rates.shape[1]))
    active = np.arange(rates.shape[1])
    epochs: list[tuple[int, int, Array]] = []
    while len(active):
        sweeps = sum(epoch[1] for epoch in epochs) or max(len(top) ** 2, 1)
        epochs.insert(0, (int(rng.integers(2**63)), sweeps, active))
        chains = np.repeat(extremes[:, :, None], len(active), axis=2)
        slopes = [-rates[levels[table[0]] - 1][:, None, active] for table in tables]
        for seed, sweeps, drawn_for in epochs:
            replay = np.random.Generator(np.random.SFC64(seed))
            columns = np.searchsorted(drawn_for, active)
            for _ in range(sweeps):
                for table, slope in zip(tables, slopes):
                    uniforms = replay.random((table.shape[1], 1, len(drawn_for)))
                    _update(chains, table, slope, uniforms.take(columns, axis=2))
        met = (chains[:, 1] - chains[:, 0] <= tolerance[:, None]).all(axis=0)
        pattern[:, active[met]] = chains[:, 0, met]
        active = active[~met]
    return pattern


def _update(chains: Array, table: Array, slope: Array, uniforms: Array) -> None:
    """Redraw entries from their truncated exponentials, by the inverse distribution function."""
    low = np.maximum(chains[table[1]], chains[table[2]])
    high = np.minimum(chains[table[3]], chains[table[4]])
    step = np.log1p(uniforms * np.expm1((high - low) * slope)) / slope
    chains[table[0]] = np.minimum(low + step, high)


def _frames(rng: np.random.Generator, levels: list[Array]) -> Array:
    """Return the frames, with v_j as row j, that have these log-eigenvalues.

    With a and b the reciprocal eigenvalues of one level and the next, v has the components
    |v_i|² = ∏_m (a_i − b_m) / ∏_{m≠i} (a_i − a_m), and the next level's eigenvectors are
    v_i / (a_i − b_m). Every difference is built from `expm1`, and each a_i − a_m as a sum of two of
    them, so nothing cancels when eigenvalues are close.
    """
    shots, rank = levels[0].shape
    frames = np.empty((shots, rank, rank), np.complex128)
    basis: Array = np.eye(rank)[None]
    for j, (x, y) in enumerate(itertools.pairwise(levels)):
        gaps = np.abs(np.expm1(x[:, :, None] - y[:, None, :])).clip(min=1e-40)
        gaps *= np.exp(-x)[:, :, None]
        i, m = np.indices(gaps.shape[1:])
        weights = (gaps / (gaps + gaps[:, m + (m >= i), m])).prod(axis=2)
        v = np.sqrt(weights / weights.sum(axis=1, keepdims=True))
        eigenvectors = v[:, :, None] * np.where(m < i, 1, -1) / gaps
        eigenvectors /= np.linalg.norm(eigenvectors, axis=1, keepdims=True)
        basis = basis * np.exp(2j * np.pi * rng.random(x.shape))[:, :, None]
        frames[:, j] = (v[:, None, :] @ basis)[:, 0]
        basis = eigenvectors.transpose(0, 2, 1) @ basis
    frames[:, -1] = basis[:, 0]
    return frames
