"""Draw joint measurements of the whole system: first in the eigenbasis, then in the full space."""

from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._executors import map_in_order
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import Outcomes, stacked_rows
from cirq_schur_shadows.measurements.vectors import Vectors, vector_bytes
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import Source, new_source
from cirq_schur_shadows.simulation.chunks import EMBEDDING, OUTCOMES, Chunk
from cirq_schur_shadows.simulation.room import require_record
from cirq_schur_shadows.simulation.sampling import costs
from cirq_schur_shadows.simulation.sampling.base import Sampler
from cirq_schur_shadows.simulation.sampling.chain import chain_steps, sample_chain
from cirq_schur_shadows.simulation.sampling.exact import sample_exact
from cirq_schur_shadows.simulation.sampling.rsk import sample_partitions
from cirq_schur_shadows.simulation.states.state import State

_BLOCK_AMPLITUDES = 2**14
_PIECE_AMPLITUDES = 2**20
_SLICE_COLUMNS = 2**16


@dataclass(frozen=True, eq=False)
class JointSampler(Sampler):
    """The joint measurement of some copies of a state. `steps` is 0 for the exact sampler."""

    state: State
    measurement: Measurement
    steps: int

    @classmethod
    def of(cls, state: State, measurement: Measurement, method: str) -> JointSampler:
        """Return the sampler of a `method` of `simulate_shadow`."""
        rank, copies = len(state.spectrum), measurement.copies
        if method == "exact" and rank > costs.MAX_EXACT_RANK:
            raise SizeError(
                f'The rank is {rank}, but method="exact" stops at {costs.MAX_EXACT_RANK}. '
                'Use method="chain".'
            )
        if method == "auto":
            method = "exact" if costs.exact_is_quicker(state.spectrum, copies) else "chain"
        return cls(
            state, measurement.under("haar"), 0 if method == "exact" else chain_steps(copies)
        )

    @property
    def source(self) -> Source:
        """How the shots are made."""
        method = "Markov chain" if self.steps else "exact sampler"
        return new_source(method, self.measurement, chain_steps=self.steps)

    @property
    def request(self) -> tuple[object, ...]:
        return self.state.fingerprint, self.measurement.copies, self.steps

    @property
    def rows(self) -> int:
        """A low estimate of a partition's number of rows."""
        return costs.typical_rows(self.state.spectrum, self.measurement.copies)

    @property
    def most_shot_bytes(self) -> int:
        """A bound on the mean memory of a shot. No spectrum gives more than 2√n rows on average."""
        rank, dimension = self.state.eigenvectors.shape
        return vector_bytes(
            1,
            min(rank, self.measurement.copies, math.isqrt(4 * self.measurement.copies) + 1),
            dimension,
        )

    @property
    def chunk_shots(self) -> int:
        """Enough shots to vectorize well, and few enough to spread over workers."""
        most = max(1, min(1024, 2**22 // self.state.eigenvectors.shape[1]))
        return min(
            most, costs.shots_at_once(self.state.spectrum, self.measurement.copies, self.steps)
        )

    def _record(self, labels: Array, lengths: Array, vectors: Array) -> Record[Vectors]:
        law = Law.of(self.source, labels)
        return Record(self.state.system, law, (Vectors.of(lengths, vectors),))

    def draw(self, chunk: Chunk) -> Record[Outcomes]:
        return Record.join(list(self.pieces(chunk)))

    def pieces(self, chunk: Chunk) -> Iterator[Record[Vectors]]:
        """Yield the shots that `record` has for this chunk, in records of a bounded size."""
        state, rng, labels = self.state, chunk.rng(EMBEDDING), chunk.labels()
        dimension = state.eigenvectors.shape[1]
        _, lengths, coordinates = in_eigenbasis(
            state.spectrum, self.measurement.copies, self.steps, chunk
        )
        starts = np.append(0, np.cumsum(np.count_nonzero(lengths, axis=1)))
        marks = [*range(0, starts[-1], max(1, _PIECE_AMPLITUDES // dimension)), starts[-1]]
        for first, stop in itertools.pairwise(np.unique(np.searchsorted(starts, marks))):
            inside = coordinates[starts[first] : starts[stop]]
            vectors = np.empty((len(inside), dimension), np.complex128)
            _embed(rng, inside, state.eigenvectors, vectors)
            shots = slice(first, stop)
            yield self._record(labels[shots], lengths[shots], vectors)
            del vectors

    def record(
        self,
        chunks: Iterable[Chunk],
        shots: int,
        executor: concurrent.futures.Executor | None,
        report: Callable[[int], object],
    ) -> Record[Outcomes]:
        """Return the shots of all chunks. Workers receive the eigenvalues alone."""
        rank, dimension = self.state.eigenvectors.shape

        def require_room(count: int) -> None:
            needed = vector_bytes(shots, count, dimension)
            require_record(self.state.system, shots, needed, self.most_shot_bytes, self.rows)

        require_room(self.rows * shots)
        work = functools.partial(
            in_eigenbasis, self.state.spectrum, self.measurement.copies, self.steps
        )
        vectors = np.empty((0, dimension), np.complex128)
        parts, labels, done, filled = [], [], 0, 0
        with contextlib.closing(map_in_order(work, chunks, executor)) as samples:
            for chunk, lengths, coordinates in samples:
                parts.append(lengths)
                labels.append(chunk.labels())
                done, stop = done + chunk.shots, filled + len(coordinates)
                if stop > len(vectors):
                    # The number of rows is random, so extrapolate it, and trim at the end.
                    expected = stop * shots // done
                    require_room(expected)
                    capacity = min(
                        expected + (expected - stop) // 8,
                        shots * min(rank, self.measurement.copies),
                    )
                    if filled:
                        vectors.resize((capacity, dimension), refcheck=False)
                    else:
                        vectors = np.empty((capacity, dimension), np.complex128)
                out = vectors[filled:stop]
                _embed(chunk.rng(EMBEDDING), coordinates, self.state.eigenvectors, out)
                filled = stop
                report(done)
        vectors.resize((filled, dimension), refcheck=False)
        return self._record(np.concatenate(labels), stacked_rows(parts), vectors)


def in_eigenbasis(
    spectrum: Array, copies: int, steps: int, chunk: Chunk
) -> tuple[Chunk, Array, Array]:
    """Return the chunk, the row lengths of each shot, and the vectors of their rows."""
    rng = chunk.rng(OUTCOMES)
    lengths = sample_partitions(rng, spectrum, copies, chunk.shots)
    if steps:
        return chunk, lengths, sample_chain(rng, spectrum, lengths, steps)
    return chunk, lengths, sample_exact(rng, spectrum, lengths)


def _embed(rng: np.random.Generator, coordinates: Array, eigenvectors: Array, out: Array) -> None:
    """Write unit vectors with these coordinates in the support, and normal ones outside it.

    With U the eigenvectors and G normal, that is G + U(Z − U†G), which needs no d×d basis.
    """
    rank, dimension = eigenvectors.shape
    step = max(1, _BLOCK_AMPLITUDES // dimension, min(rank, 256))
    for start in range(0, len(out), step):
        block, inside = out[start : start + step], coordinates[start : start + step]
        real = block.view(np.float64)
        if rank == dimension:
            np.matmul(inside, eigenvectors, out=block)
        else:
            rng.standard_normal(out=real)
            # G is the conjugate of these normals, so that U needs no conjugated copy.
            missing = inside - (block @ eigenvectors.T).conj()
            for column in range(0, dimension, _SLICE_COLUMNS):
                columns = slice(column, column + _SLICE_COLUMNS)
                part = np.conjugate(block[:, columns], out=block[:, columns])
                part += missing @ eigenvectors[:, columns]
        real *= np.einsum("ij,ij->i", real, real)[:, None] ** -0.5
