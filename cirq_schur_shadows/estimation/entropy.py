"""The Rényi-2 entropy, or bounds on it where the shots cannot resolve the purity."""

from __future__ import annotations

import functools
import math

from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.rules import Bracket, Limits, within


def moment_limits(dimension: int, power: int) -> Limits:
    """Return the range of tr ρᵖ."""
    return max(1 / dimension ** (power - 1), 1e-300), 1.0


def _entropy(base: float, purity: float) -> float:
    return 0.0 - math.log(purity, base)


def renyi_entropy(purity: Estimate, dimension: int, base: float, name: str) -> Estimate:
    """Return −log(purity) of a system of this dimension."""
    most = math.log(dimension, base)
    found = within((-purity.log() / math.log(base)).named(name), (0.0, most))
    if found.resolved or (found.std_error < math.inf and 0 <= found.value <= most):
        return found
    return Bracket.of(found, functools.partial(_entropy, base), purity, moment_limits(dimension, 2))
