"""The matched estimator: a string's mean over the shots whose bases are its letters.

It is unbiased whatever the bases, if any shot matches. Bases and outcomes are packed into bits
along the shots. A string's matches are then an AND, its signs an XOR, and its sums count bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.estimation.strings.readings import Readings, String, Values

_WORD = 64
# Strings are counted in batches of about this many words, which stay in the processor's cache.
_BATCH_WORDS = 2**14


class Counts(NamedTuple):
    """The matches of some strings. A cell holds the shots of one fold and one group.

    Attributes:
        plus: The shots that gave +1, with the shape (strings, cells).
        minus: Those that gave −1.
        gains: What a calibration multiplies their signs by.
        settings: The settings that match each string.
    """

    plus: Array
    minus: Array
    gains: Array
    settings: Array


class Matches:
    """Finds the shots that match a string. Each shot has a slot, and each cell whole words.

    Attributes:
        cell_folds: The fold of each cell.
        cell_weights: The weight of one shot in each cell.
    """

    def __init__(self, readings: Readings) -> None:
        self._readings, groups = readings, len(readings.gains)
        keys = readings.folds[readings.settings] * groups + readings.groups
        sizes = np.bincount(keys)
        (present,) = sizes.nonzero()
        self.cell_folds, self._cell_groups = np.divmod(present, groups)
        self.cell_weights = readings.group_weights[self._cell_groups]
        words = -(-sizes[present] // _WORD)
        self._first_words = np.cumsum(words) - words
        self._word_cells = np.repeat(np.arange(len(present)), words)
        slots = np.arange(_WORD * words.sum())
        cells = self._word_cells[slots // _WORD]
        filled = slots - _WORD * self._first_words[cells] < sizes[present][cells]
        self._shots = np.zeros(len(slots), np.int64)
        self._shots[filled] = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
        self._filled = _packed(filled)
        # The first shot of each setting stands for it.
        leaders = np.diff(np.maximum.accumulate(readings.settings), prepend=-1) > 0
        self._leaders = _packed(leaders[self._shots])
        qubits = len(readings.outcomes)
        self._measured = np.empty((3 * qubits, len(self._filled)), np.uint64)
        self._negative = np.empty((qubits, len(self._filled)), np.uint64)
        self._is_packed = np.zeros(qubits, bool)

    def _pack(self, letters: Array) -> None:
        qubits = letters.ravel() // 3
        for qubit in set(qubits[~self._is_packed[qubits]].tolist()):
            directions = self._readings.directions[qubit]
            codes = 2 * np.abs(directions).argmax(axis=0) + (directions.sum(axis=0) < 0)
            read = codes.astype(np.uint8).take(self._readings.outcomes[qubit].take(self._shots))
            for basis in range(3):
                self._measured[3 * qubit + basis] = _packed(read >> 1 == basis) & self._filled
            self._negative[qubit] = _packed(read & 1)
            self._is_packed[qubit] = True

    def _bits(self, letters: Array) -> tuple[Array, Array]:
        """Return the slots that match each row of letters, and those of them that gave −1."""
        first, *others = zip(letters.T, letters.T // 3)
        matched, odd = self._measured[first[0]], self._negative[first[1]]
        for letter, qubit in others:
            matched &= self._measured[letter]
            odd ^= self._negative[qubit]
        odd &= matched
        return matched, odd

    def count(self, letters: Array) -> Counts:
        """Count the matches of strings of one weight, given as a row of letters each."""
        self._pack(letters)
        seen, minus = np.empty((2, len(letters), len(self.cell_folds)), np.int64)
        settings = np.empty(len(letters), np.int64)
        step = max(1, _BATCH_WORDS // len(self._filled))
        for start in range(0, len(letters), step):
            batch = slice(start, start + step)
            matched, odd = self._bits(letters[batch])
            for counts, bits in ((seen, matched), (minus, odd)):
                ones = np.bitwise_count(bits)
                counts[batch] = np.add.reduceat(ones, self._first_words, axis=1, dtype=np.uint32)
            if not self._readings.one_shot_each:
                settings[batch] = np.bitwise_count(matched & self._leaders).sum(axis=1)
        shots = seen.sum(axis=1)
        # Shots that share a trajectory share a label, but not their bases.
        settings = shots if self._readings.one_shot_each else np.maximum(settings, shots > 0)
        gains = self._readings.string_gains(letters)[:, self._cell_groups]
        return Counts(seen - minus, minus, gains, settings)

    def per_fold(self, values: Array) -> Array:
        """Sum an array of the shape (strings, cells) over the cells of each fold."""
        return np.add.reduceat(values, np.unique(self.cell_folds, return_index=True)[1], axis=1)

    def values(self, string: String, folds: Array) -> Values:
        """Return one string's value in each matching shot of the folds that are marked True."""
        self._pack(letters := np.array(string))
        matched, odd = (np.unpackbits(bits.view(np.uint8)) for bits in self._bits(letters[None]))
        (slots,) = matched.view(bool).nonzero()
        cells = self._word_cells[slots // _WORD]
        if not folds.all():
            kept = folds[self.cell_folds][cells]
            slots, cells = slots[kept], cells[kept]
        gains = self._readings.string_gains(letters[None])[0, self._cell_groups]
        weights, values = self.cell_weights[cells], gains[cells] * (1 - 2.0 * odd[slots])
        return Values(self._shots[slots], weights / weights.sum(), values)


def _packed(flags: Array) -> Array:
    return np.packbits(flags).view(np.uint64)
