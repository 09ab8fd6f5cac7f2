"""Any real function f of a small reduced density matrix.

f sees the nearest true state to the unbiased matrix M. The shots are split into groups, and their
deviations, under random signs, imitate the noise in M. The mean change of f under that noise
estimates its bias, which is taken off. The gradient of f is an observable, whose error carries the
correlation with other estimates. What the gradient misses, and the size of the bias, are added.

The scale of f is that of the mean eigenvalue. Noise that is not small beside it spreads equal
eigenvalues apart, so the nearest state may be far purer than the truth. The estimate is then in
doubt, unless f has about the same value where those eigenvalues are equal.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.whole.linear import nearest_state
from cirq_schur_shadows.inputs.observables.operators import local_operator
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.povm.streams import stable_labels
from cirq_schur_shadows.statistics.averaging import Averaging
from cirq_schur_shadows.statistics.estimate import Estimate, estimate_of
from cirq_schur_shadows.statistics.uncertainty import Uncertainty

# The gradient takes 2·size² calls of the function, and as many diagonalizations.
MAX_SIZE = 64

_GROUPS = 32
# Fewer do not span even a qubit's three directions, so the error is unknown.
_MIN_GROUPS = 4
_RESAMPLES = 64
# Where f is flat, as a negativity is among separable states, look ever more errors away.
_REACHES = tuple(3.0**step for step in range(10))
_ROUNDING = 1e-11
# The most that noise may move an eigenvalue, as a share of the mean one.
_DOUBTFUL_SHARE = 0.5
# An eigenvalue stands out if it is above the mean of all lower ones by this many such moves.
_DISTINCT = 1.5

Function = Callable[[Array], Any]


def function_estimate(
    estimator: Estimator[Outcomes], function: Function, axes: Sequence[int], name: str
) -> Estimate:
    """Return the estimate of `function` of the state of the qids at `axes`."""
    shape = cirq.qid_shape(estimator.record.system)
    if (size := math.prod(shape[axis] for axis in axes)) > MAX_SIZE:
        raise SizeError(
            f"estimate_function takes reduced states of dimension {MAX_SIZE} at most, but these "
            f"qids have {size}. Ask for fewer qids, or use purity or renyi_entropy."
        )

    def at(matrices: Array) -> Array:
        return np.array([_checked(function(state)) for state in nearest_state(matrices)])

    averaging, matrix = estimator.averaging(), estimator.matrix(axes)
    plain = float(at(matrix[None])[0])
    origin = averaging.origin((name, *axes, plain))
    groups = min(_GROUPS, int(averaging.settings_per_stratum.min()))
    noises = _imitated_noise(estimator, averaging, axes, groups)
    # The truth is a state, so the noise is imitated around one.
    centre = nearest_state(matrix)
    for reach in _REACHES if noises.any() else ():
        changes = at(centre + reach * noises) - plain
        if np.abs(changes).max() > _ROUNDING * max(abs(plain), 1):
            break
    else:
        reason = "the shots show no change in the function"
        return estimate_of(plain, Uncertainty.unknown(reason, origin), name)
    gradient = _gradient(at, centre, math.sqrt(np.mean(np.abs(noises) ** 2)))
    (linear,) = estimator.estimates([local_operator([(gradient, axes)], shape)], [name])
    missed = changes / reach - np.einsum("ab,rba->r", gradient, noises).real
    # The mean square holds both the variance that is not linear and the squared bias. At a kink
    # it is all on one side, and a symmetric interval must reach as far as that side does.
    square = 2 * max(np.mean(np.maximum(side * missed, 0) ** 2) for side in (1, -1))
    slope = linear._error if np.abs(gradient).max() > _ROUNDING else Uncertainty()
    error = slope + Uncertainty.single(origin, math.sqrt(square), groups - 1)
    value = plain - changes.mean() * (reach == 1)
    if (shift := np.abs(np.linalg.eigvalsh(noises)).max(axis=1).mean()) > _DOUBTFUL_SHARE / size:
        (other,) = at(_flattened(matrix, _DISTINCT * shift)[None])
        if (other - value) ** 2 > error.variance:
            reason = (
                f"noise moves the state's eigenvalues by {shift:.2g}, and it would be {other:.2g} "
                "if those that cannot be told apart were equal"
            )
            error += Uncertainty.doubting(origin, other - value, reason)
    return estimate_of(value, error, name)


def _flattened(matrix: Array, gap: float) -> Array:
    """Replace the lowest eigenvalues by their mean, up to the last that is within `gap` of it."""
    values, vectors = np.linalg.eigh(matrix)
    means = np.cumsum(values) / np.arange(1, len(values) + 1)
    last = np.flatnonzero(values - means <= gap)[-1]
    values[: last + 1] = means[last]
    flat: Array = (vectors * values) @ vectors.conj().T
    return flat


def _checked(result: Any) -> float:
    array = np.asarray(result)
    if array.size != 1 or array.dtype.kind not in "biufc":
        raise TypeError(f"function must return one real number, but returned {result!r}.")
    number = complex(array.item())
    if not math.isfinite(abs(number)) or abs(number.imag) > 1e-7 * max(abs(number), 1):
        raise ValueError(
            f"function must return a finite real number, but returned {result}. It is given true "
            "density matrices, whose eigenvalues may be 0, or below it by rounding: clip them."
        )
    return number.real


def _imitated_noise(
    estimator: Estimator[Outcomes], averaging: Averaging, axes: Sequence[int], count: int
) -> Array:
    """Return matrices with about the covariance of the estimated one, in opposite pairs."""
    if count < _MIN_GROUPS:
        return np.zeros(1)
    group = averaging.groups(count)
    parts = np.array(
        [estimator.take(np.flatnonzero(group == g)).matrix(axes) for g in range(count)]
    )
    shares = np.bincount(group, averaging.weights)
    deviations = parts - np.tensordot(shares, parts, 1)
    deviations[np.abs(deviations) < 1e-13] = 0
    signs = 1 - 2 * (stable_labels(0, _RESAMPLES * count) % 2).reshape(_RESAMPLES, count)
    noises = np.tensordot(signs * shares / np.sqrt(1 - shares), deviations, 1)
    return np.concatenate([noises, -noises])


def _gradient(at: Callable[[Array], Array], matrix: Array, step: float) -> Array:
    """Return the Hermitian G with f(M + N) ≈ f(M) + tr(GN), over steps the size of the noise."""
    gradient = np.zeros_like(matrix)
    for row, column in np.ndindex(matrix.shape):
        unit = np.zeros_like(matrix)
        unit[row, column] = 1 if row <= column else 1j
        unit += unit.conj().T
        unit /= np.linalg.norm(unit)
        above, below = at(matrix + np.multiply.outer([step, -step], unit))
        gradient += unit * (above - below) / (2 * step)
    return gradient
