"""Whether the bases of imported shots look uniformly random. If not, they count as chosen."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import cirq
import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._rows import as_items
from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.measurements.bloch import pauli_rows, read_directions
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.row_povm import RowPovm
from cirq_schur_shadows.records.imported_settings import (
    FALSE_ALARM,
    chance_of_repeats,
    possible_bases,
)
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import IMPORTED, Source

# Each test may fail on random bases with this chance, divided by the number of settings. A bias
# that someone meant is plain among many settings, but stands out only a little among few.
_ALARMS = 0.05
_TESTED_SETTINGS = 50_000
_PAIRED_QUBITS = 128


def reviewed(record: Record[Outcomes]) -> Record[Outcomes]:
    """Return the same shots, with the imports' bases marked as chosen if they plainly were.

    Any new set of imported shots needs this: a merge, or a slice of sorted rows, may show it first.
    """
    law = record.law
    if not (trusted := law.per_shot(list(map(_is_trusted, law.sources)))).any():
        return record
    shots = np.flatnonzero(trusted)
    _, first, sizes = np.unique(law.setting[shots], return_index=True, return_counts=True)
    if 3 ** len(record.blocks) > len(first):
        # They cannot be a complete design, and the other tests need only some.
        first, sizes = first[:_TESTED_SETTINGS], sizes[:_TESTED_SETTINGS]
    read = [read_directions(outcomes.take(shots[first])) for outcomes in record.outcomes]
    letters = [(pauli_rows(table), rows) for table, rows in read]
    paulis = [table[rows] // 2 for table, rows in letters if table is not None]
    if len(paulis) == len(read):
        bases, tested = np.column_stack(paulis), slice(_TESTED_SETTINGS)
        chosen = _are_complete(bases, sizes) or _are_skewed(bases[tested], sizes[tested])
    else:
        directions = np.stack([table[rows[:_TESTED_SETTINGS]] for table, rows in read], axis=1)
        if chosen := bool(fault := design_fault(directions, [qid for (qid,) in record.blocks])):
            warn_user(
                f"The unitaries are not from a 2-design, drawn for each qubit on its own: {fault}. "
                "Estimates assume that they are, and so may be biased."
            )
    if not chosen:
        return record
    return record.with_law(
        sources=tuple(_as_chosen(s) if _is_trusted(s) else s for s in law.sources)
    )


def _false_alarm(settings: int) -> float:
    return max(_ALARMS / max(settings, 20), FALSE_ALARM)


def _is_trusted(source: Source) -> bool:
    known = source.method == IMPORTED and isinstance(source.definition, RowPovm)
    return known and source.drawing.settings == "random"


def _as_chosen(source: Source) -> Source:
    return dataclasses.replace(
        source, drawing=dataclasses.replace(source.drawing, settings="chosen")
    )


def _are_skewed(bases: Array, sizes: Array) -> bool:
    """Test Pauli bases, given a row for each setting and its number of shots."""
    qubits, weights = bases.shape[1], sizes / sizes.sum()
    settings = 1 / (weights @ weights)
    letters = bases[:, :, None] == np.arange(3)
    shares = np.einsum("s,sql->ql", weights, letters)
    pairs = _shares_of_pairs(letters[:, :_PAIRED_QUBITS], weights)
    _, repeats = np.unique(as_items(bases.astype(np.uint8)), return_counts=True)
    chance = min(
        _chance_of_shares(shares, settings),
        _chance_of_shares(shares.mean(axis=0)[None], settings * qubits),
        _chance_of_shares(pairs, settings),
        _chance_of_balance(shares[:_PAIRED_QUBITS], pairs, settings),
        _chance_of_lopsided_rows(letters.sum(axis=1), qubits),
        chance_of_repeats(repeats, possible_bases([3] * qubits)),
    )
    return chance < _false_alarm(len(bases))


def _are_complete(bases: Array, sizes: Array) -> bool:
    """Say whether all 3ⁿ bases are there, each with the same number of shots."""
    if 3 ** bases.shape[1] > len(bases):
        return False
    codes = bases @ 3 ** np.arange(bases.shape[1])
    return not np.ptp(np.bincount(codes, sizes, 3 ** bases.shape[1]))


def _chance_of_shares(shares: Array, draws: float) -> float:
    """Return the chance of a row as uneven as the worst, by the likelihood-ratio test."""
    cells = shares.shape[1]
    statistics = 2 * draws * special.xlogy(shares, cells * shares).sum(axis=1)
    return _chance_of_largest(statistics, cells - 1)


def _chance_of_balance(shares: Array, pairs: Array, draws: float) -> float:
    """Return the chance that qubits and pairs are so even. A design is, and triples pay for it."""
    if (qubits := len(shares)) < 3:
        return 1.0
    single, paired = (
        draws * each.shape[1] * np.sum((each - 1 / each.shape[1]) ** 2) for each in (shares, pairs)
    )
    # A pair's χ² holds those of both its qubits.
    return float(special.chdtr(2 * qubits + 4 * len(pairs), abs(paired - (qubits - 2) * single)))


def _shares_of_pairs(letters: Array, weights: Array) -> Array:
    qubits = letters.shape[1]
    scaled = letters.reshape(len(letters), -1) * np.sqrt(weights)[:, None]
    first, second = np.triu_indices(qubits, 1)
    shares: Array = (scaled.T @ scaled).reshape(qubits, 3, qubits, 3)[first, :, second]
    return shares.reshape(-1, 9)


def _chance_of_lopsided_rows(counts: Array, qubits: int) -> float:
    """Return the chance that the qubits of one setting share a basis so often."""
    statistic = ((counts - qubits / 3) ** 2).sum() / (qubits / 3)
    return float(special.chdtrc(2 * len(counts), statistic))


def design_fault(directions: Array, qubits: Sequence[cirq.Qid]) -> str:
    """Say how the directions plainly fail to come from independent 2-designs, or return "".

    A 2-design favours no axis: the mean of Q = nnᵀ − I/3 is 0. Q has five coordinates, whose
    variances add up to 2/3. Each χ² test takes the largest of them, which is at most 1/3.

    Args:
        directions: The Bloch vector n of either bit, with the shape (settings, qubits, 3).
        qubits: The qubit of each column.
    """
    x, y, z = np.moveaxis(directions, -1, 0)
    q = np.stack([2 * x * y, 2 * y * z, 2 * z * x, x * x - y * y, (3 * z * z - 1) / 3**0.5], -1)
    q /= 2**0.5
    variances = np.linalg.eigvalsh(np.einsum("sqa,sqb->qab", q, q) / len(q))[:, -1]
    q /= np.sqrt(np.minimum(variances, 1 / 3))[:, None]
    sums = q.sum(axis=0) / np.sqrt(len(q))
    level = _false_alarm(len(q))
    if _chance_of_largest(singles := (sums**2).sum(axis=1), 5) < level:
        return f"those of {qubits[singles.argmax()]} favour some directions"
    if special.chdtrc(5, (sums.sum(axis=0) ** 2).sum() / len(sums)) < level:
        return "they favour some directions"
    flat = q[:, :_PAIRED_QUBITS].reshape(len(q), -1)
    first, second = np.triu_indices(count := flat.shape[1] // 5, 1)
    squares = ((flat.T @ flat) ** 2).reshape(count, 5, count, 5).sum(axis=(1, 3)) / len(q)
    if _chance_of_largest(pairs := squares[first, second], 25) < level:
        worst = pairs.argmax()
        return f"those of {qubits[first[worst]]} and {qubits[second[worst]]} depend on each other"
    return ""


def _chance_of_largest(statistics: Array, freedom: int) -> float:
    """Return a bound on the chance that the largest of some χ² is so large."""
    return float(special.chdtrc(freedom, statistics.max(initial=0))) * max(len(statistics), 1)
