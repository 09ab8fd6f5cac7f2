"""Which imported shots share a random draw of the bases."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._rows import as_items
from cirq_schur_shadows.povm.streams import scrambled
from cirq_schur_shadows.records.law import serials

# How often a test may fail on independent, uniform bases, however many there are.
FALSE_ALARM = 1e-6
# A common divisor found by chance only widens the error bars.
_CHANCE_DIVISOR = 1e-3
# Independent lists may have this share of their bases in common, and be taken to share those.
_CHANCE_SHARE = 0.02
# Among up to this share of the possible bases, equal ones are seldom two draws.
_SPARSE = 0.1


def possible_bases(choices: Iterable[int]) -> float:
    """Return the product of each qubit's number of bases, or a number too large to matter."""
    return float(min(math.prod(choices), 3**200))


def find_settings(
    bits: Array, basis_bytes: Array, given: Array | None, possible: float
) -> tuple[Array, Array, bool]:
    """Return each shot's setting label and serial, and whether bases recur as if they were chosen.

    Labels and serials depend on the set of rows, and not on their order.

    Args:
        bits: A row per shot and a column per qubit.
        basis_bytes: For each shot, a row of bytes that tells its bases from others.
        given: The number of each shot's draw. If None, the bases are Paulis, and it is inferred.
        possible: How many different bases a draw could give.
    """
    user_bytes = [] if given is None else [given.astype(">u8")[:, None].view(np.uint8)]
    content = np.hstack([basis_bytes, *user_bytes, np.packbits(bits, axis=1)])
    order = np.argsort(as_items(content), kind="stable")
    origin = int.from_bytes(hashlib.sha256(content[order].tobytes()).digest())
    stream, ordered = np.random.PCG64(origin), as_items(basis_bytes)[order]
    row = np.concatenate([[0], np.cumsum(ordered[1:] != ordered[:-1])])
    if given is None:
        draws, uneven = _inferred(row, possible, stream)
    else:
        draws, uneven = _regrouped(row, given[order], possible), False
    first = np.unique(draws, return_index=True)[1]
    labels = _labels(basis_bytes[order[first]], row[first], bits.shape[1], stream)
    rank = np.argsort(order)
    setting = labels[draws[rank]]
    return setting, serials(setting, origin, rank), uneven


def _labels(drawn: Array, row: Array, qubits: int, stream: np.random.PCG64) -> Array:
    """Return a label for each draw that follows from the list of bases, whatever the outcomes.

    Imports with one list thus share their settings. Where there are so many bases that independent
    lists hardly meet, a part of a list does too.

    Args:
        drawn: The packed bases of each draw, one row of bytes each.
        row: Each draw's place among the distinct rows.
        qubits: The number of qubits.
        stream: Orders the draws of equal bases, which are alike.
    """
    order = np.lexsort((stream.random_raw(len(row)), row))
    drawn, row, labels = drawn[order], row[order], np.empty(len(row), np.int64)
    codes = (np.arange(len(row)) - np.searchsorted(row, row)).astype(np.uint64)
    if len(row) > _CHANCE_SHARE * possible_bases([3] * qubits):
        codes += np.uint64(int.from_bytes(hashlib.sha256(drawn.tobytes()).digest()[:8]))
    for column in np.pad(drawn, ((0, 0), (0, -drawn.shape[1] % 8))).view("<u8").T:
        codes = scrambled(scrambled(codes + np.uint64(qubits)) + column)
    labels[order] = codes >> np.uint64(11)
    return labels


def _regrouped(row: Array, draws: Array, possible: float) -> Array:
    """Return `draws`, or `row` if they repeat each of a few of the many possible bases."""
    counts = np.bincount(row[np.unique(draws, return_index=True)[1]])
    repeats = counts.min() > 1 and len(counts) <= _SPARSE * possible
    return row if repeats and chance_of_repeats(counts, possible) < FALSE_ALARM else draws


def _inferred(row: Array, possible: float, stream: np.random.PCG64) -> tuple[Array, bool]:
    """Number the settings of shots that are sorted by `row`, the number of their bases."""
    counts = np.bincount(row)
    size = int(np.gcd.reduce(counts))
    complete = len(counts) == possible and size == counts.max()
    repeated = chance_of_repeats(counts, possible) < FALSE_ALARM
    divisible = (len(counts) - 1) * math.log(size) > -math.log(_CHANCE_DIVISOR)
    if complete or not (repeated or divisible):
        return np.arange(len(row)), False
    if size > 1:
        # Two draws may give the same bases. Their shots are alike, so any blind split will do.
        numbers = np.empty(len(row), np.int64)
        numbers[np.lexsort((stream.random_raw(len(row)), row))] = np.arange(len(row)) // size
        return numbers, False
    # Among so few possible bases, uneven repeats of uniform draws look just like uneven draws.
    return row, len(counts) > _SPARSE * possible


def chance_of_repeats(counts: Array, possible: float) -> float:
    """Return the chance of so many pairs of equal rows: Poisson if rare, and χ² if common."""
    shots = float(counts.sum())
    pairs, mean = counts @ (counts - 1.0) / 2, shots * (shots - 1) / 2 / possible
    if pairs <= mean:
        return 1.0
    freedom = min(possible - 1, 1e6)
    excess = (pairs - mean) * math.sqrt(2 * freedom / (mean * (1 - 1 / possible)))
    return float(max(special.gammainc(pairs, mean), special.chdtrc(freedom, freedom + excess)))
