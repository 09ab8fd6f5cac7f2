"""What each outcome of a block says about some of its qids.

An outcome with the partition λ of n copies, and the vectors ψ_j, estimates the block's state as
I/D + δ, where δ is the traceless part of Σ_j (D + λ_j)·ψ_j ψ_j†/n. A failed outcome has δ = 0.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.blocks.basis import site_basis
from cirq_schur_shadows.estimation.blocks.tensors import CHUNK_ENTRIES
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.calibration import kinds
from cirq_schur_shadows.records.record import Record

# The overlap of a Pauli eigenstate with another Pauli must be 0, and not its rounding.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Site:
    """Some qids of one block.

    Attributes:
        block: The block's index.
        axes: The qids' positions in the system, in ascending order. Matrices follow this order.
        places: Their positions in the block.
        shape: The dimensions of all the block's qids.
    """

    block: int
    axes: tuple[int, ...]
    places: tuple[int, ...]
    shape: tuple[int, ...]
    outcomes: Vectors

    @functools.cached_property
    def size(self) -> int:
        """The dimension of the qids."""
        return math.prod(self.shape[place] for place in self.places)

    @functools.cached_property
    def block_size(self) -> int:
        """D, the dimension of the block."""
        return math.prod(self.shape)

    @property
    def is_whole(self) -> bool:
        """Whether these are all of the block's qids."""
        return len(self.places) == len(self.shape)

    @functools.cached_property
    def kinds(self) -> Array:
        """The kind of each outcome, by which a calibration weighs it."""
        return kinds(self.outcomes.partitions).astype(np.uint8)

    def spread(self, copies: int) -> float:
        """Return the typical square of tr(Oδ), for a traceless O whose square is I."""
        size = self.block_size
        return size + 1 if copies == 1 else (size + 2) ** 2 / (4 * size + 4)

    def overlap_moment(self, spread: float) -> float:
        """Return about the mean square of tr(ρ̂ρ) for a pure ρ. For one copy it is 3D/(D + 2)."""
        return 3 * spread * self.size / (self.size + 1) / (self.size + 2)

    def _factors(self) -> Iterator[Array]:
        """Yield F of shape (some outcomes, any, size), with δ the traceless part of Fᵀ·conj(F)."""
        step = max(1, CHUNK_ENTRIES // max(self.size**2, 2 * self.block_size))
        for start in range(0, len(self.outcomes), step):
            lengths = self.outcomes.partitions[start : start + step]
            weights = (self.block_size + lengths) / np.maximum(lengths.sum(axis=1), 1)[:, None]
            # The vectors of a singlet are pure noise.
            weights[lengths[:, 1:].any(axis=1) & (self.block_size == 2)] = 0
            vectors = (
                self.outcomes.padded(slice(start, start + step)) * np.sqrt(weights)[:, :, None]
            )
            tensor = vectors.reshape(*lengths.shape, *self.shape)
            last = np.moveaxis(tensor, [2 + p for p in self.places], range(-len(self.places), 0))
            yield last.reshape(len(vectors), -1, self.size)

    def values(self, traceless: Array) -> Array:
        """Return tr(Oδ) for each outcome."""
        parts = []
        for factor in self._factors():
            image = (factor.reshape(-1, self.size) @ traceless.T).reshape(factor.shape)
            parts.append(np.einsum("orx,orx->o", factor.conj(), image).real)
        return _rounded(np.concatenate(parts), np.abs(traceless).max())

    @functools.cached_property
    def features(self) -> Array:
        """tr(B_a δ), with a row per basis matrix and a column per outcome. Row 0 is 0."""
        what = f"The outcomes of block {self.block}, as {self.size}×{self.size} matrices,"
        require_memory(32 * self.size**2 * len(self.outcomes), what, "Ask for fewer of its qids.")
        basis = site_basis(self.size).conj()
        matrices = (f.swapaxes(1, 2) @ f.conj() for f in self._factors())
        features = np.hstack([(basis @ m.reshape(len(m), -1).T).real for m in matrices])
        features[0] = 0
        return _rounded(features, 1.0)


def _rounded(values: Array, scale: float) -> Array:
    values[np.abs(values) < _ROUNDING * scale] = 0
    return values


class Sites:
    """Splits qids of a record's system by block."""

    def __init__(self, record: Record[Tabled[Vectors]]) -> None:
        self._record = record
        homes = {q: (b, p) for b, qids in enumerate(record.blocks) for p, q in enumerate(qids)}
        self._homes = [homes[qid] for qid in record.system]
        self._known: dict[tuple[int, ...], Site] = {}
        self.shape = tuple(qid.dimension for qid in record.system)

    def block_of(self, axis: int) -> int:
        """Return the block that holds the qid at this position of the system."""
        return self._homes[axis][0]

    def of(self, axes: Iterable[int]) -> list[Site]:
        """Return one site for each block that `axes` touch, in the order of the blocks."""
        by_block: dict[int, list[int]] = {}
        for axis in sorted(axes):
            by_block.setdefault(self.block_of(axis), []).append(axis)
        return [self._site(block, tuple(by_block[block])) for block in sorted(by_block)]

    def _site(self, block: int, axes: tuple[int, ...]) -> Site:
        if axes not in self._known:
            places = tuple(self._homes[axis][1] for axis in axes)
            shape = tuple(qid.dimension for qid in self._record.blocks[block])
            self._known[axes] = Site(block, axes, places, shape, self._record.outcomes[block].table)
        return self._known[axes]
