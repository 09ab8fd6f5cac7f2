"""Third and fourth moments from single copies that were measured block by block."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks import basis, tensors
from cirq_schur_shadows.estimation.blocks.part import TAIL, Part
from cirq_schur_shadows.estimation.blocks.pieces import Column
from cirq_schur_shadows.estimation.blocks.sites import Site
from cirq_schur_shadows.estimation.blocks.tensors import Lookup
from cirq_schur_shadows.estimation.products.batches import Batches
from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.uncertainty import ENOUGH, Uncertainty


def batches_of(
    part: Part, sites: Sequence[Site], power: int, transposed: Sequence[int], name: str
) -> Batches:
    """Return the plan of a moment of these sites, or refuse it."""
    dimensions = {axis: part.splitter.sites.shape[axis] for site in sites for axis in site.axes}
    return Batches.of(part.averaging, power, dimensions, transposed, name)


def moment(part: Part, sites: Sequence[Site], batches: Batches) -> Estimate:
    """Return the moment that `batches` plans."""
    columns, sizes = list(map(Column.of_state, sites)), [site.size for site in sites]
    lookups = part.lookups(columns)
    members = [np.flatnonzero(batches.number == each) for each in range(len(batches.shares))]

    def matrix(shots: Array) -> Array:
        total = tensors.weighted_sum([each.of(shots) for each in lookups], batches.weights[shots])
        return basis.matrix_of(total / math.prod(sizes), sizes)

    partners = batches.partners(np.array(list(map(matrix, members))))
    coordinates = [basis.tensor_of(partner, sizes) for partner in partners]
    against = functools.partial(_against, coordinates, members)
    calibration = Uncertainty()
    if part.calibrated:
        calibration = part.calibration_error(part.slopes(columns, against))
    spreads = part.spreads(sites)
    overlap = math.prod(site.overlap_moment(spread) for site, spread in zip(sites, spreads))
    # Each factor of the product needs settings of its own that suit the state.
    scarce = part.setting_count * overlap**-TAIL < ENOUGH * batches.power
    noise = math.prod(map(_triple_square, sizes, spreads))
    coincidences = part.shot_count**3 / 6 / noise
    return batches.estimate(against(lookups), calibration, coincidences, scarce)


def _against(
    coordinates: Sequence[Array], members: Sequence[Array], lookups: Sequence[Lookup]
) -> Array:
    """Return each shot's estimate of its batch's partner."""
    values = np.empty(len(lookups[0].rows))
    for tensor, shots in zip(coordinates, members):
        values[shots] = tensors.contract(tensor, [each.of(shots) for each in lookups])
    return values


def _triple_square(size: int, spread: float) -> float:
    """Return the mean of |tr(ρ̂ρ̂′ρ̂″)|² on one site, for a fully mixed state."""
    directions = size**2 - 1
    return (1 + 3 * directions * spread**2 + directions * (directions - 1) * spread**3) / size**4
