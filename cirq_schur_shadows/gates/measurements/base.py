"""What the measurements share: a circuit that is built on request, its keys and its size."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.gates.measurements.forms import Form, QubitForm, QuditForm
from cirq_schur_shadows.synthesis.logic.sections import (
    CircuitSize,
    Measure,
    Qids,
    Section,
    moments_of,
    qids_of,
    size_of,
)


@dataclass(frozen=True)
class PartitionOutcomes:
    """What the digits of some shots mean.

    Attributes:
        valid: Shape (shots,). False where no noiseless run gives the digits. The other arrays then
            hold no outcome for that shot.
        partitions: Shape (shots, rows). The row lengths, padded with zeros.
    """

    valid: Array
    partitions: Array


class ShotMeasurement:
    """A circuit that follows the preparations and the twirl, and ends in measurements.

    Args:
        copies: The qids of each copy. A copy's level is big-endian in them.
        qubits_only: Whether to use CZ, one-qubit gates, measurements and resets alone. The copies
            must then be qubits. Otherwise the gates are made for Cirq's simulators.
        levels: How many levels the state can occupy, if that is fewer than a copy has, as when a
            qudit is written in binary. It bounds the partition's rows, and so shortens the circuit.

    Attributes:
        dimension: That of a copy's qids. A twirl must act on all of it, and vectors lie in it.
        sections: The circuit, in parts that can be counted or built one by one. The last measures.
    """

    sections: list[Section]

    def __init__(
        self,
        copies: Sequence[Qids],
        *,
        qubits_only: bool = False,
        levels: int | None = None,
    ) -> None:
        self._copies = [tuple(copy) for copy in copies]
        self._shape = cirq.qid_shape(self._copies[0])
        self.dimension = math.prod(self._shape)
        self._form: Form = (
            QubitForm(self._copies, levels or self.dimension)
            if qubits_only
            else QuditForm(self._copies)
        )

    @functools.cached_property
    def qids(self) -> tuple[cirq.Qid, ...]:
        """The copies' qids, and then those that the measurement adds, which start in |0⟩."""
        return tuple(dict.fromkeys(sum(self._copies, ()) + qids_of(self.sections)))

    def size(self) -> CircuitSize:
        """Count `qids`, and the CZ gates and depth of `moments`, without building them."""
        return size_of(self.sections)._replace(qubits=len(self.qids))

    def state_size(self) -> int:
        """Return the most amplitudes that `cirq.Simulator` holds together, environments aside."""
        return self._form.state_size(self.qids)

    def moments(self) -> list[cirq.Moment]:
        """Build the circuit.

        Append the moments as they are, with `cirq.Circuit.from_moments`, and depths add exactly.

        Raises:
            SizeError: The circuit would not fit in memory.
        """
        return moments_of(self.sections)

    @property
    def digit_shape(self) -> tuple[int, ...]:
        """The dimension of each measured digit."""
        return tuple(qid.dimension for section in self._measures for qid in section.qids)

    def digits(self, records: Mapping[str, Array]) -> Array:
        """Return a result's `records` as one array, with a row per shot and a column per digit."""
        keys = (key for section in self._measures for key in section.keys)
        return np.hstack([records[key][:, 0] for key in keys]).astype(np.int64)

    @functools.cached_property
    def _measures(self) -> list[Measure]:
        return [section for section in self.sections if isinstance(section, Measure)]

    def _split(self, digits: Array) -> tuple[dict[str, Array], Array]:
        """Return each measurement's digits, and which shots have all theirs in range."""
        digits, shape = np.asarray(digits, np.int64), self.digit_shape
        if digits.ndim != 2 or digits.shape[1] != len(shape):
            raise ValueError(
                f"Need {len(shape):,} digits for each shot, but got the shape {digits.shape}."
            )
        in_range = np.asarray(((digits >= 0) & (digits < shape)).all(axis=1))
        edges = np.cumsum([len(section.qids) for section in self._measures])[:-1]
        parts = np.split(digits * in_range[:, None], edges, axis=1)
        return {section.name: part for section, part in zip(self._measures, parts)}, in_range
