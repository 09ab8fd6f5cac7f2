"""An observable as a sum of pieces, each linear in the estimate of every block that it touches."""

from __future__ import annotations

import abc
import functools
import math
import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks import tensors
from cirq_schur_shadows.estimation.blocks.basis import site_basis
from cirq_schur_shadows.estimation.blocks.sites import Site
from cirq_schur_shadows.estimation.blocks.tensors import CHUNK_ENTRIES, Lookup
from cirq_schur_shadows.records.calibration import GAIN

_FUSED_DIMENSION = 32


@dataclass(frozen=True, eq=False)
class Column:
    """What a piece reads of one site: constant + weight · signal, with outcomes on the last axis.

    `start` says which of a calibration's weights applies: GAIN, SIGNED_GAIN or SIGN.
    """

    site: Site
    constant: Array | float
    signal: Array
    start: int = GAIN

    @classmethod
    def of_state(cls, site: Site) -> Column:
        """Return the column of tr(B_a ρ̂), for every matrix of the site's basis."""
        return cls(site, np.eye(site.size**2, 1), site.features)


@dataclass(frozen=True, eq=False)
class SiteFactor:
    """The matrix offset·I + O on one site, with O traceless.

    Attributes:
        column: offset + tr(Oδ).
        mean_square: The mean of O's squared eigenvalues.
        norm: The largest of their sizes.
        key: Tells the matrix from others.
    """

    column: Column
    offset: float
    mean_square: float
    norm: float
    key: Hashable

    @classmethod
    def of(cls, site: Site, matrix: Array) -> SiteFactor:
        """Return the factor of a Hermitian matrix."""
        offset = float(matrix.trace().real) / site.size
        traceless = matrix - offset * np.eye(site.size)
        values = np.linalg.eigvalsh(traceless)
        column = Column(site, offset, site.values(traceless))
        sizes = float(np.mean(values**2)), float(np.abs(values).max())
        return cls(column, offset, *sizes, _key([site], matrix))

    @functools.cached_property
    def apart(self) -> Column:
        """The column of 1 and tr(Oδ)."""
        signal = self.column.signal
        return Column(self.column.site, np.eye(2, 1), np.stack([np.zeros_like(signal), signal]))


class Piece(abc.ABC):
    """One term of an observable."""

    @property
    @abc.abstractmethod
    def key(self) -> Hashable:
        """Tells it from other pieces."""

    @property
    def is_string(self) -> bool:
        """Whether it is a product of traceless factors."""
        return False

    @property
    @abc.abstractmethod
    def columns(self) -> list[Column]:
        """What it reads of each site."""

    @property
    @abc.abstractmethod
    def norm(self) -> float:
        """About the largest value that it can have in a state."""

    @abc.abstractmethod
    def values(self, lookups: Sequence[Lookup]) -> Array:
        """Return each shot's value, given a lookup for each of `columns`."""

    @abc.abstractmethod
    def second_moment(self, spreads: Sequence[float]) -> float:
        """Return about the mean square of one shot's value, given each site's `spread`."""


@dataclass(frozen=True, eq=False)
class ProductPiece(Piece):
    """A coefficient times one matrix on each site."""

    coefficient: float
    factors: Sequence[SiteFactor]

    @property
    def key(self) -> Hashable:
        return tuple(factor.key for factor in self.factors)

    @property
    def is_string(self) -> bool:
        return not any(factor.offset for factor in self.factors)

    @property
    def columns(self) -> list[Column]:
        return [factor.column for factor in self.factors]

    @property
    def norm(self) -> float:
        return abs(self.coefficient) * math.prod(abs(f.offset) + f.norm for f in self.factors)

    def values(self, lookups: Sequence[Lookup]) -> Array:
        return tensors.product_values(lookups, self.coefficient)

    def second_moment(self, spreads: Sequence[float]) -> float:
        return self.coefficient**2 * math.prod(
            f.offset**2 + 2 * abs(f.offset) * f.norm + spread * f.mean_square
            for f, spread in zip(self.factors, spreads)
        )


