"""Virtual distillation: tr(Oρᵖ)/tr ρᵖ, the value of O in a purer state."""

from __future__ import annotations

import math
import secrets

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.inputs.operators import Operator
from cirq_schur_shadows.records.estimate import Estimate, estimate_of
from cirq_schur_shadows.records.shots import Shots
from cirq_schur_shadows.records.uncertainty import Uncertainty


def distilled(estimator: Estimator[Shots], operator: Operator, power: int, name: str) -> Estimate:
    """Return the ratio. Both parts come from the same shots, so much of their error cancels."""
    trace = estimator.power(Operator(1.0), power, name)
    if operator.apply is None:
        return Estimate(operator.offset, 0.0, name=name)
    traceless = estimator.power(Operator(0.0, operator.apply), power, name)
    if trace.interval()[0] > 0:
        return (traceless / trace + operator.offset).named(name)
    if math.isfinite(trace.std_error):
        warn_user(
            f"The denominator of {name} is {trace}, which may be 0, so its error is unknown. Take "
            "more shots, or a lower power."
        )
    value = operator.offset + traceless.value / trace.value if trace.value else math.nan
    return estimate_of(value, Uncertainty.single(secrets.token_bytes(16), math.inf), name)
