"""The Rényi-2 entropy, or a lower bound on it where the purity is lost in its noise."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field

from cirq_schur_shadows._checks import real_between
from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.records.estimate import Estimate

NAME = "Rényi-2 entropy"


@dataclass(frozen=True)
class EntropyBound(Estimate):
    """An entropy whose purity came out at or below 0. `value` is the low end of its 95% interval.

    Attributes:
        purity: The estimate, raised to the least that a purity can be.
        base: That of the logarithm.
    """

    purity: Estimate = field(kw_only=True, repr=False)
    base: float = field(kw_only=True, repr=False)

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return the lower bound at this confidence, and the largest possible entropy."""
        highest = min(self.purity.interval(confidence)[1], 1.0)
        return 0.0 - math.log(highest, self.base), -math.log(self.purity.value, self.base)

    def _text(self, spec: str) -> str:
        return f"≥ {self.value:{spec}}"

    def __str__(self) -> str:
        return f"≥ {self.value:.3g} (95% lower bound)"


def renyi_entropy(purity: Estimate, dimension: int, base: float) -> Estimate:
    """Return −log(purity) of a system of this dimension."""
    base = real_between(base, "base", 1, math.inf)
    if purity.value > 0:
        return (-purity.log() / math.log(base)).named(NAME)
    least = dataclasses.replace(purity, value=max(1 / dimension, 1e-300))
    bound = EntropyBound(0.0, math.inf, name=NAME, purity=least, base=base)
    warn_user(
        "A purity estimate is not above 0, so the result is a lower bound on the entropy, with an "
        "unknown error. Take more shots to resolve it."
    )
    return dataclasses.replace(bound, value=bound.interval()[0])
