"""Read every kind of observable that users may pass."""

from __future__ import annotations

import functools
import math
import numbers
from collections import defaultdict
from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import cirq
import numpy as np
import sympy
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from cirq_schur_shadows._checks import Array, counted, finite_array, unit_vector
from cirq_schur_shadows._memory import garbage_collector_paused, require_memory
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from cirq_schur_shadows.inputs.observables import fermions, operators
from cirq_schur_shadows.inputs.observables.actions import LOCAL_TERMS, Levels, TargetAction
from cirq_schur_shadows.inputs.observables.local_observable import LocalObservable
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.inputs.observables.paulis import PauliTerm
from cirq_schur_shadows.inputs.system import System, outside_system, system_dimension

# Cirq's and SciPy's operator types share no base class.
Observable: TypeAlias = Any

# Each is meant as one thing, though it can be iterated over.
_SINGLE = cirq.Operation, cirq.MutablePauliString, cirq.LinearDict, cirq.Gate, cirq.AbstractCircuit
_AS_A_TARGET = "For the overlap with a pure state, use fidelity(state)."


def read_observable(observable: Observable, system: System) -> Operator:
    """Check `observable` and return it as an operator on `system`."""
    return _read(observable, _IndexedSystem(system))


def read_observables(
    observables: Iterable[Observable] | Mapping[str, Observable], system: System
) -> tuple[list[str], list[Operator]]:
    """Return the name and the operator of each observable.

    The keys of a mapping name them. A bare `PauliSum` or `QubitOperator` stands for its terms.
    """
    layout = _IndexedSystem(system)
    if isinstance(observables, Mapping) and _is_several(observables):
        return list(map(str, observables)), [_read(each, layout) for each in observables.values()]
    if fermions.is_openfermion(observables):
        observables = fermions.pauli_strings(observables, system)
    listed = list(observables) if _is_several(observables) else [observables]
    with garbage_collector_paused():
        read = [_read_named(each, position, layout) for position, each in enumerate(listed)]
    return [name for name, _ in read], [operator for _, operator in read]


def _read_named(
    observable: Observable, position: int, layout: _IndexedSystem
) -> tuple[str, Operator]:
    """Return the name and the operator. Lists of Pauli strings can be long, so those go quickly."""
    if type(observable) is not cirq.PauliString or type(observable.coefficient) is not complex:
        return observable_name(observable, position), _read(observable, layout)
    factors, number = layout.factors(observable), observable.coefficient
    letters = "*".join([factor.text for factor in sorted(factors, key=_BY_RANK)])
    name = _one_line(_scaled_name(number, letters), position)
    return name, operators.pauli_operator({_term(factors): number}, layout.shape)


def _is_several(value: Any) -> bool:
    """Return whether the items of `value` are meant as observables. A matrix's rows are not."""
    if isinstance(value, (*_SINGLE, str)) or not isinstance(value, Iterable):
        return False
    if isinstance(value, list | tuple):
        return not (value and all(map(_is_row, value)))
    array: Any = value
    return not (hasattr(array, "__array__") or sparse.issparse(array)) or np.ndim(array) in (1, 3)


def _is_row(value: Any) -> bool:
    """Return whether `value` is a flat sequence of numbers."""
    flat = isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1
    return flat and all(isinstance(x, numbers.Number | np.generic | sympy.Expr) for x in value)


class _PauliFactor(NamedTuple):
    """A Pauli matrix on one qubit. `rank` is the qubit's place in Cirq's sorted order."""

    axis: int
    rank: int
    letter: str
    text: str


_BY_RANK = attrgetter("rank")


class _IndexedSystem:
    """A system with its shape, and the axis of each qid at hand."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.shape = tuple(qid.dimension for qid in system)
        self._axis = {qid: axis for axis, qid in enumerate(system)}
        self._factors: dict[tuple[cirq.Qid, type], _PauliFactor] = {}

    @functools.cached_property
    def _rank(self) -> dict[cirq.Qid, int]:
        return {qid: rank for rank, qid in enumerate(sorted(self.system))}

    def factors(self, string: cirq.PauliString[Any]) -> list[_PauliFactor]:
        """Return a string's factors, in the order of their axes."""
        known = self._factors
        return sorted([known.get((q, type(g))) or self._factor(q, g) for q, g in string.items()])

    def _factor(self, qid: cirq.Qid, gate: cirq.Pauli) -> _PauliFactor:
        factor = _PauliFactor(self.axes([qid])[0], self._rank[qid], str(gate), f"{gate}({qid})")
        return self._factors.setdefault((qid, type(gate)), factor)

    def axes(self, qids: Iterable[cirq.Qid]) -> list[int]:
        try:
            return [self._axis[qid] for qid in qids]
        except KeyError as error:
            raise outside_system(error.args[0], self.system) from None


