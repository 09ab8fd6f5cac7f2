"""Place and route a shot, so that its measurement is the same for every preparation.

A calibration is valid only for the very gates and qubits that it ran on. So the measurement is
placed and routed first. Each preparation is then routed backwards from where the measurement
starts, which is free because every qubit begins in |0⟩.
"""

from __future__ import annotations

from collections.abc import Sequence

import cirq

from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.hardware.placement import Chip, Placement, interactions
from cirq_schur_shadows.synthesis.generic import to_cz

# Routing is slow, so the number of placements tried falls as the circuit grows.
_MAX_TRIALS = 12
_TRIAL_BUDGET_GATES = 600


class RoutedMeasurement:
    """The twirl and the measurement's gates, on the best placement found.

    Attributes:
        start: Where each logical qubit begins.
        twirl: Native gates on physical qubits.
        gates: Native gates on physical qubits, which follow `twirl`.
        measured: Where each of the logical `qubits` ends.
    """

    def __init__(
        self, chip: Chip, twirl: cirq.Circuit, gates: cirq.Circuit, qubits: Sequence[cirq.Qid]
    ) -> None:
        self._chip = chip
        links = interactions([twirl, gates])
        trials = min(max(_TRIAL_BUDGET_GATES // (links.total() + 1), 1), _MAX_TRIALS)
        options = []
        for start in chip.candidates(qubits, links, trials):
            routed_twirl, middle = self._route(twirl, start)
            routed_gates, end = self._route(gates, middle)
            pairs = interactions([routed_twirl, routed_gates])
            error = sum(count * chip.error(list(pair)) for pair, count in pairs.items())
            error += sum(chip.error([site]) for site in end.values())
            options.append((round(error, 9), start, routed_twirl, routed_gates, end))
        if not options:
            raise self._too_small(len(qubits))
        _, self.start, self.twirl, self.gates, end = min(options, key=lambda option: option[0])
        self.measured = tuple(end[qubit] for qubit in qubits)

    def route_preparation(self, preparation: cirq.Circuit) -> cirq.Circuit:
        """Return native gates that leave each copy where the measurement expects it."""
        logical = sorted(preparation.all_qubits())
        placement = self._chip.grow(self.start, logical, interactions([preparation]))
        if placement is None:
            raise self._too_small(len({*logical, *self.start}))
        backwards, _ = self._route(preparation[::-1], placement, native=False)
        return to_cz(backwards[::-1])

    def _route(
        self, circuit: cirq.Circuit, start: Placement, *, native: bool = True
    ) -> tuple[cirq.Circuit, Placement]:
        if not interactions([circuit]):
            routed, end = circuit.transform_qubits(start), start
        else:
            swapped, _, moves = cirq.RouteCQC(self._chip.graph).route_circuit(
                circuit, initial_mapper=cirq.HardCodedInitialMapper(start)
            )
            routed = swapped.unfreeze(copy=False)
            end = {qubit: moves[site] for qubit, site in start.items()}
        return to_cz(routed) if native else routed, end

    def _too_small(self, needed: int) -> SizeError:
        return SizeError(
            f"A shot needs {needed} connected qubits, and the {len(self._chip.graph)} on offer do "
            "not hold them. Offer more qubits, or use fewer copies."
        )
