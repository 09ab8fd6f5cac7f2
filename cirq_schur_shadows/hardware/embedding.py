"""Find sites of low error for a graph of qubits, with linked qubits side by side.

The search is a beam: qubits are placed one at a time, and only the cheapest partial placements go
on. Its width bounds the work, and it uses no chance.
"""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import networkx as nx

from cirq_schur_shadows.hardware.placement import Sites

# The number of two-qubit gates on each pair of numbered qubits.
Links: TypeAlias = Mapping[tuple[int, int], float]

# Partial placements kept over a whole search: in a first try, and in a last one.
_NARROW, _WIDE = 6_000, 120_000
# The sites tried for a qubit that need not touch a placed one.
_CHOICES = 8


def embed(
    sites: Sites,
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
    found = _search(sites, graph, order, fixed, exact=True) if fitting == len(order) else None
    if found is None and wished:
        if not required and 0.9 * len(order) < fitting < len(order):
            # A chain that is just too long needs swaps only for its last few qubits.
            most = graph.subgraph([*fixed, *order[:fitting]])
            fixed = _search(sites, most, order[:fitting], fixed, exact=True) or fixed
        found = _search(sites, graph, _order(graph, fixed, exact=False), fixed, exact=False)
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


def _fitting(sites: Sites, graph: nx.Graph, order: Sequence[int], fixed: Collection[int]) -> int:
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


def _search(
    sites: Sites, graph: nx.Graph, order: Sequence[int], fixed: Mapping[int, int], exact: bool
) -> dict[int, int] | None:
    """Try a narrow beam, then ones that pack ever more tightly, and then a wide one."""
    beam = _Beam(sites, graph, order, fixed, exact)
    crowded = len(order) + len(fixed) > 0.4 * len(sites.qubits)
    tries = [(_NARROW, 0.0), (_NARROW, 0.3), (_NARROW, 30.0)][: 3 if crowded else 1]
    results = []
    for budget, packing in [*tries, (_WIDE, tries[-1][1])]:
        width = max(budget // (len(order) + 8), 8)
        best, complete = beam.run(width, packing, look_ahead=exact and crowded and budget < _WIDE)
        results += [best] if best else []
        if complete or (results and (exact or packing == tries[-1][1])):
            break
    return dict(zip([*fixed, *order], min(results).sites)) if results else None


class _Partial(NamedTuple):
    """The sites of the first qubits. `free` has a bit for each other site."""

    error: float
    sites: tuple[int, ...]
    free: int
    exposure: int


class _Beam:
    """Places qubits in a given order. They are numbered by it, after the fixed ones."""

    def __init__(
        self,
        sites: Sites,
        graph: nx.Graph,
        order: Sequence[int],
        fixed: Mapping[int, int],
        exact: bool,
    ) -> None:
        self._sites, self._fixed = sites, tuple(fixed.values())
        self._masks = [_mask(neighbours) for neighbours in sites.neighbours]
        self._nearest = [sorted(range(len(row)), key=row.__getitem__) for row in sites.gate]
        self._best = sorted(range(len(sites.qubits)), key=sites.readout.__getitem__)
        turn = {qubit: number for number, qubit in enumerate([*fixed, *order])}
        self._graph = nx.relabel_nodes(graph.subgraph(turn), turn)
        self._exact = exact
        self._last = [max(self._graph[qubit], default=0) for qubit in range(len(turn))]

    def run(self, width: int, packing: float, look_ahead: bool) -> tuple[_Partial | None, bool]:
        """Return the best placement found, and whether no other was passed over.

        `packing` is the price of a free neighbour, in typical readout errors. It makes a placement
        hug the chip's edge and itself, which leaves the free sites in one piece.
        """
        price = packing * statistics.median(self._sites.readout)
        everywhere = _mask(range(len(self._masks)))
        beam, complete = [_Partial(0, self._fixed, everywhere & ~_mask(self._fixed), 0)], True
        for qubit in range(len(self._fixed), len(self._graph)):
            links = [(n, link) for n, link in self._graph[qubit].items() if n < qubit]
            partners = [(other, link["gates"]) for other, link in links]
            ties = [other for other, link in links if self._exact or link["required"]]
            complete &= bool(ties) or not qubit
            grown = [new for old in beam for new in self._grow(old, partners, ties, price)]
            grown.sort(key=lambda partial: partial.error + price * partial.exposure)
            # Placements that agree on the qubits with links to come have the same future.
            waiting = [other for other in range(qubit + 1) if self._last[other] > qubit]
            needs = self._needs(qubit, waiting) if look_ahead else None
            beam, seen = [], set()
            for partial in grown:
                if len(beam) == width:
                    complete = False
                    break
                ends = tuple([partial.sites[other] for other in waiting])
                if (key := (partial.free, ends)) not in seen:
                    seen.add(key)
                    if not needs or self._has_room(partial.free, ends, needs):
                        beam.append(partial)
        return min(beam, default=None), complete

    def _grow(
        self, old: _Partial, partners: list[tuple[int, float]], ties: list[int], price: float
    ) -> Iterable[_Partial]:
        sites, masks, (error, placed, free, exposure) = self._sites, self._masks, old
        options: Iterable[int]
        if ties:
            allowed = free
            for other in ties:
                allowed &= masks[placed[other]]
            options = [site for site in sites.neighbours[placed[ties[0]]] if allowed >> site & 1]
        else:
            closest = max(partners, key=lambda partner: partner[1], default=None)
            ranked = self._nearest[placed[closest[0]]] if closest else self._best
            options = (site for site in ranked if free >> site & 1)
            if price and not closest:
                options = sorted(options, key=lambda site: (masks[site] & free).bit_count())
            options = itertools.islice(options, _CHOICES if placed else None)
        for site in options:
            added: float = sites.readout[site]
            for other, gates in partners:
                added += gates * sites.gate[site][placed[other]]
            exposed = (masks[site] & free).bit_count()
            yield _Partial(error + added, (*placed, site), free ^ 1 << site, exposure + exposed)

    def _needs(self, qubit: int, waiting: Sequence[int]) -> list[tuple[int, int]] | None:
        """Count the qubits still to join `waiting`: all, and those with two links or more.

        On a chip of two colours, the counts are for the first waiting qubit's, then for the other.
        """
        if not waiting:
            return None
        needs = [(0, 0), (0, 0)]
        for other, steps in nx.single_source_shortest_path_length(self._graph, waiting[0]).items():
            if other > qubit:
                colour = steps % 2 if self._sites.colours else 0
                total, inner = needs[colour]
                needs[colour] = total + 1, inner + (len(self._graph[other]) > 1)
        return needs

    def _has_room(self, free: int, ends: Sequence[int], needs: list[tuple[int, int]]) -> bool:
        """Say whether enough free sites can be reached from `ends`, not counting dead ends."""
        colours, neighbours, masks = self._sites.colours, self._sites.neighbours, self._masks
        usable, reached = free | _mask(ends), list(ends)
        total, inner = [0, 0], [0, 0]
        for site in reached:
            for other in neighbours[site]:
                if free >> other & 1:
                    free ^= 1 << other
                    reached.append(other)
                    colour = colours[other] ^ colours[ends[0]] if colours else 0
                    total[colour] += 1
                    inner[colour] += (masks[other] & usable).bit_count() > 1
        return all(a <= total[colour] and b <= inner[colour] for colour, (a, b) in enumerate(needs))


def _mask(sites: Iterable[int]) -> int:
    return sum(1 << site for site in sites)
