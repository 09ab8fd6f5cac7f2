"""Draw one block's outcome from a pure state of its copies.

That state comes as `columns`, of shape (shots, copies, k, D), and is not normalized. One copy has
k = 1. Two copies are in the state T = Σ_k columns[0, k] ⊗ columns[1, k].
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.row_povm import (
    PAULI_STATES,
    octahedron_outcomes,
    pauli_outcomes,
)
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.povm.continuous import complex_normals
from cirq_schur_shadows.simulation.arrays import choose, indexed_products, squares

# The six doubled Pauli states and the singlet, each scaled by the root of its weight.
_OCTAHEDRON = np.vstack([[np.kron(v, v) for v in PAULI_STATES], [0, 1, -1, 0]]) / 2**0.5


class Table(NamedTuple):
    """A block's outcomes: partitions as (outcomes, rows), and vectors as (outcomes, rows, D)."""

    partitions: Array
    vectors: Array

    @classmethod
    def of(cls, outcomes: Vectors) -> Table:
        """Return the table of outcomes that are known in advance."""
        return cls(outcomes.partitions, outcomes.padded())


class BlockPovm(Protocol):
    """The measurement of one block, in all shots of a chunk."""

    table: Table

    def measure(self, shots: Array, columns: Array) -> Array:
        """Return the row of `table` for each of `shots`, which are positions in the chunk."""


def block_povm(rng: np.random.Generator, dimension: int, copies: int, settings: Array) -> BlockPovm:
    """Return the measurement for shots with these settings, which are numbered in order from 0."""
    if dimension == 2:
        return _Pauli(rng, settings) if copies == 1 else _Octahedron(rng)
    if settings[-1] + 1 < len(settings):
        return _SharedBases(rng, dimension, settings)
    return _Continuous(rng, dimension, copies, len(settings))


class _Pauli:
    """One copy of a qubit, in the setting's basis: X, Y or Z."""

    def __init__(self, rng: np.random.Generator, settings: Array) -> None:
        self.table, self._rng = Table.of(pauli_outcomes()), rng
        self._plus = 2 * rng.integers(3, size=settings[-1] + 1, dtype=np.uint8)[settings]

    def measure(self, shots: Array, columns: Array) -> Array:
        plus, (zero, one) = self._plus[shots].astype(np.intp), columns[:, 0, 0].T
        first, second = PAULI_STATES.conj().T
        chance = squares(first[plus] * zero + second[plus] * one)
        rows: Array = plus + (
            self._rng.random(len(shots)) * (squares(zero) + squares(one)) >= chance
        )
        return rows


class _Octahedron:
    """Two copies of a qubit."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.table, self._rng = Table.of(octahedron_outcomes()), rng

    def measure(self, shots: Array, columns: Array) -> Array:
        return choose(self._rng, squares(_pairs(columns).reshape(-1, 4) @ _OCTAHEDRON.conj().T))


class _SharedBases:
    """One copy, in the setting's Haar-random basis."""

    def __init__(self, rng: np.random.Generator, dimension: int, settings: Array) -> None:
        self._rng, self._settings = rng, settings
        self._bras = np.linalg.qr(complex_normals(rng, settings[-1] + 1, dimension, dimension))[0]
        self.table = Table.of(Vectors.of_states(self._bras.mT.conj().reshape(-1, dimension), 1))

    def measure(self, shots: Array, columns: Array) -> Array:
        settings = self._settings[shots]
        amplitudes = indexed_products(columns[:, 0], self._bras, settings)[:, 0]
        rows: Array = settings * columns.shape[-1] + choose(self._rng, squares(amplitudes))
        return rows


