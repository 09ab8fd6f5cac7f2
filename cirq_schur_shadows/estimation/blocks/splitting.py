"""Split an observable's terms along the blocks."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.blocks import basis
from cirq_schur_shadows.estimation.blocks.pieces import (
    DensePiece,
    ExpandedPiece,
    Piece,
    ProductPiece,
    SiteFactor,
    TargetPiece,
)
from cirq_schur_shadows.estimation.blocks.recursion import require_few_blocks
from cirq_schur_shadows.estimation.blocks.sites import Site, Sites
from cirq_schur_shadows.inputs.observables import actions
from cirq_schur_shadows.inputs.observables.operators import Operator

# Up to this dimension, a fidelity is quicker through its matrix than through its vector.
_DENSE_TARGET = 512
_KEPT_OUTCOMES = 2**22
_POWER_STEPS = 4


class Splitter:
    """Turns operators into pieces. Terms that have a factor in common share its table."""

    def __init__(self, sites: Sites) -> None:
        self.sites = sites
        self._factors: dict[tuple[Site, bytes], SiteFactor] = {}
        self._outcomes = 0

    def pieces(self, operator: Operator, copies: int) -> Iterator[Piece | float]:
        """Yield pieces and constants that add up to the traceless part."""
        action, shape = operator.apply, self.sites.shape
        if action is not None and not action.is_local:
            sites = self.sites.of(range(len(shape)))
            if copies > 1:
                require_few_blocks(len(sites), "An observable of the whole system")
            elif isinstance(action, actions.TargetAction) and len(action.target) > _DENSE_TARGET:
                order = [axis for site in sites for axis in site.axes]
                yield TargetPiece(sites, action.target.reshape(shape).transpose(order).ravel())
                yield -1 / len(action.target)
                return
        for coefficient, factors in operator.terms():
            sites = self.sites.of(axis for factor in factors for axis in factor.axes)
            if copies > 1:
                require_few_blocks(len(sites), "A term of the observable")
            if not factors:
                yield float(coefficient)
            elif len(factors) == 1 and len(sites) > 1:
                yield self._dense(coefficient * factors[0].matrix, factors[0].axes)
            else:
                kind = ExpandedPiece if copies > 1 and len(sites) > 1 else ProductPiece
                matrices = {factor.axes[0]: factor.matrix for factor in factors}
                yield kind(coefficient, [self._factor(site, matrices) for site in sites])

    def within_blocks(self, operator: Operator) -> list[ProductPiece | float] | None:
        """Return the pieces, if none spans several blocks."""
        if operator.apply is None or not operator.apply.is_local:
            return None
        for term in operator.terms():
            if len(self.sites.of(axis for factor in term.factors for axis in factor.axes)) > 1:
                return None
        return [p for p in self.pieces(operator, 2) if isinstance(p, ProductPiece | float)]

    def _dense(self, matrix: Array, axes: Sequence[int]) -> DensePiece:
        """Return the piece of a Hermitian matrix that is big-endian in `axes`."""
        sites = self.sites.of(axes)
        order = [axes.index(axis) for site in sites for axis in site.axes]
        matrix = basis.reordered(matrix, [self.sites.shape[axis] for axis in axes], order)
        tensor = basis.tensor_of(matrix, [site.size for site in sites])
        return DensePiece(sites, tensor, _largest_eigenvalue(matrix))

    def _factor(self, site: Site, matrices: dict[int, Array]) -> SiteFactor:
        own = [matrices[axis] for axis in site.axes if axis in matrices]
        key = site, b"".join(matrix.tobytes() for matrix in own)
        if key not in self._factors:
            size = math.prod(map(len, own))
            require_memory(64 * size**2, f"A term on {len(site.axes)} qids of one block")
            self._outcomes += len(site.outcomes) + len(key[1])
            if self._outcomes > _KEPT_OUTCOMES:
                self._factors, self._outcomes = {}, 0
            self._factors[key] = SiteFactor.of(site, functools.reduce(np.kron, own))
        return self._factors[key]


def _largest_eigenvalue(matrix: Array) -> float:
    """Return about its size, from below, by power iterations on the longest column."""
    vector = matrix[:, np.linalg.norm(matrix, axis=0).argmax()]
    for _ in range(_POWER_STEPS):
        vector = matrix @ (vector / (np.linalg.norm(vector) or 1))
    return float(np.linalg.norm(vector))
