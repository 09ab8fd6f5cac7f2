"""Synthesis that assumes no structure, and so grows exponentially."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array

MAX_GENERIC_QUBITS = 6


def qubit_count(dimension: int) -> int:
    """Return the number of qubits that hold this many levels."""
    return (dimension - 1).bit_length()


def binary_levels(shape: Sequence[int]) -> tuple[Array, int]:
    """Return the basis states in use when each qid is written in binary, and how many exist."""
    padded = [2 ** qubit_count(size) for size in shape]
    states = np.arange(math.prod(padded)).reshape(padded)
    return states[tuple(map(slice, shape))].ravel(), states.size


def generic_cz_count(qubits: int) -> int:
    """Return the CZ count of the Shannon decomposition (Shende, Bullock and Markov)."""
    return int(23 * 4**qubits - 72 * 2**qubits + 64) // 48


def synthesize(qubits: Sequence[cirq.Qid], unitary: Array) -> list[cirq.Operation]:
    """Return one- and two-qubit gates and a global phase whose product is `unitary`."""
    for attempt in _attempts(list(qubits), unitary):
        operations = [operation for operation in attempt if operation.qubits]
        built = cirq.Circuit(operations).unitary(qubit_order=qubits)
        phase = np.vdot(built, unitary) / len(unitary)
        if np.allclose(phase * built, unitary, rtol=0, atol=1e-7):
            return [*operations, cirq.global_phase_operation(phase / abs(phase))]
    raise ArithmeticError(f"Cirq could not decompose a unitary on {len(qubits)} qubits accurately.")


def _attempts(qubits: list[cirq.Qid], unitary: Array) -> Iterator[list[cirq.Operation]]:
    yield list(cirq.quantum_shannon_decomposition(qubits, unitary))
    # Repeated eigenvalues can cost Cirq's routine its accuracy. A layer of rotations splits them.
    layer = [cirq.rx(1.0 + number).on(qubit) for number, qubit in enumerate(qubits)]
    rotation = functools.reduce(np.kron, map(cirq.unitary, layer))
    yield [*layer, *cirq.quantum_shannon_decomposition(qubits, unitary @ rotation.conj().T)]


def exchange(qubits: Sequence[cirq.Qid], first: int, second: int) -> list[cirq.Operation]:
    """Return gates that exchange two big-endian basis states and keep all others."""
    bits = dict(zip(qubits, cirq.big_endian_int_to_bits(first, bit_count=len(qubits))))
    changed = cirq.big_endian_int_to_bits(first ^ second, bit_count=len(qubits))
    pivot, *others = (qubit for qubit, differs in zip(qubits, changed) if differs)
    for qubit in others:
        bits[qubit] ^= bits[pivot]
    del bits[pivot]
    spread = [cirq.CNOT(pivot, qubit) for qubit in others]
    flip = cirq.X(pivot).controlled_by(*bits, control_values=list(bits.values()))
    return [*spread, flip, *spread]
