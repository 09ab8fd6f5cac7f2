"""From the means of two-copy shots to expectation values across blocks.

A block's estimate x_b sees the average of both copies. So the mean m_S of ∏ x_b over a set S of
blocks is 2^(−|S|) Σ ⟨O_T⟩⟨O_(S∖T)⟩, over all subsets T of S. Solved for the largest term,

    ⟨O_S⟩ = 2^(|S|−1)·m_S − ½ Σ ⟨O_T⟩⟨O_(S∖T)⟩,    over the non-empty proper subsets T.

A tensor's last axes are the blocks. Entry 0 of an axis is the identity, so the slice of a set S
takes entry 0 of the other blocks, and the later entries of its own. Sets are bit masks.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError

# The work grows threefold with each block, and the variance about fivefold.
MAX_BLOCKS = 8


def require_few_blocks(blocks: int, what: str) -> None:
    """Refuse a two-copy estimate across too many blocks."""
    if blocks > MAX_BLOCKS:
        raise SizeError(
            f"{what} spans {blocks} blocks, but with two copies the limit is {MAX_BLOCKS}: the "
            "variance grows about fivefold with each. Use copies=1 or larger blocks."
        )


def _slices(blocks: int) -> list[Any]:
    return [
        (..., *(slice(1, None) if mask >> axis & 1 else slice(1) for axis in range(blocks)))
        for mask in range(2**blocks)
    ]


def _proper_subsets(mask: int) -> Iterator[int]:
    subset = mask
    while subset := (subset - 1) & mask:
        yield subset


def expectations(means: Array, blocks: int) -> Array:
    """Return the tensor of ⟨O_S⟩ from that of m_S. Earlier axes are kept."""
    result = means.copy()
    views = [result[where] for where in _slices(blocks)]
    for mask in range(1, 2**blocks):
        views[mask] *= 2 ** (mask.bit_count() - 1)
        for subset in _proper_subsets(mask):
            if subset > mask ^ subset:
                views[mask] -= views[subset] * views[mask ^ subset]
    return result


def gradient(coefficients: Array, values: Array) -> Array:
    """Return the derivative of ⟨coefficients, expectations⟩ by the means, at these `values`."""
    result, blocks = coefficients.astype(np.float64), values.ndim
    slices = _slices(blocks)
    views = [result[where] for where in slices]
    axes = [tuple(a for a in range(blocks) if mask >> a & 1) for mask in range(2**blocks)]
    for mask in range(2**blocks - 1, 0, -1):
        for subset in _proper_subsets(mask):
            rest = mask ^ subset
            views[subset] -= (views[mask] * values[slices[rest]]).sum(axes[rest], keepdims=True)
        views[mask] *= 2 ** (mask.bit_count() - 1)
    return result
