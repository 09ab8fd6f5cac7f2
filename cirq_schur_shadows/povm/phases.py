"""Finite sets of phases that average low-degree monomials as uniform phases do."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from cirq_schur_shadows._checks import Array


@functools.cache
def phase_lattice(levels: int, strength: int) -> tuple[tuple[int, ...], int]:
    """Return integers z and a modulus N under which all sums of `strength` of them differ.

    The N vectors exp(2πi·m·z/N) then cancel every monomial of that degree in the phases and in
    their conjugates that uniform phases cancel. The search is greedy and uses integers only, so
    every machine finds the same lattice.
    """
    generators = [0]
    sums = [np.zeros(1, dtype=np.int64)] * (strength + 1)  # sums[t]: all sums of t generators
    while len(generators) < levels:
        clashes = np.zeros(sums[-1][-1] + 2, dtype=bool)
        for count in range(1, strength + 1):
            gaps = _differences(sums[-1], sums[strength - count])[::count]
            clashes[: len(gaps)] |= gaps
        new = int(np.argmin(clashes))
        generators.append(new)
        for terms in range(1, strength + 1):
            sums[terms] = np.union1d(sums[terms], sums[terms - 1] + new)
    gaps = _differences(sums[-1], sums[-1])
    modulus = next(n for n in itertools.count(len(sums[-1])) if not gaps[n::n].any())
    return tuple(generators), modulus


def _differences(larger: Array, smaller: Array) -> Array:
    """Mark each number that is an entry of the sorted `larger` minus one of `smaller`."""
    marked = np.zeros(larger[-1] + 1, dtype=bool)
    for entry in smaller:
        marked[larger[np.searchsorted(larger, entry) :] - entry] = True
    return marked


def lattice_phases(levels: int, strength: int) -> Array:
    """Return the vectors of `phase_lattice`, one per row."""
    generators, modulus = phase_lattice(levels, strength)
    turns = np.outer(np.arange(modulus), generators) % modulus
    phases: Array = np.exp(2j * np.pi * turns / modulus)
    return phases
