"""Rényi entropies, or bounds on them where the shots cannot resolve the moment."""

from __future__ import annotations

import functools
import math

from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.rules import Bracket, Limits, within


def moment_limits(dimension: int, power: int) -> Limits:
    """Return the range of tr ρᵖ."""
    return max(1 / dimension ** (power - 1), 1e-300), 1.0


def transposed_limits(dimension: int, power: int) -> Limits:
    """Return the range of a partial transpose's moment. No eigenvalue is below −1/2."""
    return (-0.5, 1.0) if power % 2 else moment_limits(dimension, power)


def _entropy(base: float, order: int, moment: float) -> float:
    return 0.0 - math.log(moment, base) / (order - 1)


def renyi_entropy(moment: Estimate, order: int, dimension: int, base: float, name: str) -> Estimate:
    """Return log(tr ρᵖ)/(1 − p), for p = `order`, of a system of this dimension."""
    most = math.log(dimension, base)
    found = within((-moment.log() / ((order - 1) * math.log(base))).named(name), (0.0, most))
    if found.resolved or (found.std_error < math.inf and 0 <= found.value <= most):
        return found
    function = functools.partial(_entropy, base, order)
    return Bracket.of(found, function, moment, moment_limits(dimension, order))
