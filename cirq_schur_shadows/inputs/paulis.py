"""Pauli strings on arrays of vectors, by index arithmetic.

A term is (axes that flip, axes that give a sign), and an axis in both holds a Y. The other axes of
the system may be qudits.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from cirq_schur_shadows._checks import Array

PauliTerm: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]


def _partners(flips: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    return np.flip(np.arange(math.prod(shape)).reshape(shape), flips).ravel()


def _factors(term: PauliTerm, shape: tuple[int, ...]) -> Array:
    """Return f with (Pv)[x] = f[x] · v[partner of x]."""
    flips, signs = term
    factors = np.full(shape, (1, -1j, -1, 1j)[len(set(flips) & set(signs)) % 4], np.complex128)
    for axis in signs:
        factors[(slice(None),) * axis + (1,)] *= -1
    return factors.ravel()


def apply_pauli(term: PauliTerm, shape: tuple[int, ...], vectors: Array) -> Array:
    """Return the string applied to each row of `vectors`."""
    image: Array = vectors[:, _partners(term[0], shape)] * _factors(term, shape)
    return image


class PauliTable:
    """Finds ⟨v|P|v⟩ for many strings. Those that flip the same axes share the costly product."""

    def __init__(self, terms: Iterable[PauliTerm], shape: tuple[int, ...]) -> None:
        self.terms = list(terms)
        by_flips = defaultdict(list)
        for position, (flips, _) in enumerate(self.terms):
            by_flips[flips].append(position)
        self._groups = []
        for flips, positions in by_flips.items():
            partners = _partners(flips, shape)
            # An index and its partner give conjugate products, so half of them is enough.
            half = np.flatnonzero(partners >= np.arange(len(partners)))
            factors = np.array([_factors(self.terms[p], shape)[half] for p in positions])
            self._groups.append((positions, half, partners[half], factors * (2 if flips else 1)))

    def expectations(self, vectors: Array) -> Array:
        """Return an array with a row per string and a column per vector."""
        columns = np.ascontiguousarray(vectors.T)
        conjugates = columns.conj()
        values = np.empty((len(self.terms), len(vectors)))
        for positions, half, partners, factors in self._groups:
            products = conjugates.take(half, axis=0)
            products *= columns.take(partners, axis=0)
            values[positions] = (factors @ products).real
        return values
