"""tr ρ³ and tr ρ⁴, with or without a partial transpose, from shots that each estimate ρ.

The settings are dealt into batches, and each batch gives an unbiased matrix ρ̂. The mean of
tr(ρ̂_a ρ̂_b ρ̂_c) over distinct batches is then unbiased too (Rath et al., arXiv:2209.04393). It is
the mean over all shots of one shot's ρ̂ against its partner: the mean product of the other batches.

The spread of those values is the jackknife's error. The partners' own noise is in it, so it holds
every order of the variance, and counts the k-th order k times.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError, require_memory
from cirq_schur_shadows.estimation.whole.pairs import require_pairs
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.skewed import SkewedEstimate
from cirq_schur_shadows.statistics.uncertainty import FEW_SETTINGS, Signal, Uncertainty

MAX_DIMENSION = 2**10
# What to do, for each power, where the matrix is too large.
ADVICE = {
    3: "Ask for fewer qids, or collect with copies=3, blocks=1 and swap_test=True.",
    4: "Ask for fewer qids. Shots of four copies give the whole system's tr ρ⁴ at any size.",
}
# With 32 batches, the third order of the variance is 10% more than with all triples of settings.
# With 12, which the largest matrices get, it is 31% more.
_MOST_BATCHES, _FEWEST_BATCHES, _HELD_ENTRIES = 32, 12, 2**23


@dataclass(frozen=True, eq=False)
class Batches:
    """The plan of one moment.

    Attributes:
        axes: The positions of its qids in the system, in the order of the matrices.
        shape: Their dimensions.
        transposed: Those of `axes` that are transposed.
        number: Each shot's batch.
        weights: Each shot's weight in its batch.
    """

    averaging: Averaging
    power: int
    axes: tuple[int, ...]
    shape: tuple[int, ...]
    transposed: frozenset[int]
    number: Array
    weights: Array

    @classmethod
    def of(
        cls,
        averaging: Averaging,
        power: int,
        dimensions: Mapping[int, int],
        transposed: Sequence[int],
        name: str,
    ) -> Batches:
        """Deal the settings, or refuse before any work. `dimensions` has one for each axis."""
        if (size := math.prod(dimensions.values())) > MAX_DIMENSION:
            raise SizeError(
                f"From these shots, {name} needs the density matrix of {len(dimensions)} qids, but "
                f"the limit is dimension {MAX_DIMENSION:,}. {ADVICE[power]}"
            )
        if (fewest := int(averaging.settings_per_stratum.min())) < power:
            raise ValueError(
                f"{name} needs {power} independent shots or settings, but has {fewest}."
            )
        require_pairs(averaging, name)
        most = min(max(_HELD_ENTRIES // size**2, _FEWEST_BATCHES), _MOST_BATCHES)
        count = min(most, fewest) if power == 3 else power
        require_memory(16 * (3 * count + 6) * size**2, f"Estimating {name}", "Ask for fewer qids.")
        axes, shape = zip(*dimensions.items())
        dealt = averaging.group_weights(count)
        return cls(averaging, power, axes, shape, frozenset(transposed), *dealt)

    @functools.cached_property
    def shares(self) -> Array:
        """The weight of each batch."""
        return np.bincount(self.number, self.averaging.weights)

    def partners(self, matrices: Array) -> Array:
        """Return each batch's partner, given each one's density matrix, as (batches, d, d)."""
        places = [self.axes.index(axis) for axis in self.transposed]
        matrices = partial_transpose(matrices, self.shape, places)
        if self.power == 3:
            return partial_transpose(_squares_of_others(matrices, self.shares), self.shape, places)
        found = np.zeros_like(matrices)
        for own, *others in itertools.permutations(range(self.power)):
            found[own] += functools.reduce(np.matmul, matrices[others])
        return partial_transpose(found / math.factorial(self.power - 1), self.shape, places)

    def estimate(
        self, values: Array, calibration: Uncertainty, coincidences: float, scarce: bool
    ) -> Estimate:
        """Return the moment.

        Args:
            values: Each shot's estimate of tr(partner · ρ).
            calibration: The error that the calibrations give the mean of `values`.
            coincidences: About how many tuples of shots carry the moment of a pure state.
            scarce: Whether too few settings may suit the state, however many shots each has.
        """
        averaging, power = self.averaging, self.power
        value = float(values @ (self.weights * self.shares[self.number]))
        if (settings := averaging.setting_count) == power:
            return estimate_of(value, Uncertainty.unknown(f"it has only {power} settings"), "")
        key: Hashable = power, frozenset(self.axes), self.transposed
        influence = power * (settings - 1) / (settings - power) * values
        error = averaging.error(influence, key, {key: Signal(1.0, coincidences)})
        if scarce:
            # The settings that were not drawn may hold all that a pure state has.
            error += Uncertainty.doubting(averaging.origin(key), max(abs(value), 1), FEW_SETTINGS)
        return SkewedEstimate.of(value, error + calibration.times(power))


def _squares_of_others(matrices: Array, weights: Array) -> Array:
    """Return, for each batch a, the weighted mean of ρ̂_b ρ̂_c over distinct other batches."""
    total = np.tensordot(weights, matrices, 1)
    found = matrices @ matrices
    repeated = np.tensordot(weights**2, found, 1)
    for square, matrix, weight in zip(found, matrices, weights):
        others = total - weight * matrix
        pairs = (weights.sum() - weight) ** 2 - (weights @ weights - weight**2)
        square[...] = (others @ others - repeated + weight**2 * square) / pairs
    return np.asarray(found)


def partial_transpose(matrices: Array, shape: Sequence[int], places: Sequence[int]) -> Array:
    """Return a matrix or a stack, on qids of this `shape`, with those at `places` transposed."""
    tensor = matrices.reshape(-1, *shape, *shape)
    for place in places:
        tensor = tensor.swapaxes(1 + place, 1 + len(shape) + place)
    return tensor.reshape(matrices.shape)
