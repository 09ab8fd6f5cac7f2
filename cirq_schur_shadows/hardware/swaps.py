"""Plan the swaps that bring each gate's qubits together, at the least cost in CZ gates.

The search is a beam over gates. Plans that have run equally many are ranked by their cost so far,
and by the distances that the next gates span, as in SABRE (Li, Ding and Xie, arXiv:1809.02573).
"""

from __future__ import annotations

import heapq
import operator
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx

from cirq_schur_shadows.hardware.placement import APART, ChipSites

# The cost of a swap, by how many of its two qubits are in |0⟩. Just after a CZ on them it costs 1.
_SWAP_COSTS = 3, 2, 0
# What a step of distance is expected to cost the next gate, and the ready gates that are tried.
_STEP_COST = 1.6
_TARGETS = 3


@dataclass(frozen=True)
class RoutingTask:
    """Two-qubit gates on numbered qubits.

    Attributes:
        pairs: The qubits of each gate.
        after: The earlier gates that each must follow.
        plain: Whether each is a CZ that may be merged with a swap, or run across a third qubit.
        fresh: The qubits that start in ``|0⟩``.
        spent: The qubits that end in ``|0⟩``.
    """

    pairs: tuple[tuple[int, int], ...]
    after: tuple[tuple[int, ...], ...]
    plain: tuple[bool, ...]
    fresh: frozenset[int] = frozenset()
    spent: frozenset[int] = frozenset()

    def followers(self) -> list[list[int]]:
        """Return the gates that must follow each gate."""
        followers: list[list[int]] = [[] for _ in self.pairs]
        for gate, earlier in enumerate(self.after):
            for other in earlier:
                followers[other].append(gate)
        return followers

    def backwards(self) -> RoutingTask:
        """Return the task in reverse. Gate g becomes the g-th from the end."""
        last = len(self.pairs) - 1
        after = tuple(tuple(last - gate for gate in gates) for gates in self.followers()[::-1])
        return RoutingTask(self.pairs[::-1], after, self.plain[::-1], self.spent, self.fresh)


class Move(NamedTuple):
    """A gate, with the site that bridges its qubits if one does, or else a swap of two sites."""

    gate: int | None
    sites: tuple[int, ...] = ()


class SwapPlan(NamedTuple):
    """Moves, the CZ gates that they add, and the site at which each qubit ends."""

    cost: int
    moves: list[Move]
    end: tuple[int, ...]


class _PartialPlan(NamedTuple):
    """All gates before `first` have run, and so has gate ``first + n`` if `done` has bit n."""

    score: float
    cost: int
    sites: tuple[int, ...]
    first: int
    done: int
    ready: tuple[int, ...]
    history: Any


def plan_swaps(
    sites: ChipSites, area: Collection[int], task: RoutingTask, start: Sequence[int], width: int
) -> SwapPlan:
    """Return a cheap plan that stays within `area`, where each gate's qubits must be connected.

    `start` is each qubit's first site, and `width` the number of partial plans that are kept.
    """
    return _Planner(sites, area, task, len(start)).run(tuple(start), width)


