"""Decode results that were obtained elsewhere, each by the circuit that its key names."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows.collection.decoder import Decoder, job_of, values_of
from cirq_schur_shadows.collection.keys import read_key
from cirq_schur_shadows.collection.program import Program, source_of, symbol_names
from cirq_schur_shadows.collection.symbols import Point
from cirq_schur_shadows.compat.results import version_1_decoder
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import CALIBRATION, Job, Source


def decode_results(
    program: Program, results: Any, rng: np.random.Generator, *, calibration: bool = False
) -> Record[Outcomes]:
    """Return the shots of results obtained elsewhere, each with the source that its key names.

    They must all be of the user's state, or with `calibration` all of a calibration.
    """
    points: set[tuple[float, ...]] = set()
    decoders: dict[str, Decoder | None] = {}
    records: list[Record[Outcomes]] = []
    jobs: dict[tuple[str, str], Job] = {}
    for result in _flattened(results):
        for text in result.records.keys() - decoders.keys():
            decoders[text] = _decoder_for(program, text)
        found = [decoder for text in result.records if (decoder := decoders[text])]
        if not found:
            raise ValueError(
                f"The result has the keys {list(result.records)[:10]}, and none like "
                f"{str(program.keys[0])!r}. Decode it with a collector of the same system, copies, "
                "blocks, swap_test, twirl and compilation."
            )
        for decoder in found:
            _require_kind(decoder.source, calibration)
            point = _point_of(program, decoder, result)
            points.add(tuple(point.values()))
            record, stream = _at_point(program, decoder, point).decode(result, rng)
            records.append(record)
            if (job := job_of(result, stream)).remote or stream:
                # A result that is decoded twice is one job, and no replay.
                jobs.setdefault(
                    (job.name, stream), dataclasses.replace(job, token=stream or job.token)
                )
    if len({record.sources[0].preparation for record in records}) > 1 or len(points) > 1:
        raise ValueError(
            "The results are of several preparations, or of several points of a sweep, and one "
            "shadow would average them. Decode the results of each on their own."
        )
    if not records:
        return Record.empty(program.experiment.system, program.source({}))
    return Record.join(records).with_law(jobs=tuple(jobs.values()))


def _decoder_for(program: Program, text: str) -> Decoder | None:
    """Return the decoder for a key, or None if it is not of this experiment."""
    experiment, request, key = program.experiment, program.experiment.request, read_key(text)
    if key is None:
        return version_1_decoder(program, text)
    asked = request.compiled, request.copies, experiment.outline
    ours = (key.compiled, key.copies, key.outline) == asked
    if not (ours and request.takes(key.circuit, key.twirled, program.scheme)):
        return None
    same = key.circuit == program.scheme.name
    scheme = program.scheme if same else request.build(key.circuit, key.twirled)
    source = source_of(key, scheme, experiment, {})
    if (key.measurement, key.preparation) == (program.placed.fingerprint, program.preparation):
        source = dataclasses.replace(source, program=program.packed)
    return Decoder(key, text, scheme, experiment.system, source)


def _require_kind(source: Source, calibration: bool) -> None:
    if source.preparation.startswith(CALIBRATION) != calibration:
        kind, method = (
            ("the state", "decode") if calibration else ("a calibration", "decode_calibration")
        )
        raise ValueError(f"Some of the results are of {kind}. Pass those to {method}.")


def _point_of(program: Program, decoder: Decoder, result: cirq.Result) -> Point:
    """Return the values of the preparation's symbols, if the result is of this preparation."""
    names = symbol_names(program.experiment, decoder.scheme)
    if not names or decoder.source.preparation != program.preparation:
        return {}
    values = values_of(result, list(names.values()), "preparation")
    return {old: values[new] for old, new in names.items()}


def _at_point(program: Program, decoder: Decoder, point: Point) -> Decoder:
    """Return a decoder whose source names the values of the preparation's symbols."""
    if not point:
        return decoder
    preparation = program.source(point).preparation
    source = dataclasses.replace(decoder.source, preparation=preparation)
    return dataclasses.replace(decoder, source=source)


def _flattened(results: Any) -> Iterator[cirq.Result]:
    if isinstance(results, cirq.Result):
        yield results
    elif isinstance(results, Iterable) and not isinstance(results, str):
        for item in results:
            yield from _flattened(item)
    else:
        raise TypeError(f"decode takes cirq.Result objects, but got a {type(results).__name__}.")
