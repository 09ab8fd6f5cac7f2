"""Purities from bits alone. Pairs of shots of one setting need not know its bases."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.blocks import purity
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.statistics.estimate import Estimate


class UnknownBasesEstimator(Estimator[Outcomes]):
    """The estimator of `UnknownBases`."""

    advice = "They give purities and entropies. For all else, import them with their unitaries."

    @functools.cached_property
    def _part(self) -> Part:
        return Part.of(self.record)

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        if power > 2:
            self._refuse(name)
        part, sites = self._part, self._part.splitter.sites.of(axes)
        if not len(shots := purity.sharing(part, sites)):
            raise ValueError(
                "Without the unitaries, a purity needs at least two shots in a setting, and at "
                f"most {purity.MAX_PAIRED_QUBITS} qubits."
            )
        shared = part if len(shots) == len(self.record) else part.take(shots)
        return purity.within_settings(shared, sites).named(name)
