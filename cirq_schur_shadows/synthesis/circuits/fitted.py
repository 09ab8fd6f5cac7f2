"""Twirled measurements whose gates a numerical search found: scripts/shorten_circuit.py.

A file in `angles/` lists gates in order of time: [qubit, x, z, axis] for a PhasedXZ gate, and
[qubit, qubit] for a CZ. The copies come first, and one ancilla last. Each circuit is exact to
rounding, and needs no swap on a square grid.
"""

from __future__ import annotations

import functools
import json
from collections.abc import Iterator, Sequence
from importlib import resources

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.circuits.readout import (
    Outcome,
    ShortMeasurement,
    tabulated_measurement,
)
from cirq_schur_shadows.synthesis.tools.one_qubit import phased_xz

# The qubits per copy, and the copies.
FITTED_SIZES = ((1, 3), (1, 4), (2, 2))


def fitted_measurement(
    held: Sequence[Sequence[cirq.Qid]], ancillas: Iterator[cirq.Qid]
) -> ShortMeasurement:
    """Return the measurement of the copies on `held`, whose size is one of `FITTED_SIZES`."""
    standard, table = _standard(len(held[0]), len(held))
    qubits = (*(qubit for copy in held for qubit in copy), next(ancillas))
    names: dict[cirq.Qid, cirq.Qid] = dict(zip(cirq.LineQubit.range(len(qubits)), qubits))
    operations = [op.with_qubits(*(names[qubit] for qubit in op.qubits)) for op in standard]
    return tabulated_measurement(operations, qubits, table)


@functools.cache
def _standard(width: int, copies: int) -> tuple[list[cirq.Operation], list[Outcome | None]]:
    """Return the gates on line qubits, and what each outcome stands for."""
    file = resources.files(__package__) / "angles" / f"{copies}_copies_of_{width}.json"
    qubits = cirq.LineQubit.range(width * copies + 1)
    operations = [
        cirq.CZ(qubits[first], qubits[rest[0]])
        if len(rest) == 1
        else phased_xz(*rest)(qubits[first])
        for first, *rest in json.loads(file.read_text())
    ]
    isometry = cirq.Circuit(operations).unitary(qubit_order=qubits)[:, ::2]
    return operations, [_outcome(row.conj().reshape((2**width,) * copies)) for row in isometry]


def _outcome(element: Array) -> Outcome | None:
    """Read a POVM vector, with one axis per copy, as a highest-weight vector in some frame.

    Its reduced states then add up to Σ λ_j·v_j·v_j†.
    """
    weight, dimension = np.vdot(element, element).real, len(element)
    if weight < 1e-12:
        return None
    sides = (np.moveaxis(element, copy, 0).reshape(dimension, -1) for copy in range(element.ndim))
    values, vectors = np.linalg.eigh(sum(side @ side.conj().T for side in sides) / weight)
    lengths = np.rint(values).astype(int)
    partition = tuple(int(length) for length in lengths[::-1] if length)
    spans = (vectors[:, lengths == length] for length in sorted(set(partition), reverse=True))
    return partition, np.vstack([_fixed_basis(span) for span in spans])


def _fixed_basis(span: Array) -> Array:
    """Return orthonormal rows that depend on the columns' span alone, and so not on LAPACK."""
    generic = np.exp(1j * np.arange(1, span.size + 1) ** 2).reshape(span.shape)
    q, r = np.linalg.qr(span @ span.conj().T @ generic)
    basis: Array = (q * (r.diagonal() / np.abs(r.diagonal()))).T
    return basis
