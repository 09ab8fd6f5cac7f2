"""Build again the program that made some saved shots."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Sequence

import cirq

from cirq_schur_shadows._memory import memory_limit
from cirq_schur_shadows.collection.experiment import Experiment, PlacedScheme
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.collection.schemes.base import Scheme
from cirq_schur_shadows.collection.schemes.choice import swap_test_of
from cirq_schur_shadows.compat.results import version_1_circuit
from cirq_schur_shadows.hardware.layout import Layout
from cirq_schur_shadows.inputs.system import require_same_system
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.records.source import MIXED, Source
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.synthesis.logic.sections import Built


def restore(current: Program, source: Source) -> tuple[PlacedScheme, Sequence[cirq.Circuit]] | None:
    """Return the measurement that made `source`, and its placed preparations if they were kept.

    None means that it is not of this experiment. Where the source kept no circuit, the measurement
    is laid out again, and its fingerprint tells whether that gave the same.
    """
    experiment, request = current.experiment, current.experiment.request
    asked = experiment.target.method, request.copies, swap_test_of(request.measurement)
    if (source.method, source.copies, swap_test_of(source.definition)) != asked:
        return None
    name = source.circuit or version_1_circuit(current)
    same = name == current.scheme.name
    if not (name and request.takes(name, source.twirled, current.scheme)):
        return None
    if isinstance(request.measurement, Slots) and not same:
        return None
    scheme = current.scheme if same else request.build(name, source.twirled)
    if source.program:
        return _unpacked(source.program, scheme, experiment)
    if same and source.measurement == current.placed.fingerprint:
        return current.placed, ()
    return experiment.place(scheme, by_cirq=not source.qubits), ()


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
) -> tuple[PlacedScheme, Sequence[cirq.Circuit]]:
    try:
        plain = zlib.decompressobj().decompress(base64.b64decode(text), memory_limit() // 16)
        saved = cirq.read_json(json_text=plain.decode())
        measured, prepared = tuple(saved["measured"]), saved.get("prepared", ())
        layout = Layout(dict(saved["start"]), [Built(saved["gates"])], measured, saved["cz_count"])
        used = layout.qids.union(*(c.all_qubits() for c in prepared))
        measurement = PlacedScheme(scheme, layout, saved["fingerprint"])
    except (zlib.error, AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"The circuit that these shots carry cannot be read: {error}") from error
    experiment.target.require_on_offer(used)
    return measurement, prepared
