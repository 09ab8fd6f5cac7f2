"""The `Readings` of a record of single copies of qubits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.estimation.strings.readings import Readings, dealt
from cirq_schur_shadows.measurements.bloch import pauli_rows, read_directions
from cirq_schur_shadows.measurements.outcomes import FAILED, IMPOSSIBLE, Outcomes
from cirq_schur_shadows.povm.streams import scrambled
from cirq_schur_shadows.records.calibration import GAIN
from cirq_schur_shadows.records.record import Record


def is_of_single_qubits(record: Record[Outcomes]) -> bool:
    """Say whether each shot found one copy of each qubit along some direction."""
    sources = record.sources
    if set(sources[0].definition.block_shapes) != {(2,)} or any(s.copies > 1 for s in sources):
        return False
    return not (record.status_rate(FAILED) or record.status_rate(IMPOSSIBLE))


def is_pauli(record: Record[Outcomes]) -> bool:
    """Say whether, besides, each of those directions is X, Y or Z."""
    return is_of_single_qubits(record) and all(
        pauli_rows(read_directions(outcomes)[0]) is not None for outcomes in record.outcomes
    )


def shot_labels(record: Record[Outcomes]) -> Array:
    """Return a pseudo-random label for each shot. A serial alone may follow the outcomes' order."""
    labels: Array = (scrambled(record.law.serial) >> np.uint64(1)).astype(np.int64)
    return labels


def readings_of(part: Part) -> Readings:
    """Return the readings of a part that `is_of_single_qubits`, in the order of the system."""
    record, averaging = part.record, part.averaging
    blocks = [part.splitter.sites.block_of(axis) for axis in range(len(record.system))]
    directions, rows = zip(*(read_directions(record.outcomes[block]) for block in blocks))
    groups, keys = pd.factorize(record.law.source + len(record.sources) * record.law.segment)
    calibrations = np.take(part.calibrations, keys % len(record.sources))
    # Given the bases, all shots of one state are worth the same, however they share settings.
    group_weights = np.ones(len(keys))
    if averaging.strata.any():
        group_weights = np.bincount(groups, averaging.weights) / np.bincount(groups)
    return Readings(
        directions=[each.T for each in directions],
        outcomes=rows,
        settings=averaging.settings,
        folds=dealt(averaging.index.to_numpy()),
        weights=averaging.weights,
        groups=groups,
        group_weights=group_weights,
        gains=part.weights[calibrations][:, blocks, GAIN],
        draws=part.setting_count,
        shared_weight=averaging.shared_weight,
    )
