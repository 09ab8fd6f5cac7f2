"""Turn one result of a known circuit into shots."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.keys import Key
from cirq_schur_shadows.collection.labels import Tally
from cirq_schur_shadows.collection.schemes.base import Readout, Scheme, Values
from cirq_schur_shadows.collection.symbols import real_value
from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.povm.continuous import redraw
from cirq_schur_shadows.povm.streams import InverseStream
from cirq_schur_shadows.records.law import Law, random_settings, serials
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import Job, Source
from cirq_schur_shadows.schur.partitions import Partition


@dataclass(frozen=True)
class Decoder:
    """Decodes the results whose measurement has the name `text`, which stands for `key`."""

    key: Key
    text: str
    scheme: Scheme
    system: System
    source: Source

    def decode(
        self, result: cirq.Result, rng: np.random.Generator, stream: str = ""
    ) -> tuple[Record[Outcomes], str]:
        """Return the shots, and a fingerprint of the random numbers that made them, or "".

        `stream` is that fingerprint, if the sampler told. `rng` labels the shots of a fixed
        circuit if they are too few to tell a replay from chance.
        """
        digits = self._digits(result)
        if not len(digits):
            return Record.empty(self.system, self.source), stream
        values, tally = self._values(result), Tally(digits, self.key.segment)
        if self.scheme.twirled:
            salts = labels = np.full(len(digits), self.scheme.label(values))
        else:
            salts = self._salts(digits, rng)
            labels = tally.labels(stream, int(salts[0]))
        serial = serials(labels, tally.origin(stream), tally.rank)
        law = Law.of(self.source, labels, self.key.segment, serial)
        outcomes = self.scheme.decode(self._readout(digits, values, tally, labels, salts))
        stream = stream or ("" if self.scheme.twirled else tally.stream())
        return Record.of(self.system, law, outcomes), stream

    def _salts(self, digits: Array, rng: np.random.Generator) -> Array:
        """Return numbers whose first keeps a fixed circuit's small results apart."""
        return random_settings(rng, 1)

    def _readout(
        self, digits: Array, values: Values, tally: Tally, labels: Array, salts: Array
    ) -> Readout:
        """Return the shots, with noise that does not depend on their order."""
        noise = InverseStream(tally.content + int(labels.min()))
        return Readout(digits, values, tally.order, functools.partial(_redraw, noise))

    @functools.cached_property
    def _shape(self) -> Array:
        qids = *self.scheme.earlier_keys.values(), *self.scheme.measured
        return np.array([qid.dimension for qid in qids])

    def _digits(self, result: cirq.Result) -> Array:
        """Return a row per shot, with the columns in the scheme's order."""
        records, shape = _records(result, self.text, len(self.scheme.measured)), self._shape
        if self.key.sites:
            records = records[:, np.argsort([position for _, position in self.key.sites])]
        if keys := self.scheme.earlier_keys:
            records = np.hstack([*(_records(result, key, 1) for key in keys), records])
        digits = records.astype(np.uint8)
        exact = records.dtype in (bool, np.uint8) or (digits == records).all()
        if not exact or (digits.max(axis=0, initial=0) >= shape).any():
            raise ValueError(
                f"The result has outcomes that qids of shape {tuple(shape.tolist())} cannot give."
            )
        return digits

    def _values(self, result: cirq.Result) -> dict[str, float]:
        """Return the twirl's values. The parts of its number may be missing."""
        numbers = {name: result.params.value_of(name) for name in self.scheme.number_symbols}
        known = [name for name, value in numbers.items() if not cirq.is_parameterized(value)]
        return values_of(result, [*self.scheme.symbols, *known], "twirl")


def _records(result: cirq.Result, key: str, count: int) -> Array:
    """Return the digits of one measurement of `count` qids, as (shots, count)."""
    if key not in result.records:
        raise ValueError(
            f"The result lacks the key {key!r}. Keep all of the circuit's measurements in it."
        )
    records = np.asarray(result.records[key])
    if records.shape[1:] != (1, count):
        raise ValueError(
            f"The result has records of shape {records.shape}, but this circuit measures "
            f"{count} qids once. It is from another circuit, or from a faulty sampler."
        )
    return records[:, 0]


def _redraw(stream: InverseStream, frames: Array, partition: Partition) -> Array:
    return frames if len(partition) == 1 else redraw(stream, frames, partition)


def values_of(result: cirq.Result, names: Sequence[str], what: str) -> dict[str, float]:
    """Return the values that the result ran with, for the symbols of `what` it names."""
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
