"""Place and route a shot, so that its measurement is the same for every preparation.

A calibration is valid only for the very gates and qubits that it ran on. So the measurement is
placed and routed first. Each preparation is then routed backwards from where the measurement
starts, which is free because every qubit begins in |0⟩.
"""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cirq

from cirq_schur_shadows.hardware.embedding import Links, embed
from cirq_schur_shadows.hardware.placement import Chip, interactions
from cirq_schur_shadows.hardware.routing import LogicalCircuit, numbered_links
from cirq_schur_shadows.hardware.shapes import Shape, best_shape, width_for
from cirq_schur_shadows.hardware.swaps import Move, RoutingTask, SwapPlan, plan_swaps
from cirq_schur_shadows.synthesis.logic.sections import Built, Section, moments_of, qids_of
from cirq_schur_shadows.synthesis.tools.layers import is_coupling, layers
from cirq_schur_shadows.synthesis.tools.native import NativeGates

# The deep measurements are sequential and need swaps. Routed, each CZ takes about so many moments.
MOMENTS_PER_CZ = 3


@dataclass(frozen=True)
class BlockCircuit:
    """The measurement of one block, on logical qubits.

    Attributes:
        twirl: Gates that come first, and may hold symbols.
        gates: The measurement's own gates.
        qubits: All its qubits. Those to measure come first, in order.
    """

    twirl: cirq.Circuit
    gates: cirq.Circuit
    qubits: tuple[cirq.Qid, ...]


@dataclass(frozen=True)
class Layout:
    """All blocks' circuits, side by side on physical qubits.

    Attributes:
        start: Where each logical qubit is when `sections` begin.
        sections: The twirls and the measurements' gates.
        measured: Where the pieces' qubits end, in order.
        measurement_cz_count: The CZ gates that follow the twirls.
    """

    start: Mapping[cirq.Qid, cirq.Qid]
    sections: Sequence[Section]
    measured: tuple[cirq.Qid, ...]
    measurement_cz_count: int

    @functools.cached_property
    def gates(self) -> cirq.Circuit:
        """The sections as a circuit."""
        return cirq.Circuit.from_moments(*moments_of(self.sections))

    @functools.cached_property
    def qids(self) -> frozenset[cirq.Qid]:
        """Those that the gates or the last measurement touch."""
        return frozenset(qids_of(self.sections) + self.measured)


def lay_out(
    chip: Chip,
    pieces: Sequence[BlockCircuit],
    preparations: Sequence[cirq.Circuit] = (),
    preferred: Mapping[cirq.Qid, cirq.Qid] | None = None,
) -> Layout:
    """Place and route `pieces` side by side, with no swap if that can be found.

    Args:
        chip: The qubits on offer.
        pieces: The blocks' measurements, on disjoint logical qubits.
        preparations: Circuits that will come first, on those qubits and on environments. The
            placement suits them, but any other preparation can be routed to it too.
        preferred: Sites for all the logical qubits. They are kept if each piece is connected there,
            and no preparation needs a swap.

    Raises:
        SizeError: If the chip has too few connected qubits, or a piece is too deep for it.
    """
    qubits = [qubit for piece in pieces for qubit in piece.qubits]
    known = set(qubits)
    needed = len(qubits) + max((len(c.all_qubits() - known) for c in preparations), default=0)
    if needed > len(chip.graph):
        raise chip.too_small(needed)
    for piece in pieces:
        gates = interactions([piece.twirl, piece.gates]).total()
        what = f"The measurement takes {gates:,} CZ gates on {len(piece.qubits):,} qubits"
        chip.require_depth(MOMENTS_PER_CZ * gates, what)
    native = NativeGates(chip.gateset)
    stages = [
        [native.merge(circuit.all_operations()) for circuit in (piece.twirl, piece.gates)]
        for piece in pieces
    ]
    # A twirl touches every qubit of the copies, so any other is an ancilla.
    fresh = [set(p.qubits) - p.twirl.all_qubits() if p.twirl else set() for p in pieces]
    programs = list(map(LogicalCircuit, (piece.qubits for piece in pieces), stages, fresh))
    environment = sorted({qubit for c in preparations for qubit in c.all_qubits()} - known)
    links = numbered_links(preparations, qubits + environment)
    # Different preparations may have different environments, and more in all than fit at once.
    wished = {pair: n / len(preparations) for pair, n in links.items() if max(pair) < needed}

    tasks = [(program.task, len(piece.qubits)) for program, piece in zip(programs, pieces)]
    found = _as_preferred(chip, tasks, [(preferred or {}).get(qubit) for qubit in qubits], wished)
    found = found or _apart(chip, tasks, needed, wished)
    if found is None:
        # The pieces do not fit a patch each, so their swaps cross each other's qubits.
        joint = [[op for each in stages for op in each[stage]] for stage in (0, 1)]
        programs = [LogicalCircuit(qubits, joint, set().union(*fresh))]
        found = [_together(chip, programs[0].task, len(qubits), needed, wished)]

    physical, operations, measuring = chip.sites.qubits, [], 0
    for program, (start, plan) in zip(programs, found):
        blank = {start[qubit] for qubit in program.task.fresh}
        written, boundary = program.write(plan.moves, start, physical, blank)
        merged = native.merge(written)
        twirling = sum(map(is_coupling, native.merge(written[:boundary])))
        measuring += max(sum(map(is_coupling, merged)) - twirling, 0)
        operations += merged
    return Layout(
        start=dict(zip(qubits, (physical[site] for start, _ in found for site in start))),
        sections=[Built(cirq.Circuit.from_moments(*layers(operations)))],
        measured=tuple(physical[site] for _, plan in found for site in plan.end),
        measurement_cz_count=measuring,
    )


