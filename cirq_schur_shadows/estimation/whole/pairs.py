"""tr(Oρ²) from pairs of independent shots.

With ρ = I/d + δ, it is tr(O)/d² + 2·tr(Oδ)/d + tr(Oδ²). In the last term each shot's δ meets the
average δ of the shots of other settings, which makes the product unbiased.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.whole.bounds import hides, mean_variance
from cirq_schur_shadows.estimation.whole.frames import Frames, Framing, overlaps
from cirq_schur_shadows.estimation.whole.linear import operator_error
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.calibration import GAIN
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.skewed import SkewedEstimate
from cirq_schur_shadows.statistics.uncertainty import ENOUGH, FEW_SETTINGS, Uncertainty

_GRAM_ROWS = 512


def squared_estimate(
    framing: Framing,
    averaging: Averaging,
    operator: Operator,
    name: str,
    axes: Sequence[int] | None = None,
) -> Estimate:
    """Return the estimate of tr(Oρ²), where ρ is reduced to `axes` if they are given."""
    require_pairs(averaging, name)
    terms = _Terms(all_frames(framing, axes, name), operator, averaging.weights)
    linear = 2 * terms.linear / terms.dimension
    quadratic, noise = against_other_settings(terms.within, averaging)
    value = operator.offset / terms.dimension + averaging.weights @ (linear + quadratic)
    if (settings := averaging.setting_count) == 2:
        return estimate_of(value, Uncertainty.unknown("it has only one pair of settings"), name)
    # With this factor, the error is that of the jackknife over settings.
    influence = linear + 2 * quadratic * (settings - 1) / (settings - 2)
    error = operator_error(averaging, operator, ("pairs", *(axes or ())), influence)
    error += framing.corrections.error(GAIN, averaging, linear + 2 * quadratic)
    if operator.apply is None:
        error = with_second_order(averaging, error, 2 * noise**2 / (terms.dimension**2 - 1))
    if pair_sightings(framing.record, averaging, terms.dimension) < ENOUGH:
        size = abs(operator.offset) + math.sqrt(operator.mean_square)
        error += Uncertainty.doubting(averaging.origin(value), size, FEW_SETTINGS)
    return (estimate_of if operator.apply else SkewedEstimate.of)(value, error, name)


def pair_sightings(record: Record[Vectors], averaging: Averaging, size: int) -> float:
    """Return about how many pairs of settings carry the purity of a pure part of this dimension.

    The product of two shots has about the square of one's variance. Under a Clifford twirl, a
    setting also sees the part only as often as it measures one of its stabilizers, and a pair
    takes two such settings.
    """
    sightings = 0.5 / mean_variance(record, record.dimension) ** 2
    if any(map(hides, record.sources)):
        return min(sightings, averaging.setting_count * (size - 1) / (record.dimension + 1) / 2)
    return sightings


def has_pairs(averaging: Averaging) -> bool:
    """Say whether each setting has another in its stratum to pair with."""
    counts = averaging.settings_per_stratum
    return bool(counts.min() > 1 and counts.sum() == averaging.setting_count)


def require_pairs(averaging: Averaging, name: str) -> None:
    """Refuse shots that lack `has_pairs`."""
    if not has_pairs(averaging):
        raise ValueError(
            f"{name} needs pairs of independent shots: at least two settings in every segment, and "
            f"none shared between segments. The fewest here is "
            f"{averaging.settings_per_stratum.min()}."
        )


def all_frames(framing: Framing, axes: Sequence[int] | None, name: str) -> Frames:
    """Return the frames of every shot at once."""
    record = framing.record
    size = math.prod(record.system[axis].dimension for axis in axes or range(len(record.system)))
    held = (
        record.whole.vectors.nbytes
        if 4 * size**2 >= record.dimension
        else 16 * len(record) * size**2
    )
    require_memory(6 * held, f"Pairing {len(record):,} shots", "Take a slice, or fewer qids.")
    batches = list(framing.batches(axes))
    if not batches:
        raise ValueError(f"Every shot failed, so {name} cannot be estimated.")
    return Frames.join(batches)


class _Terms:
    """The traces that involve F_s = Σ weight·vv†, whose traceless part is δ_s.

    Attributes:
        images: O·v, with shape (vectors, d).
        traces: tr F_s, with shape (shots,).
        raw: tr(O F_s), likewise.
        linear: tr(O δ_s), likewise.
    """

    def __init__(self, frames: Frames, operator: Operator, weights: Array) -> None:
        vectors = frames.vectors
        self._frames, self._weights, self.dimension = frames, weights, vectors.shape[1]
        self.images = operator.offset * vectors + (operator.apply(vectors) if operator.apply else 0)
        self.traces = self._by_shot(overlaps(vectors, vectors))
        self.raw = self._by_shot(overlaps(vectors, self.images))
        self.linear = self.raw - self.traces * operator.offset

    def _by_shot(self, values: Array) -> Array:
        totals = np.zeros(len(self._weights))
        self._frames.add_to(totals, values)
        return totals

    def within(self, labels: Array) -> Array:
        """Return, for each shot s, Σ weight(t) · Re tr(O δ_s δ_t) over shots t with its label."""
        frames, weights = self._frames, self._weights
        scaled = frames.weights * weights[frames.shots]
        cross = self._by_shot(
            _cross_terms(frames.vectors, self.images, scaled, labels[frames.shots])
        )
        traces, linear = (
            np.bincount(labels, weights * x)[labels] for x in (self.traces, self.linear)
        )
        terms: Array = cross - (self.raw * traces + self.traces * linear) / self.dimension
        return terms


def against_other_settings(
    within: Callable[[Array], Array], averaging: Averaging
) -> tuple[Array, float]:
    """Return each shot's mean kernel with those of other settings, given sums as in `_Terms`.

    The second result is what noise would add to their mean if no pair were left out.
    """
    everything = stratum = within(averaging.strata)
    remaining = 1 - averaging.total(averaging.settings) / averaging.total(averaging.strata)
    quadratic: Array = (stratum - within(averaging.settings)) / remaining
    if averaging.strata.any():
        everything = within(np.zeros_like(averaging.strata))
        quadratic += everything - stratum
    return quadratic, float(averaging.weights @ (everything - quadratic))


def with_second_order(averaging: Averaging, error: Uncertainty, least: float) -> Uncertainty:
    """Raise the variance of a purity to the `least` that pairs of pure noise would give.

    The sample's spread shrinks with the estimated Bloch vector, which may be near 0 by chance.
    """
    lacking = max(least - error.variance, 0.0)
    return error + Uncertainty.single(averaging.origin(least), math.sqrt(lacking))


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
