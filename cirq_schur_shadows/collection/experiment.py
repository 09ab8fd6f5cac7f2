"""What a collector was asked for, checked and brought to one form."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import whole_number
from cirq_schur_shadows.collection.schemes.base import Scheme
from cirq_schur_shadows.collection.schemes.choice import Request, swap_test_of
from cirq_schur_shadows.collection.targets import Target
from cirq_schur_shadows.hardware.layout import Layout
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.records.record import qids_of


@dataclass(frozen=True)
class PlacedScheme:
    """A scheme on the qids that it runs on. A calibration holds for one `fingerprint`."""

    scheme: Scheme
    layout: Layout
    fingerprint: str


@dataclass(frozen=True)
class Experiment:
    """The copies to prepare, the blocks to measure, and where."""

    preparation: Preparation
    request: Request
    target: Target

    @classmethod
    def of(
        cls,
        preparation: Preparation,
        measurement: Measurement,
        target: Target,
        twirl: bool | None,
        rank: int,
    ) -> Experiment:
        """Check `measurement` against the preparation. `twirl` and `rank` are as in `Request`."""
        request = Request(measurement, target.compiled, target.device is not None, twirl, rank)
        experiment = cls(preparation, request, target)
        if swap_test_of(measurement) and experiment.population:
            raise ValueError(
                "Got a population, but a swap test gives moments only if the copies are the same "
                "state. Pass one circuit, or leave out swap_test."
            )
        if len(experiment.blocks) > 1 and measurement.copies > 1 and experiment.population:
            raise ValueError(
                "Got a population with two copies and several blocks, but estimates across blocks "
                "need both copies to be the same state. Use copies=1, or leave out blocks."
            )
        return experiment

    @property
    def system(self) -> System:
        """The qids that hold the state."""
        return self.preparation.system

    @property
    def blocks(self) -> tuple[System, ...]:
        """The qids of each block."""
        return qids_of(self.request.measurement.blocks, self.system)

    @functools.cached_property
    def population(self) -> bool:
        """Whether the copies have differing preparations."""
        first, *others = self.preparation.circuits
        return any(circuit != first for circuit in others)

    @property
    def segments(self) -> int:
        """The number of segments."""
        return max(1, len(self.preparation.circuits) // self.request.copies)

    @functools.cached_property
    def outline(self) -> str:
        """A hash of what a result must share with this experiment, to be decoded for it."""
        return self.request.outline(sorted(range(len(self.system)), key=self.system.__getitem__))

    def copies(self, scheme: Scheme) -> list[cirq.Circuit]:
        """Return the circuit that prepares each segment's copies, on logical qids."""
        size, circuits = self.request.copies, self.preparation.circuits
        circuits = circuits * size if len(circuits) == 1 else circuits
        return [
            self.target.copies(scheme, self.preparation, circuits[start : start + size])
            for start in range(0, len(circuits), size)
        ]

    def place(self, scheme: Scheme, *, by_cirq: bool = False) -> PlacedScheme:
        """Lay `scheme` out on the target. `by_cirq` asks for Cirq's router on a device."""
        return PlacedScheme(scheme, *self.target.lay_out(scheme, self.preparation, by_cirq))


def read_population(preparation: Any, copies: int | None) -> tuple[list[Any], int]:
    """Return the one circuit, or that of each copy, and the copies per shot."""
    if _is_array(preparation):
        raise TypeError(
            "A collector runs a cirq.Circuit, but got an array of numbers. Pass a state vector or "
            "a density matrix to simulate_shadow. Or prepare a vector with "
            "cirq.Circuit(cirq.StatePreparationChannel(np.array(vector)).on(*qubits))."
        )
    if isinstance(preparation, cirq.AbstractCircuit) or not isinstance(preparation, Iterable):
        if copies is None:
            raise ValueError("Say how many copies a shot measures together, such as copies=2.")
        return [preparation], whole_number(copies, "copies")
    circuits = list(preparation)
    if not circuits:
        raise ValueError("The population is empty. Give one circuit per copy.")
    copies = len(circuits) if copies is None else whole_number(copies, "copies")
    if len(circuits) % copies:
        raise ValueError(
            f"A population of size {len(circuits)} cannot be cut into segments of {copies}. "
            "copies must divide its size. For identical copies, pass the circuit without a list."
        )
    return circuits, copies


def _is_array(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(value.dtype != object)
    listed = isinstance(value, list | tuple) and len(value) > 0
    return listed and (isinstance(value[0], numbers.Number) or _is_array(value[0]))