_Routed = tuple[Sequence[int], SwapPlan]


def _as_preferred(
    chip: Chip,
    tasks: Sequence[tuple[RoutingTask, int]],
    qubits: Sequence[cirq.Qid | None],
    wished: Links,
) -> list[_Routed] | None:
    """Route each (task, number of qubits) on its own share of `qubits`, if that works."""
    sites = chip.sites
    start = [sites.numbers[qubit] for qubit in qubits if qubit and qubit in sites.numbers]
    if len(set(start)) < len(qubits):
        return None
    if any(sites.hops[start[a]][start[b]] > 1 for a, b in wished if max(a, b) < len(start)):
        return None
    found: list[_Routed] = []
    remaining = iter(start)
    for task, count in tasks:
        own = list(itertools.islice(remaining, count))
        if task.pairs and len(sites.parts(own)) > 1:
            return None
        width = width_for(task, count * len(tasks))
        found.append((own, plan_swaps(sites, sorted(own), task, own, width)))
    return found


def _apart(
    chip: Chip, tasks: Sequence[tuple[RoutingTask, int]], count: int, wished: Links
) -> list[_Routed] | None:
    """Route each kind of task once, and find every task a patch of that shape with low errors."""

    @functools.cache
    def shape_of(
        task: RoutingTask, size: int, own: tuple[tuple[tuple[int, int], float], ...]
    ) -> Shape | None:
        return best_shape(chip.even_sites, task, size, dict(own))

    offsets = [0, *itertools.accumulate(size for _, size in tasks)]
    shapes = []
    required: dict[tuple[int, int], float] = {}
    for (task, size), low in zip(tasks, offsets):
        shifted = (((a - low, b - low), gates) for (a, b), gates in sorted(wished.items()))
        own = tuple(link for link in shifted if min(link[0]) >= 0 and max(link[0]) < size)
        if (shape := shape_of(task, size, own)) is None:
            return None
        shapes.append(shape)
        required |= {(a + low, b + low): gates for (a, b), gates in shape.links.items()}
    start = embed(chip.sites, count, required, wished)
    if start is None:
        return [(shapes[0].start, shapes[0].plan)] if len(shapes) == 1 else None
    found: list[_Routed] = []
    for shape, low, high in zip(shapes, offsets, offsets[1:]):
        moved = dict(zip(shape.start, start[low:high]))
        moves = [Move(gate, tuple(moved[s] for s in sites)) for gate, sites in shape.plan.moves]
        end = tuple(moved[site] for site in shape.plan.end)
        found.append((start[low:high], SwapPlan(shape.plan.cost, moves, end)))
    return found


def _together(chip: Chip, task: RoutingTask, size: int, count: int, wished: Links) -> _Routed:
    """Place `count` qubits with short links, and route `task` on the first `size` of them."""
    links: dict[tuple[int, int], float] = {**wished, **Counter(task.pairs)}
    start = (embed(chip.sites, count, {}, links) or [])[:size]
    area = start and chip.sites.joined(start, ((start[a], start[b]) for a, b in task.pairs))
    if not area:
        raise chip.too_small(size)
    return start, plan_swaps(chip.sites, area, task, start, width_for(task, size))