class _Continuous:
    """The continuous POVM on one or two copies. Each shot fills its own row of the table."""

    def __init__(self, rng: np.random.Generator, dimension: int, copies: int, shots: int) -> None:
        partitions = np.tile([copies, 0][:copies], (shots, 1))
        self.table = Table(partitions, np.zeros((shots, copies, dimension), np.complex128))
        self._rng = rng

    def measure(self, shots: Array, columns: Array) -> Array:
        if columns.shape[1] == 1:
            self.table.vectors[shots, 0] = _unit(_tilted(self._rng, columns[:, 0, 0]))
            return shots
        apart, vectors = _two_copies(self._rng, columns)
        first = _unit(vectors[:, 0])
        second = vectors[apart, 1]
        second -= np.vecdot(first[apart], second)[:, None] * first[apart]
        self.table.vectors[shots, 0], self.table.vectors[shots[apart], 1] = first, _unit(second)
        self.table.partitions[shots[apart]] = 1
        return shots


def _pairs(columns: Array) -> Array:
    """Return T, with shape (shots, D, D)."""
    pairs: Array = columns[:, 0].mT @ columns[:, 1]
    return pairs


def _two_copies(rng: np.random.Generator, columns: Array) -> tuple[Array, Array]:
    """Return whether each partition is (1, 1), and two vectors, of which (2) uses the first.

    The vectors are normal ones, with their density multiplied by the outcome's probability. So they
    stay normal outside the span of the columns, and a large block is measured within that span.
    """
    count, _, rank, dimension = columns.shape
    if dimension > 4 * rank:
        span, inside = np.linalg.qr(columns.reshape(count, 2 * rank, dimension).mT)
        apart, vectors = _two_copies(rng, inside.mT.reshape(count, 2, rank, 2 * rank))
        normals = complex_normals(rng, count, 2, dimension)
        return apart, normals + (vectors - normals @ span.conj()) @ span.mT
    pairs = _pairs(columns)
    parts = np.stack([pairs + pairs.mT, pairs - pairs.mT], axis=1)
    apart = choose(rng, squares(parts).sum(axis=(2, 3))) == 1
    vectors = np.zeros((count, 2, dimension), np.complex128)
    vectors[~apart, 0] = _doubled(rng, parts[~apart, 0])
    # The plane of two single-copy outcomes has the law of the antisymmetric POVM.
    vectors[apart, 0], rest = _first_copy(rng, parts[apart, 1])
    vectors[apart, 1] = _tilted(rng, rest)
    return apart, vectors


def _doubled(rng: np.random.Generator, symmetric: Array) -> Array:
    """Return normal vectors v with their density multiplied by |⟨v ⊗ v|S⟩|².

    An outcome v of the first copy is kept with the chance that the second copy is then in v.
    """
    count, dimension, _ = symmetric.shape
    vectors, waiting = np.empty((count, dimension), np.complex128), np.arange(count)
    while len(waiting):
        proposed, rest = map(_unit, _first_copy(rng, symmetric[waiting]))
        vectors[waiting] = proposed
        waiting = waiting[rng.random(len(waiting)) >= squares(np.vecdot(proposed, rest))]
    return vectors * np.sqrt(2 * rng.standard_gamma(dimension + 2, (count, 1)))


def _first_copy(rng: np.random.Generator, pairs: Array) -> tuple[Array, Array]:
    """Measure the first copy alone. Return its vector, and the state of the second copy."""
    levels = choose(rng, squares(pairs).sum(axis=1))
    vectors = _tilted(rng, pairs[np.arange(len(pairs)), :, levels])
    return vectors, np.einsum("sa,sab->sb", vectors.conj(), pairs)


def _tilted(rng: np.random.Generator, states: Array) -> Array:
    """Return normal vectors v with their density multiplied by |⟨v|state⟩|², up to a phase."""
    states, vectors = _unit(states), complex_normals(rng, *states.shape)
    along = np.sqrt(2 * rng.standard_gamma(2, len(states)))
    vectors += (along - np.vecdot(states, vectors))[:, None] * states
    return vectors


def _unit(vectors: Array) -> Array:
    unit: Array = vectors * np.vecdot(vectors, vectors).real[:, None] ** -0.5
    return unit
