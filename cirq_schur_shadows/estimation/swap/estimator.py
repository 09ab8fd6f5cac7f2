"""Moments of whole blocks, and squares of Pauli strings, from swap tests.

Two copies are Bell sampling (Hangleiter and Gullans, arXiv:2306.00083).
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation import entropy
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.swap import products
from cirq_schur_shadows.estimation.swap.products import SWAP, XX, YY, ZZ, CalibratedProduct
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.measurements.swap_test import ShiftOutcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate
from cirq_schur_shadows.statistics.rules import Limits


class _Shots:
    """The shots with one number of copies, and the means that they give."""

    def __init__(self, record: Record[ShiftOutcomes]) -> None:
        self.record = record

    @functools.cached_property
    def _averaging(self) -> Averaging:
        # A Pauli twirl changes only the noise, so shots correlate only by sharing a trajectory.
        shared = [source.drawing.reused for source in self.record.sources]
        return self.record.averaging(correlations=shared)

    def mean(
        self,
        values: Callable[[], Array],
        about: Hashable,
        bounds: Limits,
        limits: Limits,
        name: str,
    ) -> Estimate:
        """Return the mean of what `values` gives. The rest is as in `Averaging.estimate`."""
        return self._averaging.estimate(
            values(), name, about=about, bounds=bounds, limits=limits, recompute=values
        )

    def of_pairs(self, factors: Mapping[int, int], limits: Limits, name: str) -> Estimate:
        """Return the mean product of XX, YY, ZZ or SWAP on some blocks."""
        about = tuple(sorted(factors.items()))
        if not any(source.calibration for source in self.record.sources):
            signs = functools.partial(products.signs, self.record.outcomes, factors)
            return self.mean(signs, about, (-1.0, 1.0), limits, name)
        product = CalibratedProduct(self.record, factors)
        values = product.values()
        return self._averaging.estimate(
            values,
            name,
            about=about,
            bounds=product.bounds,
            limits=limits,
            extra=product.error(values * self._averaging.weights),
            recompute=product.values,
        )

    def of_triples(self, powers: Mapping[int, int], limits: Limits, name: str) -> Estimate:
        """Return the mean of Re ∏ ω^power over some blocks."""
        values = functools.partial(products.real_shifts, self.record.outcomes, powers)
        return self.mean(values, tuple(sorted(powers.items())), (-0.5, 1.0), limits, name)


class SwapEstimator(Estimator[ShiftOutcomes]):
    """The estimator of swap tests on two copies, on three, or on a merge of both."""

    @functools.cached_property
    def by_copies(self) -> dict[int, _Shots]:
        """The shots of each number of copies that the record has."""
        record = self.record
        if len(sizes := {source.copies for source in record.sources}) == 1:
            return {sizes.pop(): _Shots(record)}
        chosen = {size: np.flatnonzero(record.law.copies == size) for size in sizes}
        return {size: _Shots(record.take(shots)) for size, shots in chosen.items() if len(shots)}

    @functools.cached_property
    def _block_of(self) -> dict[int, int]:
        groups = self.record.sources[0].definition.blocks
        return {axis: block for block, group in enumerate(groups) for axis in group}

    def _blocks(self, axes: Sequence[int], name: str) -> list[int]:
        """Return the blocks that make up `axes`, and refuse axes that cut one."""
        blocks, chosen = sorted({self._block_of[axis] for axis in axes}), set(axes)
        for block in blocks:
            if not chosen.issuperset(self.record.sources[0].definition.blocks[block]):
                qids = ", ".join(map(str, self.record.blocks[block]))
                raise ValueError(
                    f"Cannot estimate {name}: it cuts the block ({qids}), which the swap test "
                    "compared as a whole. Ask for whole blocks, or collect with blocks=1."
                )
        return blocks

    def _dimension(self, axes: Sequence[int]) -> int:
        return system_dimension([self.record.system[axis] for axis in axes])

    def _shots(self, copies: int, name: str) -> _Shots:
        """Return the shots of this many copies, or say how to collect them."""
        if copies in self.by_copies:
            return self.by_copies[copies]
        words = {2: "two", 3: "three"}
        advice = (
            f"Collect {words[copies]} copies, with copies={copies}, blocks=1 and swap_test=True. "
            "You can merge both shadows with +."
            if copies in words
            else f"Collect with copies={copies}, swap_test=True, no blocks, and those qids as "
            "`system`."
        )
        held = " or ".join(words[size] for size in sorted(self.by_copies))
        raise ValueError(f"Swap tests of {held} copies cannot estimate {name}. {advice}")

    def moment(self, power: int, axes: Sequence[int], name: str) -> Estimate:
        blocks, dimension = self._blocks(axes, name), self._dimension(axes)
        limits = entropy.moment_limits(dimension, power)
        if power == dimension == 2 and 3 in self.by_copies:
            return self._qubit_purity(blocks[0], name)
        shots = self._shots(power, name)
        if power == 2:
            return shots.of_pairs(dict.fromkeys(blocks, SWAP), limits, name)
        return shots.of_triples(dict.fromkeys(blocks, 1), limits, name)

    def _qubit_purity(self, block: int, name: str) -> Estimate:
        """Three copies give the purity of one qubit. On two, no swap commutes with both shifts."""
        triples, limits = self.by_copies[3], entropy.moment_limits(2, 2)
        values = functools.partial(products.symmetric_shots, triples.record.outcomes[block])
        found = triples.mean(values, ("symmetric", block), (0.0, 1.0), limits, name)
        if 2 not in self.by_copies:
            return found
        # A shot of two copies has at least three times the variance.
        pairs = self.by_copies[2]
        share = len(pairs.record) / (len(pairs.record) + 3 * len(triples.record))
        both = (1 - share) * found + share * pairs.of_pairs({block: SWAP}, limits, name)
        return both.named(name)

    def transposed_moment(
        self, power: int, axes: Sequence[int], transposed: Sequence[int], name: str
    ) -> Estimate:
        if power > 3:
            self._refuse(name)
        powers = dict.fromkeys(self._blocks(axes, name), 1)
        powers |= dict.fromkeys(self._blocks(transposed, name), 2)
        limits = entropy.transposed_limits(self._dimension(axes), power)
        return self._shots(3, name).of_triples(powers, limits, name)

    def squared_expectation(self, string: Operator, name: str) -> Estimate:
        (((flips, phases), coefficient),) = (string.paulis or {}).items()
        factors = {}
        for axis in {*flips, *phases}:
            if len(self.record.blocks[block := self._block_of[axis]]) > 1:
                raise ValueError(
                    f"Cannot estimate {name}: the swap test compared {self.record.system[axis]} "
                    "as a part of a larger block. Collect with copies=2 and blocks=1."
                )
            factors[block] = ZZ if axis not in flips else YY if axis in phases else XX
        # Copies in different trajectories can give a negative product.
        found = self._shots(2, name).of_pairs(factors, (-1.0, 1.0), name)
        return (coefficient**2 * found).named(name)
