"""Random Cliffords on a line of m qubits, from stages of m(m−1)/2 CZ gates.

A stage builds a table of differences. Pass k = 1 … m−1 adds wire j + 1 to wire j, for each j below
m − k. With the inputs as pass 0, the wires show m(m+1)/2 parities v·x, and the matrices vvᵀ are a
basis of the symmetric ones. So a symbolic phase on each parity gives any shear, with the same CZ
gates. A quarter turn of every qubit then exchanges the Z and X bases, and ends the stage.
"""

from __future__ import annotations

import abc
import functools
from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np
import sympy

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.tools import gf2
from cirq_schur_shadows.synthesis.tools.one_qubit import (
    CLIFFORDS,
    apply_layer,
    haar_layer,
    matrix_of,
    phased_xz,
)
from cirq_schur_shadows.synthesis.twirling.shears import basis_shear, clifford_shears
from cirq_schur_shadows.synthesis.twirling.twirls import Twirl

# The exponents of Y^(−½), which takes X to Z.
_QUARTER_TURN = (0.5, 0.0, -0.5)


class _StagedTwirl(Twirl):
    """A layer of random one-qubit gates, and then stages. The layer holds the first pass 0."""

    law = "clifford"
    _STAGES: int

    def __init__(self, width: int, prefix: str = "twirl") -> None:
        self._width = width
        self._parities = _parities(width)
        self._layer = [tuple(f"{prefix}_{j}_{part}" for part in "xza") for j in range(width)]
        self._stages = [
            {(k, j): f"{prefix}_{stage}_{k}_{j}" for k, j in self._parities if k or stage}
            for stage in range(self._STAGES)
        ]
        groups = (*self._layer, *(names.values() for names in self._stages))
        self.symbols = tuple(name for group in groups for name in group)

    @abc.abstractmethod
    def _draw(self, bits: np.random.PCG64) -> tuple[Array, list[Array]]:
        """Return the layer's exponents, and shears in Z and X by turns."""

    def on(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for qubit, gate in zip(qubits, self._layer, strict=True):
            yield phased_xz(*map(sympy.Symbol, gate)).on(qubit)
        for names, following in zip(self._stages, [*self._stages[1:], {}]):
            starts = [sympy.Symbol(following[0, j]) if following else 0 for j in range(len(qubits))]
            yield from _stage(qubits, names, starts)

    def values(self, number: int) -> dict[str, float]:
        layer, shears = self._draw(np.random.PCG64(number))
        values = dict(zip(self.symbols, layer.astype(np.float32).ravel().tolist()))
        for names, shear, frame in zip(self._stages, shears, self._frames, strict=True):
            # The parity of pass k reaches k places from the diagonal, so the widest come first.
            remaining = frame.T @ shear @ frame % 2
            for k, j in reversed(names):
                values[names[k, j]] = float(remaining[j, j + k] / 2)
                if remaining[j, j + k]:
                    remaining ^= np.outer(self._parities[k, j], self._parities[k, j])
        return {name: values[name] for name in self.symbols}

    def undo(self, values: Mapping[str, float], vectors: Array) -> Array:
        rows = vectors.reshape(-1, 2**self._width)
        destinations = self._combined(self._linear_map)
        for names in reversed(self._stages):
            rows = apply_layer([matrix_of(*_QUARTER_TURN).conj().T] * self._width, rows)
            rows = rows.take(destinations, axis=1) * self._phases(names, values).conj()
        layer = [matrix_of(*(values[name] for name in gate)).conj().T for gate in self._layer]
        return apply_layer(layer, rows).reshape(vectors.shape)

    @functools.cached_property
    def _linear_map(self) -> Array:
        """The parities that the wires hold after the last pass."""
        return np.array([self._parities[self._width - 1 - j, j] for j in range(self._width)])

    @functools.cached_property
    def _frames(self) -> list[Array]:
        """For each stage, the map from its wires' bits to the twirl's inputs, in its own basis."""
        frames = [np.eye(self._width, dtype=np.int64)]
        while len(frames) < len(self._stages):
            frames.append((self._linear_map @ gf2.inverse(frames[-1])).T % 2)
        return frames

    def _combined(self, matrix: Array) -> Array:
        """Return the index of matrix · x, for each big-endian index x."""
        images = np.zeros(1, np.int64)
        for column in matrix.T[::-1]:
            images = np.concatenate([images, images ^ cirq.big_endian_bits_to_int(column)])
        return images

    def _phases(self, names: Mapping[tuple[int, int], str], values: Mapping[str, float]) -> Array:
        """Return a stage's phase on each basis state, by a Walsh transform of its exponents."""
        spectrum = np.zeros((1, 2**self._width))
        for place, name in names.items():
            spectrum[0, cirq.big_endian_bits_to_int(self._parities[place])] = values[name]
        walsh = apply_layer([np.array([[1.0, 1.0], [1.0, -1.0]])] * self._width, spectrum)
        phases: Array = np.exp(0.5j * np.pi * (spectrum.sum() - walsh))
        return phases


class StabilizerTwirl(_StagedTwirl):
    """A Clifford that makes the computational basis a uniformly random stabilizer basis.

    The outcomes are flipped at random too. For one copy, that is as good as a uniform Clifford.
    """

    _STAGES = 1

    def _draw(self, bits: np.random.PCG64) -> tuple[Array, list[Array]]:
        choices = bits.random_raw(self._width) % np.uint64(len(CLIFFORDS))
        return np.array(CLIFFORDS)[choices], [basis_shear(bits, self._width)]


class TiltedTwirl(_StagedTwirl):
    """A Haar-random gate on each qubit, and then a `StabilizerTwirl`, in as many gates.

    One shot has the same mean and variance. Shots that share a setting are less correlated.
    """

    _STAGES = 1

    def _draw(self, bits: np.random.PCG64) -> tuple[Array, list[Array]]:
        return haar_layer(bits, self._width), [basis_shear(bits, self._width)]


class CliffordTwirl(_StagedTwirl):
    """A Haar-random gate on each qubit, and then a uniformly random Clifford."""

    _STAGES = 4

    def _draw(self, bits: np.random.PCG64) -> tuple[Array, list[Array]]:
        return haar_layer(bits, self._width), clifford_shears(bits, self._width)


def _parities(width: int) -> dict[tuple[int, int], Array]:
    """Return the inputs whose sum wire j holds after pass k, by (k, j)."""
    parities, wires = {}, np.eye(width, dtype=np.int64)
    for k in range(width):
        parities.update({(k, j): wire for j, wire in enumerate(wires)})
        wires = wires[:-1] ^ wires[1:]
    return parities


def _stage(
    qubits: Sequence[cirq.Qid],
    names: Mapping[tuple[int, int], str],
    starts: Sequence[cirq.TParamVal],
) -> Iterator[cirq.Operation]:
    """Yield a stage from pass 1 on. Each wire's last gate also holds the next stage's pass 0.

    A CNOT is Y^(−½), CZ and Y^½. Where Y^½ and a phase meet another Y^(−½), the three are a turn
    about −X.
    """
    width = len(qubits)
    for k in range(1, width):
        for j in range(width - k):
            if j or k == 1:
                yield phased_xz(*_QUARTER_TURN).on(qubits[j])
            yield cirq.CZ(qubits[j], qubits[j + 1])
            phase = sympy.Symbol(names[k, j])
            if j:
                yield phased_xz(0.5, phase, 0.5).on(qubits[j])
            else:
                yield phased_xz(phase, starts[0] if k == width - 1 else 0, 1).on(qubits[0])
    for qubit, start in zip(qubits[1:], starts[1:]):
        yield phased_xz(0.5, start, -0.5).on(qubit)
