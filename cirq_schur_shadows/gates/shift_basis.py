"""The swap test of a qudit, for two or three copies."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array, Dimension
from cirq_schur_shadows.gates.base import ArrayGate


class ShiftBasisGate(ArrayGate):
    """Turns an eigenbasis of the copies' cyclic shift C into levels, which `exponents` reads.

    With n copies and ω = exp(2πi/n), take levels r that come first in their orbit under C. The gate
    maps Σ_j ω^(−jk)·Cʲ|r⟩/√n, whose eigenvalue is ωᵏ, to Cᵏ|r⟩. For three copies, C takes
    ``|a, b, c⟩`` to ``|c, a, b⟩``.

    Args:
        dimension: That of one copy.
        copies: 2 or 3.
        ancilla: Whether to add k to one more qid, of n levels. That alone then needs measuring.
        inverse: Whether to undo all this.
    """

    def __init__(
        self, dimension: Dimension, copies: int, *, ancilla: bool = False, inverse: bool = False
    ) -> None:
        super().__init__(dimension)
        if copies not in (2, 3):
            raise ValueError(f"copies must be 2 or 3, but got {copies!r}.")
        self._copies, self._ancilla, self._inverted = int(copies), bool(ancilla), bool(inverse)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._copy_shape * self._copies + (self._copies,) * self._ancilla

    def _arguments(self) -> dict[str, Any]:
        return {"copies": self._copies, "ancilla": self._ancilla, "inverse": self._inverted}

    def exponents(self, levels: Array) -> Array:
        """Return each k, for `levels` of shape (copies, shots) measured after the gate."""
        places = self.dimension ** np.arange(self._copies)[::-1]
        unshifted = [places @ np.roll(levels, -k, axis=0) for k in range(self._copies)]
        exponents: Array = np.argmin(unshifted, axis=0).astype(np.uint8)
        return exponents

    @functools.cached_property
    def _orbits(self) -> Array:
        """The index of Cᵏ|r⟩ in row k, with a column for each r whose levels are not all equal."""
        indices = np.arange(self.dimension**self._copies).reshape((self.dimension,) * self._copies)
        shifts = [indices.ravel()]
        for _ in range(1, self._copies):
            shifts.append(np.moveaxis(indices, 0, -1).ravel()[shifts[-1]])
        orbits: Array = np.array(shifts)[:, shifts[0] < np.min(shifts[1:], axis=0)]
        return orbits

    def _act(self, states: Array) -> Array:
        n, orbits = self._copies, self._orbits
        result = states.reshape(self.dimension**n, n if self._ancilla else 1, -1).copy()
        steps = np.arange(n)
        fourier = np.exp(2j * np.pi * np.outer(steps, steps) / n) / np.sqrt(n)

        def add(sign: int) -> None:
            for k in steps[1:]:
                result[orbits[k]] = np.roll(result[orbits[k]], sign * k, axis=1)

        if self._inverted:
            add(-1)
            result[orbits] = np.tensordot(fourier.conj(), result[orbits], 1)
        else:
            result[orbits] = np.tensordot(fourier, result[orbits], 1)
            add(1)
        return result.reshape(states.shape)

    def _wire_symbols(self) -> Sequence[str]:
        return self._copy_symbols("ShiftBasis", self._copies) + ["+k"] * self._ancilla
