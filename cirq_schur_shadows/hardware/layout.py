"""Place and route a shot, so that its measurement is the same for every preparation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cirq

from cirq_schur_shadows.hardware.moments import separate_moments
from cirq_schur_shadows.hardware.placement import Chip
from cirq_schur_shadows.hardware.released import RoutedMeasurement
from cirq_schur_shadows.hardware.resources import cz_count


@dataclass(frozen=True)
class Piece:
    """The measurement of one block, on logical qubits.

    Attributes:
        twirl: Gates that come first, and may hold symbols.
        gates: The measurement's own gates.
        qubits: The qubits to measure, in order.
    """

    twirl: cirq.Circuit
    gates: cirq.Circuit
    qubits: tuple[cirq.Qid, ...]


@dataclass(frozen=True)
class Layout:
    """All pieces, side by side on physical qubits.

    Attributes:
        start: Where each logical qubit is when `gates` begin.
        gates: The twirls and the measurements' gates.
        measured: Where the pieces' qubits end, in order.
        measurement_cz_count: The CZ gates that follow the twirls.
    """

    start: Mapping[cirq.Qid, cirq.Qid]
    gates: cirq.Circuit
    measured: tuple[cirq.Qid, ...]
    measurement_cz_count: int


def lay_out(
    chip: Chip,
    pieces: Sequence[Piece],
    preparations: Sequence[cirq.Circuit] = (),
    preferred: Mapping[cirq.Qid, cirq.Qid] | None = None,
) -> Layout:
    """Place and route `pieces` on `chip`."""
    twirl = cirq.Circuit.zip(*(piece.twirl for piece in pieces))
    gates = cirq.Circuit.zip(*(piece.gates for piece in pieces))
    routed = RoutedMeasurement(chip, twirl, gates, [q for piece in pieces for q in piece.qubits])
    both = separate_moments(routed.twirl + routed.gates)
    return Layout(routed.start, both, routed.measured, cz_count(routed.gates))


def route_preparation(
    chip: Chip, start: Mapping[cirq.Qid, cirq.Qid], preparation: cirq.Circuit
) -> cirq.Circuit:
    """Return native gates that leave each copy where `start` says."""
    routed = RoutedMeasurement.__new__(RoutedMeasurement)
    routed._chip, routed.start = chip, dict(start)
    return separate_moments(routed.route_preparation(preparation))
