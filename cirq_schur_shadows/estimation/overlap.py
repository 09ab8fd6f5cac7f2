"""tr(ρσ) from two records.

Each record estimates the other's mean matrix as an observable. The two give one value, and between
them its error. Shots that share a label may share random numbers, so they are never paired.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.base import Estimator
from cirq_schur_shadows.estimation.whole.frames import overlaps, split_axes
from cirq_schur_shadows.inputs.observables.actions import Action
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.statistics.estimate import Estimate


@dataclass(frozen=True, eq=False)
class FramesAction(Action):
    """The traceless part of Σ weight·vv† on some axes, for fewer vectors than their length."""

    axes: Sequence[int]
    vectors: Array
    weights: Array

    def _offset(self) -> float:
        return float(self.weights @ overlaps(self.vectors, self.vectors) / self.vectors.shape[1])

    def __call__(self, vectors: Array) -> Array:
        rows = split_axes(vectors, self.shape, self.axes).reshape(-1, self.vectors.shape[1])
        image = ((rows.conj() @ self.vectors.T).conj() * self.weights) @ self.vectors
        image -= self._offset() * rows
        order = [axis for axis in range(len(self.shape)) if axis not in self.axes] + [*self.axes]
        tensor = image.reshape(-1, *(self.shape[axis] for axis in order))
        restored: Array = tensor.transpose(0, *(1 + np.argsort(order))).reshape(vectors.shape)
        return restored

    def mean_square(self) -> float:
        total = 0.0
        for part in np.array_split(
            np.arange(len(self.vectors)), math.ceil(len(self.vectors) / 256)
        ):
            products = np.abs(self.vectors[part].conj() @ self.vectors.T) ** 2
            total += float(self.weights[part] @ products @ self.weights)
        return max(total / self.vectors.shape[1] - self._offset() ** 2, 0.0)


def overlap(
    first: Estimator[Outcomes],
    axes: Sequence[int],
    second: Estimator[Outcomes],
    other_axes: Sequence[int],
) -> Estimate:
    """Return tr(ρσ) of the qids at `axes` of the first record and `other_axes` of the second."""
    if not np.isin(first.record.law.setting, second.record.law.setting).any():
        return _of_independent(first, axes, second, other_axes).named("overlap")
    own, others = _halves(first.record, second.record)
    early, late = (
        _of_independent(first.take(own[side]), axes, second.take(others[1 - side]), other_axes)
        for side in (0, 1)
    )
    return ((early + late) / 2).named("overlap")


def _of_independent(
    first: Estimator[Outcomes],
    axes: Sequence[int],
    second: Estimator[Outcomes],
    other_axes: Sequence[int],
) -> Estimate:
    own, others = first.against(axes, second, other_axes), second.against(other_axes, first, axes)
    return own + others - (own.value + others.value) / 2


def _halves(first: Record[Outcomes], second: Record[Outcomes]) -> list[list[Array]]:
    """Deal the labels of both into two halves, and return each record's shots in each half."""
    labels, segments = (
        np.concatenate([getattr(first.law, name), getattr(second.law, name)])
        for name in ("setting", "segment")
    )
    owners = np.isin(labels, first.law.setting) + 2 * np.isin(labels, second.law.setting)
    dealt = pd.Index(pd.unique(labels[np.lexsort((labels, segments, owners))]))
    sides = [dealt.get_indexer(record.law.setting) % 2 for record in (first, second)]
    if any(side.min() == side.max() for side in sides):
        raise ValueError(
            "The two shadows share their settings, so their overlap needs at least two settings "
            "in each. Take more shots, or use another seed."
        )
    return [[np.flatnonzero(side == half) for half in (0, 1)] for side in sides]
