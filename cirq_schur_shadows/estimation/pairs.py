"""tr(Oρ²) from pairs of independent shots.

With ρ = I/d + δ, it is tr(O)/d² + 2·tr(Oδ)/d + tr(Oδ²). In the last term each shot's δ meets the
average δ of the shots of other settings, which makes the product unbiased.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.averaging import Averaging
from cirq_schur_shadows.estimation.frames import Frames, frame_blocks, overlaps
from cirq_schur_shadows.inputs.operators import Operator
from cirq_schur_shadows.records.estimate import Estimate
from cirq_schur_shadows.records.record import Record

_GRAM_ROWS = 512


def squared_estimate(
    record: Record, operator: Operator, name: str, estimator: str, axes: Sequence[int] | None = None
) -> Estimate:
    """Return the estimate of tr(Oρ²), where ρ is reduced to `axes` if they are given."""
    averaging = Averaging(record)
    counts = averaging.settings_per_stratum()
    if counts.min() < 2 or counts.sum() > averaging.settings.max() + 1:
        raise ValueError(
            f"{name} needs pairs of independent shots: at least two settings in every segment, and "
            f"none shared between segments. The fewest here is {counts.min()}."
        )
    require_memory(6 * record.vectors.nbytes, f"Pairing {len(record)} shots")
    blocks = list(frame_blocks(record, estimator, axes))
    if not blocks:
        raise ValueError(f"Every shot failed, so {name} cannot be estimated.")
    frames = Frames(*map(np.concatenate, zip(*((b.vectors, b.weights, b.shots) for b in blocks))))
    del blocks
    vectors, d = frames.vectors, frames.vectors.shape[1]
    images = operator.offset * vectors + (operator.apply(vectors) if operator.apply else 0)

    def by_shot(values: Array) -> Array:
        totals = np.zeros(len(record))
        frames.add_to(totals, values)
        return totals

    traces, raw = by_shot(overlaps(vectors, vectors)), by_shot(overlaps(vectors, images))
    linear = raw - traces * operator.offset
    weights = averaging.weights

    def within(labels: Array) -> Array:
        """Return, for each shot s, Σ weight(t) · Re tr(O δ_s δ_t) over shots t with its label."""
        cross = _cross_terms(
            vectors, images, frames.weights * weights[frames.shots], labels[frames.shots]
        )
        trace_sum, linear_sum = (np.bincount(labels, weights * x)[labels] for x in (traces, linear))
        terms: Array = by_shot(cross) - (raw * trace_sum + traces * linear_sum) / d
        return terms

    stratum, stratum_weight = within(averaging.strata), averaging.total(averaging.strata)
    remaining = 1 - averaging.total(averaging.settings) / stratum_weight
    quadratic = (stratum - within(averaging.settings)) / remaining
    if len(counts) > 1:
        quadratic += within(np.zeros(len(record), np.int64)) - stratum

    value = operator.offset / d + weights @ (2 * linear / d + quadratic)
    settings = counts.sum()
    if settings == 2:
        return Estimate(float(value), math.inf, name=name)
    # With this factor, the error is that of the jackknife over settings.
    influence = 2 * linear / d + 2 * quadratic * (settings - 1) / (settings - 2)
    (error,), (freedom,) = averaging.errors(influence[None], estimator)
    return Estimate(float(value), float(error), float(freedom), name)


def _cross_terms(vectors: Array, images: Array, weights: Array, labels: Array) -> Array:
    """Return Σ weight(u) · Re⟨v|u⟩⟨u|image of v⟩ for each vector v, over the u with its label.

    Labels with equally many vectors are handled together, through whichever is smaller: the d×d
    sum of their projectors, or their overlaps.
    """
    terms = np.empty(len(vectors))
    sizes = np.bincount(labels)[labels]
    for size in np.unique(sizes):
        members: Array = np.flatnonzero(sizes == size)
        members = members[np.argsort(labels[members], kind="stable")].reshape(-1, size)
        stack = vectors[members]
        weighted = (stack.conj() * weights[members][:, :, None]).transpose(0, 2, 1)
        if size > vectors.shape[1]:
            terms[members] = overlaps(stack @ (weighted @ stack), images[members])
            continue
        for start in range(0, size, _GRAM_ROWS):
            part = members[:, start : start + _GRAM_ROWS]
            terms[part] = overlaps((vectors[part] @ weighted) @ stack, images[part])
    return terms
