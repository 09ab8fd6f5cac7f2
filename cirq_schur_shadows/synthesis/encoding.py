"""Rewrite a preparation on any qids as one- and two-qubit gates."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np
from scipy import linalg

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.synthesis.generic import (
    MAX_GENERIC_QUBITS,
    generic_cz_count,
    synthesize,
    to_cz,
)


def qubit_count(dimension: int) -> int:
    """Return the number of qubits that hold this many levels."""
    return (dimension - 1).bit_length()


def encode(
    circuit: cirq.AbstractCircuit,
    code: Mapping[cirq.Qid, Sequence[cirq.Qid]],
    spare: Iterator[cirq.Qid],
    *,
    keep_channels: bool,
) -> cirq.Circuit:
    """Return `circuit` with each qid's level written in binary on its qubits in `code`.

    A channel becomes a unitary with `spare` qubits as its environment. With `keep_channels`, one
    on one or two qubits stays as it is.
    """
    encoded = cirq.Circuit()
    gates = (
        gate
        for operation in circuit.all_operations()
        for gate in _encode(operation, code, spare, keep_channels)
    )
    for unitary, run in itertools.groupby(gates, cirq.has_unitary):
        part = cirq.Circuit(run)
        encoded += to_cz(part) if unitary else part
    return encoded


def _encode(
    operation: cirq.Operation,
    code: Mapping[cirq.Qid, Sequence[cirq.Qid]],
    spare: Iterator[cirq.Qid],
    keep_channels: bool,
) -> Iterator[cirq.Operation]:
    shape = cirq.qid_shape(operation)
    qubits = [qubit for qid in operation.qubits for qubit in code[qid]]
    if not qubits:
        return
    if set(shape) == {2} and len(shape) <= 2 and (keep_channels or cirq.has_unitary(operation)):
        yield operation.untagged.with_qubits(*qubits)
        return
    steps = cirq.decompose_once(operation, None) if len(shape) > 2 else None
    if steps is not None and all(qid in code for step in steps for qid in step.qubits):
        for step in steps:
            yield from _encode(step, code, spare, keep_channels)
        return

    _require_small(operation, len(qubits))
    kraus = [matrix for matrix in cirq.kraus(operation) if matrix.any()]
    environment = list(itertools.islice(spare, qubit_count(len(kraus))))
    _require_small(operation, len(environment) + len(qubits))
    padded = [2 ** qubit_count(size) for size in shape]
    levels = np.arange(math.prod(padded)).reshape(padded)[tuple(map(slice, shape))].ravel()
    isometry: Array = np.zeros(
        (2 ** len(environment), math.prod(padded), len(levels)), np.complex128
    )
    isometry[: len(kraus), levels] = kraus
    isometry = isometry.reshape(-1, len(levels))
    unitary = np.empty((len(isometry),) * 2, np.complex128)
    # The polar factor removes the rounding of a gate that was given in single precision.
    unitary[:, levels] = linalg.polar(isometry)[0]
    others = np.setdiff1d(np.arange(len(unitary)), levels)
    unitary[:, others] = linalg.null_space(isometry.conj().T)
    yield from synthesize(environment + qubits, unitary)[:-1]


def _require_small(operation: cirq.Operation, qubits: int) -> None:
    if qubits > MAX_GENERIC_QUBITS:
        raise SizeError(
            f"The preparation's {type(operation.gate).__name__} has no decomposition and spans "
            f"{qubits} qubits, which would take about {generic_cz_count(qubits):,} CZ gates. "
            f"Write it with gates on at most {MAX_GENERIC_QUBITS} qubits."
        )