def _read(observable: Observable, layout: _IndexedSystem) -> Operator:
    if isinstance(observable, cirq.MutablePauliString):
        observable = observable.frozen()
    if isinstance(observable, cirq.PauliString):
        return _read_paulis([observable], layout)
    if isinstance(observable, cirq.PauliSum):
        return _read_paulis(observable, layout)
    if fermions.is_openfermion(observable):
        return _read_paulis(fermions.pauli_strings(observable, layout.system), layout)
    if isinstance(observable, numbers.Complex):
        return operators.pauli_operator({((), ()): complex(observable)}, layout.shape)
    if isinstance(observable, cirq.ProjectorString | cirq.ProjectorSum):
        return _read_projectors(observable, layout)
    if isinstance(observable, cirq.Operation):
        observable = cirq.LinearCombinationOfOperations({observable: 1})
    if isinstance(observable, cirq.LinearCombinationOfOperations):
        _require_resolved(observable)
        local = [(_unitary(op) * c, layout.axes(op.qubits)) for op, c in observable.items()]
        return operators.local_operator(local, layout.shape)
    if isinstance(observable, LocalObservable):
        local = [(matrix, layout.axes(qids)) for matrix, qids in observable.terms]
        return operators.local_operator(local, layout.shape)
    return _read_matrix(observable, layout.shape)


def observable_name(observable: Observable, position: int = 0) -> str:
    """Return a one-line name, such as ``0.5*X(q(0))``."""
    name = ""
    if isinstance(observable, cirq.PauliString | cirq.MutablePauliString):
        name = _string_name(observable)
    elif isinstance(observable, cirq.PauliSum):
        first, *rest = [_string_name(string) for string in observable] or ["0"]
        name = first + "".join(f" - {n[1:]}" if n[0] == "-" else f" + {n}" for n in rest)
    elif isinstance(observable, cirq.Operation):
        name = str(observable)
    return _one_line(name, position)


def _one_line(name: str, position: int) -> str:
    return name if name and "\n" not in name else f"observable {position}"


def _string_name(string: cirq.PauliString[Any] | cirq.MutablePauliString[Any]) -> str:
    letters = "*".join(f"{gate}({qid})" for qid, gate in sorted(string.items()))
    return _scaled_name(string.coefficient, letters)


def _scaled_name(number: Any, letters: str) -> str:
    if letters and number == 1:
        return letters
    real = isinstance(number, complex) and abs(number.imag) <= 1e-12 * abs(number)
    scale = f"{number.real:.6g}" if real else f"({str(number).strip('()')})"
    return {"1": "", "-1": "-"}.get(scale, f"{scale}*") + (letters or "I")


def read_target(target: Any, system: System) -> Operator:
    """Return the projector on a pure state, given as a vector, a circuit or a PreparedState."""
    require_memory(
        80 * system_dimension(system),
        f"A target state of {counted(len(system), 'qid')}",
        "Estimate Pauli sums instead, such as its stabilizers.",
    )
    if hasattr(target, "_pure_state_"):
        target = target._pure_state_(system)
    if isinstance(target, cirq.AbstractCircuit):
        _IndexedSystem(system).axes(sorted(target.all_qubits()))
        preparation = Preparation.of([target], system)
        if preparation.has_channels or preparation.environment:
            raise ValueError(
                "The target must be pure, but its circuit has channels or measurements."
            )
        target = preparation.circuits[0].final_state_vector(qubit_order=system, dtype=np.complex128)
    if isinstance(target, (*_SINGLE, cirq.PauliSum, LocalObservable)) or _is_square(target):
        raise ValueError(
            "The target must be a vector or a circuit. For an observable or a density matrix, "
            "use estimate."
        )
    vector = unit_vector(target, "The target")
    if len(vector) != system_dimension(system):
        raise ValueError(
            f"The target has {len(vector)} amplitudes, but the system has dimension "
            f"{system_dimension(system)}."
        )
    return Operator(1 / len(vector), TargetAction(cirq.qid_shape(system), vector))


