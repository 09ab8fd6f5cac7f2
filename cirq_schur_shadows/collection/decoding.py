"""Turn a sampler's results into shots."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.keys import CALIBRATION, Key, ReleasedKey, read_key
from cirq_schur_shadows.collection.labels import Tally
from cirq_schur_shadows.collection.program import Program, source_of, symbol_names
from cirq_schur_shadows.collection.schemes.base import Readout, Scheme
from cirq_schur_shadows.collection.symbols import Point, real_value
from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.povm.continuous import redraw
from cirq_schur_shadows.povm.streams import InverseStream, ZigguratStream, digest, stable_labels
from cirq_schur_shadows.records.shots import Shots, random_settings, serials
from cirq_schur_shadows.records.source import Job, Source
from cirq_schur_shadows.schur.partitions import Partition

# Under a version 1 key, a fixed circuit's noise is seeded by this many of its first shots.
_RELEASED_SEED_SHOTS = 64


@dataclasses.dataclass(frozen=True)
class Decoder:
    """Decodes the results that have one measurement key."""

    key: Key | ReleasedKey
    text: str
    scheme: Scheme
    system: System
    source: Source

    def decode(
        self, result: cirq.Result, rng: np.random.Generator, stream: str = ""
    ) -> tuple[Shots, str]:
        """Return the shots, and a fingerprint of the random numbers that made them, or "".

        `stream` is that fingerprint, if the sampler told. `rng` labels the shots of a fixed
        circuit if they are too few to tell a replay from chance.
        """
        digits, segment = self._digits(result), self.key.segment
        if not len(digits):
            return self.scheme.empty(self.system, self.source), stream
        values, tally = self._values(result), Tally(digits, segment)
        origin = tally.origin(stream)
        seeding: Array
        if self.scheme.twirled:
            seeding = labels = np.full(len(digits), self.scheme.label(values))
        else:
            seeding = self._released_labels(digits, rng)
            labels = tally.labels(stream, int(seeding[0]))
            stream = stream or tally.stream()
        draw: Callable[[Array, Partition], Array]
        if isinstance(self.key, ReleasedKey):
            order = np.arange(len(digits))
            noise = ZigguratStream(digest(digits, seeding))
            draw = functools.partial(redraw, noise, canonical=False)
        else:
            order = tally.order
            draw = functools.partial(_redraw, InverseStream(tally.content + int(labels.min())))
        readout = Readout(digits, values, labels, segment, order, draw)
        record = self.scheme.decode(readout, self.system, self.source)
        return dataclasses.replace(record, serial=serials(labels, origin, tally.rank)), stream

    def _released_labels(self, digits: Array, rng: np.random.Generator) -> Array:
        """Return the labels that seed a version 1 key's noise. Otherwise, one random label."""
        if not isinstance(self.key, ReleasedKey):
            return random_settings(rng, 1)
        if len(digits) < _RELEASED_SEED_SHOTS:
            return random_settings(rng, len(digits))
        return stable_labels(digest(digits[:_RELEASED_SEED_SHOTS], self.key.segment), len(digits))

    @functools.cached_property
    def _shape(self) -> Array:
        return np.array([qid.dimension for qid in self.scheme.measured])

    def _digits(self, result: cirq.Result) -> Array:
        """Return a row per shot, with the columns in the scheme's order."""
        records, shape = np.asarray(result.records[self.text]), self._shape
        if records.shape[1:] != (1, len(shape)):
            raise ValueError(
                f"The result has records of shape {records.shape}, but this circuit measures "
                f"{len(shape)} qids once. It is from another circuit, or from a faulty sampler."
            )
        digits = records[:, 0].astype(np.uint8)
        if ((digits >= shape) | (digits != records[:, 0])).any():
            raise ValueError(
                f"The result has outcomes that qids of shape {tuple(shape.tolist())} cannot give."
            )
        if isinstance(self.key, Key) and self.key.sites:
            digits = digits[:, np.argsort([position for _, position in self.key.sites])]
        return digits

    def _values(self, result: cirq.Result) -> dict[str, float]:
        """Return the twirl's values. The parts of its number may be missing."""
        numbers = {name: result.params.value_of(name) for name in self.scheme.number_symbols}
        known = [name for name, value in numbers.items() if not cirq.is_parameterized(value)]
        return _values_of(result, [*self.scheme.symbols, *known], "twirl")


def _redraw(stream: InverseStream, frames: Array, partition: Partition) -> Array:
    return frames if len(partition) == 1 else redraw(stream, frames, partition)


def _values_of(result: cirq.Result, names: Sequence[str], what: str) -> dict[str, float]:
    values = {name: result.params.value_of(name) for name in names}
    if missing := [name for name, value in values.items() if not _is_number(value)]:
        shown = f"{missing[:6]}{' and others' * (len(missing) > 6)}"
        raise ValueError(
            f"The result's params give no value for {shown}, so its {what} is unknown. Pass the "
            "values to the sampler as a sweep, and do not resolve the circuit first."
        )
    return {name: real_value(value, name) for name, value in values.items()}


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or not cirq.is_parameterized(value)


def job_of(result: cirq.Result, stream: str) -> Job:
    """Return the job that gave `result`."""
    name = getattr(result, "job_id", "")
    return Job(name, True, stream) if name and isinstance(name, str) else Job(stream=stream)


def decode_results(
    program: Program, results: Any, rng: np.random.Generator, *, calibration: bool = False
) -> Shots:
    """Return the shots of results obtained elsewhere, each with the source that its key names.

    They must all be of the user's state, or with `calibration` all of a calibration.
    """
    points: set[tuple[float, ...]] = set()
    decoders: dict[str, Decoder | None] = {}
    records: list[Shots] = []
    jobs: dict[tuple[str, str], Job] = {}
    for result in _flattened(results):
        for text in result.records.keys() - decoders.keys():
            decoders[text] = _decoder_for(program, text)
        found = [decoder for text in result.records if (decoder := decoders[text])]
        if not found:
            raise ValueError(
                f"The result has the keys {list(result.records)}, and none like "
                f"{str(program.keys[0])!r}. Decode it with a collector of the same system, copies, "
                "blocks, twirl and compilation."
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
        return program.scheme.empty(program.experiment.system, program.source({}))
    return dataclasses.replace(records[0].join(records), jobs=tuple(jobs.values()))


def _decoder_for(program: Program, text: str) -> Decoder | None:
    """Return the decoder for a key, or None if it is not of this experiment."""
    experiment, request, key = program.experiment, program.experiment.request, read_key(text)
    asked = request.compiled, request.copies, program.scheme.twirled
    if key is None or (key.compiled, key.copies, key.twirled) != asked:
        return None
    if isinstance(key, ReleasedKey):
        name = request.released_name(key.compiled, key.twirled)
        if name is None or (key.shape, key.segments) != (request.shape, experiment.segments):
            return None
        # The key names no qubits. So the source names none, and is taken to be laid out as here.
        scheme = request.build(name, key.twirled)
        measurement = experiment.measurement(scheme, released=True)
        named = dataclasses.replace(
            program.keys[0], circuit=name, measurement=measurement.fingerprint, sites=()
        )
        return Decoder(
            key, text, scheme, experiment.system, source_of(named, scheme, experiment, {})
        )
    if key.outline != experiment.outline:
        return None
    same = key.circuit == program.scheme.name
    scheme = program.scheme if same else request.build(key.circuit, key.twirled)
    source = source_of(key, scheme, experiment, {})
    if (key.measurement, key.preparation) == (program.measurement.fingerprint, program.preparation):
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
    values = _values_of(result, list(names.values()), "preparation")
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
