"""Random numbers that are a fixed function of a seed, in every version of NumPy.

Results are decoded with them, perhaps years later. NumPy keeps only the raw bits of its generators
stable, and may change the methods of `Generator`.
"""

from __future__ import annotations

import hashlib

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array


def digest(*data: Array | int) -> int:
    """Return an integer that depends on these whole numbers alone."""
    content = b"".join(np.asarray(item, "<i8").tobytes() for item in data)
    return int.from_bytes(hashlib.sha256(content).digest())


def scrambled(numbers: Array) -> Array:
    """Return the SplitMix64 hash of each number."""
    mixed = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed


def stable_labels(seed: int, count: int) -> Array:
    """Return integers of 53 bits, which a sweep's floats hold exactly."""
    return (np.random.PCG64(seed).random_raw(count) >> np.uint64(11)).astype(np.int64)


class InverseStream:
    """Normal and gamma numbers, through their inverse distribution functions."""

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(seed)

    def _uniform(self, size: tuple[int, ...]) -> Array:
        uniform: Array = ((self._bits.random_raw(size) >> np.uint64(12)) + 0.5) / 2**52
        return uniform

    def standard_normal(self, size: tuple[int, ...], /) -> Array:
        """Return an array of this shape."""
        return np.asarray(special.ndtri(self._uniform(size)))

    def standard_gamma(self, shapes: Array, /) -> Array:
        """Return one number for each shape parameter."""
        return np.asarray(special.gammaincinv(shapes, self._uniform(shapes.shape)))
