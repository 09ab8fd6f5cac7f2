"""An estimate from more and more of the shots."""

from __future__ import annotations

import numpy as np

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.statistics.averaging import missing_segments
from cirq_schur_shadows.statistics.estimate import Estimate

_POINTS = 30
_FIRST_SETTINGS = 10


def running_estimates(
    estimator: Estimator[Outcomes], operator: Operator, name: str
) -> dict[int, Estimate]:
    """Return the estimate from the first whole settings, by their number of shots."""
    law = estimator.record.law
    last = estimator.estimates([operator], [name])[0]
    order = law.blind_order()
    ends = np.append(np.flatnonzero(np.diff(law.setting[order])) + 1, len(law))
    wanted = np.geomspace(min(_FIRST_SETTINGS, len(ends)), len(ends), _POINTS).round().astype(int)
    prefixes = (np.sort(order[:count]) for count in np.unique(ends[wanted - 1])[:-1])
    whole = [shots for shots in prefixes if not missing_segments(law.select(shots))]
    found = estimator.estimates_of_parts(operator, name, whole)
    return dict(zip(map(len, whole), found)) | {len(law): last}
