"""The circuits of a run, and the text in which a shadow carries them."""

from __future__ import annotations

import base64
import dataclasses
import functools
import itertools
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import cirq
import sympy

from cirq_schur_shadows.collection.experiment import Experiment, PlacedScheme
from cirq_schur_shadows.collection.keys import Key, sites_of
from cirq_schur_shadows.collection.schemes.base import Scheme
from cirq_schur_shadows.collection.symbols import Point, fingerprint_at, names_in_circuit
from cirq_schur_shadows.hardware import google
from cirq_schur_shadows.hardware.resources import Resources, cz_count
from cirq_schur_shadows.records.source import Drawing, Source, new_source
from cirq_schur_shadows.synthesis.logic.sections import size_of


@dataclass(frozen=True)
class Program:
    """A measurement, and the circuit that runs before it in each segment.

    Attributes:
        prepared: Those circuits, on the qids that they run on.
        preparation: Their name in the key: a fingerprint, or that of a calibration.
        population: Whether the copies have differing preparations.
        substitutes: For each segment, the gates that stand in for the twirl's, if any do.
    """

    experiment: Experiment
    placed: PlacedScheme
    prepared: Sequence[cirq.Circuit]
    preparation: str
    population: bool = False
    substitutes: Sequence[Mapping[cirq.Gate, cirq.Gate]] = ()

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        placed: PlacedScheme,
        prepared: Sequence[cirq.Circuit] = (),
    ) -> Program:
        """Return the program that measures the user's state. Place it, unless `prepared` has."""
        if not prepared:
            scheme, target = placed.scheme, experiment.target
            names = symbol_names(experiment, scheme)
            moved = {old: sympy.Symbol(new) for old, new in names.items() if old != new}
            circuits = (
                target.place(placed.layout, copies, experiment.preparation)
                for copies in experiment.copies(scheme)
            )
            prepared = [cirq.resolve_parameters(circuit, moved, False) for circuit in circuits]
        preparation = experiment.preparation.fingerprint
        return cls(experiment, placed, prepared, preparation, experiment.population)

    @property
    def scheme(self) -> Scheme:
        """The way in which the copies are measured."""
        return self.placed.scheme

    @functools.cached_property
    def keys(self) -> list[Key]:
        """The measurement key of each segment."""
        target, count = self.experiment.target, len(self.prepared)
        first = Key(
            method=target.method,
            circuit=self.scheme.name,
            copies=self.experiment.request.copies,
            twirled=self.scheme.twirled,
            outline=self.experiment.outline,
            measurement=self.placed.fingerprint,
            preparation=self.preparation,
            population=self.population,
            segments=count,
            sites=() if target.device is None else sites_of(self.placed.layout.measured),
        )
        return [dataclasses.replace(first, segment=segment) for segment in range(count)]

    @functools.cached_property
    def circuits(self) -> list[cirq.Circuit]:
        """The whole circuit of a shot, for each segment."""
        layout = self.placed.layout
        measured = self.experiment.target.in_reading_order(layout.measured)
        gates = [_substituted(layout.gates, each) for each in self.substitutes]
        return [
            cirq.Circuit.from_moments(*prepared, *own, cirq.measure(*measured, key=str(key)))
            for prepared, own, key in zip(
                self.prepared, gates or itertools.repeat(layout.gates), self.keys
            )
        ]

    def validated(self) -> Program:
        """Return this program, if its target can run it."""
        for circuit in self._on_device:
            self.experiment.target.validate(circuit)
        return self

    @property
    def _on_device(self) -> list[cirq.Circuit]:
        """Only a device has limits and times, so no other target needs the circuits yet."""
        return [] if self.experiment.target.device is None else self.circuits

    @functools.cached_property
    def qids(self) -> frozenset[cirq.Qid]:
        """Those of the widest segment."""
        return max((self.placed.layout.qids | each.all_qubits() for each in self.prepared), key=len)

    def resources(self) -> Resources:
        """Return the size of the largest segment, from its parts."""
        layout, times = self.placed.layout, self.durations
        size = size_of(layout.sections)
        swept = [time for time in times if cirq.is_parameterized(time)]
        return Resources(
            qubits=len(self.qids),
            cz_count=max(map(cz_count, self.prepared)) + size.cz_count,
            depth=max(map(len, self.prepared)) + size.depth + 1,
            measurement_cz_count=layout.measurement_cz_count,
            duration=swept[0] if swept else max(times, default=None),
        )

    @functools.cached_property
    def durations(self) -> list[cirq.Duration]:
        """How long each segment's shot takes, or nothing if that is unknown. Waits keep symbols."""
        return [time for time in map(self.experiment.target.duration, self._on_device) if time]

    def warn_if_too_long(self, points: Iterable[Point]) -> None:
        """Warn if a shot outlasts the device's limit, with the user's symbols at these points."""
        names = symbol_names(self.experiment, self.scheme)
        values = [{names[name]: value for name, value in point.items()} for point in points]
        times = (cirq.resolve_parameters(t, point) for t in self.durations for point in values)
        known = [time for time in times if not cirq.is_parameterized(time)]
        if known and (device := self.experiment.target.device):
            google.warn_if_too_long(max(known), device)

    def source(self, point: Point) -> Source:
        """Return the source of its shots, with the user's symbols at `point`."""
        source = source_of(self.keys[0], self.scheme, self.experiment, point)
        return dataclasses.replace(source, program=self.packed)

    @functools.cached_property
    def packed(self) -> str:
        """What compiling and placing chose, which another machine or day may not choose again."""
        target, layout = self.experiment.target, self.placed.layout
        if not target.compiled or (self.scheme.long and target.device is None):
            return ""
        content = {
            "start": list(layout.start.items()),
            "gates": layout.gates,
            "measured": layout.measured,
            "cz_count": layout.measurement_cz_count,
            "fingerprint": self.placed.fingerprint,
        }
        # A user's tags, or a custom device's qubits, may have no JSON. Those parts are built again.
        prepared = [] if target.device is None else self.prepared
        for attempt in (content | {"prepared": prepared}, content):
            try:
                text = cirq.to_json(attempt, indent=None)
            except (TypeError, ValueError):
                continue
            return base64.b64encode(zlib.compress(text.encode())).decode()
        return ""


def _substituted(circuit: cirq.Circuit, gates: Mapping[cirq.Gate, cirq.Gate]) -> cirq.Circuit:
    def replaced(operation: cirq.Operation) -> cirq.Operation:
        if operation.gate is None or not cirq.is_parameterized(operation):
            return operation
        return gates[operation.gate].on(*operation.qubits)

    return cirq.Circuit.from_moments(*(cirq.Moment(map(replaced, moment)) for moment in circuit))


def symbol_names(experiment: Experiment, scheme: Scheme) -> dict[str, str]:
    """Return the name that each of the user's symbols has in a shot's circuit."""
    return names_in_circuit(experiment.preparation.symbols, scheme.symbols + scheme.number_symbols)


def source_of(key: Key, scheme: Scheme, experiment: Experiment, point: Point) -> Source:
    """Return the source of the shots that were measured under `key`."""
    return new_source(
        key.method,
        scheme.realized(experiment.request.measurement),
        drawing=Drawing(order="drawn" if key.twirled else "unknown", repetitions=key.twirled),
        population=key.population,
        segments=key.segments,
        measurement=key.measurement,
        preparation=fingerprint_at(key.preparation, point),
        circuit=key.circuit,
        qubits=experiment.target.qubit_names([site for site, _ in key.sites]),
    )
