"""Placement with Cirq's router: for one or two copies of a qubit, and for keys of version 1.

Saved checkpoints and calibrations hold a fingerprint of these very gates on these very qubits, so
nothing here may change what it returns.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import cirq
import networkx as nx

from cirq_schur_shadows.hardware.placement import Chip, interactions

Placement: TypeAlias = dict[cirq.Qid, cirq.Qid]

# Routing is slow, so the number of placements tried falls as the circuit grows.
_MAX_TRIALS = 12
_TRIAL_BUDGET_GATES = 600
_CZ_PER_SWAP = 3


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
        for start in _Placer(chip).candidates(qubits, links, trials):
            routed_twirl, middle = self._route(twirl, start)
            routed_gates, end = self._route(gates, middle)
            pairs = interactions([routed_twirl, routed_gates])
            error = sum(count * chip.error(list(pair)) for pair, count in pairs.items())
            error += sum(chip.error([site]) for site in end.values())
            options.append((round(error, 9), start, routed_twirl, routed_gates, end))
        if not options:
            raise chip.too_small(len(qubits))
        _, self.start, self.twirl, self.gates, end = min(options, key=lambda option: option[0])
        self.measured = tuple(end[qubit] for qubit in qubits)

    def _route(self, circuit: cirq.Circuit, start: Placement) -> tuple[cirq.Circuit, Placement]:
        if not interactions([circuit]):
            routed, end = circuit.transform_qubits(start), start
        else:
            swapped, _, moves = cirq.RouteCQC(self._chip.graph).route_circuit(
                circuit, initial_mapper=cirq.HardCodedInitialMapper(start)
            )
            routed = swapped.unfreeze(copy=False)
            end = {qubit: moves[site] for qubit, site in start.items()}
        return _to_cz(routed), end


class _Placer:
    """Grows placements greedily."""

    def __init__(self, chip: Chip) -> None:
        self._graph, self._error = chip.graph, chip.error
        self._distances = dict(nx.all_pairs_dijkstra(chip.graph, weight="error"))

    def grow(
        self, start: Placement, logical: Sequence[cirq.Qid], links: Counter[frozenset[cirq.Qid]]
    ) -> Placement | None:
        """Add `logical` one by one, each on the best free neighbour. None if they do not fit."""
        placement = dict(start)
        while waiting := [qubit for qubit in logical if qubit not in placement]:
            qubit = max(waiting, key=lambda q: sum(links[frozenset([q, p])] for p in placement))
            taken = set(placement.values())
            free = sorted({site for used in taken for site in self._graph[used]} - taken)
            if not free:
                return None
            partners = [(links[frozenset([qubit, p])], site) for p, site in placement.items()]
            placement[qubit] = min(free, key=lambda site: self._cost(site, partners))
        return placement

    def candidates(
        self, logical: Sequence[cirq.Qid], links: Counter[frozenset[cirq.Qid]], count: int
    ) -> list[Placement]:
        """Return up to `count` connected placements, the most promising first."""
        busiest = sorted(logical, key=lambda q: -sum(links[frozenset([q, p])] for p in logical))
        # Of equally good placements, a central one leaves most room for the environments.
        closeness = nx.closeness_centrality(self._graph)
        central = sorted(self._graph, key=lambda site: -closeness[site])
        grown = (
            self.grow({first: site}, logical, links) for site in central for first in busiest[:2]
        )
        distinct = {frozenset(p.items()): p for p in grown if p is not None}

        def cost(placement: Placement) -> float:
            items = list(placement.items())
            return sum(
                self._cost(site, [(links[frozenset([qubit, p])], other) for p, other in items[:n]])
                for n, (qubit, site) in enumerate(items)
            )

        return sorted(distinct.values(), key=lambda p: round(cost(p), 9))[:count]

    def _cost(self, site: cirq.Qid, partners: Iterable[tuple[int, cirq.Qid]]) -> float:
        """Estimate the error of reading `site`, and of so many CZs with each other site."""
        lengths, paths = self._distances[site]
        return self._error([site]) + float(
            sum(
                count * lengths[other] * (1 if len(paths[other]) == 2 else _CZ_PER_SWAP / 2)
                for count, other in partners
                if count
            )
        )


def _to_cz(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    rewritten = cirq.optimize_for_target_gateset(
        circuit,
        gateset=cirq.CZTargetGateset(preserve_moment_structure=False),
        ignore_failures=False,
    )
    return cirq.Circuit(operation for operation in rewritten.all_operations() if operation.qubits)
