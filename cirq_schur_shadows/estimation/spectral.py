"""What the partitions alone tell about the spectrum."""

from __future__ import annotations

import math

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.averaging import Averaging
from cirq_schur_shadows.records.estimate import Estimate
from cirq_schur_shadows.records.record import Record, pad_rows


def partition_obstacle(record: Record, copies: int) -> str | None:
    """Say why the partitions of shots with at least `copies` copies do not describe the state."""
    if any(source.population for source in record.sources):
        return "the copies of a population are not identical"
    if any(source.calibration for source in record.sources):
        return "a calibration does not correct partitions"
    if not (record.copies >= copies).any():
        return f"no shot has {copies} or more copies"
    return None


def require_partitions(record: Record, copies: int, name: str) -> None:
    """Refuse to estimate `name` from partitions that do not describe the state."""
    if obstacle := partition_obstacle(record, copies):
        raise ValueError(f"Cannot estimate {name} from the partitions: {obstacle}.")


def power_sum(record: Record, power: int, name: str) -> Estimate:
    """Return the unbiased estimate of tr ρ² or tr ρ³, from the contents c of the boxes.

    They are 2·Σc / (n(n−1)) and 3·(Σc² − n(n−1)/2) / (n(n−1)(n−2)), with c = column − row.
    """
    require_partitions(record, power, name)
    shots = np.flatnonzero(record.copies >= power)
    lengths, n = record.partitions[shots].astype(float), record.copies[shots].astype(float)
    first = -np.arange(lengths.shape[1], dtype=float)
    stop = first + lengths
    if power == 2:
        values = (stop * (stop - 1) - first * (first - 1)).sum(axis=1) / (n * (n - 1))
    else:
        squares = (stop * (stop - 1) * (2 * stop - 1) - first * (first - 1) * (2 * first - 1)) / 6
        values = 3 * (squares.sum(axis=1) - n * (n - 1) / 2) / (n * (n - 1) * (n - 2))
    # A shot with no readable partition counts as the maximally mixed state.
    values[lengths[:, 0] == 0] = float(record.dimension) ** (1 - power)
    averaging = Averaging(record, shots)
    settings = int(averaging.settings.max()) + 1
    if settings > 1 and np.ptp(values) == 0:
        # Every value lies between -1 and 1.
        return Estimate(float(values[0]), 0.0, settings - 1, name, resolution=2 / settings)
    return averaging.estimates(values[None], [0.0], [name])[0]


def mean_partition(record: Record) -> Array:
    """Return the average of λ/n, with d entries."""
    require_partitions(record, 1, "the spectrum")
    shots = np.flatnonzero(record.partitions[:, 0])
    fractions = record.partitions[shots] / record.copies[shots, None]
    mean = Averaging(record, shots).weights @ fractions
    padded: Array = pad_rows(mean[None], record.dimension)[0]
    return padded


def partitions_beat_matrix(record: Record) -> bool:
    """Compare bounds on the squared error of the spectrum from λ/n and from the density matrix.

    The first is k/n, however many shots there are. The second is the variance bound, summed over
    an orthonormal basis of observables.
    """
    if partition_obstacle(record, 2):
        return False
    weights, n, d = Averaging(record).weights, record.copies.astype(float), float(record.dimension)
    rows = np.count_nonzero(record.partitions, axis=1)
    return bool(weights @ (rows / n) < weights**2 @ (rows * d**2 / n**2 + 2 * d / n))


def renyi_entropy(purity: Estimate, base: float) -> Estimate:
    """Return −log(purity), with its error propagated to first order."""
    if purity.value <= 0:
        raise ValueError(
            f"The purity estimate is {purity}, so it has no logarithm. Take more shots."
        )
    slope = 1 / (purity.value * math.log(base))
    return Estimate(
        0.0 - math.log(purity.value, base),
        purity.std_error * slope,
        purity.degrees_of_freedom,
        "Rényi-2 entropy",
        purity.resolution * slope,
    )
