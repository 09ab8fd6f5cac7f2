"""Quantities that are linear in the state."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import cirq
import numpy as np
from scipy import sparse

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.estimation.averaging import Averaging
from cirq_schur_shadows.estimation.frames import frame_blocks, overlaps, source_estimators
from cirq_schur_shadows.inputs.operators import Operator
from cirq_schur_shadows.inputs.paulis import PauliTable
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.records.estimate import Estimate
from cirq_schur_shadows.records.record import Record

# Observables and Pauli strings are taken in batches whose tables have about this many entries.
_BATCH_ENTRIES = 2**22


def traceless_values(record: Record, operators: Sequence[Operator], estimator: str) -> Array:
    """Return tr(Oδ), with a row per operator and a column per shot."""
    source_estimators(record, estimator)
    values = np.zeros((len(operators), len(record)))
    general = [(row, op.apply) for row, op in enumerate(operators) if op.apply and not op.paulis]
    if general:
        for frames in frame_blocks(record, estimator):
            for row, apply in general:
                frames.add_to(values[row], overlaps(frames.vectors, apply(frames.vectors)))

    terms = sorted({term for operator in operators for term in operator.paulis or ()})
    column = {term: position for position, term in enumerate(terms)}
    coefficients = sparse.dok_array((len(operators), len(terms)))
    for row, operator in enumerate(operators):
        for term, coefficient in (operator.paulis or {}).items():
            coefficients[row, column[term]] = coefficient
    by_term = coefficients.tocsc()
    step = max(1, min(_BATCH_ENTRIES // record.dimension, 1024))
    for start in range(0, len(terms), step):
        table = PauliTable(terms[start : start + step], cirq.qid_shape(record.system))
        part = by_term[:, start : start + step]
        for frames in frame_blocks(record, estimator):
            frames.add_to(values, part @ table.expectations(frames.vectors))
    return values


def linear_estimates(
    record: Record,
    operators: Sequence[Operator],
    names: Sequence[str],
    estimator: str,
    groups: int | None,
) -> list[Estimate]:
    """Return the estimate of tr(Oρ) for each operator."""
    averaging = Averaging(record)
    estimates: list[Estimate] = []
    probe = np.exp(1j * np.arange(record.dimension) ** 2)[None]
    step = max(1, _BATCH_ENTRIES // max(len(record), 4096))
    for start in range(0, len(operators), step):
        batch = operators[start : start + step]
        values = traceless_values(record, batch, estimator)
        offsets = [operator.offset for operator in batch]
        found = averaging.estimates(values, offsets, names[start:], estimator, groups)
        for operator, spread, estimate in zip(batch, np.ptp(values, axis=1), found):
            error = estimate.std_error
            if operator.apply is None:
                error = 0.0
            elif spread <= 1e-12 * np.abs(operator.apply(probe)).max():
                # A few shots of a finite POVM can agree by chance. That shows no small error.
                error = math.inf
            estimates.append(dataclasses.replace(estimate, std_error=error))
    return estimates


def mean_matrix(record: Record, estimator: str, axes: Sequence[int] | None) -> Array:
    """Return the unbiased density matrix of the qids at `axes`, or of all."""
    size = system_dimension(record.system if axes is None else [record.system[a] for a in axes])
    require_memory(48 * size**2, f"A {size}×{size} density matrix", "Ask for fewer qids.")
    weights = Averaging(record).weights
    total = np.zeros((size, size), np.complex128)
    for frames in frame_blocks(record, estimator, axes, min_vectors=min(size, 512)):
        total += (
            frames.vectors.T * (frames.weights * weights[frames.shots])
        ) @ frames.vectors.conj()
    total += total.conj().T
    total /= 2
    total[np.diag_indices(size)] += (1 - total.trace()) / size
    return total


def nearest_probabilities(values: Array) -> Array:
    """Return the probability vector nearest to `values`, which are in descending order."""
    shifts = (np.cumsum(values) - 1) / np.arange(1, len(values) + 1)
    nearest: Array = np.maximum(values - shifts[np.flatnonzero(values > shifts)[-1]], 0)
    return nearest


def nearest_state(matrix: Array) -> Array:
    """Return the density matrix nearest to a Hermitian matrix, in the Frobenius norm."""
    values, vectors = np.linalg.eigh(matrix)
    state: Array = (vectors * nearest_probabilities(values[::-1])[::-1]) @ vectors.conj().T
    return state
