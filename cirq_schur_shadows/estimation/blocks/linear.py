"""Observables and density matrices, from the shots of one number of copies."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.blocks import basis, recursion, tensors
from cirq_schur_shadows.estimation.blocks.part import TAIL, Part
from cirq_schur_shadows.estimation.blocks.pieces import (
    Column,
    DensePiece,
    ExpandedPiece,
    Piece,
    ProductPiece,
)
from cirq_schur_shadows.estimation.blocks.tensors import Lookup
from cirq_schur_shadows.estimation.whole.bounds import operator_key
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.uncertainty import ENOUGH, FEW_SETTINGS, Signal, Uncertainty


class Sum:
    """A sum of pieces and constants, to first order: `offset` + the mean of `influence`.

    Attributes:
        exact: Whether that holds to all orders, so that each shot is an estimate on its own.
        signals: The pieces that too few settings measure.
        doubted: The size of those that have enough, but for the longer tail of Pauli bases.
    """

    def __init__(self, part: Part, pieces: Iterable[Piece | float], errors: bool = True) -> None:
        self._part, self._errors, self.offset, self.exact = part, errors, 0.0, True
        self.slopes = np.zeros(part.weights.shape)
        self.signals: dict[Hashable, Signal] = {}
        self.doubted, total = 0.0, None
        for piece in pieces:
            if not isinstance(piece, Piece):
                self.offset += piece
                continue
            if part.copies == 2 and isinstance(piece, ExpandedPiece | DensePiece):
                values = self._across(piece)
            else:
                values = self._plain(piece)
            total = values if total is None else np.add(total, values, out=total)
        self.influence: Array = np.zeros(len(part.record)) if total is None else total

    def _plain(self, piece: Piece) -> Array:
        part, columns = self._part, piece.columns
        values = piece.values(part.lookups(columns))
        if self._errors and part.calibrated and isinstance(piece, ProductPiece):
            self.slopes += part.product_slopes(columns, values)
        elif self._errors and part.calibrated:
            self.slopes += part.slopes(columns, piece.values)
        if self._errors:
            self._note(piece, values)
        return values

    def _across(self, piece: ExpandedPiece | DensePiece) -> Array:
        """Solve the two-copy recursion, and return the influence of each shot on its result."""
        part, columns, tensor = self._part, piece.columns, piece.tensor
        lookups = part.lookups(columns)
        unbiased, plain = two_copy_expectations(part, lookups)
        influence = functools.partial(tensors.contract, recursion.gradient(tensor, plain))
        values, value = influence(lookups), float(np.vdot(tensor, unbiased))
        self.offset, self.exact = self.offset + value - values @ part.averaging.weights, False
        if self._errors and part.calibrated:
            self.slopes += part.slopes(columns, influence)
        if self._errors:
            self._note(piece, values)
        return values

    def _note(self, piece: Piece, values: Array) -> None:
        """A string of weight w is 0 in all but one setting in 3^w, and other pieces are like it."""
        part, norm = self._part, piece.norm
        if not norm:
            return
        # A dense piece's mean square is that of the mixed state. Its full value adds its square.
        rarity = max(second_moment(part, piece) / norm**2 + isinstance(piece, DensePiece), 1.0)
        if part.copies == 1:
            sightings = part.setting_count * rarity ** -(1 if piece.is_string else TAIL)
        else:
            sightings = part.independent_count / rarity
        if sightings >= ENOUGH and (values[:256].any() or values.any()):
            if not piece.is_string and sightings < ENOUGH * part.pauli_tail:
                self.doubted += norm
            return
        size = math.copysign(norm, piece.coefficient if isinstance(piece, ProductPiece) else 1)
        earlier = self.signals.get(piece.key, Signal(0.0, 0.0))
        self.signals[piece.key] = Signal(earlier.size + size, sightings * bool(values.any()))


def second_moment(part: Part, piece: Piece) -> float:
    """Return about the mean square of one shot's influence on a piece."""
    return piece.second_moment(part.spreads([column.site for column in piece.columns]))


