"""Find sites of low error for a graph of qubits, with linked qubits side by side.

A beam is good at long, floppy graphs such as chains. Backtracking then finds the rigid ones that
it missed, and improves on it. Both bound their work by counting, and use no chance.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import networkx as nx

from cirq_schur_shadows.hardware.backtracking import Backtracking
from cirq_schur_shadows.hardware.beam import beam_search
from cirq_schur_shadows.hardware.placement import ChipSites

# The number of two-qubit gates on each pair of numbered qubits.
Links: TypeAlias = Mapping[tuple[int, int], float]


def embed(
    sites: ChipSites,
    count: int,
    required: Links,
    wished: Links | None = None,
    fixed: Mapping[int, int] | None = None,
) -> list[int] | None:
    """Return a site for each of `count` qubits, or None if none were found.

    Args:
        sites: The chip.
        count: The number of qubits.
        required: Links that must lie on couplers.
        wished: Links that lie on couplers if they all can, and otherwise are kept short.
        fixed: The qubits whose sites are given.
    """
    fixed = fixed or {}
    graph = nx.Graph()
    graph.add_nodes_from(range(count))
    for links in (required, wished or {}):
        for (a, b), gates in sorted(links.items()):
            if a not in fixed or b not in fixed:
                before = graph.get_edge_data(a, b, {"gates": 0, "required": links is required})
                graph.add_edge(a, b, gates=before["gates"] + gates, required=before["required"])
    if count > len(sites.qubits):
        return None
    order = _order(graph, fixed, exact=True)
    fitting = _fitting(sites, graph, order, fixed)
    found = None
    if fitting == len(order):
        found = beam_search(sites, graph, order, fixed, exact=True)
        found = Backtracking(sites, graph.subgraph([*fixed, *order]), fixed, found).run()
    if found is None and wished:
        if not required and 0.9 * len(order) < fitting < len(order):
            # A chain that is just too long needs swaps only for its last few qubits.
            most = graph.subgraph([*fixed, *order[:fitting]])
            fixed = beam_search(sites, most, order[:fitting], fixed, exact=True) or fixed
        found = beam_search(sites, graph, _order(graph, fixed, exact=False), fixed, exact=False)
    if found is None:
        return None
    left = set(range(len(sites.qubits))) - set(found.values())
    best = iter(sorted(left, key=lambda site: (sites.readout[site], site)))
    return [found[qubit] if qubit in found else next(best) for qubit in range(count)]


def _order(graph: nx.Graph, fixed: Collection[int], exact: bool) -> list[int]:
    """Return the linked qubits, each as constrained as can be by those before it."""
    order: list[int] = []
    for part in sorted(
        nx.connected_components(graph), key=lambda p: (p.isdisjoint(fixed), -len(p))
    ):
        if len(part) == 1:
            continue
        # An exact search walks along a chain from one end. Any other starts at the busiest qubit.
        busiest = max(sorted(part), key=lambda qubit: graph.degree(qubit, "gates"))
        root = min(list(nx.bfs_layers(graph, busiest))[-1]) if exact else busiest
        pull: dict[int, tuple[int, float]] = {}
        placed = set(fixed)
        latest = sorted(part.intersection(fixed))
        if not latest:
            pull[root] = 0, 0
        while latest or pull:
            for qubit in latest:
                for other, link in graph[qubit].items():
                    if other not in placed:
                        ties, gates = pull.get(other, (0, 0))
                        weight = 0 if exact else link["gates"]
                        pull[other] = ties + (exact or link["required"]), gates + weight
            latest = [max(pull, key=pull.__getitem__)] if pull else []
            for qubit in latest:
                del pull[qubit]
                placed.add(qubit)
                order.append(qubit)
    return order


def _fitting(
    sites: ChipSites, graph: nx.Graph, order: Sequence[int], fixed: Collection[int]
) -> int:
    """Return how many of `order` pass the tests of degree and colour for an exact embedding."""
    if max((graph.degree(qubit) for qubit in order), default=0) > max(map(len, sites.neighbours)):
        return 0
    if sites.colours is None:
        return len(order)
    if not nx.is_bipartite(graph):
        return 0
    colours = nx.bipartite.color(graph)
    fewer, more = sorted([sites.colours.count(0), sites.colours.count(1)])
    first = nx.node_connected_component(graph, order[0]) if order else set()
    counts = [0, 0]
    for number, qubit in enumerate(itertools.takewhile(first.__contains__, order)):
        counts[colours[qubit]] += 1
        if min(counts) > fewer or max(counts) > more:
            return number
    return len(order)
