"""Rewrite a preparation on any qids as one- and two-qubit gates."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np
from scipy import linalg

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.synthesis.tools.generic import (
    MAX_GENERIC_QUBITS,
    binary_levels,
    generic_cz_count,
    qubit_count,
    synthesize,
)
from cirq_schur_shadows.synthesis.tools.native import NativeGates, cannot_compile
from cirq_schur_shadows.synthesis.tools.symbolic_gates import is_power, power, simpler_gates

_CZ = np.diag([1, 1, 1, -1])
# A gate given in single precision is this far from the one that was meant.
_CZ_ATOL = 1e-7


def encode(
    circuit: cirq.AbstractCircuit,
    code: Mapping[cirq.Qid, Sequence[cirq.Qid]],
    spare: Iterator[cirq.Qid],
    *,
    keep_channels: bool,
    gateset: cirq.Gateset | None = None,
) -> cirq.Circuit:
    """Return `circuit` in native gates, with each qid's level in binary on its qubits in `code`.

    Waits, tagged gates and symbols stay, and so do the gates and moments of a native circuit.

    Args:
        circuit: Gates and channels.
        code: The qubits that hold each qid.
        spare: Qubits in ``|0⟩``. A channel becomes a unitary with some as its environment.
        keep_channels: Whether a channel on one or two qubits stays as it is.
        gateset: A device's gates. A reset stays if it is one of them.

    Raises:
        SizeError: If an operation with no decomposition spans too many qubits.
        ValueError: If an operation does not compile.
    """
    native, homes = NativeGates(gateset, keep_channels), dict(code)

    def rewrite(operation: cirq.Operation) -> Iterator[cirq.Operation]:
        if cirq.control_keys(operation) or isinstance(operation.gate, cirq.MeasurementGate):
            raise cannot_compile(operation)
        qubits = [qubit for qid in operation.qubits for qubit in homes[qid]]
        if not qubits:
            return
        small = set(cirq.qid_shape(operation)) == {2} and len(qubits) <= 2
        symbolic = cirq.is_parameterized(operation)
        gate = None if small and len(qubits) == 1 else _on_each_qubit(operation.gate)
        if gate and (cirq.has_unitary(gate) or symbolic or gate.on(qubits[0]) in native):
            yield from (gate.on(qubit).with_tags(*operation.tags) for qubit in qubits)
        elif small and (symbolic or operation in native or cirq.has_unitary(operation)):
            plain = cirq.CZ(*qubits).with_tags(*operation.tags) if _is_cz(operation) else None
            yield plain or operation.with_qubits(*qubits)
        elif (steps := _steps(operation, homes, spare)) is not None:
            for step in steps:
                yield from rewrite(step.with_tags(*operation.tags))
        elif operation.gate and symbolic and is_power(operation):
            _require_small(operation, len(qubits))
            yield from (part.with_tags(*operation.tags) for part in power(operation.gate, qubits))
        else:
            tags = operation.tags if cirq.has_unitary(operation) else ()
            yield from (part.with_tags(*tags) for part in _dilate(operation, qubits, spare))

    return native.compile((part for op in moment for part in rewrite(op)) for moment in circuit)


def _is_cz(operation: cirq.Operation) -> bool:
    """Say whether it is a CZ, however written. A tag on an FSim gate may choose its pulse."""
    if len(operation.qubits) != 2 or (operation.tags and isinstance(operation.gate, cirq.FSimGate)):
        return False
    matrix = cirq.unitary(operation, None)
    return matrix is not None and bool(np.abs(matrix - matrix[0, 0] * _CZ).max() < _CZ_ATOL)


def _on_each_qubit(gate: cirq.Gate | None) -> cirq.Gate | None:
    """Return the one-qubit form of a gate that treats all its qubits alike and apart."""
    if isinstance(gate, cirq.WaitGate):
        return cirq.WaitGate(gate.duration)
    if isinstance(gate, cirq.ResetChannel):
        return cirq.ResetChannel()
    return cirq.I if isinstance(gate, cirq.IdentityGate) else None


def _steps(
    operation: cirq.Operation, code: dict[cirq.Qid, Sequence[cirq.Qid]], spare: Iterator[cirq.Qid]
) -> list[cirq.Operation] | None:
    """Return a decomposition, where it may beat the matrix. Its work qubits join `code`."""
    if cirq.is_parameterized(operation):
        steps = simpler_gates(operation.untagged)
    elif len(operation.qubits) > 2 or not cirq.has_kraus(operation):
        steps = cirq.decompose_once(operation.untagged, None)
    else:
        return None
    work = sorted({qid for step in steps or () for qid in step.qubits} - code.keys())
    if work and sum(len(code[qid]) for qid in operation.qubits) <= MAX_GENERIC_QUBITS:
        return None
    code.update({qid: list(itertools.islice(spare, qubit_count(qid.dimension))) for qid in work})
    return steps


def _dilate(
    operation: cirq.Operation, qubits: list[cirq.Qid], spare: Iterator[cirq.Qid]
) -> Iterator[cirq.Operation]:
    """Yield a unitary that acts as `operation` does when its environment starts in ``|0⟩``."""
    if cirq.is_parameterized(operation):
        raise cannot_compile(operation)
    _require_small(operation, len(qubits))
    kraus = [matrix for matrix in cirq.kraus(operation, ()) if matrix.any()]
    if not kraus:
        raise cannot_compile(operation)
    environment = list(itertools.islice(spare, qubit_count(len(kraus))))
    _require_small(operation, len(environment) + len(qubits))
    wires = environment + qubits
    names: dict[cirq.Qid, cirq.Qid] = dict(zip(cirq.LineQubit.range(len(wires)), wires))
    for gate in _unitary_of(np.array(kraus, np.complex128).tobytes(), cirq.qid_shape(operation)):
        yield gate.transform_qubits(names)


@functools.lru_cache(64)
def _unitary_of(data: bytes, shape: tuple[int, ...]) -> list[cirq.Operation]:
    """Return gates on line qubits, the environment first, for Kraus operators given as bytes."""
    levels, size = binary_levels(shape)
    kraus = np.frombuffer(data, np.complex128).reshape(-1, len(levels), len(levels))
    isometry: Array = np.zeros((2 ** qubit_count(len(kraus)), size, len(levels)), np.complex128)
    isometry[: len(kraus), levels] = kraus
    isometry = isometry.reshape(-1, len(levels))
    unitary = np.empty((len(isometry),) * 2, np.complex128)
    # The polar factor removes the rounding of a gate that was given in single precision.
    unitary[:, levels] = linalg.polar(isometry)[0]
    others = np.setdiff1d(np.arange(len(unitary)), levels)
    unitary[:, others] = linalg.null_space(isometry.conj().T)
    return synthesize(cirq.LineQubit.range(qubit_count(len(unitary))), unitary)[:-1]


def _require_small(operation: cirq.Operation, qubits: int) -> None:
    if qubits > MAX_GENERIC_QUBITS:
        raise SizeError(
            f"The preparation's {type(operation.gate).__name__} has no decomposition and spans "
            f"{qubits} qubits, which would take about {generic_cz_count(qubits):,} CZ gates. "
            f"Write it with gates on at most {MAX_GENERIC_QUBITS} qubits."
        )
