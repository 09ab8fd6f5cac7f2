"""The random numbers that results with version 1 keys are decoded with."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from cirq_schur_shadows._checks import Array

# Where the tail starts in a ziggurat of 256 layers under exp(−x²/2).
_TAIL = 3.6541528853610088


class ZigguratStream:
    """The numbers that NumPy 2.4's default generator gives.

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
