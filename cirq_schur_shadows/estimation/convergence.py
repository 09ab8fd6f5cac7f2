"""An estimate from more and more of the shots."""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.ordering import Labels, blind_order
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.records.shots import Shots
from cirq_schur_shadows.statistics.averaging import missing_segments
from cirq_schur_shadows.statistics.estimate import Estimate

_POINTS = 30
_FIRST_SETTINGS = 10


def running_estimates(
    source: Estimator[Shots], operator: Operator, name: str, estimator: str
) -> dict[int, Estimate]:
    """Return the estimate from the first whole settings, by their number of shots."""
    record = source.record
    last = source.estimates([operator], [name], estimator)[0]
    order = blind_order(record)
    ends = np.append(np.flatnonzero(np.diff(record.setting[order])) + 1, len(record))
    wanted = np.geomspace(min(_FIRST_SETTINGS, len(ends)), len(ends), _POINTS).round().astype(int)
    prefixes = (np.sort(order[:count]) for count in np.unique(ends[wanted - 1])[:-1])
    whole = [shots for shots in prefixes if not missing_segments(Labels.of(record, shots))]
    found = source.estimates_of_parts(operator, name, estimator, whole)
    return dict(zip(map(len, whole), found)) | {len(record): last}
