"""One-qubit gates as the exponents (x, z, axis) of `cirq.PhasedXZGate`."""

from __future__ import annotations

import itertools

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array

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
