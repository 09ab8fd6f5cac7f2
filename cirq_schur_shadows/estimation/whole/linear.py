"""Quantities that are linear in the state."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence

import cirq
import numpy as np
from scipy import sparse

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.whole.bounds import operator_key, twirl_signals
from cirq_schur_shadows.estimation.whole.frames import Frames, Framing, overlaps
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.inputs.observables.paulis import PauliTable
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.uncertainty import Uncertainty

# Observables and Pauli strings are taken in batches whose tables have about this many entries.
BATCH_ENTRIES = 2**22
# Relative to the observable. Where a design misses it, the value must be 0 and not rounding.
_ROUNDING = 1e-12


def traceless_values(
    record: Record[Vectors], operators: Sequence[Operator], batches: Callable[[], Iterable[Frames]]
) -> Array:
    """Return tr(Oδ) of the frames in `batches`, with a row per operator and a column per shot."""
    values = np.zeros((len(operators), len(record)))
    general = [(row, op.apply) for row, op in enumerate(operators) if op.apply and not op.paulis]
    if general:
        for frames in batches():
            for row, apply in general:
                frames.add_to(values[row], overlaps(frames.vectors, apply(frames.vectors)))

    terms = sorted({term for operator in operators for term in operator.paulis or ()})
    column = {term: position for position, term in enumerate(terms)}
    coefficients = sparse.dok_array((len(operators), len(terms)))
    for row, operator in enumerate(operators):
        for term, coefficient in (operator.paulis or {}).items():
            coefficients[row, column[term]] = coefficient
    by_term = coefficients.tocsc()
    step = max(1, min(BATCH_ENTRIES // record.dimension, 1024))
    for start in range(0, len(terms), step):
        table = PauliTable(terms[start : start + step], cirq.qid_shape(record.system))
        part = by_term[:, start : start + step]
        for frames in batches():
            frames.add_to(values, part @ table.expectations(frames.vectors))
    for own, operator in zip(values, operators):
        own[np.abs(own) < _ROUNDING * math.sqrt(operator.frobenius_squared)] = 0
    return values


def operator_error(
    averaging: Averaging,
    operator: Operator,
    kind: Hashable,
    influence: Array,
    recompute: Callable[[], Array] | None = None,
) -> Uncertainty:
    """Return the error of a `kind` of estimate for `operator`, given each shot's influence."""
    signals = twirl_signals(averaging, operator, kind)
    return averaging.error(influence, operator_key(operator, kind), signals, recompute)


def linear_estimate(
    averaging: Averaging,
    operator: Operator,
    values: Array,
    name: str,
    groups: int | None = None,
    *,
    extra: Uncertainty | None = None,
    recompute: Callable[[], Array] | None = None,
) -> Estimate:
    """Return the estimate of tr(Oρ) from each shot's traceless value. A constant is exact."""
    error = operator_error(averaging, operator, 1, values, recompute)
    value, error = averaging.mean(values, error, groups)
    if operator.apply is None:
        return Estimate(operator.offset, 0.0, averaging.freedom, name)
    return estimate_of(operator.offset + value, error + extra if extra else error, name)


def mean_matrix(framing: Framing, weights: Array, axes: Sequence[int]) -> Array:
    """Return the unbiased density matrix of the qids at `axes`, given each shot's weight."""
    size = math.prod(framing.record.system[axis].dimension for axis in axes)
    require_memory(48 * size**2, f"A {size}×{size} density matrix", "Ask for fewer qids.")
    total = np.zeros((size, size), np.complex128)
    for frames in framing.batches(axes, min_vectors=min(size, 512)):
        scaled = frames.vectors.T * (frames.weights * weights[frames.shots])
        total += scaled @ frames.vectors.conj()
    total += total.conj().T
    total /= 2
    total[np.diag_indices(size)] += (1 - total.trace()) / size
    return total


def nearest_probabilities(values: Array) -> Array:
    """Return the probability vector nearest to `values`, which descend along the last axis."""
    shifts = (np.cumsum(values, axis=-1) - 1) / np.arange(1, values.shape[-1] + 1)
    nearest: Array = np.maximum(values - shifts.max(axis=-1, keepdims=True), 0)
    return nearest


def nearest_state(matrix: Array) -> Array:
    """Return the density matrix nearest to a Hermitian matrix, or to each of a stack of them."""
    values, vectors = np.linalg.eigh(matrix)
    weights = nearest_probabilities(values[..., ::-1])[..., None, ::-1]
    state: Array = (vectors * weights) @ vectors.conj().swapaxes(-1, -2)
    return state
