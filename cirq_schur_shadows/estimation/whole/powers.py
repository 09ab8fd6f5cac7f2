"""ρᵖ from one shot of at least p identical copies.

The estimate is Σ_j w_j v_j v_j† + w_0 (I − Σ_j v_j v_j†), for the orthonormal vectors v_j of the
rows. The sum of the swaps with one more copy acts on (w_1, …, w_k, w_0) as

    (Xw)_j = (λ_j − j + 1)·w_j + Σ_(l>j) w_l + (d − k)·w_0,        (Xw)_0 = −k·w_0.

With c₁ and c₂ the sums of c and c² over the boxes, where c = column − row, the cycles through
that copy and p others add up to

    A_2 = X² − n,        A_3 = X³ − (2n − 1)·X − 2c₁,
    A_4 = X⁴ − (3n − 5)·X² − 4c₁·X − 3c₂ + n(5n − 11)/2.

Then w is A_p applied to ones, over n(n−1)…(n−p+1), and averaged over rows of equal length. Its
trace depends on the partition alone.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.calibrated import ShotWeights
from cirq_schur_shadows.estimation.entropy import moment_limits
from cirq_schur_shadows.estimation.whole.frames import Framing
from cirq_schur_shadows.estimation.whole.linear import operator_error, traceless_values
from cirq_schur_shadows.inputs.observables.operators import Operator
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.records.calibration import SIGN, SIGNED_GAIN
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of


def partition_obstacle(source: Source, power: int) -> str:
    """Say why this source's partitions do not give tr ρᵖ, or return ""."""
    if source.population:
        return "the copies of a population are not identical"
    if source.copies < power:
        return f"no shot has {power} or more copies"
    corrections = source.calibration.corrections if source.calibration else None
    if corrections is not None and not (corrections and corrections[0].corrects_partitions):
        return "this calibration does not correct partitions"
    return ""


def vector_obstacle(source: Source, power: int, dimension: int) -> str:
    """Say why one shot of this source does not give tr(Oρᵖ), or return ""."""
    if isinstance(source.definition, Slots):
        return "slots give tr(Oρ²) from pairs of shots, and no higher power with an observable"
    if source.continuous or source.copies == 2 or dimension == 2:
        return partition_obstacle(source, power)
    fixed = "a fixed circuit of more than two copies biases it, so collect with twirl=True"
    return partition_obstacle(source, power) or fixed


def _content_sums(lengths: Array) -> tuple[Array, Array, Array]:
    """Return Σc, Σc² and Σc³ over the boxes of each partition."""
    first = -np.arange(lengths.shape[1], dtype=float)
    ends = np.stack([first + lengths, np.broadcast_to(first, lengths.shape)])
    below = ends * (ends - 1) / 2
    sums = below, below * (2 * ends - 1) / 3, below**2
    c1, c2, c3 = ((stop - start).sum(axis=1) for stop, start in sums)
    return c1, c2, c3


def _falling(n: Array, power: int) -> Array:
    """Return n(n−1)…(n−p+1), or 1 where that is 0."""
    product: Array = np.maximum(np.prod([n - step for step in range(power)], axis=0), 1)
    return product


def power_sums(partitions: Array, power: int) -> Array:
    """Return each partition's unbiased estimate of tr ρᵖ: its mean character of a p-cycle."""
    n, (c1, c2, c3) = partitions.sum(axis=1).astype(float), _content_sums(partitions)
    cycles = {2: c1, 3: c2 - n * (n - 1) / 2, 4: c3 - (2 * n - 3) * c1}[power]
    sums: Array = power * cycles / _falling(n, power)
    return sums


