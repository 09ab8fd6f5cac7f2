"""Which imported shots share a random draw of the bases, and whether the draws look uniform."""

from __future__ import annotations

import hashlib
import math

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.povm.streams import scrambled
from cirq_schur_shadows.records.law import serials

# How often each test may fail on independent, uniform bases.
_FALSE_ALARM = 1e-6
# A common divisor found by chance only widens the error bars.
_CHANCE_DIVISOR = 1e-3
# Independent lists may have this share of their bases in common, and be taken to share those.
_CHANCE_SHARE = 0.02
_TESTED_SETTINGS = 50_000
_PAIRED_QUBITS = 128


def find_settings(bits: Array, bases: Array, given: Array | None) -> tuple[Array, Array, str]:
    """Return each shot's setting label and serial, and a warning or "".

    They depend on the set of rows, and not on their order.
    """
    basis_bytes = np.hstack([np.packbits(bases == letter, axis=1) for letter in (1, 2)])
    user_bytes = [] if given is None else [given.astype(">u8")[:, None].view(np.uint8)]
    content = np.hstack([basis_bytes, *user_bytes, np.packbits(bits, axis=1)])
    order = np.argsort(_rows(content), kind="stable")
    origin = int.from_bytes(hashlib.sha256(content[order].tobytes()).digest())
    stream, ordered = np.random.PCG64(origin), _rows(basis_bytes)[order]
    row = np.concatenate([[0], np.cumsum(ordered[1:] != ordered[:-1])])
    draws, doubt = _inferred(row, bases.shape[1], stream) if given is None else (given[order], "")
    first = np.unique(draws, return_index=True)[1]
    labels = _labels(basis_bytes[order[first]], row[first], bases.shape[1], stream)
    rank = np.argsort(order)
    setting = labels[draws[rank]]
    return setting, serials(setting, origin, rank), doubt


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


def _inferred(row: Array, qubits: int, stream: np.random.PCG64) -> tuple[Array, str]:
    """Number the settings of shots that are sorted by `row`, the number of their bases."""
    counts, possible = np.bincount(row), 3.0 ** min(qubits, 200)
    size = int(np.gcd.reduce(counts))
    complete = len(counts) == possible and size == counts.max()
    repeated = _recur_beyond_chance(counts, possible)
    divisible = (len(counts) - 1) * math.log(size) > -math.log(_CHANCE_DIVISOR)
    if complete or not (repeated or divisible):
        return np.arange(len(row)), ""
    if size > 1:
        # Two draws may give the same bases. Their shots are alike, so any blind split will do.
        numbers = np.empty(len(row), np.int64)
        numbers[np.lexsort((stream.random_raw(len(row)), row))] = np.arange(len(row)) // size
        return numbers, ""
    doubt = (
        "Some rows of bases recur far more often than others. If the bases were not drawn "
        "uniformly, estimates are biased. If each draw was repeated, pass `settings`: without it, "
        "all shots with equal bases count as one setting, which widens the error bars."
    )
    return row, doubt * (len(counts) > possible / 10)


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


def uneven_bases(bases: Array, labels: Array, qubits: System) -> str:
    """Return a warning if the settings are plainly not uniform and independent, or ""."""
    _, first, sizes = np.unique(labels, return_index=True, return_counts=True)
    drawn, sizes = bases[first[:_TESTED_SETTINGS]], sizes[:_TESTED_SETTINGS]
    weights = sizes / sizes.sum()
    settings = 1 / (weights @ weights)
    letters = drawn[:, :, None] == np.arange(3)
    shares = np.einsum("s,sql->ql", weights, letters)
    found = ""
    if (worst := _least_uniform(shares, settings)) is not None:
        found = f"{qubits[worst]} has X, Y and Z in {_percentages(shares[worst])} of the shots"
    elif _least_uniform(shares.mean(axis=0)[None], settings * len(qubits)) is not None:
        found = f"X, Y and Z make {_percentages(shares.mean(axis=0))} of them"
    elif pair := _dependent_pair(letters[:, :_PAIRED_QUBITS], weights, settings):
        found = f"those of {qubits[pair[0]]} and {qubits[pair[1]]} depend on each other"
    elif _rows_are_lopsided(letters.sum(axis=1), len(qubits)):
        found = "the qubits of one shot share a basis too often"
    return found and (
        f"The bases are not uniformly random: {found}. Estimates assume that each qubit's basis "
        "was drawn uniformly and on its own, and are biased otherwise."
    )


def _percentages(shares: Array) -> str:
    return "{:.0%}, {:.0%} and {:.0%}".format(*shares)


def _least_uniform(shares: Array, draws: float) -> int | None:
    """Return the row that fails the likelihood-ratio test of uniformity, if one does."""
    cells = shares.shape[1]
    statistics = 2 * draws * special.xlogy(shares, cells * shares).sum(axis=1)
    failed = special.chdtrc(cells - 1, statistics.max(initial=0)) * len(shares) < _FALSE_ALARM
    return int(statistics.argmax()) if failed and len(shares) else None


def _dependent_pair(letters: Array, weights: Array, settings: float) -> tuple[int, int] | None:
    qubits = letters.shape[1]
    scaled = letters.reshape(len(letters), -1) * np.sqrt(weights)[:, None]
    first, second = np.triu_indices(qubits, 1)
    shares = (scaled.T @ scaled).reshape(qubits, 3, qubits, 3)[first, :, second].reshape(-1, 9)
    worst = _least_uniform(shares, settings)
    return None if worst is None else (first[worst], second[worst])


def _rows_are_lopsided(counts: Array, qubits: int) -> bool:
    statistic = ((counts - qubits / 3) ** 2).sum() / (qubits / 3)
    return bool(special.chdtrc(2 * len(counts), statistic) < _FALSE_ALARM)
