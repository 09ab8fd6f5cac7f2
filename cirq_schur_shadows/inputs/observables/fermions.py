"""OpenFermion's operators, recognised by their classes' names so that it is never imported."""

from __future__ import annotations

import numbers
from typing import Any

import cirq

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows.inputs.system import System

_GATES = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
_ON_QUBITS = {"QubitOperator", "IsingOperator"}
_DIRECT = "openfermion.jordan_wigner(operator), or the transform that your circuit assumes"
_BY_FERMIONS = "openfermion.jordan_wigner(openfermion.get_fermion_operator(operator))"
_BOSONS = "LocalObservable(openfermion.boson_operator_sparse(operator, levels).toarray(), qids)"
_TRANSFORMS = {
    "FermionOperator": _DIRECT,
    "MajoranaOperator": _DIRECT,
    "InteractionOperator": _DIRECT,
    "DiagonalCoulombHamiltonian": _DIRECT,
    "DOCIHamiltonian": "operator.qubit_operator",
    "PolynomialTensor": _BY_FERMIONS,
    "MolecularData": "openfermion.jordan_wigner(molecule.get_molecular_hamiltonian())",
    "BosonOperator": _BOSONS,
    "QuadOperator": _BOSONS,
}


def is_openfermion(observable: Any) -> bool:
    """Say whether this is one of OpenFermion's operators, on qubits or not."""
    return _known_class(observable) is not None


def _known_class(observable: Any) -> str | None:
    for base in type(observable).__mro__:
        known = base.__name__ in _ON_QUBITS or base.__name__ in _TRANSFORMS
        if known and base.__module__.partition(".")[0] == "openfermion":
            return base.__name__
    return None


def pauli_strings(operator: Any, system: System) -> list[cirq.PauliString[cirq.Qid]]:
    """Return the terms of a `QubitOperator`, with its qubit i as the i-th qid of `system`."""
    if transform := _TRANSFORMS.get(_known_class(operator) or ""):
        raise TypeError(
            f"OpenFermion's {type(operator).__name__} is not an operator on qubits. "
            f"Pass {transform}."
        )
    return [
        cirq.PauliString(
            qubit_pauli_map={_qubit(index, system): _GATES[letter] for index, letter in term},
            coefficient=_number(coefficient),
        )
        for term, coefficient in operator.terms.items()
    ]


def _qubit(index: int, system: System) -> cirq.Qid:
    if not 0 <= index < len(system):
        raise ValueError(
            f"The QubitOperator acts on qubit {index}, but the system has "
            f"{counted(len(system), 'qid')}, and qubit i is the i-th of them. If the circuit "
            "leaves some qubits idle, name them all in `system`."
        )
    if system[index].dimension != 2:
        raise ValueError(
            f"The QubitOperator acts on qubit {index}, but that qid of the system is "
            f"{system[index]!r}, which is not a qubit. Use a LocalObservable for it."
        )
    return system[index]


def _number(coefficient: Any) -> complex:
    if not isinstance(coefficient, numbers.Complex) and cirq.parameter_names(coefficient):
        raise ValueError(
            "The QubitOperator has the unresolved symbols "
            f"{sorted(cirq.parameter_names(coefficient))}. Put numbers in their place in `terms`."
        )
    return complex(coefficient)
