"""Labels for shots, which do not depend on the order in which a sampler returns them.

Two results get the same labels only if they are the same result. Where different results drew the
same random numbers, nothing says which shot went with which, so their jobs record the stream.
"""

from __future__ import annotations

import functools
import hashlib
import math
import secrets
from collections.abc import Sequence

import numpy as np
from scipy import special

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._rows import as_items
from cirq_schur_shadows.povm.streams import digest, stable_labels

# Two independent runs are taken never to agree by a chance smaller than this.
_LOG_COINCIDENCE = math.log(1e-6)
# Longer rows of bits are packed before they are sorted, which keeps their order.
_WIDE = 64


def label_of_angles(angles: Sequence[float]) -> int:
    """Return a label for a setting. Single precision is what Google's engine gives back."""
    return int.from_bytes(hashlib.sha256(np.array(angles, "<f4").tobytes()).digest()[:7])


def distinct_rows(digits: Array) -> tuple[Array, Array]:
    """Return the distinct rows of bytes in lexicographic order, and the number of each row."""
    rows = as_items(np.ascontiguousarray(digits, np.uint8))
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return digits[first], which


def _packed(bits: Array) -> Array:
    """Like `numpy.packbits` along the rows, which is slow if they are not contiguous."""
    packed = np.zeros_like(bits[:, ::8])
    for place in range(8):
        columns = bits[:, place::8]
        packed[:, : columns.shape[1]] += columns * np.uint8(128 >> place)
    return packed


class Tally:
    """The outcomes of one result, apart from their order.

    Attributes:
        order: The shots, sorted by outcome.
        content: A digest of the outcomes and their counts.
    """

    def __init__(self, digits: Array, segment: int) -> None:
        if digits.shape[1] > _WIDE and digits.max() <= 1:
            digits = _packed(digits)
        distinct, self._which = distinct_rows(digits)
        self._counts = np.bincount(self._which)
        self.order = np.argsort(self._which, kind="stable")
        outcomes = np.frombuffer(hashlib.sha256(distinct.tobytes()).digest(), np.uint8)
        self.content = digest(outcomes, self._counts, segment)

    @functools.cached_property
    def rank(self) -> Array:
        """Each shot's place in `order`."""
        rank = np.empty_like(self.order)
        rank[self.order] = np.arange(len(rank))
        return rank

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

    def origin(self, stream: str, salt: int | None = None) -> int:
        """Return a number that only a replay of this result would share.

        Args:
            stream: A fingerprint of the random numbers that made it, or "" if they are unknown.
            salt: Keeps apart results that are so small that chance may repeat them. Default: new.
        """
        if stream:
            return self.content + int(stream, 16)
        if self._log_chance(in_order=False) < _LOG_COINCIDENCE:
            return self.content
        return self.content + (secrets.randbits(64) if salt is None else salt)

    def labels(self, stream: str, salt: int) -> Array:
        """Return a label for each shot of a fixed circuit. The arguments are those of `origin`."""
        labels: Array = stable_labels(self.origin(stream, salt), len(self.rank))[self.rank]
        return labels
