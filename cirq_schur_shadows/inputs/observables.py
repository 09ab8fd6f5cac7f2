"""Read every kind of observable that users may pass."""

from __future__ import annotations

import numbers
from collections import defaultdict
from typing import Any, TypeAlias

import cirq
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from cirq_schur_shadows._checks import Array, finite_array, unit_vector
from cirq_schur_shadows.inputs import operators
from cirq_schur_shadows.inputs.local_observable import LocalObservable
from cirq_schur_shadows.inputs.operators import Operator
from cirq_schur_shadows.inputs.paulis import PauliTerm
from cirq_schur_shadows.inputs.preparation import Preparation
from cirq_schur_shadows.inputs.system import System, axes_of, system_dimension

# Cirq's and SciPy's operator types share no base class.
Observable: TypeAlias = Any


def read_observable(observable: Observable, system: System) -> Operator:
    """Check `observable` and return it as an operator on `system`."""
    shape = cirq.qid_shape(system)
    if isinstance(observable, numbers.Complex):
        return operators.pauli_operator({((), ()): observable}, shape)
    if isinstance(observable, cirq.MutablePauliString):
        observable = observable.frozen()
    if isinstance(observable, cirq.PauliString | cirq.PauliSum):
        strings = [observable] if isinstance(observable, cirq.PauliString) else observable
        terms: defaultdict[PauliTerm, complex] = defaultdict(complex)
        for string in strings:
            _require_resolved(string)
            terms[_pauli_term(string, system)] += complex(string.coefficient)
        return operators.pauli_operator(terms, shape)
    if isinstance(observable, cirq.ProjectorString | cirq.ProjectorSum):
        return operators.diagonal_operator(_projector_diagonal(observable, system))
    if isinstance(observable, cirq.Operation):
        observable = cirq.LinearCombinationOfOperations({observable: 1})
    if isinstance(observable, cirq.LinearCombinationOfOperations):
        _require_resolved(observable)
        local = [(_unitary(op) * c, axes_of(op.qubits, system)) for op, c in observable.items()]
        return operators.local_operator(local, shape)
    if isinstance(observable, LocalObservable):
        local = [(matrix, axes_of(qids, system)) for matrix, qids in observable.terms]
        return operators.local_operator(local, shape)
    return _read_matrix(observable, system)


def observable_name(observable: Observable, position: int = 0) -> str:
    """Return a one-line name."""
    if isinstance(observable, cirq.Operation | cirq.PauliSum):
        name = str(observable)
        if "\n" not in name:
            return name
    return f"observable {position}"


def read_target(target: Any, system: System) -> Operator:
    """Return the projector on a pure state, given as a vector or a circuit on the system."""
    if isinstance(target, cirq.AbstractCircuit):
        axes_of(sorted(target.all_qubits()), system)
        preparation = Preparation.of([target], system)
        if preparation.has_channels or preparation.environment:
            raise ValueError(
                "The target must be pure, but its circuit has channels or measurements."
            )
        target = preparation.circuits[0].final_state_vector(qubit_order=system, dtype=np.complex128)
    vector = unit_vector(target, "The target")
    if len(vector) != system_dimension(system):
        raise ValueError(
            f"The target has {len(vector)} amplitudes, but the system has dimension "
            f"{system_dimension(system)}."
        )
    return operators.projector_operator(vector)


def _require_resolved(observable: Any) -> None:
    if cirq.is_parameterized(observable):
        raise ValueError(
            f"The observable has the unresolved symbols {sorted(cirq.parameter_names(observable))}."
            " Give them values with cirq.resolve_parameters."
        )


def _pauli_term(string: cirq.PauliString[Any], system: System) -> PauliTerm:
    paulis = sorted(zip(axes_of(string.keys(), system), string.values()))
    flips = tuple(axis for axis, pauli in paulis if pauli != cirq.Z)
    return flips, tuple(axis for axis, pauli in paulis if pauli != cirq.X)


def _projector_diagonal(
    observable: cirq.ProjectorString | cirq.ProjectorSum, system: System
) -> Array:
    diagonal = np.zeros(cirq.qid_shape(system), np.complex128)
    for string in [observable] if isinstance(observable, cirq.ProjectorString) else observable:
        index: list[int | slice] = [slice(None)] * len(system)
        levels = string.projector_dict
        for axis, (qid, level) in zip(axes_of(levels, system), levels.items()):
            if level not in range(qid.dimension):
                raise ValueError(f"The projector asks for level {level!r}, which {qid!r} lacks.")
            index[axis] = int(level)
        diagonal[tuple(index)] += string.coefficient
    return diagonal.ravel()


def _unitary(operation: cirq.Operation) -> Array:
    if not cirq.has_unitary(operation):
        raise ValueError(f"{operation!r} has no matrix, so it is not an observable.")
    return finite_array(cirq.unitary(operation), "The observable")


def _read_matrix(observable: Any, system: System) -> Operator:
    if sparse.issparse(observable):
        matrix = sparse.csr_array(observable, dtype=np.complex128)
    elif isinstance(observable, LinearOperator):
        matrix = observable
    elif isinstance(observable, list | tuple) or hasattr(observable, "__array__"):
        matrix = finite_array(observable, "The observable")
    else:
        hint = " Apply the gate to qids first." if isinstance(observable, cirq.Gate) else ""
        raise TypeError(
            f"A {type(observable).__name__} is not an observable. Pass a Pauli or projector string "
            f"or sum, a gate operation, a LocalObservable or a matrix.{hint}"
        )
    dimension = system_dimension(system)
    if matrix.shape != (dimension, dimension):
        raise ValueError(
            f"The observable has shape {matrix.shape}, but the system needs a square matrix of "
            f"dimension {dimension}. For a matrix on some of its qids, use LocalObservable."
        )
    if isinstance(matrix, LinearOperator):
        return operators.black_box_operator(matrix)
    return operators.matrix_operator(matrix)