def _is_square(value: Any) -> bool:
    shape: tuple[int, ...] = getattr(value, "shape", ())
    return len(shape) == 2 and shape[0] == shape[1]


def _require_resolved(observable: Any) -> None:
    if cirq.is_parameterized(observable):
        raise ValueError(
            f"The observable has the unresolved symbols {sorted(cirq.parameter_names(observable))}."
            " Give them values with cirq.resolve_parameters."
        )


def _read_paulis(strings: Iterable[cirq.PauliString[Any]], layout: _IndexedSystem) -> Operator:
    terms: defaultdict[PauliTerm, complex] = defaultdict(complex)
    for string in strings:
        if not isinstance(string.coefficient, complex):
            _require_resolved(string)
        terms[_term(layout.factors(string))] += complex(string.coefficient)
    return operators.pauli_operator(terms, layout.shape)


def _term(factors: list[_PauliFactor]) -> PauliTerm:
    flips = [axis for axis, _, letter, _ in factors if letter != "Z"]
    signs = [axis for axis, _, letter, _ in factors if letter != "X"]
    return tuple(flips), tuple(signs)


def _read_projectors(
    observable: cirq.ProjectorString | cirq.ProjectorSum, layout: _IndexedSystem
) -> Operator:
    strings: defaultdict[Levels, complex] = defaultdict(complex)
    for string in [observable] if isinstance(observable, cirq.ProjectorString) else observable:
        levels = string.projector_dict
        for qid, level in levels.items():
            if level not in range(qid.dimension):
                raise ValueError(f"The projector asks for level {level!r}, which {qid!r} lacks.")
        key = tuple(sorted(zip(layout.axes(levels), map(int, levels.values()))))
        strings[key] += string.coefficient
    return operators.level_operator(strings, layout.shape)


def _unitary(operation: cirq.Operation) -> Array:
    if not cirq.has_unitary(operation):
        raise ValueError(f"{operation!r} has no matrix, so it is not an observable.")
    what = f"The matrix of a gate on {counted(len(operation.qubits), 'qid')}"
    require_memory(96 * system_dimension(operation.qubits) ** 2, what, LOCAL_TERMS)
    return finite_array(cirq.unitary(operation), "The observable")


def _read_matrix(observable: Any, shape: tuple[int, ...]) -> Operator:
    if sparse.issparse(observable):
        matrix = sparse.csr_array(observable, dtype=np.complex128)
    elif isinstance(observable, LinearOperator):
        matrix = observable
    elif _is_several(observable) and not _is_row(observable):
        raise TypeError(
            f"One observable is needed, but got a {type(observable).__name__} of them. Use "
            "estimate_many(observables) for an estimate of each, or add them up for their sum."
        )
    elif isinstance(observable, list | tuple) or hasattr(observable, "__array__"):
        matrix = finite_array(observable, "The observable")
    else:
        raise TypeError(
            f"A {type(observable).__name__} is not an observable. Pass a Pauli or projector string "
            "or sum, a gate operation, a LocalObservable, a QubitOperator or a matrix."
            + _hint(observable)
        )
    dimension = math.prod(shape)
    if matrix.shape in ((dimension,), (dimension, 1), (1, dimension)):
        raise ValueError(f"The observable is a vector, not a square matrix. {_AS_A_TARGET}")
    if matrix.shape != (dimension, dimension):
        raise ValueError(
            f"The observable has shape {matrix.shape}, but the system needs a square matrix of "
            f"dimension {dimension}. For a matrix on some of its qids, use LocalObservable."
        )
    if isinstance(matrix, LinearOperator):
        return operators.black_box_operator(matrix, shape)
    return operators.matrix_operator(matrix, shape)


def _hint(value: Any) -> str:
    """Say what to write in place of something that is often taken for an observable."""
    if isinstance(value, cirq.Gate | cirq.LinearCombinationOfGates):
        return " Apply the gate to qids first."
    if isinstance(value, str):
        return ' For letters, write cirq.DensePauliString("XZ").on(*qubits).'
    if isinstance(value, cirq.AbstractCircuit) or hasattr(value, "_pure_state_"):
        return f" {_AS_A_TARGET}"
    return ""
