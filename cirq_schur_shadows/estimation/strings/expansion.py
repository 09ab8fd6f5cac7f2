"""Any observable of qubits as a sum of Pauli strings."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks import basis
from cirq_schur_shadows.estimation.strings.readings import String
from cirq_schur_shadows.inputs.observables.actions import Factor
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.inputs.observables.paulis import PauliTerm

# A qubit's `site_basis` is I, Z, X, Y.
_AXIS_OF_ROW = (None, 2, 0, 1)
# Coefficients below this share of a matrix's largest are rounding, even in single precision.
_ROUNDING = 1e-7
# A matrix is expanded only if it has at most this many entries for each string that is allowed.
_ENTRIES_PER_STRING = 2**8


def string_of(term: PauliTerm) -> String:
    """Return the letters of a term of a Pauli sum."""
    flips, signs = term
    letters = [3 * axis + (axis in signs) for axis in flips]
    letters += [3 * axis + 2 for axis in signs if axis not in flips]
    letters.sort()
    return tuple(letters)


def expansion(operator: Operator, most: int) -> dict[String, float] | None:
    """Return the coefficient of each string in the traceless part.

    A Pauli sum is one already. Any other operator gives None if it takes over `most` strings.
    """
    if (paulis := operator.paulis) is not None:
        return {string_of(term): coefficient for term, coefficient in paulis.items()}
    action = operator.apply
    if action and not action.is_local and 4 ** len(action.shape) > _ENTRIES_PER_STRING * most:
        return None
    total: defaultdict[String, float] = defaultdict(float)
    for coefficient, factors in operator.terms():
        parts = [_of_factor(factor, most) for factor in factors]
        if not all(parts) or math.prod(map(len, parts)) > most:
            return None
        for chosen in itertools.product(*parts):
            string = sum((letters for letters, _ in chosen), ())
            total[string] += coefficient * math.prod(number for _, number in chosen)
    total.pop((), None)
    return {string: coefficient for string, coefficient in total.items() if coefficient}


def _of_factor(factor: Factor, most: int) -> list[tuple[String, float]]:
    """Return a matrix's strings and coefficients, or nothing if there are too many."""
    tensor = basis.tensor_of(factor.matrix, [2] * len(factor.axes))
    kept = np.abs(tensor) > _ROUNDING * np.abs(tensor).max()
    if np.count_nonzero(kept) > most:
        return []
    strings = (_string(factor.axes, rows) for rows in np.argwhere(kept).tolist())
    return list(zip(strings, tensor[kept].tolist()))


def _string(axes: Sequence[int], rows: Sequence[int]) -> String:
    pairs = ((axis, _AXIS_OF_ROW[row]) for axis, row in zip(axes, rows))
    return tuple(sorted(3 * axis + letter for axis, letter in pairs if letter is not None))


def all_strings(axes: Sequence[int]) -> list[String]:
    """Return every string on these qubits but the identity, in the order of `state_of`."""
    return [_string(axes, rows) for rows in itertools.product(range(4), repeat=len(axes))][1:]


def state_of(means: Array, qubits: int) -> Array:
    """Return the density matrix in which `all_strings` have these means."""
    return basis.matrix_of(np.append(1.0, means) / 2**qubits, [2] * qubits)
