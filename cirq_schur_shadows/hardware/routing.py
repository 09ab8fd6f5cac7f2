"""Turn operations into a task for the swap planner, and its plan back into operations."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence

import cirq

from cirq_schur_shadows.hardware.placement import interactions
from cirq_schur_shadows.hardware.swaps import Move, RoutingTask
from cirq_schur_shadows.synthesis.tools.layers import is_coupling

# CZ gates that follow each other on a qubit commute. Only so many are reordered at a time.
_MAX_COMMUTING = 12


class LogicalCircuit:
    """Native operations on logical qubits, which are numbered by their place in `qubits`.

    Args:
        qubits: The logical qubits, with any that no operation touches.
        stages: Lists of operations. No two-qubit gate runs before one of an earlier stage.
        fresh: The qubits that start in ``|0⟩``.

    Attributes:
        task: The two-qubit gates, and the order that they must keep.
    """

    def __init__(
        self,
        qubits: Sequence[cirq.Qid],
        stages: Sequence[Iterable[cirq.Operation]],
        fresh: Collection[cirq.Qid] = (),
    ) -> None:
        numbers = {qubit: number for number, qubit in enumerate(qubits)}
        self._gates: list[cirq.Operation] = []
        self._stages: list[int] = []
        # Each qubit's one-qubit operations, and how many of them precede each gate.
        self._singles: list[list[cirq.Operation]] = [[] for _ in qubits]
        self._due: list[tuple[int, int]] = []
        pairs: list[tuple[int, int]] = []
        after, plain = [], []
        # A qubit's latest gates that commute with each other, and those before them.
        groups: list[tuple[list[int], list[int]]] = [([], []) for _ in qubits]
        closed = set()
        for stage, operations in enumerate(stages):
            barrier = {gate for _, group in groups for gate in group}
            opening = len(pairs)
            for operation in operations:
                held = [numbers[qubit] for qubit in operation.qubits]
                if not is_coupling(operation):
                    self._singles[held[0]].append(operation)
                    closed.add(held[0])
                    continue
                plain.append(operation.gate == cirq.CZ and not operation.tags)
                for qubit in held:
                    if qubit in closed or not plain[-1] or len(groups[qubit][1]) == _MAX_COMMUTING:
                        groups[qubit] = groups[qubit][1], []
                    groups[qubit][1].append(len(pairs))
                    (closed.discard if plain[-1] else closed.add)(qubit)
                earlier = {gate for qubit in held for gate in groups[qubit][0]}
                if max(earlier, default=-1) < opening:
                    earlier |= barrier
                a, b = held
                pairs.append((a, b))
                after.append(tuple(sorted(earlier)))
                self._gates.append(operation)
                self._stages.append(stage)
                self._due.append((len(self._singles[a]), len(self._singles[b])))
        blank = frozenset(numbers[qubit] for qubit in fresh)
        self.task = RoutingTask(tuple(pairs), tuple(after), tuple(plain), blank)

    def write(
        self, moves: Iterable[Move], start: Sequence[int], chip: Sequence[cirq.Qid], blank: set[int]
    ) -> tuple[list[cirq.Operation], int]:
        """Return operations on the `chip`'s qubits, and how many of them the first stage takes.

        `blank` holds the sites that are known to be in ``|0⟩``, and is kept up to date.
        """
        sites, done = list(start), [0] * len(start)
        written: list[cirq.Operation] = []
        boundary = 0

        def catch_up(qubit: int, due: int) -> None:
            for operation in self._singles[qubit][done[qubit] : due]:
                written.append(operation.with_qubits(chip[sites[qubit]]))
                blank.discard(sites[qubit])
            done[qubit] = due

        # One-qubit gates wait until they are due, so that a swap meets the CZ before it. But a
        # twirl must come before any swap, or it would not average that swap's errors.
        first = {
            q: due for gate in zip(self.task.pairs[::-1], self._due[::-1]) for q, due in zip(*gate)
        }
        for qubit, site in enumerate(sites):
            if site not in blank:
                catch_up(qubit, first.get(qubit, len(self._singles[qubit])))
        for gate, others in moves:
            if gate is None:
                a, b = sorted(others, key=blank.__contains__)
                if a not in blank:
                    written += _swap(chip[a], chip[b], b in blank)
                    if b in blank:
                        blank.symmetric_difference_update(others)
                sites = [b if site == a else a if site == b else site for site in sites]
                continue
            for qubit, due in zip(self.task.pairs[gate], self._due[gate]):
                catch_up(qubit, due)
            a, b = (sites[qubit] for qubit in self.task.pairs[gate])
            if others:
                written += _bridge(chip[a], chip[others[0]], chip[b], others[0] in blank)
            else:
                written.append(self._gates[gate].with_qubits(chip[a], chip[b]))
            blank.difference_update((a, b))
            if not self._stages[gate]:
                boundary = len(written)
        for qubit, singles in enumerate(self._singles):
            catch_up(qubit, len(singles))
        return written, boundary


def numbered_links(
    circuits: Iterable[cirq.AbstractCircuit], qubits: Sequence[cirq.Qid]
) -> dict[tuple[int, int], int]:
    """Count the two-qubit gates on each pair, which is named by its places in `qubits`."""
    numbers = {qubit: number for number, qubit in enumerate(qubits)}
    pairs = ((sorted(map(numbers.__getitem__, p)), n) for p, n in interactions(circuits).items())
    return {(a, b): gates for (a, b), gates in pairs}


def _swap(a: cirq.Qid, b: cirq.Qid, blank: bool) -> list[cirq.Operation]:
    """Return a swap. It takes two CZ gates, and not three, if `b` is `blank`."""
    return [cirq.CNOT(a, b), cirq.CNOT(b, a)] if blank else [cirq.SWAP(a, b)]


def _bridge(a: cirq.Qid, middle: cirq.Qid, b: cirq.Qid, blank: bool) -> Iterator[cirq.Operation]:
    """Yield a CZ between two neighbours of `middle`, which ends as it began."""
    yield from (cirq.CNOT(a, middle), cirq.CZ(middle, b), cirq.CNOT(a, middle))
    if not blank:
        yield cirq.CZ(middle, b)
