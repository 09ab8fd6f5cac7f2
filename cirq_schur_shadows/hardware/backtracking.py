"""Search all placements that put every link on a coupler, depth first, within a bound on work.

Each qubit keeps a bit mask of the sites that it may still take. Placing one narrows the others by
their distances to it, as in the Glasgow subgraph solver (McCreesh, Prosser and Trimble, 2020).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import networkx as nx

from cirq_schur_shadows.hardware.placement import ChipSites, mask_of

# Masks narrowed in all: to find any placement, and to improve on one.
_FINDING_WORK, _IMPROVING_WORK = 2_500_000, 150_000


class _Choice(NamedTuple):
    """A site to try for a qubit, with the error that results, and the state before it."""

    error: float
    site: int
    qubit: int
    masks: Mapping[int, int]
    placed: Mapping[int, int]


class Backtracking:
    """A search for the placement of least error.

    Args:
        sites: The chip.
        graph: The qubits, with the number of `gates` on each link.
        fixed: The site of each qubit that may not move.
        known: A placement to beat.
    """

    def __init__(
        self,
        sites: ChipSites,
        graph: nx.Graph,
        fixed: Mapping[int, int],
        known: dict[int, int] | None,
    ) -> None:
        self._sites, self._fixed, self._best = sites, fixed, known
        self._links = {q: {p: link["gates"] for p, link in graph[q].items()} for q in graph}
        self._steps = dict(nx.all_pairs_shortest_path_length(graph))
        self._balls: dict[int, list[int]] = {}
        self._loose = [qubit for qubit in sorted(graph) if qubit not in fixed]
        self._least_readout = min(sites.readout)
        couplers = (sites.gate[a][b] for a, others in enumerate(sites.neighbours) for b in others)
        self._least_gate = min(couplers, default=0)
        self._bound, self._work = math.inf, 0
        if known:
            placed, self._bound = dict(fixed), 0
            for qubit in self._loose:
                self._bound += self._excess(qubit, known[qubit], placed)
                placed[qubit] = known[qubit]
        self._limit = _IMPROVING_WORK if known else _FINDING_WORK

    def run(self) -> dict[int, int] | None:
        """Return each qubit's site in the best placement found, or None."""
        degrees = list(map(len, self._sites.neighbours))
        masks: dict[int, int] | None = {
            qubit: mask_of(
                s for s, degree in enumerate(degrees) if degree >= len(self._links[qubit])
            )
            for qubit in self._loose
        }
        for qubit, site in self._fixed.items():
            masks = masks and self._narrow(masks, qubit, site)
        if not masks:
            return self._best
        # A bad first site could absorb all the work, so the first sites take turns.
        stacks = [[choice] for choice in self._choices(masks, self._fixed, 0)]
        while stacks and self._work < self._limit:
            for stack in stacks:
                pause = self._work + 2 * len(masks) ** 2
                while stack and self._work < min(pause, self._limit):
                    stack += reversed(self._take(stack.pop()))
            stacks = list(filter(None, stacks))
        return self._best

    def _take(self, choice: _Choice) -> list[_Choice]:
        """Return the choices that follow, and keep a complete placement if it is the best."""
        error, site, qubit, masks, placed = choice
        if error >= self._bound or (left := self._narrow(masks, qubit, site)) is None:
            return []
        placed = {**placed, qubit: site}
        if left:
            return self._choices(left, placed, error)
        self._best, self._bound = placed, error
        self._limit = min(self._limit, self._work + _IMPROVING_WORK)
        return []

    def _choices(
        self, masks: Mapping[int, int], placed: Mapping[int, int], error: float
    ) -> list[_Choice]:
        """Return the sites of the most constrained qubit, from the best to the worst."""

        def freedom(qubit: int) -> tuple[bool, int, int]:
            count, degree = masks[qubit].bit_count(), len(self._links[qubit])
            # An end with a choice constrains little else, so it comes last.
            return degree == 1 and count > 1, count, -degree

        qubit = min(masks, key=freedom)
        return sorted(
            _Choice(error + self._excess(qubit, site, placed), site, qubit, masks, placed)
            for site in _sites_of(masks[qubit])
        )

    def _excess(self, qubit: int, site: int, placed: Mapping[int, int]) -> float:
        """Return the error that `site` adds, above that of the chip's best qubit and coupler."""
        excess: float = self._sites.readout[site] - self._least_readout
        for other, gates in self._links[qubit].items():
            if other in placed:
                excess += gates * (self._sites.gate[site][placed[other]] - self._least_gate)
        return excess

    def _narrow(self, masks: Mapping[int, int], qubit: int, site: int) -> dict[int, int] | None:
        """Return the other qubits' masks, or None if some have fewer sites than they number."""
        self._work += len(masks) + 8
        steps, balls = self._steps.get(qubit, {}), self._balls_about(site)
        left = {
            other: mask & (balls[steps[other]] if other in steps else ~(1 << site))
            for other, mask in masks.items()
            if other != qubit
        }
        union = 0
        for count, mask in enumerate(sorted(left.values(), key=int.bit_count)):
            if not mask or (union := union | mask).bit_count() <= count:
                return None
        return left

    def _balls_about(self, site: int) -> list[int]:
        """Return, for each length, the other sites at which a path from `site` may end."""
        if site not in self._balls:
            rings = [0] * (len(self._links) + 1)
            for other, hops in enumerate(self._sites.hops[site]):
                if 0 < hops < len(rings):
                    rings[hops] |= 1 << other
            # On a chip of two colours, a path's length has the parity of the distance.
            period = 2 if self._sites.colours else 1
            for hops in range(period, len(rings)):
                rings[hops] |= rings[hops - period]
            self._balls[site] = rings
        return self._balls[site]


def _sites_of(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask).bit_length() - 1
        mask ^= lowest
