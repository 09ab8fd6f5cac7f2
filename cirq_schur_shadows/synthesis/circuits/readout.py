"""What a short measurement circuit offers to the code that runs it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.schur.partitions import Partition

# A partition, and one unit vector for each of its rows: shape (rows, d).
Outcome: TypeAlias = tuple[Partition, Array]


@dataclass(frozen=True)
class ShortMeasurement:
    """Gates after which a computational measurement gives a partition and a frame.

    Attributes:
        operations: CZ and one-qubit gates.
        qubits: The copies' qubits, then ancillas that start in ``|0⟩``.
        read: Turns the bits of `qubits` into a partition and one orthonormal vector per row, or
            into None if a noiseless circuit cannot give them. Rows of equal length fix only the
            span of their vectors.
    """

    operations: tuple[cirq.Operation, ...]
    qubits: tuple[cirq.Qid, ...]
    read: Callable[[Sequence[int]], Outcome | None]


def tabulated_measurement(
    operations: Sequence[cirq.Operation],
    qubits: Sequence[cirq.Qid],
    table: Sequence[Outcome | None],
) -> ShortMeasurement:
    """Return the measurement whose big-endian outcome x stands for table[x]."""
    return ShortMeasurement(tuple(operations), tuple(qubits), functools.partial(_look_up, table))


def _look_up(table: Sequence[Outcome | None], bits: Sequence[int]) -> Outcome | None:
    return table[cirq.big_endian_bits_to_int(bits)]


def basis_measurement(qubits: Sequence[cirq.Qid]) -> ShortMeasurement:
    """Return the twirled measurement of a single copy, which needs no gate."""
    return ShortMeasurement((), tuple(qubits), _basis_vector)


def _basis_vector(bits: Sequence[int]) -> Outcome:
    return (1,), basis_vectors(len(bits), cirq.big_endian_bits_to_int(bits))


def basis_vectors(width: int, *states: int) -> Array:
    """Return these computational basis states of `width` qubits, one per row."""
    vectors = np.zeros((len(states), 2**width), np.complex128)
    vectors[range(len(states)), states] = 1
    return vectors
