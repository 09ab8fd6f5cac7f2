"""The JSON at the head of a file: everything about a record but its arrays."""

from __future__ import annotations

import dataclasses
import json
from typing import Any

import cirq

from cirq_schur_shadows._checks import whole_number
from cirq_schur_shadows._version import __version__
from cirq_schur_shadows.inputs.system import System, checked_qids
from cirq_schur_shadows.records.blocks import BlockRecord
from cirq_schur_shadows.records.calibration import Calibration, Correction
from cirq_schur_shadows.records.shots import Shots
from cirq_schur_shadows.records.source import Job, Source
from cirq_schur_shadows.statistics.estimate import Estimate

FORMAT = "cirq-schur-shadows"
FORMAT_VERSION = 2

_ESTIMATE_FIELDS = ("value", "std_error", "degrees_of_freedom", "name", "resolution")


class ForeignFileError(ValueError):
    """The file is intact, but not one that this release reads."""


def header_of(record: Shots) -> dict[str, Any]:
    """Return the header that describes `record`."""
    position = {qid: number for number, qid in enumerate(record.system)}
    blocks = [[position[qid] for qid in block] for block in record.blocks]
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "system": _system_json(record.system),
        "blocks": blocks if isinstance(record, BlockRecord) else None,
        "sources": [_source_json(source) for source in record.sources],
        "jobs": [dataclasses.asdict(job) for job in record.jobs],
    }


def read_header(header: dict[str, Any]) -> tuple[dict[str, Any], tuple[System, ...]]:
    """Return a record's system, sources and jobs by name, and its blocks if it has any."""
    if whole_number(header["version"], "version") > FORMAT_VERSION:
        raise ForeignFileError(
            f"it has format version {header['version']}, newer than the {FORMAT_VERSION} that this "
            "release reads. Upgrade cirq-schur-shadows."
        )
    system, groups = _read_system(header["system"]), header.get("blocks") or ()
    if groups and sorted(place for group in groups for place in group) != list(range(len(system))):
        raise ValueError("its blocks do not make up its system")
    blocks = tuple(tuple(system[place] for place in group) for group in groups)
    fields = {
        "system": system,
        "sources": tuple(_read_source(each, system, blocks) for each in header["sources"]),
        "jobs": tuple(Job(**each) for each in header.get("jobs", ())),
    }
    return fields, blocks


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


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


def _estimate_json(estimate: Estimate) -> dict[str, Any]:
    return {name: getattr(estimate, name) for name in _ESTIMATE_FIELDS}


def _source_json(source: Source) -> dict[str, Any]:
    if (calibration := source.calibration) is None:
        return _fields(source)
    saved = {
        "copies": calibration.copies,
        "measurement": calibration.measurement,
        "rows": _estimate_json(calibration.rows),
        "orthogonal": _estimate_json(calibration.orthogonal),
        "corrections": [
            _fields(each) | {"factor": _estimate_json(each.factor)}
            for each in calibration.corrections
        ],
    }
    return _fields(source) | {"calibration": saved}


def _read_source(fields: dict[str, Any], system: System, blocks: tuple[System, ...]) -> Source:
    if saved := fields["calibration"]:
        saved |= {key: Estimate(**saved[key]) for key in ("rows", "orthogonal")}
        saved["corrections"] = tuple(map(_read_correction, saved.get("corrections", ())))
        if len(saved["corrections"]) not in ((len(blocks),) if blocks else (0, 1)):
            raise ValueError("a calibration does not match the blocks")
        fields["calibration"] = Calibration(**saved, system=system, blocks=blocks)
        fields["calibration"].factor("auto")
    for key in ("copies", "segments"):
        fields[key] = whole_number(fields[key], key)
    fields["qubits"] = tuple(fields.get("qubits", ()))
    return Source(**fields)


def _read_correction(fields: dict[str, Any]) -> Correction:
    rows = [tuple(map(float, row)) for row in (fields["weights"], *fields["deviations"])]
    if {len(row) for row in rows} != {len(Correction.ideal(2).weights)}:
        raise ValueError("a calibration has the wrong number of weights")
    fields.update(weights=rows[0], deviations=tuple(rows[1:]), factor=Estimate(**fields["factor"]))
    return Correction(**fields)
