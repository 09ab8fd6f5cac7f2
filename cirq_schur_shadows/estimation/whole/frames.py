"""Each shot's estimate of ρ, or of a power of it, as weighted vectors.

A shot's estimate of ρ is I/d + δ, with δ = Σ weight · (vv† − |v|²·I/d) over its vectors v. With n
copies and a partition λ of k rows, numbered from 1:

    rows:        v = ψ_j,                     weight = (d + λ_j) / n
    orthogonal:  v = Gram–Schmidt of the ψ_j, weight = (d + λ_j + k − 2j + 1) / n

The second is averaged over rows of equal length. A failed shot has no vector, so it counts as I/d.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.calibrated import ShotWeights
from cirq_schur_shadows.measurements.outcomes import MEASURED
from cirq_schur_shadows.measurements.slots import WeightedVectors
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.calibration import GAIN
from cirq_schur_shadows.records.record import Record

# Batches of this many amplitudes stay in the processor's cache.
_BATCH_AMPLITUDES = 2**16
# Longer vectors are taken one shot at a time, so that copies of a batch stay small.
_MAX_BATCHED_DIMENSION = 2**14


@dataclass(frozen=True)
class Frames:
    """Vectors, one per row, with the weight and the shot of each. Shots are in order."""

    vectors: Array
    weights: Array
    shots: Array

    @classmethod
    def join(cls, parts: Sequence[Frames]) -> Frames:
        """Return the frames of consecutive batches as one."""
        return cls(*map(np.concatenate, zip(*((p.vectors, p.weights, p.shots) for p in parts))))

    def _starts(self) -> Array:
        return np.flatnonzero(np.diff(self.shots, prepend=-1))

    def add_to(self, totals: Array, values: Array) -> None:
        """Add weight · value of each vector to its shot. The last axes are shots and vectors."""
        starts = self._starts()
        totals[..., self.shots[starts]] += np.add.reduceat(values * self.weights, starts, axis=-1)

    def reduced(self, shape: Sequence[int], axes: Sequence[int]) -> Frames:
        """Return frames whose estimate is the partial trace onto `axes`.

        If most of the system is traced out, they are the eigenvectors of each shot's matrix.
        """
        size = math.prod(shape[axis] for axis in axes)
        parts = self.vectors.shape[1] // size
        if parts <= 4 * size:
            vectors = split_axes(self.vectors, shape, axes).reshape(-1, size)
            return Frames(vectors, np.repeat(self.weights, parts), np.repeat(self.shots, parts))
        matrices = np.empty((len(self.vectors), size, size), np.complex128)
        step = max(1, _BATCH_AMPLITUDES // self.vectors.shape[1])
        for start in range(0, len(matrices), step):
            stack = split_axes(self.vectors[start : start + step], shape, axes)
            matrices[start : start + step] = stack.transpose(0, 2, 1) @ stack.conj()
        starts = self._starts()
        sums = np.add.reduceat(matrices * self.weights[:, None, None], starts)
        weights, columns = np.linalg.eigh(sums)
        vectors = columns.transpose(0, 2, 1).reshape(-1, size)
        return Frames(vectors, weights.ravel(), np.repeat(self.shots[starts], size))


def split_axes(vectors: Array, shape: Sequence[int], axes: Sequence[int]) -> Array:
    """Return an array of shape (vectors, the other qids, the qids at `axes`)."""
    tensor = vectors.reshape(-1, *shape)
    tensor = np.moveaxis(tensor, [axis + 1 for axis in axes], range(-len(axes), 0))
    return tensor.reshape(len(vectors), -1, math.prod(shape[axis] for axis in axes))


def _orthogonal_sources(record: Record[Vectors], orthogonal: bool | None) -> list[bool]:
    """Say for each source whether to make its vectors orthogonal."""
    if any(source.clifford and source.copies > 2 for source in record.sources):
        raise ValueError(
            "A Clifford twirl leaves no unbiased estimator for more than two copies per shot."
        )
    unbiased = [s.twirled or s.copies == 1 or record.dimension == 2 for s in record.sources]
    if orthogonal and not all(unbiased):
        raise ValueError(
            f"The orthogonal estimator is biased on a fixed circuit with d = {record.dimension}."
            ' Use estimator="rows" or "auto", or collect with twirl=True.'
        )
    return [ok and orthogonal is not False for ok in unbiased]


class Framing:
    """Turns the shots of a record into the frames of one estimator, with calibrations applied.

    Attributes:
        orthogonal: Whether each shot's vectors are made orthogonal.
        corrections: The calibrations' weights.
    """

    def __init__(self, record: Record[Vectors], orthogonal: bool | None) -> None:
        chosen = _orthogonal_sources(record, orthogonal)
        self.record = record
        self.orthogonal = record.law.per_shot(chosen)
        self.corrections = ShotWeights(record, chosen)
        self._gains = self.corrections.of(GAIN)

    def row_weights(self, lengths: Array, shots: slice) -> Array:
        """Return the weight of each row, before calibration, for partitions of these shots."""
        weights = lengths + float(self.record.dimension)
        if lengths.shape[1] > 1:
            # Over a run of equal rows, k − 2j + 1 averages to (rows below) − (rows above).
            others = lengths[:, None, :]
            balance = (np.sign(lengths[:, :, None] - others) * (others > 0)).sum(axis=2)
            weights += balance * self.orthogonal[shots, None]
        scaled: Array = weights / self.record.law.copies[shots, None]
        return scaled

    def _calibrated_weights(self, lengths: Array, shots: slice) -> Array:
        weights: Array = self.row_weights(lengths, shots) * self._gains[shots, None]
        return weights

    def batches(
        self,
        axes: Sequence[int] | None = None,
        *,
        min_vectors: int = 16,
        weigh: Callable[[Array, slice], Array] | None = None,
    ) -> Iterator[Frames]:
        """Yield the frames of all shots in small batches.

        Args:
            axes: Reduce the frames to the qids at these positions.
            min_vectors: Fewer in a batch would slow down the caller's matrix products.
            weigh: Stands in for the calibrated `row_weights`.
        """
        record, starts = self.record, self.record.whole.starts
        whole = axes is None or list(axes) == list(range(len(record.system)))
        size = max(_BATCH_AMPLITUDES // record.dimension, min_vectors)
        size = size if record.dimension <= _MAX_BATCHED_DIMENSION else 1
        edges = np.unique(np.searchsorted(starts, [*range(0, starts[-1], size), starts[-1]]))
        for first, stop in itertools.pairwise(edges):
            frames = self._frames(slice(first, stop), weigh or self._calibrated_weights)
            if not whole:
                frames = frames.reduced(cirq.qid_shape(record.system), axes or ())
            yield frames

    def _frames(self, span: slice, weigh: Callable[[Array, slice], Array]) -> Frames:
        record = self.record
        lengths = record.whole.partitions[span] * (record.whole.status[span, None] == MEASURED)
        shots, rows = np.nonzero(lengths)
        lengths = lengths[:, : rows.max() + 1]
        vectors = record.whole.vectors[
            record.whole.starts[span.start] : record.whole.starts[span.stop]
        ]
        heights = (np.count_nonzero(lengths, axis=1) * self.orthogonal[span])[shots]
        if heights.max() > 1:
            vectors = _orthogonalized(vectors, heights)
        return Frames(vectors, weigh(lengths, span)[shots, rows], span.start + shots)


class SlotFraming(Framing):
    """The frames of outcomes that are weighted vectors already."""

    def __init__(self, record: Record[Any]) -> None:
        self.record, self.corrections = record, ShotWeights(record, [True] * len(record.sources))
        self._outcomes: WeightedVectors = record.whole
        self._gains = self.corrections.of(GAIN)

    def _frames(self, span: slice, weigh: Callable[[Array, slice], Array]) -> Frames:
        outcomes = self._outcomes
        rows = slice(outcomes.starts[span.start], outcomes.starts[span.stop])
        shots = np.repeat(np.arange(span.start, span.stop), outcomes.counts[span])
        return Frames(outcomes.vectors[rows], outcomes.weights[rows] * self._gains[shots], shots)


def _orthogonalized(vectors: Array, heights: Array) -> Array:
    """Run Gram–Schmidt within each shot. `heights` is the shot's k, or 0 to leave it alone."""
    if heights.min() == heights.max():
        return _gram_schmidt(vectors, heights[0])
    result = vectors.copy()
    for height in np.unique(heights[heights > 1]):
        chosen = heights == height
        result[chosen] = _gram_schmidt(vectors[chosen], height)
    return result


def _gram_schmidt(vectors: Array, height: int) -> Array:
    stack = vectors.reshape(-1, height, vectors.shape[1])
    triangle = np.linalg.cholesky(stack @ stack.conj().transpose(0, 2, 1))
    result: Array = np.linalg.inv(triangle) @ stack
    return result.reshape(vectors.shape)


def overlaps(left: Array, right: Array) -> Array:
    """Return Re⟨left|right⟩ along the last axis."""
    real: Array = np.einsum("...i,...i->...", left.real, right.real)
    real += np.einsum("...i,...i->...", left.imag, right.imag)
    return real
