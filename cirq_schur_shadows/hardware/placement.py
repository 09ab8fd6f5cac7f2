"""Choose which physical qubit holds each logical one."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import cirq
import networkx as nx

Placement: TypeAlias = dict[cirq.Qid, cirq.Qid]

# Typical errors of a readout and of a CZ, for a device with no error data.
_DEFAULT_ERRORS = {1: 0.01, 2: 0.005}
_CZ_PER_SWAP = 3


class Chip:
    """The usable qubits of a device, with an error for each readout and each coupler."""

    def __init__(
        self,
        device: cirq.Device,
        qubits: Sequence[cirq.Qid] | None,
        errors: Mapping[frozenset[cirq.Qid], float],
    ) -> None:
        assert device.metadata is not None
        whole = device.metadata.nx_graph
        if outside := [qubit for qubit in qubits or () if qubit not in whole]:
            raise ValueError(f"The qubits {outside} are not on the device.")
        if errors and not any(qubit in whole for key in errors for qubit in key):
            raise ValueError("device_errors is for another device: it names none of these qubits.")
        self._errors = errors
        self._unknown = {
            size: statistics.median([e for key, e in errors.items() if len(key) == size] or [usual])
            for size, usual in _DEFAULT_ERRORS.items()
        }
        # Built in sorted order, so that ties break the same way in every process.
        self.graph = nx.Graph()
        self.graph.add_nodes_from(sorted(qubits or whole))
        for pair in sorted(map(sorted, whole.subgraph(self.graph).edges)):
            # Not "weight": RouteCQC would read that as a length, and never finish.
            self.graph.add_edge(*pair, error=self.error(pair))
        self._distances = dict(nx.all_pairs_dijkstra(self.graph, weight="error"))

    def error(self, qubits: Sequence[cirq.Qid]) -> float:
        """Return the error of one qubit's readout, or of a pair's CZ."""
        return self._errors.get(frozenset(qubits), self._unknown[len(qubits)])

    def grow(
        self, start: Placement, logical: Sequence[cirq.Qid], links: Counter[frozenset[cirq.Qid]]
    ) -> Placement | None:
        """Add `logical` one by one, each on the best free neighbour. None if they do not fit."""
        placement = dict(start)
        while waiting := [qubit for qubit in logical if qubit not in placement]:
            qubit = max(waiting, key=lambda q: sum(links[frozenset([q, p])] for p in placement))
            taken = set(placement.values())
            free = sorted({site for used in taken for site in self.graph[used]} - taken)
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
        closeness = nx.closeness_centrality(self.graph)
        central = sorted(self.graph, key=lambda site: -closeness[site])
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
        return self.error([site]) + float(
            sum(
                count * lengths[other] * (1 if len(paths[other]) == 2 else _CZ_PER_SWAP / 2)
                for count, other in partners
                if count
            )
        )


def interactions(circuits: Iterable[cirq.AbstractCircuit]) -> Counter[frozenset[cirq.Qid]]:
    """Count the two-qubit gates on each pair."""
    operations = (operation for circuit in circuits for operation in circuit.all_operations())
    return Counter(frozenset(op.qubits) for op in operations if len(op.qubits) == 2)
