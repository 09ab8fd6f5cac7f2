"""Which shots are independent, which share randomness, and which are the same shot."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.records.source import Job, Source

LABELS = ("source", "segment", "setting", "serial")

_SERIAL_STEP = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class Law:
    """All that an error bar needs to know of some shots. Each array has one entry per shot.

    Attributes:
        sources: How the shots were made, and how their settings were chosen.
        source: The index into `sources`.
        segment: The segment of the population.
        setting: A label. Shots with the same label may be correlated, and others are independent.
            Labels are pseudo-random, so their order is unrelated to the outcomes.
        serial: Names the shot itself, so that a merge knows which shots it holds twice.
        jobs: The sampler calls that made the shots, with the random numbers that they used.
    """

    sources: tuple[Source, ...]
    source: Array
    segment: Array
    setting: Array
    serial: Array
    jobs: tuple[Job, ...] = ()

    def __post_init__(self) -> None:
        for array in self.arrays().values():
            array.flags.writeable = False

    @classmethod
    def of(
        cls, source: Source, setting: Array, segment: int = 0, serial: Array | None = None
    ) -> Law:
        """Return the law of shots from one source and segment.

        With no `serial`, the labels must be of this run alone, as those of a simulation are.
        """
        zeros = np.zeros(len(setting), np.int64)
        serial = serials(setting) if serial is None else serial
        return cls((source,), zeros, zeros + segment, setting, serial)

    @classmethod
    def join(cls, laws: Sequence[Law]) -> Law:
        """Return the law of all the shots, in order, with equal sources pooled."""
        index: dict[Source, int] = {}
        source = [
            np.array([index.setdefault(own, len(index)) for own in law.sources])[law.source]
            for law in laws
        ]
        others = (np.concatenate([getattr(law, name) for law in laws]) for name in LABELS[1:])
        segment, setting, serial = others
        jobs = tuple(dict.fromkeys(job for law in laws for job in law.jobs))
        return cls(tuple(index), np.concatenate(source), segment, setting, serial, jobs)

    def arrays(self) -> dict[str, Array]:
        """Return every array, by its name in a file."""
        return {name: getattr(self, name) for name in LABELS}

    def __len__(self) -> int:
        return len(self.setting)

    def per_shot(self, values: Sequence[object]) -> Array:
        """Spread one value per source over the shots."""
        spread: Array = np.array(values)[self.source]
        return spread

    @functools.cached_property
    def copies(self) -> Array:
        """The number of copies in each shot."""
        return self.per_shot([source.copies for source in self.sources])

    def select(self, shots: Array | slice) -> Law:
        """Return the law of the shots at these positions, with the same list of sources."""
        return dataclasses.replace(self, **{name: getattr(self, name)[shots] for name in LABELS})

    def take(self, shots: Array) -> Law:
        """Return the same, without the sources that have no shot left."""
        used, source = np.unique(self.source[shots], return_inverse=True)
        sources = tuple(self.sources[index] for index in used) or self.sources
        return dataclasses.replace(self.select(shots), sources=sources, source=source)

    def blind_order(self) -> Array:
        """Return the shots' positions, setting by setting, in an order unrelated to the outcomes.

        That is the order in which the settings were drawn, or else that of their labels. Within a
        setting the shots stay as stored, where a sampler may have sorted them.
        """
        by_label = self.per_shot([source.drawing.order != "drawn" for source in self.sources])
        if not by_label.any():
            return np.arange(len(self))
        changes = (np.diff(self.source) != 0) | (np.diff(self.segment) != 0) | ~by_label[1:]
        return np.lexsort((self.setting, np.concatenate([[0], np.cumsum(changes)])))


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


def random_settings(rng: np.random.Generator, count: int) -> Array:
    """Return new labels. They have 53 bits, so a sweep's floats hold them exactly."""
    return (rng.bit_generator.random_raw(count) >> np.uint64(11)).astype(np.int64)
