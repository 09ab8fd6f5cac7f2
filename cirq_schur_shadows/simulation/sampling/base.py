"""What a simulation needs from a way to draw a measurement's outcomes."""

from __future__ import annotations

import abc
import concurrent.futures
import contextlib
from collections.abc import Callable, Iterable

from cirq_schur_shadows._executors import map_in_order
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.simulation.chunks import Chunk


class Sampler(abc.ABC):
    """Draws the shots of one measurement of one state, a chunk at a time."""

    @property
    @abc.abstractmethod
    def request(self) -> tuple[object, ...]:
        """All that decides the law of a shot. Runs that differ in it share no random numbers."""

    @property
    @abc.abstractmethod
    def chunk_shots(self) -> int:
        """The shots in a chunk. It must not depend on the executor, or the shadow would."""

    @abc.abstractmethod
    def draw(self, chunk: Chunk) -> Record[Outcomes]:
        """Return the shots of one chunk."""

    def record(
        self,
        chunks: Iterable[Chunk],
        shots: int,
        executor: concurrent.futures.Executor | None,
        report: Callable[[int], object],
    ) -> Record[Outcomes]:
        """Return the `shots` of all chunks, and `report` how many are done after each."""
        parts, done = [], 0
        with contextlib.closing(map_in_order(self.draw, chunks, executor)) as results:
            for part in results:
                parts.append(part)
                report(done := done + len(part))
        return Record.join(parts)
