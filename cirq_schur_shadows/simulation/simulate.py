"""Draw a shadow from the protocol's outcome law."""

from __future__ import annotations

import concurrent.futures
import contextlib
import math
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array, Seed, one_of, seed_sequence, whole_number
from cirq_schur_shadows._memory import SizeError, require_memory
from cirq_schur_shadows._progress import Progress, reporting
from cirq_schur_shadows.inputs.system import Qids
from cirq_schur_shadows.records.record import Record, pad_rows, record_bytes
from cirq_schur_shadows.records.shots import random_settings
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.simulation.chain import chain_steps
from cirq_schur_shadows.simulation.chunks import Chunk, sample_chunks
from cirq_schur_shadows.simulation.state import read_state

_AUTO_EXACT_RANK = 16
_MAX_EXACT_RANK = 32
_MAX_COPIES = 10**9
_BLOCK_AMPLITUDES = 2**14


def simulate_shadow(
    state: Any,
    copies: int,
    shots: int,
    *,
    system: Qids | None = None,
    seed: Seed = None,
    executor: concurrent.futures.Executor | None = None,
    progress: Progress = None,
    method: str = "auto",
) -> Shadow:
    """Return the shadow that a noiseless joint measurement would give, with no circuit.

    The time and memory per shot are linear in the dimension.

    Args:
        state: A circuit, a state vector, a density matrix, or (probability, vector) pairs.
        copies: Copies per shot, at most 10⁹.
        shots: The number of shots.
        system: The state's qids. A circuit's other qids are traced out. For an array the default
            is ``LineQubit.range(m)`` if its dimension is 2**m, else one ``LineQid``.
        seed: The same seed gives the same shadow, with any executor or none.
        executor: Runs chunks of shots. They receive the eigenvalues alone.
        progress: True for a bar, False for none, or a function of (shots done, shots in all).
            By default a bar appears after a few seconds.
        method: "exact" (up to rank 32), "chain", or "auto": exact up to rank 16.
    """
    copies, shots = whole_number(copies, "copies"), whole_number(shots, "shots")
    one_of(method, "method", ("auto", "exact", "chain"))
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, but got {executor!r}.")
    if copies > _MAX_COPIES:
        raise SizeError(
            f"Got {copies:,} copies per shot, but at most {_MAX_COPIES:,} are supported."
        )
    seeds = seed_sequence(seed)
    prepared = read_state(state, system)
    spectrum, eigenvectors = prepared.spectrum, prepared.eigenvectors
    rank, dimension = eigenvectors.shape
    if method == "exact" and rank > _MAX_EXACT_RANK:
        raise SizeError(
            f'The rank is {rank}, but method="exact" stops at {_MAX_EXACT_RANK}. Use "chain".'
        )
    exact = method == "exact" or (method == "auto" and rank <= _AUTO_EXACT_RANK)
    steps = 0 if exact else chain_steps(copies)

    def require_room(count: int) -> None:
        what = (
            f"A record of {shots:,} shots, with about {count:,} vectors of dimension {dimension:,},"
        )
        needed = record_bytes(shots, count, dimension)
        require_memory(needed, what, "Take fewer shots of more copies, or measure a subsystem.")

    rows = _typical_rows(spectrum, copies)
    require_room(rows * shots)
    size = _chunk_size(rank, rows, copies, exact)
    rng = np.random.Generator(np.random.SFC64(seeds.spawn(1)[0]))
    chunks = (
        Chunk(spectrum, copies, min(size, shots - start), steps, seeds.spawn(1)[0])
        for start in range(0, shots, size)
    )
    settings = random_settings(rng, shots)
    vectors = np.empty((0, dimension), np.complex128)
    parts: list[Array] = []
    done = filled = 0
    with (
        reporting(progress, shots) as report,
        contextlib.closing(sample_chunks(chunks, executor)) as samples,
    ):
        for lengths, coordinates in samples:
            parts.append(lengths)
            done, stop = done + len(lengths), filled + len(coordinates)
            if stop > len(vectors):
                # The number of rows is random, so extrapolate it, and trim at the end.
                expected = stop * shots // done
                require_room(expected)
                capacity = min(expected + (expected - stop) // 8, shots * min(rank, copies))
                if filled:
                    vectors.resize((capacity, dimension), refcheck=False)
                else:
                    vectors = np.empty((capacity, dimension), np.complex128)
            _embed(rng, coordinates, eigenvectors, vectors[filled:stop])
            filled = stop
            report(done)
    vectors.resize((filled, dimension), refcheck=False)
    width = max(part.shape[1] for part in parts)
    partitions = np.concatenate([pad_rows(part, width) for part in parts])
    source = Source("exact sampler" if exact else "Markov chain", copies, True, chain_steps=steps)
    return Shadow(Record.of(prepared.system, source, settings, partitions, vectors))


def _typical_rows(spectrum: Array, copies: int) -> int:
    """Return a low estimate of a partition's number of rows.

    The m largest eigenvalues give a uniform word of n·m·α_m letters, whose shape has about twice
    the square root of that many rows, until it nears m.
    """
    m = np.arange(1, len(spectrum) + 1)
    return max(1, int(np.minimum(m, np.sqrt(copies * m * spectrum)).max()))


def _chunk_size(rank: int, rows: int, copies: int, exact: bool) -> int:
    """Return enough shots to vectorize well, and few enough to spread over workers.

    It must not depend on the executor, or the shadow would.
    """
    if exact:
        return max(1, min(1024, 2**16 // rank**2, math.ceil(2**28 / (copies * rank**2))))
    return max(1, min(1024, 2**16 // (rank * rows)))


def _embed(rng: np.random.Generator, coordinates: Array, eigenvectors: Array, out: Array) -> None:
    """Write unit vectors with these coordinates in the support, and normal ones outside it.

    With U the eigenvectors and G normal, that is G + U(Z − U†G), which needs no d×d basis.
    """
    rank, dimension = eigenvectors.shape
    step = max(1, _BLOCK_AMPLITUDES // dimension, min(rank, 256))
    duals = eigenvectors.conj().T
    for start in range(0, len(out), step):
        block, inside = out[start : start + step], coordinates[start : start + step]
        real = block.view(np.float64)
        if rank == dimension:
            np.matmul(inside, eigenvectors, out=block)
        else:
            rng.standard_normal(out=real)
            block += (inside - block @ duals) @ eigenvectors
        real *= np.einsum("ij,ij->i", real, real)[:, None] ** -0.5
