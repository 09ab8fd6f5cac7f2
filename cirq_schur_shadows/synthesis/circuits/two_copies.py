"""The twirled joint measurement of two copies of one or two qubits, with one ancilla."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.circuits.readout import (
    Outcome,
    ShortMeasurement,
    tabulated_measurement,
)
from cirq_schur_shadows.synthesis.tools.multiplexer import Multiplexer, diagonal

# Its Pauli orbit and the computational basis form a weighted 2-design for two qubits.
_FIDUCIAL = np.array([1, 1, 1, 1j])


def two_copy_measurement(
    first: Sequence[cirq.Qid], second: Sequence[cirq.Qid], ancilla: cirq.Qid
) -> ShortMeasurement:
    """Return the measurement of the copies on `first` and `second`."""
    qubits = (*first, *second, ancilla)
    operations = tuple(
        _octahedron(*qubits) if len(first) == 1 else _two_orbits(first, second, ancilla)
    )
    dimension = 2 ** len(first)
    isometry = cirq.Circuit(operations).unitary(qubit_order=qubits)[:, ::2]
    table = [_outcome(row.conj().reshape(dimension, dimension)) for row in isometry]
    return tabulated_measurement(operations, qubits, table)


def _to_bell_basis(
    first: Sequence[cirq.Qid], second: Sequence[cirq.Qid]
) -> Iterator[cirq.Operation]:
    for a, b in zip(first, second):
        yield from (cirq.H(b), cirq.CZ(a, b), cirq.H(a), cirq.H(b))


def _octahedron(a: cirq.Qid, b: cirq.Qid, ancilla: cirq.Qid) -> Iterator[cirq.Operation]:
    """Six outcomes measure the triplet along an octahedron's corners, and two flag the singlet.

    The ancilla sits between the copies, so a line of qubits needs no swap. The octahedron is a
    3-design, so without noise every setting has the same mean. A numerical search found the
    angles, and `_outcome` verifies them.
    """
    pi, magic = math.pi, math.acos(-(3**-0.5))
    yield from (cirq.ry(4 * pi / 3).on(ancilla), cirq.CZ(a, ancilla))
    yield from (cirq.ry(magic).on(b), cirq.CZ(b, ancilla))
    yield from (cirq.ry(-pi / 2).on(b), cirq.ry(5 * pi / 4).on(ancilla), cirq.CZ(b, ancilla))
    yield from (cirq.rz(-pi / 2).on(ancilla), cirq.ry(pi / 4).on(ancilla))
    yield from (cirq.ry(magic + pi).on(a), cirq.CZ(a, ancilla))
    yield from (cirq.rz(pi / 4).on(a), cirq.ry(pi / 2).on(a), cirq.ry(5 * pi / 4).on(b))
    yield from (cirq.rz(pi / 2).on(ancilla), cirq.ry(-pi / 2).on(ancilla))


def _two_orbits(
    first: Sequence[cirq.Qid], second: Sequence[cirq.Qid], ancilla: cirq.Qid
) -> Iterator[cirq.Operation]:
    """Ancilla 0 measures the fiducial's orbit, and ancilla 1 the computational basis.

    A Pauli on both copies is diagonal in the Bell basis. So a POVM made of Pauli orbits is a change
    to that basis, a weight and a phase for each Bell state, and Hadamards. After the change, the
    first copy holds each pair's phase bit and the second its parity bit. Both are 1 for a singlet.

    The second branch takes all that is antisymmetric, and half of each Bell state whose parity
    bits are 0.
    """
    bell = (*first, *second)
    yield from _to_bell_basis(first, second)
    change = cirq.Circuit(_to_bell_basis(first, second)).unitary(qubit_order=bell)
    fiducial = change @ np.kron(_FIDUCIAL, _FIDUCIAL)
    multiplexer = Multiplexer(bell[::-1], range(16))
    angles, phases = {}, {}
    for phase_bits, parity_bits in itertools.product(range(4), repeat=2):
        state = 4 * phase_bits + parity_bits
        flip = (-1) ** multiplexer.leftover(state)
        if (phase_bits & parity_bits).bit_count() % 2:
            angles[state], phases[state] = math.pi, 0.0
        elif parity_bits:
            angles[state], phases[state] = 0.0, -float(np.angle(fiducial[state]))
        else:
            sign = math.copysign(1, fiducial[state].real)
            angles[state], phases[state] = 2 * math.atan2(flip, sign), 0.0
    yield from multiplexer.rotate(ancilla, angles)
    yield from diagonal(bell[::-1], phases)
    yield from cirq.H.on_each(first)
    for qubit in second:
        # A Hadamard for ancilla 0 and nothing for ancilla 1, up to signs on the outcome.
        yield from (cirq.ry(-math.pi / 4).on(qubit), cirq.CZ(ancilla, qubit))
        yield cirq.ry(-math.pi / 4).on(qubit)


def _outcome(element: Array) -> Outcome | None:
    """Read a POVM vector, written as a matrix, as ψ⊗ψ or as the wedge of two vectors."""
    vectors, values, _ = np.linalg.svd(element)
    rank = int((values > 1e-9).sum())
    if rank == 0:
        return None
    if rank > 2 or not np.allclose(element, element.T if rank == 1 else -element.T, atol=1e-9):
        raise ArithmeticError("A two-copy circuit has an outcome outside the row-symmetric POVM.")
    return (2,) if rank == 1 else (1, 1), vectors.T[:rank]
