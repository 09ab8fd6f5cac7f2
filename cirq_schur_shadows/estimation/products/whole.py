"""Third and fourth moments from the vectors of a whole system, where no partition gives them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_schur_shadows.estimation.products.batches import Batches
from cirq_schur_shadows.estimation.whole.frames import Frames, Framing, overlaps
from cirq_schur_shadows.estimation.whole.pairs import pair_sightings
from cirq_schur_shadows.records.calibration import GAIN
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.uncertainty import ENOUGH


def moment(
    framing: Framing,
    averaging: Averaging,
    power: int,
    axes: Sequence[int],
    transposed: Sequence[int],
    name: str,
) -> Estimate:
    """Return tr ρᵖ of the qids at `axes`, once those at `transposed` are transposed."""
    dimensions = {axis: framing.record.system[axis].dimension for axis in sorted(axes)}
    batches = Batches.of(averaging, power, dimensions, transposed, name)
    size, identity = math.prod(batches.shape), np.eye(math.prod(batches.shape))
    matrices = np.zeros((len(batches.shares), size, size), np.complex128)
    for number, frames in _by_batch(framing, batches):
        scaled = frames.vectors.T * (frames.weights * batches.weights[frames.shots])
        matrices[number] += scaled @ frames.vectors.conj()
    matrices += identity * (1 - np.einsum("bii->b", matrices))[:, None, None] / size
    partners = batches.partners(matrices)
    offsets = np.einsum("bii->b", partners).real / size
    partners -= identity * offsets[:, None, None]
    traceless = np.zeros(len(framing.record))
    for number, frames in _by_batch(framing, batches):
        frames.add_to(traceless, overlaps(frames.vectors, frames.vectors @ partners[number].T))
    calibration = framing.corrections.error(GAIN, averaging, traceless)
    sightings = pair_sightings(framing.record, averaging, size)
    values = offsets[batches.number] + traceless
    return batches.estimate(values, calibration, sightings, sightings < ENOUGH).named(name)


def _by_batch(framing: Framing, batches: Batches) -> Iterator[tuple[int, Frames]]:
    """Yield the frames of all shots, reduced to the moment's qids, a few of one batch at a time."""
    for frames in framing.batches(batches.axes, min_vectors=512):
        numbers = batches.number[frames.shots]
        for number in np.unique(numbers).tolist():
            own = numbers == number
            yield number, Frames(frames.vectors[own], frames.weights[own], frames.shots[own])