class _Planner:
    def __init__(
        self, sites: ChipSites, area: Collection[int], task: RoutingTask, count: int
    ) -> None:
        self._task, self._followers = task, task.followers()
        self._near = {site: [s for s in sites.neighbours[site] if s in area] for site in area}
        self._hops: dict[int, list[int]] = {
            site: [lengths.get(other, APART) for other in range(len(sites.qubits))]
            for site, lengths in nx.all_pairs_shortest_path_length(nx.Graph(self._near))
        }
        # The horizon holds a few gates for each qubit.
        horizon = 2 * count + 8
        self._weights = [_STEP_COST * 0.08 ** (number / horizon) for number in range(horizon)]
        self._opening = {q: gate for gate, pair in [*enumerate(task.pairs)][::-1] for q in pair}
        self._closing = {q: gate for gate, pair in enumerate(task.pairs) for q in pair}
        self._coming: dict[tuple[int, int], list[tuple[float, int, int]]] = {}

    def run(self, start: tuple[int, ...], width: int) -> SwapPlan:
        ready = tuple(gate for gate, earlier in enumerate(self._task.after) if not earlier)
        beam = [_PartialPlan(0, 0, start, 0, 0, ready, None)]
        for _ in self._task.pairs:
            self._coming.clear()
            advanced: list[_PartialPlan] = []
            moving = [(state, gate) for state in beam for gate in self._targets(state)]
            while moving:
                nearer: dict[Hashable, tuple[_PartialPlan, int]] = {}
                for state, gate in moving:
                    advanced += self._run_gate(state, gate)
                    for new in self._approach(state, gate):
                        key = new.sites, new.first, new.done, gate
                        if key not in nearer or new.cost < nearer[key][0].cost:
                            nearer[key] = new, gate
                moving = heapq.nsmallest(2 * width, nearer.values(), key=lambda pair: pair[0].score)
            distinct: dict[tuple[Any, ...], _PartialPlan] = {}
            for state in sorted(advanced, key=operator.itemgetter(0)):
                distinct.setdefault((state.sites, state.first, state.done), state)
            beam = list(distinct.values())[:width]
        moves, history = [], beam[0].history
        while history:
            move, history = history
            moves.append(move)
        return SwapPlan(beam[0].cost, moves[::-1], beam[0].sites)

    def _span(self, state: _PartialPlan, gate: int) -> int:
        a, b = self._task.pairs[gate]
        return self._hops[state.sites[a]][state.sites[b]]

    def _targets(self, state: _PartialPlan) -> Sequence[int]:
        free = next((gate for gate in state.ready if self._span(state, gate) == 1), None)
        return state.ready[:_TARGETS] if free is None else [free]

    def _approach(self, state: _PartialPlan, gate: int) -> Iterator[_PartialPlan]:
        """Yield the states in which one swap has brought the gate's qubits nearer."""
        if (span := self._span(state, gate)) > 1:
            a, b = (state.sites[qubit] for qubit in self._task.pairs[gate])
            for here, there in ((a, b), (b, a)):
                for step in self._near[here]:
                    if self._hops[step][there] < span:
                        blank = self._is_blank(state, here) + self._is_blank(state, step)
                        yield self._swap(state, here, step, _SWAP_COSTS[blank])

    def _run_gate(self, state: _PartialPlan, gate: int) -> Iterator[_PartialPlan]:
        """Yield the ways to run `gate` from here: as it is, with a swap, or across a bridge."""
        a, b = (state.sites[qubit] for qubit in self._task.pairs[gate])
        if self._hops[a][b] == 1:
            yield (after := self._finish(state, Move(gate), 0))
            if self._task.plain[gate]:
                yield self._swap(after, a, b, 1)
        elif self._hops[a][b] == 2 and self._task.plain[gate]:
            middles = (site for site in self._near[a] if self._hops[site][b] == 1)
            cost, middle = min((3 - self._is_blank(state, site), site) for site in middles)
            yield self._finish(state, Move(gate, (middle,)), cost)

    def _finish(self, state: _PartialPlan, move: Move, cost: int) -> _PartialPlan:
        assert move.gate is not None
        first, done = state.first, state.done | 1 << move.gate - state.first
        while done & 1:
            first, done = first + 1, done >> 1
        ready = [gate for gate in state.ready if gate != move.gate]
        for gate in self._followers[move.gate]:
            if all(g < first or done >> g - first & 1 for g in self._task.after[gate]):
                ready.append(gate)
        cost += state.cost
        score = cost + self._outlook(state.sites, first, done)
        history = move, state.history
        return _PartialPlan(score, cost, state.sites, first, done, tuple(sorted(ready)), history)

    def _swap(self, state: _PartialPlan, a: int, b: int, cost: int) -> _PartialPlan:
        sites = tuple([b if site == a else a if site == b else site for site in state.sites])
        cost += state.cost
        score = cost + self._outlook(sites, state.first, state.done)
        history = Move(None, (a, b)), state.history
        return _PartialPlan(score, cost, sites, state.first, state.done, state.ready, history)

    def _outlook(self, sites: tuple[int, ...], first: int, done: int) -> float:
        """Estimate what the distances of the next gates will cost."""
        if (first, done) not in self._coming:
            pairs = self._task.pairs
            left = (pairs[g] for g in range(first, len(pairs)) if not done >> g - first & 1)
            self._coming[first, done] = [(w, a, b) for w, (a, b) in zip(self._weights, left)]
        hops, total = self._hops, 0.0
        for weight, a, b in self._coming[first, done]:
            total += weight * (hops[sites[a]][sites[b]] - 1)
        return total

    def _is_blank(self, state: _PartialPlan, site: int) -> bool:
        """Guess whether `site` is in ``|0⟩``. A wrong guess costs gates, and is never an error."""
        if site not in state.sites:
            return bool(self._task.spent)
        qubit = state.sites.index(site)
        if qubit in self._task.spent and self._closing.get(qubit, -1) < state.first:
            return True
        opening = self._opening.get(qubit, len(self._task.pairs)) - state.first
        return qubit in self._task.fresh and opening >= 0 and not state.done >> opening & 1
