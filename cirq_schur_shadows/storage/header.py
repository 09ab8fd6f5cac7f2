"""The JSON at the head of a file: everything about a record but its arrays."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Mapping
from typing import Any, TypeVar

import cirq

from cirq_schur_shadows._checks import whole_number
from cirq_schur_shadows._version import __version__
from cirq_schur_shadows.inputs.system import System, checked_qids
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.known import MEASUREMENTS
from cirq_schur_shadows.measurements.outcomes import Outcomes, require
from cirq_schur_shadows.records.calibration import Calibration, Correction
from cirq_schur_shadows.records.record import Record, qids_of
from cirq_schur_shadows.records.source import Drawing, Job, Source, new_source
from cirq_schur_shadows.statistics.estimate import Estimate

FORMAT = "cirq-schur-shadows"
FORMAT_VERSION = 3

Value = TypeVar("Value")

# The fields that are not saved, because others give them.
_IMPLIED = {
    Source: ("copies", "continuous", "clifford"),
    Measurement: ("shape", "blocks", "by_blocks"),
    Calibration: ("system", "blocks"),
}


class ForeignFileError(ValueError):
    """The file is intact, but not one that this release reads."""


def known(names: Mapping[str, Value], name: str, what: str) -> Value:
    """Return what a name in a file stands for, or say that a later release wrote it."""
    if name not in names:
        raise ForeignFileError(
            f"it has the {what} {name!r}, which this release does not know. Upgrade "
            "cirq-schur-shadows."
        )
    return names[name]


def header_of(record: Record[Outcomes]) -> dict[str, Any]:
    """Return the header that describes `record`."""
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "system": _system_json(record.system),
        "blocks": record.sources[0].definition.blocks,
        "outcomes": [outcomes.description for outcomes in record.outcomes],
        "sources": _plain(record.sources),
        "jobs": _plain(record.law.jobs),
    }


def _plain(value: Any) -> Any:
    """Return `value` with each dataclass in it replaced by a dictionary of its fields."""
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if not dataclasses.is_dataclass(value):
        return value
    implied = [name for kind in _IMPLIED if isinstance(value, kind) for name in _IMPLIED[kind]]
    names = [field.name for field in dataclasses.fields(value) if field.name not in implied]
    plain = {name: _plain(getattr(value, name)) for name in names}
    return {"name": value.name} | plain if isinstance(value, Measurement) else plain


def _built(kind: Any, fields: dict[str, Any], **others: Any) -> Any:
    """Return the dataclass with these fields. Lists become tuples."""
    names = dict.fromkeys(field.name for field in dataclasses.fields(kind))
    for name in fields:
        known(names, name, "field")
    return kind(**{name: _frozen(value) for name, value in fields.items()} | others)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def read_header(header: dict[str, Any]) -> tuple[System, tuple[Source, ...], tuple[Job, ...]]:
    """Return the system, the sources and the jobs."""
    system, blocks = _read_system(header["system"]), _frozen(header["blocks"])
    places = sorted(place for group in blocks for place in group)
    require(places == list(range(len(system))), "its blocks do not make up its system")
    require(bool(header["sources"]), "it has no source")
    layout = {"shape": cirq.qid_shape(system), "blocks": blocks}
    sources = tuple(_read_source(each, system, layout) for each in header["sources"])
    return system, sources, tuple(_built(Job, each) for each in header["jobs"])


def _system_json(system: System) -> Any:
    try:
        text = cirq.to_json(system, indent=None)
        restored = _read_system(json.loads(text))
    except (TypeError, ValueError) as error:
        raise ValueError(f"Cannot save the qids {system}, which need Cirq JSON: {error}") from error
    if restored != system:
        raise ValueError(f"Cannot save the qids {system}: Cirq JSON restores them as {restored}.")
    return json.loads(text)


def _read_system(value: Any) -> System:
    """Return the qids in a header. No other type of Cirq's JSON is built."""

    def qid_types_only(cirq_type: str) -> Any:
        for resolver in cirq.DEFAULT_RESOLVERS:
            found = resolver(cirq_type)
            if isinstance(found, type) and issubclass(found, cirq.Qid):
                return found
        raise ForeignFileError(
            f"its system has a {cirq_type!r}. Import the package that defines it."
        )

    qids = cirq.read_json(json_text=json.dumps(value), resolvers=[qid_types_only])
    return checked_qids(qids, "system")


def _read_source(fields: dict[str, Any], system: System, layout: dict[str, Any]) -> Source:
    saved = fields.pop("definition")
    kind = known(MEASUREMENTS, saved.pop("name"), "measurement")
    definition = _built(kind, saved, **layout, copies=whole_number(saved["copies"], "copies"))
    implied = new_source("", definition)
    return _built(  # type: ignore[no-any-return]
        Source,
        fields,
        **{name: getattr(implied, name) for name in (*_IMPLIED[Source], "definition")},
        segments=whole_number(fields["segments"], "segments"),
        drawing=_built(Drawing, fields["drawing"]),
        calibration=fields["calibration"]
        and _read_calibration(fields["calibration"], system, definition),
    )


def _read_calibration(fields: dict[str, Any], system: System, of: Measurement) -> Calibration:
    corrections = tuple(
        _built(Correction, each, factor=_built(Estimate, each["factor"]))
        for each in fields.get("corrections", ())
    )
    blocks = qids_of(of.blocks, system) if len(of.blocks) > 1 else ()
    fits = len(corrections) == len(of.blocks) or not (corrections or blocks)
    require(fits, "a calibration does not match the blocks")
    sizes = {len([*map(float, row)]) for c in corrections for row in (c.weights, *c.deviations)}
    require(sizes <= {of.correction_size}, "a calibration has the wrong number of weights")
    factors = {key: _built(Estimate, fields[key]) for key in ("rows", "orthogonal")}
    calibration: Calibration = _built(
        Calibration, fields, **factors, system=system, blocks=blocks, corrections=corrections
    )
    calibration.factor("auto")
    return calibration
