"""Which estimator a name stands for, on shots of the row POVM."""

from __future__ import annotations

from typing import Any

import numpy as np

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks.estimator import BlockEstimator
from cirq_schur_shadows.estimation.strings.chosen import (
    ChosenBasesEstimator,
    DoubtedEstimator,
    has_chosen_bases,
)
from cirq_schur_shadows.estimation.strings.estimator import StringEstimator
from cirq_schur_shadows.estimation.strings.means import StringMethod
from cirq_schur_shadows.estimation.strings.qubits import is_of_single_qubits, is_pauli
from cirq_schur_shadows.estimation.whole.estimator import WholeEstimator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import IMPORTED


def general(record: Record[Any], orthogonal: bool | None = None) -> Estimator[Outcomes]:
    """Return the estimator of any quantity. With `orthogonal` set, values are the textbook's."""
    textbook: Estimator[Outcomes]
    textbook = (
        BlockEstimator(record) if len(record.blocks) > 1 else WholeEstimator(record, orthogonal)
    )
    if not has_chosen_bases(record):
        return textbook
    matched = ChosenBasesEstimator.of(textbook) if is_pauli(record) else None
    if matched and orthogonal is None:
        return matched
    return DoubtedEstimator(record, textbook, matched)


def _is_by_blocks(record: Record[Any]) -> bool:
    return len(record.blocks) > 1 or all(source.method == IMPORTED for source in record.sources)


def best(record: Record[Any]) -> Estimator[Outcomes]:
    """Return the sharpest estimator of observables and matrices."""
    if not _is_by_blocks(record) or has_chosen_bases(record):
        return general(record)
    if is_of_single_qubits(record):
        return StringEstimator(record, StringMethod.BEST, general(record))
    return BlockEstimator(record, of_singles=best)


def by_name(record: Record[Any], method: StringMethod) -> Estimator[Outcomes]:
    """Return the matched estimator or fitted duals, of the single copies in `record`."""
    name = f'estimator="{method.name.lower()}"'
    if 0 < len(singles := np.flatnonzero(record.law.copies == 1)) < len(record):
        record = record.take(singles)
    if not (is_pauli(record) or (_is_by_blocks(record) and is_of_single_qubits(record))):
        raise ValueError(
            f'{name} is for single copies of one-qubit blocks. Use estimator="auto", or collect '
            "with copies=1 and blocks=1."
        )
    if method is StringMethod.MATCHED and not is_pauli(record):
        raise ValueError(f'{name} needs the bases X, Y and Z. Use estimator="duals" or "auto".')
    other = general(record)
    named = StringEstimator(record, method, other)
    if not has_chosen_bases(record):
        return named
    return other if method is StringMethod.MATCHED else DoubtedEstimator(record, named, other)
