"""Route a preparation to where a measurement starts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import cirq

from cirq_schur_shadows.hardware.embedding import embed
from cirq_schur_shadows.hardware.google import can_send
from cirq_schur_shadows.hardware.placement import Chip
from cirq_schur_shadows.hardware.resources import cz_count
from cirq_schur_shadows.hardware.routing import LogicalCircuit, numbered_links
from cirq_schur_shadows.hardware.shapes import width_for
from cirq_schur_shadows.hardware.swaps import Move, plan_swaps
from cirq_schur_shadows.synthesis.tools.layers import is_wait, layers, stretches
from cirq_schur_shadows.synthesis.tools.native import NativeGates


def route_preparation(
    chip: Chip, start: Mapping[cirq.Qid, cirq.Qid], preparation: cirq.Circuit
) -> cirq.Circuit:
    """Return native gates that leave each copy where `start` says, and the ancillas in ``|0⟩``.

    Between two waits, native gates that need no swap keep their moments. Any other moment holds
    one-qubit gates or two-qubit gates, but not both. Waits and tagged gates always stay.

    Args:
        chip: The qubits on offer.
        start: Where the logical qubits must end. Any other qubit is an environment.
        preparation: One- and two-qubit operations, which may hold symbols.

    Raises:
        SizeError: If the chip has too few connected qubits, or the preparation is too deep.
        ValueError: If an operation has no native form.
    """
    sites, native = chip.sites, NativeGates(chip.gateset)
    circuit = native.compile(preparation)
    chip.require_depth(len(circuit), f"The preparation takes {cz_count(circuit):,} CZ gates")
    qubits = [*start, *sorted(circuit.all_qubits() - set(start))]
    links = numbered_links([circuit], qubits)
    fixed = {number: sites.numbers[site] for number, site in enumerate(start.values())}
    end = embed(sites, len(qubits), {}, links, fixed)
    area = end and sites.joined(end, ((end[a], end[b]) for a, b in links))
    if not end or not area:
        raise chip.too_small(len(qubits))

    parts = list(stretches(circuit))
    plans: list[tuple[Sequence[int], LogicalCircuit | None, list[Move]]] = []
    at: Sequence[int] = end
    for number, part in reversed(list(enumerate(parts))):
        if all(
            sites.hops[at[a]][at[b]] == 1 for a, b in numbered_links([cirq.Circuit(part)], qubits)
        ):
            plans.append((at, None, []))
            continue
        gates = [operation for moment in part for operation in moment if not is_wait(operation)]
        program = LogicalCircuit(qubits, [gates], () if number else qubits)
        width = width_for(program.task, len(qubits) * len(parts))
        plan = plan_swaps(sites, area, program.task.backwards(), at, width)
        last, at = len(program.task.pairs) - 1, plan.end
        moves = [Move(g if g is None else last - g, others) for g, others in plan.moves[::-1]]
        plans.append((at, program, moves))

    moments: list[cirq.Moment] = []
    blank = set(area)
    plans.reverse()
    for part, (at, routed, moves), after in zip(parts, plans, [*(p[0] for p in plans[1:]), end]):
        names = {qubit: sites.qubits[site] for qubit, site in zip(qubits, after)}
        if routed is None:
            moments += (placed := [moment.transform_qubits(names) for moment in part])
            touched = (
                q for moment in placed for op in moment if not is_wait(op) for q in op.qubits
            )
            blank -= {sites.numbers[qubit] for qubit in touched}
        else:
            written = native.merge(routed.write(moves, at, sites.qubits, blank)[0])
            waits = [
                operation.transform_qubits(names) for operation in part[-1] if is_wait(operation)
            ]
            moments += layers(written + waits)
    sendable = (cirq.Moment.from_ops(*map(_sendable, moment)) for moment in moments)
    return cirq.Circuit.from_moments(*sendable)


def _sendable(operation: cirq.Operation) -> cirq.Operation:
    """Drop the tags that cannot be sent to a device. They have kept their gate from merging."""
    return operation.untagged.with_tags(*filter(can_send, operation.tags))
