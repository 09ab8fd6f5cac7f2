"""Haar-random unitaries that are a fixed function of an integer."""

from __future__ import annotations

import functools

import numpy as np

from cirq_schur_shadows._checks import Array


@functools.lru_cache(maxsize=2)
def haar_unitary(dimension: int, setting: int) -> Array:
    """Return the twirl of `setting`.

    Results are decoded with it, perhaps years later. So it uses only the raw PCG64 stream, which
    NumPy keeps stable, and not NumPy's distributions, which may change.
    """
    raw = np.random.PCG64(setting).random_raw((2, dimension, dimension))
    radius, turn = ((raw >> 12) + 0.5) / 2**52
    q, r = np.linalg.qr(np.sqrt(-np.log(radius)) * np.exp(2j * np.pi * turn))
    unitary: Array = q * (r.diagonal() / np.abs(r.diagonal()))
    unitary.flags.writeable = False
    return unitary
