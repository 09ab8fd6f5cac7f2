"""The part of the continuous POVM's outcome that does not depend on the state.

Factor the measured vectors as Ψ = VR. Then R is independent of V and of the state, and V is
uniform within the span of rows of equal length. Vectors are rows here, so R appears transposed.
All normals have variance 1 in both their real and their imaginary part.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from cirq_schur_shadows._checks import Array


class Stream(Protocol):
    """The methods of a NumPy generator that are needed here."""

    def standard_normal(self, size: tuple[int, ...], /) -> Array: ...

    def standard_gamma(self, shapes: Array, /) -> Array: ...


def complex_normals(rng: Stream, *shape: int) -> Array:
    """Return complex normal numbers."""
    return rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]


def triangular_noise(rng: Stream, lengths: Array, dimension: int) -> Array:
    """Return the transpose of R for each row of `lengths`, with R_jj² ~ Gamma(λ_j + d − j + 1)."""
    count, height = lengths.shape
    rows = np.arange(height)
    below = np.tril_indices(height, -1)
    noise = np.zeros((count, height, height), np.complex128)
    noise[:, below[0], below[1]] = complex_normals(rng, count, len(below[0]))
    noise[:, rows, rows] = np.sqrt(2 * rng.standard_gamma(lengths + dimension - rows))
    return noise


def redraw(
    rng: Stream, frames: Array, partition: tuple[int, ...], *, canonical: bool = True
) -> Array:
    """Return unnormalized vectors with the V of each (k, d) matrix in `frames`, and a new R.

    LAPACK's signs for V can turn on rounding. `canonical` fixes them, so that every machine agrees.
    """
    count, height, dimension = frames.shape
    lengths = np.array(partition)
    mixing = complex_normals(rng, count, height, height) * (lengths[:, None] == lengths)
    frame, triangle = np.linalg.qr(frames.transpose(0, 2, 1))
    if canonical:
        frame = frame * np.sign(np.diagonal(triangle, axis1=1, axis2=2).real)[:, None, :]
    frame = frame @ np.linalg.qr(mixing)[0]
    noise = triangular_noise(rng, np.tile(lengths, (count, 1)), dimension)
    vectors: Array = noise @ frame.transpose(0, 2, 1)
    return vectors
