"""Circuits that measure how two or three copies of one qubit behave under their cyclic shift.

The shift moves each copy one place on, so for two copies it is the swap. Results are decoded by
these circuits' outputs, which must therefore never change.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import cirq
import numpy as np

from cirq_schur_shadows.synthesis.tools.one_qubit import phased_xz

# The shift's eigenvalue is exp(2πi·k/3), with this k for each big-endian output of `shift_circuit`.
SHIFT_EXPONENTS = np.array([0, 2, 2, 0, 1, 0, 0, 1], np.uint8)

# The angle between a cube's diagonal and its far edge, in half turns.
_MAGIC = math.acos(-(3**-0.5)) / math.pi


def bell_circuit(first: cirq.Qid, second: cirq.Qid) -> Iterator[cirq.Operation]:
    """Yield one CZ and Hadamards. The qubits then read x and z, for XX = (−1)^x and ZZ = (−1)^z."""
    yield from (cirq.H(second), cirq.CZ(first, second), cirq.H(first), cirq.H(second))


def shift_circuit(a: cirq.Qid, b: cirq.Qid, c: cirq.Qid) -> Iterator[cirq.Operation]:
    """Yield five CZs on the line a–b–c, which turn an eigenbasis of the shift into bits.

    The shift takes ``|i, j, k⟩`` to ``|k, i, j⟩``. scripts/shift_circuit.py found the angles.
    """
    yield from (cirq.CZ(a, b), cirq.CZ(b, c))
    yield from (_turn(0.5, 0).on(a), _turn(0.5, 1).on(b), cirq.CZ(a, b))
    yield from (_turn(0.75, 0).on(b), _turn(0.5, 0).on(c), cirq.CZ(b, c))
    yield from (_turn(0.5, -0.5).on(a), _turn(0.5, -0.5).on(b), cirq.CZ(a, b))
    yield from (_turn(_MAGIC, 0.25).on(a), _turn(1 - _MAGIC, 1).on(c))


def _turn(exponent: float, axis: float) -> cirq.Gate:
    return phased_xz(exponent, 0, axis)
