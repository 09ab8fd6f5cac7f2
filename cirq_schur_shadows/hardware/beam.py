"""Place qubits one at a time, and go on with only the cheapest partial placements."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from cirq_schur_shadows.hardware.placement import ChipSites, mask_of

# Partial placements kept over a whole search: in a first try, and in a last one.
_NARROW, _WIDE = 6_000, 120_000
# The sites tried for a qubit that need not touch a placed one.
_CHOICES = 8


def beam_search(
    sites: ChipSites, graph: nx.Graph, order: Sequence[int], fixed: Mapping[int, int], exact: bool
) -> dict[int, int] | None:
    """Return sites for the `fixed` qubits and those in `order`, or None if none were found.

    With `exact` all links lie on couplers, and otherwise the required ones do. A narrow beam is
    tried, then ones that pack ever more tightly, and then a wide one.
    """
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


class _PartialPlacement(NamedTuple):
    """The sites of the first qubits. `free` has a bit for each other site."""

    error: float
    sites: tuple[int, ...]
    free: int
    exposure: int


class _Beam:
    """Places qubits in a given order. They are numbered by it, after the fixed ones."""

    def __init__(
        self,
        sites: ChipSites,
        graph: nx.Graph,
        order: Sequence[int],
        fixed: Mapping[int, int],
        exact: bool,
    ) -> None:
        self._sites, self._fixed = sites, tuple(fixed.values())
        self._masks = [mask_of(neighbours) for neighbours in sites.neighbours]
        self._nearest = [sorted(range(len(row)), key=row.__getitem__) for row in sites.gate]
        self._best = sorted(range(len(sites.qubits)), key=sites.readout.__getitem__)
        turn = {qubit: number for number, qubit in enumerate([*fixed, *order])}
        self._graph = nx.relabel_nodes(graph.subgraph(turn), turn)
        self._exact = exact
        self._last = [max(self._graph[qubit], default=0) for qubit in range(len(turn))]

    def run(
        self, width: int, packing: float, look_ahead: bool
    ) -> tuple[_PartialPlacement | None, bool]:
        """Return the best placement found, and whether no other was passed over.

        `packing` is the price of a free neighbour, in typical readout errors. It makes a placement
        hug the chip's edge and itself, which leaves the free sites in one piece.
        """
        price = packing * statistics.median(self._sites.readout)
        everywhere = mask_of(range(len(self._masks)))
        beam, complete = (
            [_PartialPlacement(0, self._fixed, everywhere & ~mask_of(self._fixed), 0)],
            True,
        )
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
        self,
        old: _PartialPlacement,
        partners: list[tuple[int, float]],
        ties: list[int],
        price: float,
    ) -> Iterable[_PartialPlacement]:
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
            yield _PartialPlacement(
                error + added, (*placed, site), free ^ 1 << site, exposure + exposed
            )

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
        usable, reached = free | mask_of(ends), list(ends)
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
