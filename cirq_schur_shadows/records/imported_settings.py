"""Which imported shots share a random draw of the bases."""

from __future__ import annotations

import hashlib
import math

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.streams import scrambled
from cirq_schur_shadows.records.law import serials

# How often the test of repeats may fail on independent, uniform bases.
_FALSE_ALARM = 1e-6
# A common divisor found by chance only widens the error bars.
_CHANCE_DIVISOR = 1e-3
# Independent lists may have this share of their bases in common, and be taken to share those.
_CHANCE_SHARE = 0.02


def find_settings(
    bits: Array, basis_bytes: Array, given: Array | None
) -> tuple[Array, Array, bool]:
    """Return each shot's setting label and serial, and whether bases recur as if they were chosen.

    Labels and serials depend on the set of rows, and not on their order.

    Args:
        bits: A row per shot and a column per qubit.
        basis_bytes: For each shot, a row of bytes that tells its bases from others.
        given: The number of each shot's draw. If None, the bases are Paulis, and it is inferred.
    """
    user_bytes = [] if given is None else [given.astype(">u8")[:, None].view(np.uint8)]
    content = np.hstack([basis_bytes, *user_bytes, np.packbits(bits, axis=1)])
    order = np.argsort(_rows(content), kind="stable")
    origin = int.from_bytes(hashlib.sha256(content[order].tobytes()).digest())
    stream, ordered = np.random.PCG64(origin), _rows(basis_bytes)[order]
    row = np.concatenate([[0], np.cumsum(ordered[1:] != ordered[:-1])])
    draws, uneven = (
        _inferred(row, bits.shape[1], stream) if given is None else (given[order], False)
    )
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
    if len(row) > _CHANCE_SHARE * 3.0 ** min(qubits, 200):
        codes += np.uint64(int.from_bytes(hashlib.sha256(drawn.tobytes()).digest()[:8]))
    for column in np.pad(drawn, ((0, 0), (0, -drawn.shape[1] % 8))).view("<u8").T:
        codes = scrambled(scrambled(codes + np.uint64(qubits)) + column)
    labels[order] = codes >> np.uint64(11)
    return labels


def _rows(table: Array) -> Array:
    return np.ascontiguousarray(table).view(f"V{table.shape[1]}").ravel()


def _inferred(row: Array, qubits: int, stream: np.random.PCG64) -> tuple[Array, bool]:
    """Number the settings of shots that are sorted by `row`, the number of their bases."""
    counts, possible = np.bincount(row), 3.0 ** min(qubits, 200)
    size = int(np.gcd.reduce(counts))
    complete = len(counts) == possible and size == counts.max()
    repeated = _recur_beyond_chance(counts, possible)
    divisible = (len(counts) - 1) * math.log(size) > -math.log(_CHANCE_DIVISOR)
    if complete or not (repeated or divisible):
        return np.arange(len(row)), False
    if size > 1:
        # Two draws may give the same bases. Their shots are alike, so any blind split will do.
        numbers = np.empty(len(row), np.int64)
        numbers[np.lexsort((stream.random_raw(len(row)), row))] = np.arange(len(row)) // size
        return numbers, False
    # Among so few possible bases, uneven repeats of uniform draws look just like uneven draws.
    return row, len(counts) > possible / 10


def _recur_beyond_chance(counts: Array, possible: float) -> bool:
    """Test the pairs of equal rows: their number is Poisson if rare, and χ² if common."""
    shots = float(counts.sum())
    pairs, mean = counts @ (counts - 1.0) / 2, shots * (shots - 1) / 2 / possible
    if pairs <= mean:
        return False
    freedom = min(possible - 1, 1e6)
    excess = (pairs - mean) * math.sqrt(2 * freedom / (mean * (1 - 1 / possible)))
    chance = max(special.gammainc(pairs, mean), special.chdtrc(freedom, freedom + excess))
    return bool(chance < _FALSE_ALARM)
