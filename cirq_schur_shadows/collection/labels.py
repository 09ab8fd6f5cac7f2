"""Labels for shots, which do not depend on the order in which a sampler returns them.

Shots that may share random numbers must share a label, so that error bars count them once.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.streams import stable_labels

# Two independent runs are taken never to agree by a chance smaller than this.
_LOG_COINCIDENCE = math.log(1e-6)


def digest(*data: Array | int) -> int:
    """Return an integer that depends on these whole numbers alone."""
    content = b"".join(np.asarray(item, "<i8").tobytes() for item in data)
    return int.from_bytes(hashlib.sha256(content).digest())


def label_of_angles(angles: Sequence[float]) -> int:
    """Return a label for a setting. Single precision is what Google's engine gives back."""
    return int.from_bytes(hashlib.sha256(np.array(angles, "<f4").tobytes()).digest()[:7])


def distinct_rows(digits: Array) -> tuple[Array, Array]:
    """Return the distinct rows of bytes in lexicographic order, and the number of each row."""
    rows = np.ascontiguousarray(digits, np.uint8).view(f"V{digits.shape[1]}").ravel()
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return digits[first], which


class Tally:
    """The outcomes of one result, apart from their order.

    Attributes:
        order: The shots, sorted by outcome.
        content: A digest of the outcomes and their counts.
    """

    def __init__(self, digits: Array, segment: int) -> None:
        distinct, self._which = distinct_rows(digits)
        self._counts = np.bincount(self._which)
        self.order = np.argsort(self._which, kind="stable")
        outcomes = np.frombuffer(hashlib.sha256(distinct.tobytes()).digest(), np.uint8)
        self.content = digest(outcomes, self._counts, segment)

    def _log_chance(self, *, in_order: bool) -> float:
        """Estimate the chance that an independent run gives these counts, or this sequence."""
        total = len(self._which)
        sequence = float(self._counts @ np.log(self._counts / total))
        if in_order:
            return sequence
        return sequence + math.lgamma(total + 1) - float(special.gammaln(self._counts + 1).sum())

    def stream(self) -> str:
        """Return a fingerprint that only a replay would share, or "" if chance could give it."""
        if self._log_chance(in_order=False) < _LOG_COINCIDENCE:
            return f"{self.content % 2**64:016x}"
        # Unless they were sorted, shots change outcome from one to the next about this often.
        expected = len(self._which) - float(self._counts @ self._counts) / len(self._which)
        changes = np.count_nonzero(np.diff(self._which))
        unsorted = changes >= len(self._counts) and changes > expected / 2
        if unsorted and self._log_chance(in_order=True) < _LOG_COINCIDENCE:
            return f"{digest(self._which) + self.content & 2**64 - 1:016x}"
        return ""

    def labels(self, stream: str, salt: int) -> Array:
        """Return a label for each shot of a fixed circuit.

        A simulator turns its random numbers into outcomes monotonically, so the shots of one
        `stream` match by rank. With no known stream, only outcomes that chance would not repeat
        get the same labels twice, and `salt` keeps the others apart.
        """
        if stream:
            seed = int(stream, 16)
        elif self._log_chance(in_order=False) < _LOG_COINCIDENCE:
            seed = self.content
        else:
            seed = self.content + salt
        labels = np.empty(len(self.order), np.int64)
        labels[self.order] = stable_labels(seed, len(labels))
        return labels