@dataclass(frozen=True, eq=False)
class ExpandedPiece(ProductPiece):
    """The same, with each factor's traceless part apart, as the two-copy recursion needs."""

    @property
    def columns(self) -> list[Column]:
        return [factor.apart for factor in self.factors]

    @property
    def tensor(self) -> Array:
        """The coefficient of each product of the rows of `columns`."""
        pairs = [np.array([factor.offset, 1.0]) for factor in self.factors]
        return functools.reduce(np.multiply.outer, pairs, np.array(self.coefficient))

    def values(self, lookups: Sequence[Lookup]) -> Array:
        return tensors.contract(self.tensor, lookups)


@dataclass(frozen=True, eq=False)
class DensePiece(Piece):
    """Any matrix on several sites, as a tensor of coordinates."""

    sites: Sequence[Site]
    tensor: Array
    largest_eigenvalue: float

    @property
    def key(self) -> Hashable:
        return _key(self.sites, self.tensor)

    @property
    def columns(self) -> list[Column]:
        return [Column.of_state(site) for site in self.sites]

    @property
    def norm(self) -> float:
        return max(self.largest_eigenvalue, float(np.linalg.norm(self.tensor)))

    def values(self, lookups: Sequence[Lookup]) -> Array:
        return tensors.contract(self.tensor, lookups)

    def second_moment(self, spreads: Sequence[float]) -> float:
        total = self.tensor**2
        for spread in spreads:
            total = total[0] + spread * total[1:].sum(axis=0)
        return float(total)


@dataclass(frozen=True, eq=False)
class TargetPiece(Piece):
    """The projector on a vector that is big-endian in the sites. It never becomes a matrix."""

    sites: Sequence[Site]
    target: Array

    @property
    def key(self) -> Hashable:
        return _key(self.sites, self.target)

    @functools.cached_property
    def columns(self) -> list[Column]:
        return [
            Column(
                site,
                np.eye(site.size)[:, :, None] / site.size,
                (site_basis(site.size).T @ site.features).reshape(site.size, site.size, -1)
                / site.size,
            )
            for site in self.sites
        ]

    @property
    def norm(self) -> float:
        return 1.0

    def values(self, lookups: Sequence[Lookup]) -> Array:
        values = np.empty(len(lookups[0].rows))
        step = max(1, CHUNK_ENTRIES // 8 // len(self.target))
        for start in range(0, len(values), step):
            span = slice(start, start + step)
            image = self.target[None]
            # Each step acts on the first axis, and moves it to the end.
            for matrices in _fused([np.moveaxis(lookup.at(span), 2, 0) for lookup in lookups]):
                image = image.reshape(len(image), matrices.shape[1], -1).swapaxes(1, 2)
                image = image @ matrices.swapaxes(1, 2)
            values[span] = (image.reshape(len(image), -1) @ self.target.conj()).real
        return values

    def second_moment(self, spreads: Sequence[float]) -> float:
        """Return that of a product state's fidelity with itself."""
        return math.prod(site.overlap_moment(spread) for site, spread in zip(self.sites, spreads))


def _key(sites: Sequence[Site], entries: Array) -> Hashable:
    return tuple(site.axes for site in sites), zlib.crc32(entries.tobytes())


def _fused(stacks: Sequence[Array]) -> list[Array]:
    """Join stacks of small matrices by Kronecker products, which multiply more quickly."""
    fused = [stacks[0]]
    for stack in stacks[1:]:
        if (size := fused[-1].shape[1] * stack.shape[1]) < _FUSED_DIMENSION:
            pairs = fused[-1][:, :, None, :, None] * stack[:, None, :, None, :]
            fused[-1] = pairs.reshape(-1, size, size)
        else:
            fused.append(stack)
    return fused
