"""What the two joint samplers cost, from sizes alone, so that a seed gives one result anywhere.

The unit of work is about a third of a microsecond. benchmarks/default_method.py checks the fit.
"""

from __future__ import annotations

import math

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.simulation.sampling.chain import chain_steps

MAX_EXACT_RANK = 32

# `typical_rows` is low by about this factor, until it nears the rank.
_MORE_ROWS = 1.7
# The progress bar moves after each chunk.
_CHUNK_WORK = 2**21
# NumPy is slow on arrays with fewer entries than the first, or more than the second.
_FEWEST_ENTRIES, _MOST_ENTRIES = 2**12, 2**16


def typical_rows(spectrum: Array, copies: int) -> int:
    """Return a low estimate of a partition's number of rows.

    The m largest eigenvalues give a uniform word of n·m·α_m letters, whose shape has about
    twice the square root of that many rows, until it nears m.
    """
    m = np.arange(1, len(spectrum) + 1)
    return max(1, int(np.minimum(m, np.sqrt(copies * m * spectrum)).max()))


def exact_is_quicker(spectrum: Array, copies: int) -> bool:
    """Return whether the exact sampler's work, rank⁴, is below the chain's, steps · rank · rows."""
    rank = len(spectrum)
    rows = min(rank, _MORE_ROWS * typical_rows(spectrum, copies))
    return rank <= MAX_EXACT_RANK and rank**3 <= chain_steps(copies) * rows


def shots_at_once(spectrum: Array, copies: int, steps: int) -> int:
    """Return how many shots to draw together. `steps` is 0 for the exact sampler."""
    rank = len(spectrum)
    # A shot updates this many entries, this many times.
    entries, passes = (
        (rank * typical_rows(spectrum, copies), steps) if steps else (rank**2, rank**2)
    )
    shots = max(_CHUNK_WORK // (entries * passes), _FEWEST_ENTRIES // entries)
    if not steps:
        # With very many copies, the partitions take longer than the vectors.
        shots = min(shots, math.ceil(2**28 / (copies * entries)))
    return max(1, min(shots, _MOST_ENTRIES // entries))
