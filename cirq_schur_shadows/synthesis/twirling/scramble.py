"""A random basis that is as good as a Haar-random one for single copies, and far quicker.

It ends as `TiltedTwirl` does, so one shot has exactly the Haar measure's mean and variance. Before
that, random phases and Hadamards spread every Pauli string over about d others, so that shots which
share a setting are about as weakly correlated too.
"""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.tools.one_qubit import apply_layer, haar_layer, matrix_of
from cirq_schur_shadows.synthesis.tools.wiring import H
from cirq_schur_shadows.synthesis.twirling.shears import basis_shear


def scramble(setting: int, vectors: Array, *, inverse: bool = False) -> Array:
    """Apply the unitary that is a fixed function of `setting`, along the last axis of `vectors`."""
    dimension, bits = vectors.shape[-1], np.random.PCG64(setting)
    width = dimension.bit_length() - 1
    phases = np.exp(2j * np.pi * (bits.random_raw((3, dimension)) >> np.uint64(11)) / 2**53)
    diagonals = [*phases, _shear_diagonal(basis_shear(bits, width))]
    hadamards, tilts = [H] * width, [matrix_of(*gate) for gate in haar_layer(bits, width)]
    rounds = list(zip(diagonals, (hadamards, hadamards, tilts, hadamards)))
    rows = vectors.reshape(-1, dimension)
    if inverse:
        for diagonal, layer in reversed(rounds):
            rows = apply_layer([matrix.conj().T for matrix in layer], rows) * diagonal.conj()
    else:
        for diagonal, layer in rounds:
            rows = apply_layer(layer, rows * diagonal)
    return rows.reshape(vectors.shape)


def _shear_diagonal(shear: Array) -> Array:
    """Return i^(xᵀΓx) for each x, with bit j of the index as x_j."""
    diagonal = np.ones(1, np.complex128)
    for j, row in enumerate(shear):
        odd = np.bitwise_count(np.arange(2**j) & (row[:j] @ 2 ** np.arange(j))) % 2
        diagonal = np.concatenate([diagonal, np.where(odd, -diagonal, diagonal) * 1j ** row[j]])
    return diagonal
