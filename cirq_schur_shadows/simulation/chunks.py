"""Units of work that give the same result wherever they run."""

from __future__ import annotations

import collections
import concurrent.futures
import contextlib
import itertools
import warnings
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.simulation.chain import sample_chain
from cirq_schur_shadows.simulation.exact import sample_exact
from cirq_schur_shadows.simulation.rsk import sample_partitions

_Sample: TypeAlias = tuple[Array, Array]

# This bounds the results that wait in memory, and also the workers that can be busy at once.
_MAX_IN_FLIGHT = 128


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some shots to draw in the eigenbasis. It holds the spectrum, and never the state."""

    spectrum: Array
    copies: int
    shots: int
    chain_steps: int
    seed: np.random.SeedSequence


def sample_chunk(chunk: Chunk) -> _Sample:
    """Return the row lengths of each shot, and the vectors of their rows."""
    rng = np.random.Generator(np.random.SFC64(chunk.seed))
    lengths = sample_partitions(rng, chunk.spectrum, chunk.copies, chunk.shots)
    if chunk.chain_steps:
        return lengths, sample_chain(rng, chunk.spectrum, lengths, chunk.chain_steps)
    return lengths, sample_exact(rng, chunk.spectrum, lengths)


def sample_chunks(
    chunks: Iterable[Chunk], executor: concurrent.futures.Executor | None
) -> Generator[_Sample]:
    """Yield the chunks' results in order. If the executor fails, this process does the rest."""
    waiting: collections.deque[Chunk] = collections.deque()
    chunks = iter(chunks)
    if executor is not None:
        futures: collections.deque[concurrent.futures.Future[_Sample]] = collections.deque()
        try:
            while True:
                for chunk in itertools.islice(chunks, _MAX_IN_FLIGHT - len(waiting)):
                    waiting.append(chunk)
                    futures.append(executor.submit(sample_chunk, chunk))
                if not waiting:
                    break
                sample = futures.popleft().result()
                waiting.popleft()
                yield sample
        except Exception as error:
            message = f"The executor failed with {error!r}. This process draws the other shots."
            warnings.warn(message, stacklevel=2)
        finally:
            for future in futures:
                with contextlib.suppress(Exception):
                    future.cancel()
    yield from map(sample_chunk, itertools.chain(waiting, chunks))
