"""Choose the patch of a chip, and the start within it, on which a task needs the fewest swaps."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from cirq_schur_shadows.hardware.embedding import Links, embed
from cirq_schur_shadows.hardware.placement import ChipSites
from cirq_schur_shadows.hardware.swaps import Move, RoutingTask, SwapPlan, plan_swaps

# A search's work is its width times its gates, and grows with the qubits. These bound it.
_TRIALS_WORK, _FINAL_WORK = 250_000, 250_000
_MAX_TRIALS, _MAX_WIDTH = 24, 96
_TRIAL_WIDTH, _TRIAL_PASSES = 3, 5
_FINALISTS = 3


class Shape(NamedTuple):
    """A routed task. It can move to any sites that have the couplers it uses.

    Attributes:
        start: The site at which each qubit begins. The moves use no other.
        plan: The moves.
        links: The gates on each coupler, which is named by the qubits that begin at its ends.
    """

    start: tuple[int, ...]
    plan: SwapPlan
    links: Links


def width_for(task: RoutingTask, count: int, work: int = _FINAL_WORK) -> int:
    """Return the widest beam that routes `task` on `count` qubits within the bound on work."""
    return min(max(work // ((len(task.pairs) + 1) * (count + 8)), 2), _MAX_WIDTH)


def best_shape(sites: ChipSites, task: RoutingTask, count: int, wished: Links) -> Shape | None:
    """Return a cheap routing of `task` on `count` connected sites, or None if there are none.

    `wished` are the preparation's links, which should be short at the start.
    """
    start = embed(sites, count, Counter(task.pairs))
    if start is not None:
        moves = [Move(gate) for gate in range(len(task.pairs))]
        return _shape(task, tuple(start), SwapPlan(0, moves, tuple(start)))

    def cost(option: tuple[tuple[int, ...], SwapPlan]) -> float:
        start, plan = option
        spans = ((sites.hops[start[a]][start[b]], gates) for (a, b), gates in wished.items())
        return plan.cost + sum(2 * (span - 1) * gates**0.5 for span, gates in spans)

    # Routing backwards from where a pass ended gives a start that suits the first gates.
    backwards = task.backwards()
    each = _TRIAL_WIDTH * _TRIAL_PASSES * len(task.pairs) * (count + 8)
    trials = min(max(_TRIALS_WORK // each, 1), _MAX_TRIALS)
    options = {}
    for begin in itertools.islice(_starts(sites, task, count, wished), trials):
        route = functools.partial(plan_swaps, sites, sorted(begin), width=_TRIAL_WIDTH)
        options[begin] = plan = route(task, begin)
        for _ in range(_TRIAL_PASSES // 2 if each <= 4 * _TRIALS_WORK else 0):
            begin = route(backwards, plan.end).end
            options[begin] = plan = route(task, begin)
    finalists = sorted(options.items(), key=cost)[:_FINALISTS]
    if (width := width_for(task, count, _FINAL_WORK // _FINALISTS)) > _TRIAL_WIDTH:
        finalists += [(s, plan_swaps(sites, sorted(s), task, s, width)) for s, _ in finalists]
    return _shape(task, *min(finalists, key=cost)) if finalists else None


def _starts(
    sites: ChipSites, task: RoutingTask, count: int, wished: Links
) -> Iterator[tuple[int, ...]]:
    """Yield connected starts: one that keeps all links short, then orders on compact patches."""
    short = embed(sites, count, {}, {**wished, **Counter(task.pairs)})
    patches = [short] if short and len(sites.parts(short)) == 1 else []
    centres = [part[0] for part in sites.parts(range(len(sites.qubits))) if len(part) >= count]
    for centre in centres[:1]:
        patches += (_patch(sites, site, count) for site in (centre, *sites.neighbours[centre][:1]))
    for number, patch in zip(range(_MAX_TRIALS), itertools.cycle(patches)):
        # A fixed shuffle, which no library's random stream can change.
        order = sorted(range(count), key=lambda n: pow(n + 2, number // len(patches) + 1, 1009))
        yield tuple(patch[n] for n in order) if number >= len(patches) else tuple(patch)


def _patch(sites: ChipSites, centre: int, count: int) -> list[int]:
    """Grow `count` connected sites with many couplers among them."""
    patch = [centre]
    while len(patch) < count:
        touching = Counter(s for site in patch for s in sites.neighbours[site] if s not in patch)
        spread = {site: sum(sites.hops[site][other] ** 2 for other in patch) for site in touching}
        patch.append(min(touching, key=lambda site: (-touching[site], spread[site], site)))
    return patch


def _shape(task: RoutingTask, start: tuple[int, ...], plan: SwapPlan) -> Shape:
    opener = {site: qubit for qubit, site in enumerate(start)}
    sites = list(start)
    links: Counter[tuple[int, int]] = Counter()
    for gate, others in plan.moves:
        if gate is None:
            a, b = others
            links[opener[a], opener[b]] += 2
            sites = [b if site == a else a if site == b else site for site in sites]
        else:
            a, b = (sites[qubit] for qubit in task.pairs[gate])
            for one, other in itertools.pairwise((a, *others, b)):
                links[opener[one], opener[other]] += 1 + len(others)
    return Shape(start, plan, links)
