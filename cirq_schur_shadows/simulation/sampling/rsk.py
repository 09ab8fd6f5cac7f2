"""Sample λ: the Robinson–Schensted–Knuth shape of n independent draws from the spectrum."""

from __future__ import annotations

import bisect
import itertools

import numpy as np

from cirq_schur_shadows._checks import Array

# Pitman's transforms cost r² per letter but are vectorized, so they win at low rank.
_MAX_PITMAN_RANK = 16
_BLOCK_LETTERS = 2**16


def sample_partitions(rng: np.random.Generator, spectrum: Array, copies: int, shots: int) -> Array:
    """Return the shots' partitions, padded with zeros: shape (shots, most rows)."""
    thresholds = np.cumsum(spectrum)[:-1]
    if len(spectrum) <= _MAX_PITMAN_RANK:
        return _pitman_shapes(rng, thresholds, copies, shots)
    shapes = [_insertion_shape(rng, thresholds, copies) for _ in range(shots)]
    return np.column_stack(list(itertools.zip_longest(*shapes, fillvalue=0)))


def _pitman_shapes(rng: np.random.Generator, thresholds: Array, copies: int, shots: int) -> Array:
    """Sort the letters' counting paths with Pitman's transform (Biane, Bougerol and O'Connell).

    For neighbouring paths, it moves the running maximum of (lower − upper) to the upper one.
    After a bubble sort's worth of these, the paths end at the rows of the shape.
    """
    rank = len(thresholds) + 1
    if rank == 1:
        return np.full((shots, 1), copies)
    dtype = np.int16 if copies < 2**15 else np.int64
    pairs = [upper for last in range(rank - 1, 0, -1) for upper in range(last)]
    counts, moved = np.zeros((rank, shots), dtype), np.zeros((len(pairs), shots), dtype)
    step = max(1, _BLOCK_LETTERS // shots)
    for start in range(0, copies, step):
        draws = rng.random((min(step, copies - start), shots))
        paths = np.ones((rank, *draws.shape), dtype)
        paths[:-1] = draws < thresholds[:, None, None]
        paths[1:] -= paths[:-1].copy()
        paths[:, 0] += counts
        _scan(np.add, paths.swapaxes(0, 1))
        counts = paths[:, -1].copy()
        for upper, record in zip(pairs, moved):
            lead = paths[upper + 1] - paths[upper]
            np.maximum(lead[0], record, out=lead[0])
            _scan(np.maximum, lead)
            paths[upper] += lead
            paths[upper + 1] -= lead
            record[:] = lead[-1]
    return paths[:, -1].T.astype(np.int64)


def _scan(operation: np.ufunc, values: Array) -> None:
    """Accumulate in place along the first axis.

    NumPy's `accumulate` takes one number at a time. This takes whole rows, in 2·log₂(length) calls.
    """
    if len(values) > 1:
        operation(values[1::2], values[:-1:2], out=values[1::2])
        _scan(operation, values[1::2])
        operation(values[2::2], values[1:-1:2], out=values[2::2])


def _insertion_shape(rng: np.random.Generator, thresholds: Array, copies: int) -> list[int]:
    rows: list[list[int]] = []
    for start in range(0, copies, _BLOCK_LETTERS):
        draws = rng.random(min(_BLOCK_LETTERS, copies - start))
        for letter in np.searchsorted(thresholds, draws, side="right").tolist():
            for row in rows:
                if letter >= row[-1]:
                    row.append(letter)
                    break
                position = bisect.bisect_right(row, letter)
                row[position], letter = letter, row[position]
            else:
                rows.append([letter])
    return list(map(len, rows))
