"""The circuits of a run, and the text in which a shadow carries them."""

from __future__ import annotations

import base64
import dataclasses
import functools
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cirq
import sympy

from cirq_schur_shadows._memory import memory_limit
from cirq_schur_shadows.collection.experiment import Experiment, Measurement
from cirq_schur_shadows.collection.keys import Key, sites_of
from cirq_schur_shadows.collection.schemes.base import Scheme
from cirq_schur_shadows.collection.symbols import Point, fingerprint_at, names_in_circuit
from cirq_schur_shadows.hardware import google
from cirq_schur_shadows.hardware.layout import Layout
from cirq_schur_shadows.inputs.system import require_same_system
from cirq_schur_shadows.records.source import MIXED, Source
from cirq_schur_shadows.shadows.shadow import Shadow


@dataclass(frozen=True)
class Program:
    """A measurement, and the circuit that runs before it in each segment.

    Attributes:
        prepared: Those circuits, on the qids that they run on.
        preparation: Their name in the key: a fingerprint, or that of a calibration.
        population: Whether the copies have differing preparations.
    """

    experiment: Experiment
    measurement: Measurement
    prepared: Sequence[cirq.Circuit]
    preparation: str
    population: bool = False

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        measurement: Measurement,
        prepared: Sequence[cirq.Circuit] = (),
    ) -> Program:
        """Return the program that measures the user's state. Place it, unless `prepared` has."""
        if not prepared:
            scheme, target = measurement.scheme, experiment.target
            names = symbol_names(experiment, scheme)
            moved = {old: sympy.Symbol(new) for old, new in names.items() if old != new}
            placed = (
                target.place(measurement.layout, copies, experiment.preparation)
                for copies in experiment.copies(scheme)
            )
            prepared = [cirq.resolve_parameters(circuit, moved, False) for circuit in placed]
        preparation = experiment.preparation.fingerprint
        return cls(experiment, measurement, prepared, preparation, experiment.population)

    @property
    def scheme(self) -> Scheme:
        """The way in which the copies are measured."""
        return self.measurement.scheme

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
            measurement=self.measurement.fingerprint,
            preparation=self.preparation,
            population=self.population,
            segments=count,
            sites=() if target.device is None else sites_of(self.measurement.layout.measured),
        )
        return [dataclasses.replace(first, segment=segment) for segment in range(count)]

    @functools.cached_property
    def circuits(self) -> list[cirq.Circuit]:
        """The whole circuit of a shot, for each segment."""
        layout = self.measurement.layout
        measured = self.experiment.target.in_reading_order(layout.measured)
        return [
            cirq.Circuit.from_moments(
                *prepared, *layout.gates, cirq.measure(*measured, key=str(key))
            )
            for prepared, key in zip(self.prepared, self.keys)
        ]

    def validated(self) -> Program:
        """Return this program, if its target can run it."""
        for circuit in self.circuits:
            self.experiment.target.validate(circuit)
        return self

    @functools.cached_property
    def durations(self) -> list[cirq.Duration]:
        """How long each segment's shot takes, or nothing if that is unknown. Waits keep symbols."""
        return [time for time in map(self.experiment.target.duration, self.circuits) if time]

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
        target, layout = self.experiment.target, self.measurement.layout
        if not target.compiled:
            return ""
        content = {
            "start": list(layout.start.items()),
            "gates": layout.gates,
            "measured": layout.measured,
            "cz_count": layout.measurement_cz_count,
            "fingerprint": self.measurement.fingerprint,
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


def symbol_names(experiment: Experiment, scheme: Scheme) -> dict[str, str]:
    """Return the name that each of the user's symbols has in a shot's circuit."""
    return names_in_circuit(experiment.preparation.symbols, scheme.symbols + scheme.number_symbols)


def source_of(key: Key, scheme: Scheme, experiment: Experiment, point: Point) -> Source:
    """Return the source of the shots that were measured under `key`."""
    return Source(
        method=key.method,
        copies=key.copies,
        continuous=scheme.twirled and not scheme.clifford,
        population=key.population,
        segments=key.segments,
        measurement=key.measurement,
        preparation=fingerprint_at(key.preparation, point),
        clifford=scheme.clifford,
        circuit=key.circuit,
        qubits=experiment.target.qubit_names([site for site, _ in key.sites]),
    )


def restore(current: Program, source: Source) -> tuple[Measurement, Sequence[cirq.Circuit]] | None:
    """Return the measurement that made `source`, and its placed preparations if they were kept.

    None means that it is not of this experiment. Where the source kept no circuit, the measurement
    is laid out again, and its fingerprint tells whether that gave the same.
    """
    experiment, request = current.experiment, current.experiment.request
    asked = experiment.target.method, request.copies, current.scheme.twirled
    if (source.method, source.copies, source.twirled) != asked:
        return None
    name = source.circuit or request.released_name(experiment.target.compiled, source.twirled)
    if name is None:
        return None
    same = name == current.scheme.name
    scheme = current.scheme if same else request.build(name, source.twirled)
    if source.program:
        return _unpacked(source.program, scheme, experiment)
    if same and source.measurement == current.measurement.fingerprint:
        return current.measurement, ()
    return experiment.measurement(scheme, released=not source.qubits), ()


def program_of_shadow(current: Program, shadow: Shadow) -> Program:
    """Return the program that made `shadow`, which must be of this experiment."""
    if not isinstance(shadow, Shadow):
        raise TypeError(f"shadow must be a Shadow, but got a {type(shadow).__name__}.")
    experiment, source = current.experiment, shadow.sources[0]
    require_same_system(experiment.system, shadow.system, "The shadow")
    single = {each.measurement for each in shadow.sources} == {source.measurement} != {MIXED}
    restored = single and shadow.blocks == experiment.blocks and restore(current, source)
    if not restored:
        raise ValueError(
            f"{shadow!r} was not made by one circuit with this collector's copies, blocks, twirl "
            "and device. Calibrate each part of a merge with a collector like its own."
        )
    if restored[0].fingerprint != source.measurement:
        raise ValueError(
            "The shadow does not carry its circuit, and this collector does not lay it out in the "
            "same way. Pass the device_qubits and device_errors that the shots were taken with."
        )
    measurement, placed = restored
    # A point of a sweep carries the symbols, and this collector may have their values.
    resolved = any(map(cirq.is_parameterized, placed)) and not experiment.preparation.symbols
    return Program.of(experiment, measurement, () if resolved else placed)


def _unpacked(
    text: str, scheme: Scheme, experiment: Experiment
) -> tuple[Measurement, Sequence[cirq.Circuit]]:
    try:
        plain = zlib.decompressobj().decompress(base64.b64decode(text), memory_limit() // 16)
        saved = cirq.read_json(json_text=plain.decode())
        measured, prepared = tuple(saved["measured"]), saved.get("prepared", ())
        layout = Layout(dict(saved["start"]), saved["gates"], measured, saved["cz_count"])
        used = layout.gates.all_qubits().union(measured, *(c.all_qubits() for c in prepared))
        measurement = Measurement(scheme, layout, saved["fingerprint"])
    except (zlib.error, AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"The circuit that these shots carry cannot be read: {error}") from error
    experiment.target.require_on_offer(used)
    return measurement, prepared
