"""One-qubit gates as the exponents (x, z, axis) of `cirq.PhasedXZGate`."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array

# A layer of gates is applied as matrices on this many qubits.
_CHUNK = 5
_QUARTERS = (0.0, 0.5, 1.0, -0.5)
# The 24 Cliffords, in an order that gives settings their meaning. Stim needs multiples of ½.
CLIFFORDS = (
    *itertools.product((0.0, 1.0), _QUARTERS, (0.0,)),
    *itertools.product((0.5,), _QUARTERS, _QUARTERS),
)


def phased_xz(x: cirq.TParamVal, z: cirq.TParamVal, axis: cirq.TParamVal) -> cirq.PhasedXZGate:
    """Return Z^(z + axis) · X^x · Z^(−axis)."""
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


def matrix_of(x: float, z: float, axis: float) -> Array:
    """Return the gate's matrix, up to a phase."""
    cos, sin = np.cos(np.pi * x / 2), -1j * np.sin(np.pi * x / 2)
    turn, tilt = np.exp(1j * np.pi * z), np.exp(1j * np.pi * axis)
    return np.array([[cos, sin / tilt], [sin * tilt * turn, cos * turn]])


def exponents_of(matrix: Array) -> tuple[float, float, float]:
    """Return the exponents of a unitary. Unlike Cirq, this rounds no nearly special angle."""
    top, bottom = (matrix / np.sqrt(complex(np.linalg.det(matrix))))[:, 0]
    x, z = 2 * np.arctan2(abs(bottom), abs(top)), -2 * np.angle(top)
    axis = np.angle(1j * bottom) + np.angle(top)
    return float(x / np.pi), float(z / np.pi), float(axis / np.pi)


def haar_layer(bits: np.random.PCG64, width: int) -> Array:
    """Return (width, 3) exponents of Haar-random gates. Each absorbs a uniform Clifford."""
    height, z, axis = (bits.random_raw((3, width)) >> np.uint64(11)) / 2**52 - 1
    return np.column_stack([np.arccos(height) / np.pi, z, axis])


def apply_layer(matrices: Sequence[Array], rows: Array) -> Array:
    """Apply one 2×2 matrix per qubit to `rows`, of shape (count, 2**qubits)."""
    count, dimension = rows.shape
    # Each step moves its qubits from first to last.
    for first in range(0, len(matrices), _CHUNK):
        block = functools.reduce(np.kron, matrices[first : first + _CHUNK]).T
        rows = rows.reshape(count, len(block), dimension // len(block)).transpose(0, 2, 1) @ block
    return rows.reshape(count, dimension)
