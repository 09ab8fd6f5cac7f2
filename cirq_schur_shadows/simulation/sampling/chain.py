"""A Gibbs sampler of the measured vectors, in the eigenbasis of a state of any rank.

The r×k matrix Z of unnormalized vectors has a Gaussian density times ∏ Δ_j(Z†ρZ)^(λ_j − λ_{j+1}).
A step takes the frame F of ρ^½·Z, and redraws Z given F: it is normal outside the span of F, and
W·R inside, where W is a random unitary that depends on λ alone.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.continuous import complex_normals, triangular_noise

_BLOCK_ENTRIES = 2**18


def chain_steps(copies: int) -> int:
    """Return 20 relaxation times of the slowest known case, √n/2 each, and 30 steps more."""
    return 30 + math.ceil(10 * math.sqrt(copies))


def sample_chain(rng: np.random.Generator, spectrum: Array, lengths: Array, steps: int) -> Array:
    """Return the unnormalized vector of each row of each shot, with shape (all rows, rank).

    `lengths` holds the shots' partitions, padded with zeros: shape (shots, most rows).
    """
    heights = np.count_nonzero(lengths, axis=1)
    vectors = np.empty((heights.sum(), len(spectrum)), np.complex128)
    for height in np.unique(heights):
        columns = _run(rng, np.sqrt(spectrum), lengths[heights == height, :height], steps)
        vectors[np.repeat(heights == height, heights)] = np.hstack(list(columns)).T
    return vectors


def _run(rng: np.random.Generator, roots: Array, lengths: Array, steps: int) -> Array:
    """Return Z, of shape (shots, rank, rows), for partitions that have equally many rows."""
    shots, height = lengths.shape
    frame: Array = np.eye(len(roots), height)[None]
    block = max(1, _BLOCK_ENTRIES // (shots * height**2))
    for start in range(0, steps, block):
        # W and R do not depend on the chain's state, so many steps' worth are drawn at once.
        repeated = np.tile(lengths, (min(block, steps - start), 1))
        noise = triangular_noise(rng, repeated, height).transpose(0, 2, 1)
        for inside in (row_mixing(rng, repeated) @ noise).reshape(-1, shots, height, height):
            columns = complex_normals(rng, shots, len(roots), height)
            columns += frame @ (inside - frame.conj().transpose(0, 2, 1) @ columns)
            frame = np.linalg.qr(roots[:, None] * columns)[0]
    return columns


def row_mixing(rng: np.random.Generator, lengths: Array) -> Array:
    """Return W for each row of `lengths`: a rotation of each pair of rows a < b, in order.

    Its angle has cos² ~ Beta(λ_a − λ_b + b − a, 1), and its phase is uniform.
    """
    count, height = lengths.shape
    mixing = np.repeat(np.eye(height, dtype=np.complex128)[:, :, None], count, axis=2)
    for a, b in itertools.combinations(range(height), 2):
        squared = rng.random(count) ** (1 / (lengths[:, a] - lengths[:, b] + b - a))
        cosine = np.sqrt(squared)
        sine = np.sqrt(1 - squared) * np.exp(2j * np.pi * rng.random(count))
        mixing[a], mixing[b] = (
            cosine * mixing[a] - sine.conj() * mixing[b],
            sine * mixing[a] + cosine * mixing[b],
        )
    return mixing.transpose(2, 0, 1)
