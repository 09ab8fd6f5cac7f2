"""Weighted projective t-designs for any dimension and strength.

A design is a rule for the level populations, on the simplex, times a lattice of phases. Every
construction is in closed form. A numerical search would give smaller designs, but not the same
ones on every machine, and a result must decode to the same vector wherever it is read.
"""

from __future__ import annotations

import functools
import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.phases import lattice_phases, phase_lattice

# The frame potential costs the square of the size. Larger designs come from the same formulas.
_MAX_CERTIFIED_POINTS = 2048


@dataclass(frozen=True, eq=False)
class Design:
    """Unit vectors, one per row, and weights that sum to 1."""

    vectors: Array
    weights: Array

    def excess_potential(self, strength: int) -> float:
        """Return the frame potential over its Haar value, minus 1. It is 0 just for a design."""
        overlaps = np.abs(self.vectors.conj() @ self.vectors.T) ** (2 * strength)
        haar = 1 / symmetric_dimension(self.vectors.shape[1], strength)
        return float(self.weights @ overlaps @ self.weights) / haar - 1


def symmetric_dimension(dimension: int, copies: int) -> int:
    """Return κ, the dimension of the symmetric subspace."""
    return math.comb(copies + dimension - 1, copies)


@functools.lru_cache(maxsize=32)
def design(dimension: int, strength: int) -> Design:
    """Return a design whose moments up to `strength` are those of the Haar measure."""
    result = (_face_design if strength <= 3 else _gauss_design)(dimension, strength)
    if len(result.weights) <= _MAX_CERTIFIED_POINTS and result.excess_potential(strength) > 1e-11:
        raise ArithmeticError(f"The {strength}-design in dimension {dimension} is not exact.")
    return result


def design_size(dimension: int, strength: int, *, lower_bound: bool = False) -> int:
    """Return the number of vectors in `design`, without building it.

    With `lower_bound`, skip the search for phase lattices too, which is slow for huge designs.
    """

    def phases(levels: int) -> int:
        if lower_bound:
            return symmetric_dimension(levels, strength)
        return phase_lattice(levels, strength)[1]

    if strength <= 3:
        return sum(math.comb(dimension, m) * phases(m) for m in _face_weights(dimension, strength))
    return int((strength // 2 + 1) ** (dimension - 1)) * phases(dimension)


def population_rule(levels: int, strength: int) -> tuple[Array, Array]:
    """Return Gauss nodes and weights for one level's population in a Haar-random state."""
    nodes, weights = special.roots_jacobi(strength // 2 + 1, levels - 2, 0)
    return (nodes + 1) / 2, weights / weights.sum()


def _gauss_design(dimension: int, strength: int) -> Design:
    """Break the unit population level by level, with a Gauss rule at each break."""
    populations, weights = np.ones((1, 1)), np.ones(1)
    for levels in range(dimension, 1, -1):
        nodes, node_weights = population_rule(levels, strength)
        share = np.tile(nodes, len(weights))[:, None]
        populations = np.repeat(populations, len(nodes), axis=0)
        rest = populations[:, -1:]
        populations = np.hstack([populations[:, :-1], rest * share, rest * (1 - share)])
        weights = np.outer(weights, node_weights).ravel()
    phases = lattice_phases(dimension, strength)
    vectors = (np.sqrt(populations)[:, None, :] * phases).reshape(-1, dimension)
    return Design(vectors, np.repeat(weights, len(phases)) / len(phases))


@functools.cache
def _face_weights(dimension: int, strength: int) -> dict[int, Fraction]:
    """Return the total weight of the vectors that are flat on m levels, for each m in use.

    With x = 1/m, strength 2 needs E[x] = 2/(d+1), and strength 3 also E[x²] = 6/((d+1)(d+2)).
    """
    d = dimension
    if strength == 1:
        return {1: Fraction(1)}
    if strength == 2 or d == 2:
        return {1: Fraction(1, d + 1), d: Fraction(d, d + 1)}
    # The smallest middle face for which the weight of m = 1 is not negative.
    sizes = (1, max(2, math.ceil(Fraction(d + 2, 4))), d)
    first, second = Fraction(2, d + 1), Fraction(6, (d + 1) * (d + 2))
    weights = {}
    for size in sizes:
        x, (a, b) = Fraction(1, size), (Fraction(1, other) for other in sizes if other != size)
        weights[size] = (second - (a + b) * first + a * b) / ((x - a) * (x - b))
    return {size: weight for size, weight in weights.items() if weight}


def _face_design(dimension: int, strength: int) -> Design:
    vectors, weights = [], []
    for size, total in _face_weights(dimension, strength).items():
        phases = lattice_phases(size, strength) / math.sqrt(size)
        for face in itertools.combinations(range(dimension), size):
            block = np.zeros((len(phases), dimension), dtype=np.complex128)
            block[:, face] = phases
            vectors.append(block)
        count = math.comb(dimension, size) * len(phases)
        weights.append(np.full(count, float(total / count)))
    return Design(np.concatenate(vectors), np.concatenate(weights))
