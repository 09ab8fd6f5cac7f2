"""Each shot's product over some blocks, which is what a swap test averages.

With s, ω and PP the eigenvalues of a block's swap, its shift of three copies, and P on both copies,

    tr ρ_A² = E ∏_(b in A) s_b,      tr ρ_A³ = E Re ∏_(b in A) ω_b,      ⟨P⟩² = E ∏_b (PP)_b.

Transposing a block conjugates its ω. For a qubit, s = (1 + XX + YY + ZZ)/2.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.calibrated import calibration_error
from cirq_schur_shadows.measurements.swap_test import BELL_EIGENVALUES, BellPairs, ShiftOutcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.rules import Limits
from cirq_schur_shadows.statistics.uncertainty import Uncertainty

# What is measured on two copies of a block: P on both, or the swap.
XX, YY, ZZ, SWAP = range(4)
# Each as a sum of the identity, XX, YY and ZZ.
_EXPANSIONS = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0.5] * 4])
_REAL_PARTS = np.array([1, -0.5, -0.5])


def signs(outcomes: Sequence[ShiftOutcomes], factors: Mapping[int, int]) -> Array:
    """Return each shot's product of eigenvalues, given XX, YY, ZZ or SWAP for some blocks."""
    odd = np.zeros_like(outcomes[0].bits[0])
    for block, factor in factors.items():
        high, low = outcomes[block].bits
        if factor == SWAP:
            odd ^= high & low if isinstance(outcomes[block], BellPairs) else low
        else:
            odd ^= high if factor == XX else low if factor == ZZ else ~(high ^ low)
    products: Array = np.unpackbits(odd, count=len(outcomes[0])) * -2.0
    products += 1
    return products


def real_shifts(outcomes: Sequence[ShiftOutcomes], powers: Mapping[int, int]) -> Array:
    """Return each shot's Re ∏ ω^power, given the power, 1 or 2, of some blocks."""
    total = np.zeros(len(outcomes[0]), np.min_scalar_type(4 * len(powers)))
    for block, power in powers.items():
        total += power * outcomes[block].numbers()
    return _REAL_PARTS.take(total % 3)


def symmetric_shots(outcomes: ShiftOutcomes) -> Array:
    """Return the mean of the three swaps of a qubit's copies. It is 1 or 0, as ω is 1 or not."""
    return np.asarray(outcomes.numbers() == 0, float)


@dataclass(frozen=True)
class CalibratedProduct:
    """The product of `signs`, with each XX, YY and ZZ weighted by its source's calibration."""

    record: Record[ShiftOutcomes]
    factors: Mapping[int, int]

    @functools.cached_property
    def _tables(self) -> dict[int, Array]:
        """For each block, its value by source and outcome, as (sources, 4)."""
        tables = {}
        for block, factor in self.factors.items():
            weights = [
                source.calibration.corrections[block].weights if source.calibration else (1, 1, 1)
                for source in self.record.sources
            ]
            constant, coefficients = _EXPANSIONS[factor, 0], _EXPANSIONS[factor, 1:]
            table = constant + (coefficients * weights) @ BELL_EIGENVALUES.T
            # `error` divides by the entries.
            tables[block] = np.where(table == 0, 1e-100, table)
        return tables

    def _places(self, block: int) -> Array:
        numbers, law = self.record.outcomes[block].numbers(), self.record.law
        return numbers if len(law.sources) == 1 else 4 * law.source + numbers

    @property
    def bounds(self) -> Limits:
        """The range of a shot's value."""
        largest = math.prod(float(np.abs(table).max()) for table in self._tables.values())
        return -largest, largest

    def values(self) -> Array:
        """Return each shot's product."""
        products = np.ones(len(self.record))
        for block, table in self._tables.items():
            products *= table.take(self._places(block))
        return products

    def error(self, shares: Array) -> Uncertainty:
        """Return the calibrations' error in the sum of `shares`, each a multiple of its value."""
        total = Uncertainty()
        for block, table in self._tables.items():
            sums = np.bincount(self._places(block), shares, table.size).reshape(table.shape)
            gradients = sums / table @ BELL_EIGENVALUES * _EXPANSIONS[self.factors[block], 1:]
            for source, gradient in zip(self.record.sources, gradients):
                if source.calibration:
                    correction = source.calibration.corrections[block]
                    total += calibration_error(correction, self.record.blocks[block], gradient)
        return total
