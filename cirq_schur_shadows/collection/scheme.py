"""What a collector needs from a way to measure the copies."""

from __future__ import annotations

import abc
from collections.abc import Mapping, Sequence

import cirq

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.inputs.preparation import Preparation
from cirq_schur_shadows.schur.partitions import Partition


class Scheme(abc.ABC):
    """A measurement of `copies` copies, and how to read its outcomes.

    Attributes:
        method: The name that a `Source` records.
        twirled: Whether a random setting is swept.
        symbols: The names of the symbols that a setting gives values to.
        redraws: Whether an outcome fixes only the frame V, so that R must be drawn anew.
        gates: The twirl and the measurement's gates.
        measured: The qids to measure after them.
    """

    method: str
    twirled: bool
    symbols: tuple[str, ...]
    redraws: bool
    gates: cirq.Circuit
    measured: tuple[cirq.Qid, ...]
    compiled = False
    measurement_cz_count = 0

    @abc.abstractmethod
    def prepare(self, preparation: Preparation) -> cirq.Circuit:
        """Return the circuit that prepares one copy with each of the preparation's circuits."""

    @abc.abstractmethod
    def setting(self, number: int) -> dict[str, float]:
        """Return the symbols' values for the Haar-random twirl with this number."""

    @abc.abstractmethod
    def twirl(self, values: Mapping[str, float]) -> tuple[int, Array]:
        """Return a label for the setting with these values, and its unitary."""

    @abc.abstractmethod
    def read(self, digits: Sequence[int]) -> tuple[int, Partition, Array | None]:
        """Return a shot's status, its partition (empty if unreadable) and its vectors."""


def named_qids(prefix: str, shape: Sequence[int]) -> tuple[cirq.Qid, ...]:
    """Return new qids. Users' qids are all renamed by position, so no name can collide."""
    return tuple(
        cirq.NamedQubit(f"{prefix}{number}")
        if size == 2
        else cirq.NamedQid(f"{prefix}{number}", size)
        for number, size in enumerate(shape)
    )
