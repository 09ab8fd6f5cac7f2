"""The part of an error that the spread of the shots cannot show.

A product over many blocks owes its mean to a few large values: a Pauli string of weight w is 0 in
all but one setting in 3^w. A sample that has too few of them looks precise, and is wrong. So the
error allows for a few more outcomes like the largest, or like those that may be missing altogether.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.estimation.blocks.pieces import Piece, ProductPiece
from cirq_schur_shadows.records.uncertainty import RARE, Uncertainty

# With this many large values expected, a few more change an error by less than 1%.
PLENTY = 200


class Rarity:
    """Collects the largest step by which one more outcome could move a sum of terms."""

    def __init__(self, part: Part) -> None:
        self._part = part
        self._seen = self._unseen = self._reach = 0.0
        self._keys: list[Hashable] = []

    def add(self, key: Hashable, values: Array, least: float = 0.0) -> None:
        """Add a term, given each shot's part in it, and the `least` variance that its mean has.

        Its step is the size of the settings' contributions, as far as they are not normal.
        """
        self._keys.append(key)
        part = self._part
        sums = np.bincount(part.averaging.settings, part.averaging.weights * values)
        residuals = np.abs(sums - sums.sum() * part.setting_weights)
        if largest := float(residuals.max()):
            squares = (residuals / largest) ** 2
            excess = squares @ squares / squares.sum() - 3 * squares.sum() / part.setting_count
            lacking = (least - residuals @ residuals) / RARE
            self._seen = max(self._seen, math.sqrt(max(largest**2 * excess, lacking, 0)))

    def add_piece(self, piece: Piece, values: Array, hits: float, value: float) -> None:
        """Add a piece whose estimate is `value`, of whose large values `hits` are expected."""
        least, hits = 0.0, max(hits, 1e-100)
        if self._part.copies == 1 and isinstance(piece, ProductPiece) and not piece.is_string:
            # With probability p, the state is the one on which a projector has its largest values.
            p, settings = min(abs(value) / piece.norm, 1), self._part.setting_count
            share = max(p, settings / self._part.shot_count)
            least = piece.norm**2 * p * (share / max(hits, 1) - p / settings)
        self.add(piece.key, values, least)
        # Only a string is 0 wherever it is not large, so that the sample shows what it lacks.
        missing = 1.0 if not values.any() else 0.0 if piece.is_string else math.exp(-hits)
        reach = missing * (piece.norm + abs(value) * (self._part.copies > 1))
        self._reach, self._unseen = self._reach + reach, max(self._unseen, reach / hits)

    def error(self, influence: Array, recompute: Callable[[], Array] | None = None) -> Uncertainty:
        """Return the error of the sum, given each shot's influence on it."""
        averaging = self._part.averaging
        if not self._keys:
            return averaging.error(influence, recompute=recompute)
        # Shots that all agree on a value show nothing of its spread.
        agreed = influence[0] and not np.ptp(influence)
        floor = 0.0 if agreed else max(self._seen, min(self._unseen, self._reach))
        error = averaging.error(influence, floor=floor, recompute=recompute)
        return tagged(error, tuple(self._keys))


def tagged(error: Uncertainty, key: Hashable) -> Uncertainty:
    """Keep an estimate's own terms apart from another's that happen to have the same size."""
    return Uncertainty(error.spreads, {(key, origin): t for origin, t in error.terms.items()})
