"""What every kind of record knows about its shots, whatever their outcomes look like."""

from __future__ import annotations

import abc
import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.source import Job, Source

if TYPE_CHECKING:
    from cirq_schur_shadows.records.record import Record

MEASURED, FAILED, IMPOSSIBLE = range(3)
LABEL_FIELDS = ("source", "segment", "setting", "serial")

_SERIAL_STEP = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Shots(abc.ABC):
    """The base of the records. Each array has one entry per shot.

    Attributes:
        source: The index into `sources`.
        segment: The segment of the population.
        setting: A label. Shots with the same label may be correlated, and others are independent.
            Labels are pseudo-random, so their order is unrelated to the outcomes. The order of the
            shots is not: a sampler may have sorted them.
        serial: Names the shot itself, so that a merge knows which shots it holds twice.
        jobs: The sampler calls that made the shots.
    """

    system: System
    sources: tuple[Source, ...]
    source: Array
    segment: Array
    setting: Array
    serial: Array
    jobs: tuple[Job, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for array in self.arrays().values():
            array.flags.writeable = False

    def arrays(self) -> dict[str, Array]:
        """Return every array, by its name in a file."""
        return {name: getattr(self, name) for name in LABEL_FIELDS}

    @property
    @abc.abstractmethod
    def blocks(self) -> tuple[System, ...]:
        """The qids of each group that was measured apart from the others."""

    @abc.abstractmethod
    def block(self, index: int) -> Record:
        """Return the record of one block alone."""

    @abc.abstractmethod
    def status_rate(self, status: int) -> float:
        """Return the fraction of outcomes with this status, over all shots and blocks."""

    @abc.abstractmethod
    def take(self, shots: Array) -> Self:
        """Return the shots at these positions, in this order."""

    @classmethod
    @abc.abstractmethod
    def join(cls, records: Sequence[Self]) -> Self:
        """Return the shots of records of one system, in order, with equal sources pooled."""

    def same_shots(self, other: Shots) -> bool:
        """Say whether both hold the same outcomes, labels and sources. Jobs may differ."""
        if type(self) is not type(other) or self.blocks != other.blocks:
            return False
        mine, theirs = ((r.source, r.segment, r.setting, *r._comparable()) for r in (self, other))
        same = (self.system, self.sources) == (other.system, other.sources)
        return same and all(map(np.array_equal, mine, theirs))

    @abc.abstractmethod
    def _comparable(self) -> Iterable[Array]:
        """Return arrays that are equal exactly if the outcomes are."""

    def distinct(self) -> Self:
        """Return each shot once, however often a merge holds it."""
        again = pd.Index(self.serial).duplicated()
        return self.take(np.flatnonzero(~again)) if again.any() else self

    def with_calibration(self, calibration: Calibration) -> Self:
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

    def per_shot(self, values: Sequence[object]) -> Array:
        """Spread one value per source over the shots."""
        spread: Array = np.array(values)[self.source]
        return spread

    def _taken_labels(self, shots: Array) -> dict[str, Any]:
        """Return the base fields of `take`. Sources with no shot left are dropped."""
        used, source = np.unique(self.source[shots], return_inverse=True)
        return {
            "sources": tuple(self.sources[index] for index in used) or self.sources,
            "source": source,
            "segment": self.segment[shots],
            "setting": self.setting[shots],
            "serial": self.serial[shots],
        }


def single_source(system: System, source: Source, setting: Array, segment: int) -> dict[str, Any]:
    """Return the base fields of shots from one source and segment."""
    zeros = np.zeros(len(setting), dtype=np.int64)
    labels = {"source": zeros, "segment": zeros + segment, "setting": setting}
    return {"system": system, "sources": (source,), "serial": serials(setting), **labels}


def serials(setting: Array, origin: int = 0, rank: Array | None = None) -> Array:
    """Return a name for each shot.

    Args:
        setting: Each shot's label.
        origin: Tells this run from others that may have used the same settings.
        rank: A different number for each shot of a setting. Default: its position.
    """
    steps = (np.arange(len(setting)) if rank is None else rank).astype(np.uint64) * _SERIAL_STEP
    named: Array = setting.astype(np.uint64) + steps + np.uint64(origin % 2**64)
    return named.view(np.int64)


def joined_labels(records: Sequence[Shots]) -> dict[str, Any]:
    """Return the base fields of `join`."""
    index: dict[Source, int] = {}
    source = [
        np.array([index.setdefault(own, len(index)) for own in record.sources])[record.source]
        for record in records
    ]
    return {
        "system": records[0].system,
        "sources": tuple(index),
        "source": np.concatenate(source),
        "segment": np.concatenate([record.segment for record in records]),
        "setting": np.concatenate([record.setting for record in records]),
        "serial": np.concatenate([record.serial for record in records]),
        "jobs": tuple(dict.fromkeys(job for record in records for job in record.jobs)),
    }


def random_settings(rng: np.random.Generator, count: int) -> Array:
    """Return new labels. They have 53 bits, so a sweep's floats hold them exactly."""
    return (rng.bit_generator.random_raw(count) >> np.uint64(11)).astype(np.int64)