def variance(part: Part, operator: Operator) -> float:
    """Return about the variance of `estimate`, from sizes alone."""
    pieces = part.splitter.pieces(operator, part.copies)
    total = sum(second_moment(part, piece) for piece in pieces if isinstance(piece, Piece))
    return total / part.independent_count


def estimate(part: Part, operator: Operator, name: str = "", groups: int | None = None) -> Estimate:
    """Return the estimate of tr(Oρ)."""
    found, averaging = Sum(part, part.splitter.pieces(operator, part.copies)), part.averaging
    again = functools.partial(_influence, part, operator)
    error = averaging.error(found.influence, operator_key(operator, 1), found.signals, again)
    if found.doubted:
        origin = averaging.origin(operator_key(operator, 1))
        error += Uncertainty.doubting(origin, found.doubted, FEW_SETTINGS)
    value, error = averaging.mean(found.influence, error, groups)
    if part.calibrated:
        error += part.calibration_error(found.slopes)
    return estimate_of(operator.offset + found.offset + value, error, name)


def _influence(part: Part, operator: Operator) -> Array:
    return Sum(part, part.splitter.pieces(operator, part.copies), errors=False).influence


def samples(part: Part, operator: Operator) -> Array:
    """Return each shot's estimate of tr(Oρ)."""
    found = Sum(part, part.splitter.pieces(operator, part.copies), errors=False)
    if not found.exact:
        raise ValueError(
            "One shot of two copies gives no estimate of a term that spans several blocks: that "
            "takes products of means. Use estimate, or the samples of shadow.block(index)."
        )
    return found.influence + (operator.offset + found.offset)


def two_copy_expectations(part: Part, lookups: Sequence[Lookup]) -> tuple[Array, Array]:
    """Return the tensor of ⟨O_S⟩ after a jackknife over groups of settings, and before it.

    Leaving out a group of weight w moves the result by θ_w − θ. In Σ (1 − w)(θ_w − θ) the first
    order cancels, and the second is the bias that products of means have.
    """
    weights, folds = part.averaging.weights, part.jackknife_folds
    sums = np.array(
        [
            tensors.weighted_sum([each.of(shots) for each in lookups], weights[shots])
            for shots in folds
        ]
    )
    total = sums.sum(axis=0)
    plain = recursion.expectations(total, len(lookups))
    if len(folds) == 1:
        return plain, plain
    rest = 1 - sums.reshape(len(folds), -1)[:, 0]
    means = (total - sums) / rest.reshape(-1, *[1] * len(lookups))
    moves = recursion.expectations(means, len(lookups)) - plain
    return plain - np.tensordot(rest, moves, 1), plain


def require_matrix(part: Part, axes: Sequence[int], what: str) -> None:
    """Refuse a density matrix that is too large, before any work."""
    sites = part.splitter.sites.of(axes)
    size, arrays = math.prod(site.size for site in sites), 8
    if part.copies == 2 and len(sites) > 1:
        recursion.require_few_blocks(len(sites), what)
        arrays += 4 * len(part.jackknife_folds)
    require_memory(8 * arrays * size**2, what, "Ask for fewer qids.")


def matrix(part: Part, axes: Sequence[int]) -> Array:
    """Return the density matrix of the qids at `axes`, in this order."""
    sites = part.splitter.sites.of(axes)
    lookups, sizes = part.lookups([Column.of_state(s) for s in sites]), [s.size for s in sites]
    if part.copies == 2 and len(sites) > 1:
        tensor = two_copy_expectations(part, lookups)[0]
    else:
        tensor = tensors.weighted_sum(lookups, part.averaging.weights)
    held = [axis for site in sites for axis in site.axes]
    shape = [part.splitter.sites.shape[axis] for axis in held]
    state = basis.matrix_of(tensor / math.prod(sizes), sizes)
    return basis.reordered(state, shape, [held.index(axis) for axis in axes])
