"""Random numbers that are a fixed function of a seed, in every version of NumPy.

Results are decoded with them, perhaps years later. NumPy keeps only the raw bits of its generators
stable, and may change the methods of `Generator`.
"""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array

# Where the tail starts in a ziggurat of 256 layers under exp(−x²/2).
_TAIL = 3.6541528853610088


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


class ZigguratStream:
    """The numbers that NumPy 2.4's default generator gives, for results with version 1 keys.

    Both methods are Marsaglia and Tsang's: the ziggurat for normals, and their squeeze for gamma
    numbers with a shape above 1.
    """

    def __init__(self, seed: int) -> None:
        self._words = self._endless(np.random.PCG64(seed))

    @staticmethod
    def _endless(bits: np.random.PCG64) -> Iterator[int]:
        while True:
            yield from bits.random_raw(256).tolist()

    def _uniform(self) -> float:
        return (next(self._words) >> 11) / 2**53

    def _normal(self) -> float:
        edges = _layer_edges()
        while True:
            word = next(self._words)
            layer, fraction = word % 256, (word >> 9) % 2**52
            x = fraction / 2**52 * edges[layer]
            inner = edges[layer - 1] if layer != 1 else 0.0
            if x < inner:
                break
            if layer == 0:
                return self._tail() * (-1 if fraction & 256 else 1)
            top, bottom = _bell(inner), _bell(edges[layer])
            if bottom + (top - bottom) * self._uniform() < _bell(x):
                break
        return -x if word & 256 else x

    def _tail(self) -> float:
        while True:
            excess = -math.log1p(-self._uniform()) / _TAIL
            if -2 * math.log1p(-self._uniform()) > excess**2:
                return _TAIL + excess

    def _gamma(self, shape: float) -> float:
        scale = shape - 1 / 3
        while True:
            x = self._normal()
            cube = (1 + x / math.sqrt(9 * scale)) ** 3
            if cube > 0:
                bound = x * x / 2 + scale * (1 - cube + math.log(cube))
                if self._uniform() < math.exp(bound):
                    return scale * cube

    def standard_normal(self, size: tuple[int, ...], /) -> Array:
        """Return an array of this shape."""
        return np.array([self._normal() for _ in range(math.prod(size))], float).reshape(size)

    def standard_gamma(self, shapes: Array, /) -> Array:
        """Return one number for each shape parameter."""
        return np.array(list(map(self._gamma, shapes.ravel().tolist()))).reshape(shapes.shape)


def _bell(x: float) -> float:
    return math.exp(-x * x / 2)


@functools.cache
def _layer_edges() -> list[float]:
    """Return the layers' widths: the base, with its tail, and then from the top down."""
    area = _TAIL * _bell(_TAIL) + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    while len(edges) < 255:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + _bell(edges[-1]))))
    return [area / _bell(_TAIL), *reversed(edges)]
