"""The raw outcomes of many shots, and where they came from."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.records.calibration import Calibration

MEASURED, FAILED, IMPOSSIBLE = range(3)
SHOT_FIELDS = ("source", "segment", "setting", "status", "partitions")


@dataclass(frozen=True)
class Source:
    """How some of a shadow's shots were made.

    Attributes:
        method: "circuit", "qubit circuit", "device circuit", "exact sampler" or "Markov chain".
        copies: Copies per shot.
        continuous: Whether the vectors follow the continuous POVM, not one fixed design.
        population: Whether the copies came from differing preparations.
        segments: The number of segments of that population.
        measurement: A fingerprint of the measurement circuit and its qubits.
        preparation: A fingerprint of the preparation circuits.
        chain_steps: The length of the Markov chain, or 0.
        calibration: The calibration that corrects these shots, if any.
    """

    method: str
    copies: int
    continuous: bool
    population: bool = False
    segments: int = 1
    measurement: str = ""
    preparation: str = ""
    chain_steps: int = 0
    calibration: Calibration | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """One entry per shot in each array but `vectors`.

    Attributes:
        source: The index into `sources`.
        segment: The segment of the population.
        setting: A label. Shots with the same label may be correlated, and others are independent.
        status: MEASURED, FAILED or IMPOSSIBLE.
        partitions: Row lengths, padded with zeros. All zero if the partition was unreadable.
        vectors: The unit vector of each row of each MEASURED shot, in order, one per row.
    """

    system: System
    sources: tuple[Source, ...]
    source: Array
    segment: Array
    setting: Array
    status: Array
    partitions: Array
    vectors: Array

    def __post_init__(self) -> None:
        for name in (*SHOT_FIELDS, "vectors"):
            getattr(self, name).flags.writeable = False

    @classmethod
    def of(
        cls,
        system: System,
        source: Source,
        setting: Array,
        partitions: Array,
        vectors: Array,
        *,
        status: Array | None = None,
        segment: int = 0,
    ) -> Record:
        """Return the record of shots from one source and segment."""
        zeros = np.zeros(len(setting), dtype=np.int64)
        status = zeros if status is None else status
        return cls(system, (source,), zeros, zeros + segment, setting, status, partitions, vectors)

    @classmethod
    def empty(cls, system: System, source: Source) -> Record:
        """Return a record with no shots."""
        vectors = np.zeros((0, system_dimension(system)), np.complex128)
        return cls.of(system, source, np.zeros(0, np.int64), np.zeros((0, 1), np.int64), vectors)

    @classmethod
    def join(cls, records: Sequence[Record]) -> Record:
        """Return the shots of records of one system, in order, with equal sources pooled."""
        sources = tuple(dict.fromkeys(source for record in records for source in record.sources))
        width = max(record.partitions.shape[1] for record in records)
        columns = {
            name: [getattr(record, name) for record in records]
            for name in (*SHOT_FIELDS, "vectors")
        }
        columns["source"] = [
            np.array([sources.index(source) for source in record.sources])[record.source]
            for record in records
        ]
        columns["partitions"] = [pad_rows(rows, width) for rows in columns["partitions"]]
        joined = {name: np.concatenate(parts) for name, parts in columns.items()}
        return cls(records[0].system, sources, **joined)

    def with_calibration(self, calibration: Calibration) -> Record:
        """Return the same shots, with `calibration` in place of any earlier one."""
        sources = [dataclasses.replace(source, calibration=calibration) for source in self.sources]
        return dataclasses.replace(self, sources=tuple(sources))

    def __len__(self) -> int:
        return len(self.setting)

    @property
    def dimension(self) -> int:
        """The dimension of one copy."""
        return system_dimension(self.system)

    @functools.cached_property
    def copies(self) -> Array:
        """The number of copies in each shot."""
        return self.per_shot([source.copies for source in self.sources])

    @functools.cached_property
    def vector_starts(self) -> Array:
        """Shot s owns the vectors from entry s up to entry s + 1."""
        counts = np.count_nonzero(self.partitions, axis=1) * (self.status == MEASURED)
        return np.concatenate([[0], np.cumsum(counts)])

    def per_shot(self, values: Sequence[object]) -> Array:
        """Spread one value per source over the shots."""
        spread: Array = np.array(values)[self.source]
        return spread


def record_bytes(shots: int, vectors: int, dimension: int) -> int:
    """Return about how much memory a record takes, with `vectors` rows in all its shots."""
    return 64 * shots + 16 * vectors * dimension


def pad_rows(partitions: Array, width: int) -> Array:
    """Append empty rows to each partition, up to `width` rows."""
    return np.pad(partitions, ((0, 0), (0, width - partitions.shape[1])))


def random_settings(rng: np.random.Generator, count: int) -> Array:
    """Return new labels. They have 53 bits, so a sweep's floats hold them exactly."""
    return rng.integers(2**53, size=count)
