"""The Naimark dilation of one row's POVM, in place on the row's own qudits.

For a row of s copies and a design (w, ψ), the elements are κ·w·(ψψ†)^⊗s, and the fail element
projects on what is not symmetric. The outcome is the big-endian index of the row's qudits followed
by its ancilla qubits. An index below the design's size names a vector, and any other is a failure.
"""

from __future__ import annotations

import functools

import numpy as np
from scipy import linalg, sparse

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.povm.designs import design, design_size, symmetric_dimension

_BYTES_PER_ENTRY = 96


def ancilla_qubits(dimension: int, length: int, strength: int) -> int:
    """Return how many qubits give every design vector and failing direction its own outcome."""
    space = int(dimension**length)
    outcomes = design_size(dimension, strength) + space - symmetric_dimension(dimension, length)
    return ((outcomes - 1) // space).bit_length()


def require_dilation(
    dimension: int, length: int, strength: int, what: str, advice: str = ""
) -> int:
    """Return about how many bytes building a `RowDilation` takes, if that is within the limit.

    A huge design's exact size is slow to find, so cheaper lower bounds are checked first.
    """
    rank = symmetric_dimension(dimension, length)
    per_point = _BYTES_PER_ENTRY * rank
    require_memory(per_point * rank, what, advice)
    require_memory(per_point * design_size(dimension, strength, lower_bound=True), what, advice)
    needed = per_point * design_size(dimension, strength)
    require_memory(needed, what, advice)
    return needed


class RowDilation:
    """A unitary in three cheap factors, with no matrix of the whole.

    1. A reflection in each weight space sends its symmetric vector to minus its first string.
    2. A permutation moves those κ strings to the front, and the row's other strings past the
       design's outcomes.
    3. A block reflection spreads the front κ amplitudes over the design's outcomes.
    """

    def __init__(self, dimension: int, length: int, strength: int) -> None:
        points = design(dimension, strength)
        self._points = len(points.weights)
        self._space = dimension**length
        ancilla = 2 ** ancilla_qubits(dimension, length, strength)

        strings = np.sort(np.indices((dimension,) * length).reshape(length, -1), axis=0)
        keys = np.ravel_multi_index(tuple(strings), (dimension,) * length)
        first, kind, counts = np.unique(keys, return_inverse=True, return_counts=True)
        normals = counts[kind] ** -0.5
        normals[first] += 1
        normals /= np.sqrt(1 + counts[kind] ** -0.5)
        self._mirrors = sparse.csr_array((normals, (kind, np.arange(self._space))))

        failing = np.setdiff1d(np.arange(self._space), first) * ancilla
        unused = np.flatnonzero(np.arange(self._space * ancilla) % ancilla)
        filler = self._points - len(first)
        self._order = np.concatenate([first * ancilla, unused[:filler], failing, unused[filler:]])

        isometry = np.sqrt(len(first) * np.outer(points.weights, counts)).astype(np.complex128)
        for letters in strings[:, first]:
            isometry *= points.vectors[:, letters].conj()
        # With the top block written as H·W, the reflection exchanges -W and the isometry. It is
        # well conditioned because H is positive.
        self._rotation, positive = linalg.polar(isometry[: len(first)], side="left")
        normal = isometry @ self._rotation.conj().T
        normal[: len(first)] += np.eye(len(first))
        self._normal = normal
        self._dual = np.linalg.solve(np.eye(len(first)) + positive, normal.conj().T)

    def apply(self, states: Array) -> Array:
        """Return the unitary times the columns of `states`."""
        states = self._reflect_weights(states).take(self._order, axis=0)
        front = len(self._rotation)
        states[:front] = self._rotation.astype(states.dtype) @ states[:front]
        self._spread(states)
        return states

    def apply_inverse(self, states: Array) -> Array:
        """Return the inverse times the columns of `states`."""
        states = states.copy()
        self._spread(states)
        front = len(self._rotation)
        states[:front] = self._rotation.conj().T.astype(states.dtype) @ states[:front]
        return self._reflect_weights(states[np.argsort(self._order)])

    def _reflect_weights(self, states: Array) -> Array:
        rows = states.reshape(self._space, -1)
        mirrors = self._mirrors.astype(states.real.dtype)
        reflected: Array = rows - mirrors.T @ (mirrors @ rows)
        return reflected.reshape(states.shape)

    def _spread(self, states: Array) -> None:
        head = states[: self._points]
        head -= self._normal.astype(head.dtype) @ (self._dual.astype(head.dtype) @ head)


@functools.lru_cache(maxsize=16)
def row_dilation(dimension: int, length: int, strength: int) -> RowDilation:
    """Return the dilation for a row of `length` copies, built once."""
    return RowDilation(dimension, length, strength)
