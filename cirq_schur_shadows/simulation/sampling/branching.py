"""Measure one block after another, in a tree of the outcomes so far.

Each copy starts in an eigenvector. Every outcome has rank one, so the blocks that remain stay in a
pure state, and shots that agree so far share it. Two copies are held as Σ_k a_k ⊗ b_k. Only the
partition (1, 1) doubles the number of terms, so they never take more than 2d amplitudes.

No marginal is computed. As in the method of Bravyi, Gosset and Liu (arXiv:2112.08499), each shot
carries a sample of the remaining blocks in the computational basis. A block's outcome is drawn
given that sample, which is then still a fair one of the state that the outcome leaves.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.tabled import index_type
from cirq_schur_shadows.simulation.arrays import indexed_products, squares
from cirq_schur_shadows.simulation.sampling.block_povms import BlockPovm

# Branches go down the tree in batches of about this many amplitudes, which stay in the cache.
_BATCH_AMPLITUDES = 2**16


@dataclass(frozen=True)
class _Branches:
    """Some states of the remaining blocks, and the shots that reached them.

    Attributes:
        amplitudes: Shape (branches, copies, terms, remaining dimension). They are not normalized.
        shots: The position of each shot in its chunk.
        branch: Each shot's state.
        sample: Shape (shots, copies): a basis state. Its digits for earlier blocks are stale.
    """

    amplitudes: Array
    shots: Array
    branch: Array
    sample: Array


def measure_blocks(
    rng: np.random.Generator, tensors: Array, starts: Array, povms: Sequence[BlockPovm]
) -> list[Array]:
    """Return, for each block, every shot's row in its table.

    Args:
        rng: The source of the samples.
        tensors: One pure state per entry, with its other axes in the order of the blocks.
        starts: Shape (shots, copies): the state of each copy.
        povms: The measurement of each block.
    """
    rows = [np.empty(len(starts), index_type(len(povm.table.vectors))) for povm in povms]
    batches = _roots(rng, tensors, starts)
    for povm, out in zip(povms, rows):
        batches = _pooled(_measured(batches, povm, out))
    # The last block leaves no branch, so asking for one runs the whole tree.
    next(batches, None)
    return rows


def _roots(rng: np.random.Generator, tensors: Array, starts: Array) -> Iterator[_Branches]:
    copies, dimension = starts.shape[1], tensors[0].size
    keys = np.ravel_multi_index(tuple(starts.T), (len(tensors),) * copies)
    for firsts, shots, branch in _distinct(keys, np.arange(len(keys)), copies * dimension):
        amplitudes = tensors[starts[firsts]].reshape(-1, copies, 1, dimension)
        totals = np.cumsum(squares(amplitudes.ravel()))
        edges = np.append(0, totals[dimension - 1 :: dimension])
        vector = branch[:, None] * copies + np.arange(copies)
        low, high = edges[vector], edges[vector + 1]
        draws = np.minimum(low + (high - low) * rng.random(low.shape), np.nextafter(high, 0))
        sample = np.searchsorted(totals, draws, side="right")
        del totals
        yield _Branches(amplitudes, shots, branch, sample)


def _measured(batches: Iterable[_Branches], povm: BlockPovm, out: Array) -> Iterator[_Branches]:
    """Write the next block's outcomes to `out`, and yield the branches that they leave."""
    table = povm.table
    for batch in batches:
        count, copies, terms, _ = batch.amplitudes.shape
        tensor = batch.amplitudes.reshape(count, copies, terms, table.vectors.shape[2], -1)
        rest = tensor.shape[-1]
        columns = tensor[batch.branch[:, None], np.arange(copies), :, :, batch.sample % rest]
        out[batch.shots] = rows = povm.measure(batch.shots, columns)
        if rest == 1:
            continue
        keys = batch.branch * len(table.vectors) + rows
        heights = 1 + table.partitions[:, -1][rows] * (copies - 1)
        for height in range(1, copies + 1):
            chosen, size = np.flatnonzero(heights == height), copies * terms * height * rest
            for firsts, shots, branch in _distinct(keys, chosen, size):
                bras = _bras(table.vectors.take(rows[firsts], axis=0)[:, :height].conj())
                left = indexed_products(bras[:, :, None], tensor, batch.branch[firsts])
                left = left.reshape(len(firsts), copies, -1, rest)
                yield _Branches(left, batch.shots[shots], branch, batch.sample.take(shots, axis=0))


def _bras(rows: Array) -> Array:
    """Return each copy's factors of ⟨v|⊗⟨v|, or of ⟨v|⊗⟨w| − ⟨w|⊗⟨v|, from (branches, rows, D)."""
    if rows.shape[1] == 1:
        return rows[:, None]
    return np.stack([rows, rows[:, ::-1] * [[1], [-1]]], axis=1)


def _distinct(keys: Array, shots: Array, size: int) -> Iterator[tuple[Array, Array, Array]]:
    """Split `shots` into batches of branches, one per distinct key, of `size` amplitudes each.

    Yield one shot of each branch, all shots of the batch, and the branch of each.
    """
    shots = shots[np.argsort(keys[shots], kind="stable")]
    new = np.diff(keys[shots], prepend=-1) > 0
    firsts, branch = np.flatnonzero(new), np.cumsum(new) - 1
    step = max(1, _BATCH_AMPLITUDES // size)
    edges = [*firsts[::step], len(shots)]
    for start, low, high in zip(range(0, len(firsts), step), edges, edges[1:]):
        yield shots[firsts[start : start + step]], shots[low:high], branch[low:high] - start


def _pooled(batches: Iterable[_Branches]) -> Iterator[_Branches]:
    """Join small batches that have the same number of terms."""
    pools: defaultdict[int, list[_Branches]] = defaultdict(list)
    for batch in batches:
        terms = batch.amplitudes.shape[2]
        pools[terms].append(batch)
        if 2 * sum(each.amplitudes.size for each in pools[terms]) >= _BATCH_AMPLITUDES:
            yield _joined(pools.pop(terms))
    yield from map(_joined, pools.values())


def _joined(batches: list[_Branches]) -> _Branches:
    if len(batches) == 1:
        return batches[0]
    offsets = np.cumsum([0] + [len(batch.amplitudes) for batch in batches])
    parts = [(b.amplitudes, b.shots, b.branch + at, b.sample) for b, at in zip(batches, offsets)]
    return _Branches(*map(np.concatenate, zip(*parts)))
