"""What a collector needs from a way to measure the copies."""

from __future__ import annotations

import abc
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.hardware.resources import cz_count
from cirq_schur_shadows.inputs.circuits.fingerprints import fingerprint
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.synthesis.logic.sections import Built, Section, qids_of

Values: TypeAlias = Mapping[str, float]

# A finite twirl gives the same values for independent draws. So its sweeps also carry the draw's
# number, in parts that single precision holds exactly.
_NUMBER_SYMBOLS = ("setting_0", "setting_1", "setting_2")
_NUMBER_BITS = 18


@dataclass(frozen=True)
class Readout:
    """The shots of one result.

    Attributes:
        digits: A row per shot. The columns are the scheme's `earlier_keys` and `measured`.
        values: The values of the twirl's symbols.
        order: The order in which the shots take noise from `redraw`.
        redraw: Gives frames of one partition the part of their law that a twirl does not fix.
    """

    digits: Array
    values: Values
    order: Array
    redraw: Callable[[Array, Partition], Array]


class Scheme(abc.ABC):
    """A measurement of some copies on logical qids, and how to read its outcomes.

    Attributes:
        name: Identifies the measurement for good, given the system and the copies.
        twirled: Whether a random setting is swept.
        clifford: Whether the twirl has finitely many settings, and so no continuous law.
        compiled: Whether its gates are CZ and one-qubit gates.
        symbols: The names of the twirl's symbols.
        homes: For each copy, the logical qids that hold each qid of the system.
        pieces: The twirl and the gates of each block.
        long: Whether its gates are many, and so are built only on request. Its name then fixes
            them on every machine, and names a compiled scheme too.
    """

    name: str
    twirled: bool
    clifford: bool
    compiled: bool
    symbols: tuple[str, ...]
    homes: Sequence[Sequence[tuple[cirq.Qid, ...]]]
    pieces: tuple[BlockCircuit, ...]
    long: bool = False

    @functools.cached_property
    def sections(self) -> Sequence[Section]:
        """The twirls and the gates of all pieces, in parts that can be counted."""
        gates = cirq.Circuit.zip(*(piece.twirl for piece in self.pieces))
        gates += cirq.Circuit.zip(*(piece.gates for piece in self.pieces))
        return [Built(gates)]

    @property
    def measured(self) -> tuple[cirq.Qid, ...]:
        """The qids to measure after the gates."""
        return tuple(qid for piece in self.pieces for qid in piece.qubits)

    @property
    def earlier_keys(self) -> Mapping[str, cirq.Qid]:
        """The measurements among the gates, each of one qid, in order."""
        return {}

    @property
    def measurement_cz_count(self) -> int:
        """The CZ gates that follow the twirls."""
        return sum(cz_count(piece.gates) for piece in self.pieces)

    @property
    def state_size(self) -> int | None:
        """The amplitudes that Cirq's simulators hold, if they can set qids aside on the way.

        Each copy's environment is then discarded once it is prepared.
        """
        return None

    def fingerprint(self) -> str:
        """Return a hash of the gates and the measured qids."""
        moments = (moment for section in self.sections for moment in section.moments())
        return fingerprint((operation for moment in moments for operation in moment), self.measured)

    @functools.cached_property
    def qids(self) -> tuple[cirq.Qid, ...]:
        """All logical qids, the measured ones first."""
        held = {qid for copy in self.homes for home in copy for qid in home}
        used = held.union(qids_of(self.sections))
        return self.measured + tuple(sorted(used.difference(self.measured)))

    @property
    def number_symbols(self) -> tuple[str, ...]:
        """The names under which a sweep carries a setting's number."""
        return _NUMBER_SYMBOLS if self.clifford else ()

    def setting(self, number: int) -> dict[str, float]:
        """Return the point of a sweep for the random twirl with this number."""
        places = enumerate(self.number_symbols)
        parts = {name: (number >> _NUMBER_BITS * n) % 2**_NUMBER_BITS for n, name in places}
        return {**self.twirl_values(number), **parts}

    def label(self, values: Values) -> int:
        """Return the label of the setting at this point of a sweep."""
        if self.number_symbols and all(name in values for name in self.number_symbols):
            places = enumerate(self.number_symbols)
            return sum(int(values[name]) << _NUMBER_BITS * n for n, name in places)
        return self.label_of_twirl(values)

    @abc.abstractmethod
    def twirl_values(self, number: int) -> dict[str, float]:
        """Return the symbols' values for the random twirl with this number."""

    @abc.abstractmethod
    def label_of_twirl(self, values: Values) -> int:
        """Return a label that follows from the symbols' values."""

    @abc.abstractmethod
    def record_bytes(self, shots: int, settings: int) -> int:
        """Return about how much memory the record of these shots takes."""

    @abc.abstractmethod
    def decode(self, readout: Readout) -> Sequence[Outcomes]:
        """Return each block's outcomes in a result."""

    def realized(self, asked: Measurement) -> Measurement:
        """Return the measurement that this scheme makes of the one that was asked for."""
        return asked.under("clifford" if self.clifford else "haar" if self.twirled else "none")


def named_qids(prefix: str, shape: Sequence[int]) -> tuple[cirq.Qid, ...]:
    """Return new qids. Users' qids are all renamed by position, so no name can collide."""
    return tuple(
        cirq.NamedQubit(f"{prefix}{number}")
        if size == 2
        else cirq.NamedQid(f"{prefix}{number}", size)
        for number, size in enumerate(shape)
    )