def power_weights(partitions: Array, dimension: int, power: int) -> Array:
    """Return w_j − w_0 for each row, which is its vector's weight in the traceless part.

    With u_j = w_j − w_0, X acts as (Xu)_j = (λ_j − j + 1)·u_j + Σ_(l>j) u_l
    + (d + λ_j + k − 2j + 1)·w_0, and ones are u = 0 and w_0 = 1.
    """
    present = partitions > 0
    n, k = (x.sum(axis=1, keepdims=True).astype(float) for x in (partitions, present))
    above = np.arange(partitions.shape[1])
    c1 = _content_sums(partitions)[0][:, None]
    x = [np.zeros(partitions.shape)]
    for step in range(power):
        u = x[-1]
        below = u.sum(axis=1, keepdims=True) - np.cumsum(u, axis=1)
        fed = (partitions + float(dimension) + k - 2 * above - 1) * (-k) ** step
        x.append(((partitions - above) * u + below + fed) * present)
    # The constant terms of A_p only move w_0.
    cycles = x[power]
    if power == 3:
        cycles = x[3] - (2 * n - 1) * x[1]
    elif power == 4:
        cycles = x[4] - (3 * n - 5) * x[2] - 4 * c1 * x[1]
    equal = partitions[:, :, None] == partitions[:, None, :]
    weights: Array = np.einsum("sjl,sl->sj", equal, cycles) / equal.sum(axis=2) / _falling(n, power)
    return weights


def _traces(record: Record[Any], corrections: ShotWeights, power: int) -> Array:
    """Return each shot's estimate of tr ρᵖ. An unreadable partition counts as the state I/d."""
    traces = power_sums(record.whole.partitions, power)
    traces[record.whole.partitions[:, 0] == 0] = float(record.dimension) ** (1 - power)
    return np.where(record.law.copies == 2, corrections.of(SIGN), traces)


def _row_weights(framing: Framing, power: int, signs: Array, lengths: Array, shots: slice) -> Array:
    """For two copies, ρ² is the swap's sign times the estimate of ρ, by either estimator."""
    record = framing.record
    signed = framing.row_weights(lengths, shots) * signs[shots, None]
    two = record.law.copies[shots, None] == 2
    return (
        signed
        if two.all()
        else np.where(two, signed, power_weights(lengths, record.dimension, power))
    )


def usable_shots(law: Law, obstacles: Sequence[str], name: str) -> Array:
    """Return the positions of the shots whose source has no obstacle, if there are any."""
    if all(obstacles):
        raise ValueError(f"Cannot estimate {name}: {'; '.join(dict.fromkeys(obstacles))}.")
    return np.flatnonzero(law.per_shot([not each for each in obstacles]))


def partition_moment(
    record: Record[Any], corrections: ShotWeights, power: int, name: str
) -> Estimate:
    """Return tr ρᵖ from every partition that gives it, each weighted by its copies."""
    shots = usable_shots(record.law, [partition_obstacle(s, power) for s in record.sources], name)
    variances = moment_variances(record, power)
    averaging = record.averaging(variances, correlations=[0.0] * len(variances), shots=shots)
    return trace_power(record, corrections, averaging, power, name)


def trace_power(
    record: Record[Any], corrections: ShotWeights, averaging: Averaging, power: int, name: str
) -> Estimate:
    """Return tr ρᵖ from the partitions of the shots of `averaging`."""
    values = _traces(record, corrections, power)[averaging.shots]
    extra = corrections.error(SIGN, averaging, values)
    copies = record.law.copies[averaging.shots]
    # An unseen partition differs by one box, as (n − 1, 1) does from (n).
    least = 1 - power / (float(averaging.weights @ copies) - 1)
    limits = moment_limits(record.dimension, power)
    return averaging.estimate(
        values, name, about=power, bounds=(least, 1.0), limits=limits, extra=extra
    )


def traceless_power(
    framing: Framing, averaging: Averaging, operator: Operator, power: int, name: str
) -> Estimate:
    """Return tr(Oρᵖ) for a traceless O, from the shots of `averaging`, each on its own."""
    weigh = functools.partial(_row_weights, framing, power, framing.corrections.of(SIGNED_GAIN))
    batches = functools.partial(framing.batches, weigh=weigh)
    values = traceless_values(framing.record, [operator], batches)[0][averaging.shots]
    extra = framing.corrections.error(SIGNED_GAIN, averaging, values)
    error = operator_error(averaging, operator, power, values) + extra
    return estimate_of(values @ averaging.weights, error, name)


def moment_variances(record: Record[Any], power: int) -> list[float]:
    """Return, for each source, about the variance of one shot's estimate of tr ρᵖ.

    It falls as 1/n for most states, and as 1/nᵖ for a flat spectrum. This is the geometric mean.
    """
    copies = [max(source.copies, power) for source in record.sources]
    return [1 / math.sqrt(n * math.perm(n, power) / math.factorial(power + 1)) / 2 for n in copies]
