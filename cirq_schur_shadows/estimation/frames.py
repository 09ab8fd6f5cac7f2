"""The two estimators, as weighted vectors.

Both have trace 1, so a shot's estimate is I/d + δ, with δ = Σ weight · (vv† − |v|²·I/d) over its
vectors v. With n copies and a partition λ of k rows, numbered from 1:

    rows:        v = ψ_j,                     weight = (d + λ_j) / n
    orthogonal:  v = Gram–Schmidt of the ψ_j, weight = (d + λ_j + k − 2j + 1) / n

The second is averaged over rows of equal length. A failed shot has no vector, so it counts as I/d.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, one_of
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import MEASURED

# Blocks of this many amplitudes stay in the processor's cache.
_BLOCK_AMPLITUDES = 2**16


@dataclass(frozen=True)
class Frames:
    """Vectors, one per row, with the weight and the shot of each. Shots are in order."""

    vectors: Array
    weights: Array
    shots: Array

    def add_to(self, totals: Array, values: Array) -> None:
        """Add weight · value of each vector to its shot. The last axes are shots and vectors."""
        starts = np.flatnonzero(np.diff(self.shots, prepend=-1))
        totals[..., self.shots[starts]] += np.add.reduceat(values * self.weights, starts, axis=-1)

    def reduced(self, shape: Sequence[int], axes: Sequence[int]) -> Frames:
        """Return frames whose estimate is the partial trace onto `axes`."""
        tensor = np.moveaxis(
            self.vectors.reshape(-1, *shape), [axis + 1 for axis in axes], range(-len(axes), 0)
        )
        vectors = tensor.reshape(-1, math.prod(shape[axis] for axis in axes))
        parts = len(vectors) // len(self.vectors)
        return Frames(vectors, np.repeat(self.weights, parts), np.repeat(self.shots, parts))


def source_estimators(record: Record, estimator: str) -> list[str]:
    """Return "rows" or "orthogonal" for each source."""
    one_of(estimator, "estimator", ("auto", "rows", "orthogonal"))
    unbiased = [s.continuous or s.copies == 1 or record.dimension == 2 for s in record.sources]
    if estimator == "orthogonal" and not all(unbiased):
        raise ValueError(
            f"The orthogonal estimator is biased on a fixed circuit with d = {record.dimension}."
            ' Use estimator="rows" or "auto", or collect with twirl=True.'
        )
    return ["orthogonal" if ok and estimator != "rows" else "rows" for ok in unbiased]


def frame_blocks(
    record: Record, estimator: str, axes: Sequence[int] | None = None, *, min_vectors: int = 16
) -> Iterator[Frames]:
    """Yield the calibrated frames of all shots in small blocks, reduced to `axes` if given."""
    estimators = source_estimators(record, estimator)
    orthogonal = record.per_shot([name == "orthogonal" for name in estimators])
    factors = [
        source.calibration.factor(name).value if source.calibration else 1.0
        for source, name in zip(record.sources, estimators)
    ]
    scale = 1 / (record.copies * record.per_shot(factors))
    starts = record.vector_starts
    size = max(_BLOCK_AMPLITUDES // record.dimension, min_vectors)
    edges = np.unique(np.searchsorted(starts, [*range(0, starts[-1], size), starts[-1]]))
    for first, stop in itertools.pairwise(edges):
        lengths = record.partitions[first:stop] * (record.status[first:stop, None] == MEASURED)
        shots, rows = np.nonzero(lengths)
        own = lengths[shots, rows]
        weights = own + float(record.dimension)
        vectors = record.vectors[starts[first] : starts[stop]]
        heights = np.count_nonzero(lengths, axis=1)[shots] * orthogonal[first + shots]
        if heights.max() > 1:
            vectors = _orthogonalized(vectors, heights)
            # Over a run of equal rows, k − 2j + 1 averages to (rows below) − (rows above).
            others = lengths[shots]
            weights += (np.sign(own[:, None] - others) * (others > 0)).sum(axis=1) * (heights > 0)
        frames = Frames(vectors, weights * scale[first + shots], first + shots)
        yield frames if axes is None else frames.reduced(cirq.qid_shape(record.system), axes)


def _orthogonalized(vectors: Array, heights: Array) -> Array:
    """Run Gram–Schmidt within each shot. `heights` is the shot's k, or 0 to leave it alone."""
    result = vectors.copy()
    for height in np.unique(heights[heights > 1]):
        chosen = heights == height
        stack = vectors[chosen].reshape(-1, height, vectors.shape[1])
        triangle = np.linalg.cholesky(stack @ stack.conj().transpose(0, 2, 1))
        result[chosen] = (np.linalg.inv(triangle) @ stack).reshape(-1, vectors.shape[1])
    return result


def overlaps(left: Array, right: Array) -> Array:
    """Return Re⟨left|right⟩ along the last axis."""
    real: Array = np.einsum("...i,...i->...", left.real, right.real)
    real += np.einsum("...i,...i->...", left.imag, right.imag)
    return real
