"""Pauli strings on arrays of vectors, by index arithmetic.

A term is (axes that flip, axes that give a sign), and an axis in both holds a Y. The other axes of
the system may be qudits. A long vector is taken in slices, one per level of its first axes, so
that no table or temporary array is as long as the vector.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np

from cirq_schur_shadows._checks import Array

PauliTerm: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]

_SLICE_AMPLITUDES = 2**13


def _partners(flips: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    return np.flip(np.arange(math.prod(shape)).reshape(shape), flips).ravel()


def _factors(term: PauliTerm, shape: tuple[int, ...]) -> Array:
    """Return f with (Pv)[x] = f[x] · v[partner of x]."""
    flips, signs = term
    factors = np.full(shape, (1, -1j, -1, 1j)[len(set(flips) & set(signs)) % 4], np.complex128)
    for axis in signs:
        factors[(slice(None),) * axis + (1,)] *= -1
    return factors.ravel()


def _outer_axes(shape: tuple[int, ...]) -> int:
    """Return how many of the first axes number the slices."""
    cuts = (cut for cut in range(len(shape)) if math.prod(shape[cut:]) <= _SLICE_AMPLITUDES)
    return next(cuts, len(shape) - 1)


def _split(term: PauliTerm, cut: int) -> tuple[PauliTerm, PauliTerm]:
    """Return the string on the axes before `cut`, and the string on a slice."""
    outer = [tuple(axis for axis in axes if axis < cut) for axes in term]
    inner = [tuple(axis - cut for axis in axes if axis >= cut) for axes in term]
    return (outer[0], outer[1]), (inner[0], inner[1])


def apply_paulis(terms: Mapping[PauliTerm, float], shape: tuple[int, ...], vectors: Array) -> Array:
    """Apply Σ coefficient · string, on qids of `shape`, to `vectors` of shape (count, d)."""
    cut = _outer_axes(shape)
    slices = vectors.reshape(len(vectors), math.prod(shape[:cut]), math.prod(shape[cut:]))
    image = np.zeros(slices.shape, np.complex128)
    for term, coefficient in terms.items():
        outer, inner = _split(term, cut)
        partners, factors = _partners(inner[0], shape[cut:]), _factors(inner, shape[cut:])
        scales = coefficient * _factors(outer, shape[:cut])
        for own, other in enumerate(_partners(outer[0], shape[:cut])):
            image[:, own] += slices[:, other].take(partners, axis=1) * (scales[own] * factors)
    return image.reshape(vectors.shape)


class _SameFlips:
    """Strings that flip the same axes. They share the costly product of amplitudes."""

    def __init__(self, terms: list[PauliTerm], shape: tuple[int, ...], cut: int) -> None:
        outer, inner = zip(*(_split(term, cut) for term in terms))
        self.slices = _partners(outer[0][0], shape[:cut])
        self.scales = np.array([_factors(term, shape[:cut]) for term in outer]).T
        partners = _partners(inner[0][0], shape[cut:])
        # An index and its partner give conjugate products, so half of them is enough.
        self.half = np.flatnonzero((partners >= np.arange(len(partners))) | bool(outer[0][0]))
        self.partners = partners[self.half]
        self.factors = np.array([_factors(term, shape[cut:])[self.half] for term in inner])
        self.factors *= 2 if terms[0][0] else 1

    def sums(self, conjugates: Array, columns: Array, scratch: Array) -> Array:
        """Return the part of one slice, with its partner's `columns`, before `scales`."""
        products, partners = scratch[:, : len(self.half)]
        # In its default mode, `take` would allocate a buffer for `out`.
        conjugates.take(self.half, axis=0, out=products, mode="clip")
        products *= columns.take(self.partners, axis=0, out=partners, mode="clip")
        sums: Array = self.factors @ products
        return sums


class PauliTable:
    """Finds ⟨v|P|v⟩ for many strings."""

    def __init__(self, terms: Iterable[PauliTerm], shape: tuple[int, ...]) -> None:
        self.terms = list(terms)
        cut = _outer_axes(shape)
        self._slices = math.prod(shape[:cut]), math.prod(shape[cut:])
        by_flips = defaultdict(list)
        for position, (flips, _) in enumerate(self.terms):
            by_flips[flips].append(position)
        self._groups = [
            (positions, _SameFlips([self.terms[p] for p in positions], shape, cut))
            for positions in by_flips.values()
        ]

    def expectations(self, vectors: Array) -> Array:
        """Return shape (strings, count), for `vectors` of shape (count, d)."""
        slices = vectors.reshape(len(vectors), *self._slices).transpose(1, 2, 0)
        values = np.zeros((len(self.terms), len(vectors)))
        # Dask's workers give freed memory back at once, which makes each new array slow to fill.
        memory = np.empty((5, *slices.shape[1:]), np.complex128)
        (columns, conjugates, partner), scratch = memory[:3], memory[3:]
        for own, part in enumerate(slices):
            columns[:] = part
            np.conjugate(columns, out=conjugates)
            for positions, group in self._groups:
                other = group.slices[own]
                if len(slices) == 1:
                    values[positions] = group.sums(conjugates, columns, scratch).real
                elif other >= own:
                    if other > own:
                        partner[:] = slices[other]
                    sums = group.sums(conjugates, columns if other == own else partner, scratch)
                    values[positions] += (group.scales[own, :, None] * sums).real
        return values
