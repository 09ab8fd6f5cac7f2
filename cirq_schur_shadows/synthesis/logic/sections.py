"""Long circuits as lists of sections, whose moments follow one another without overlap.

So the sizes of sections add exactly. Most sections are one of a few routines on different qubits,
and each routine is scheduled once, which makes counting quick.
"""

from __future__ import annotations

import abc
import cmath
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.synthesis.logic.gates import CZ, RY, Gates
from cirq_schur_shadows.synthesis.tools.merging import clifford_form
from cirq_schur_shadows.synthesis.tools.one_qubit import exponents_of, phased_xz

Qids: TypeAlias = Sequence[cirq.Qid]
Names: TypeAlias = Mapping[cirq.Qid, cirq.Qid]
# Consecutive one-qubit gates, as (kind, angle).
_Run: TypeAlias = tuple[tuple[str, float], ...]

# With its share of the moments, and of the caches that Cirq fills when it runs a circuit.
_BYTES_PER_OPERATION = 1000


class CircuitSize(NamedTuple):
    """The qids, CZ gates and moments of a circuit."""

    qubits: int
    cz_count: int
    depth: int


class Section(abc.ABC):
    """Some consecutive moments.

    Attributes:
        qids: Those that it acts on.
        cz_count: Its CZ gates.
        depth: Its moments.
        operation_count: About how many operations `moments` must build.
    """

    @property
    @abc.abstractmethod
    def qids(self) -> Qids: ...

    @property
    def cz_count(self) -> int:
        return 0

    @property
    def depth(self) -> int:
        return 1

    @property
    def operation_count(self) -> int:
        return len(self.qids)

    @abc.abstractmethod
    def moments(self) -> list[cirq.Moment]:
        """Return the moments."""

    @abc.abstractmethod
    def renamed(self, names: Names) -> Section:
        """Return the same section with each qid replaced as in `names`."""

    def phase(self) -> complex:
        """Return the global phase that the moments lack."""
        return 1

    def inverse(self) -> Section:
        """Return the section that undoes this one."""
        raise TypeError(f"{self} has no inverse.")


@dataclass(frozen=True, eq=False)
class Built(Section):
    """A circuit that exists already."""

    circuit: cirq.Circuit

    @functools.cached_property
    def qids(self) -> Qids:
        return sorted(self.circuit.all_qubits())

    @property
    def cz_count(self) -> int:
        return sum(operation.gate == cirq.CZ for operation in self.circuit.all_operations())

    @property
    def depth(self) -> int:
        return len(self.circuit)

    @property
    def operation_count(self) -> int:
        return 0

    def moments(self) -> list[cirq.Moment]:
        return list(self.circuit)

    def renamed(self, names: Names) -> Section:
        return Built(self.circuit.transform_qubits(names.__getitem__))


@dataclass(frozen=True)
class Layer(Section):
    """One moment of operations, none of them a CZ."""

    operations: tuple[cirq.Operation, ...]

    @property
    def qids(self) -> Qids:
        return [qid for operation in self.operations for qid in operation.qubits]

    def moments(self) -> list[cirq.Moment]:
        return [cirq.Moment.from_ops(*self.operations)]

    def renamed(self, names: Names) -> Section:
        return Layer(tuple(each.transform_qubits(names.__getitem__) for each in self.operations))

    def inverse(self) -> Section:
        return Layer(tuple(map(cirq.inverse, self.operations)))


@dataclass(frozen=True)
class Measure(Section):
    """A measurement of each qid under a key of its own, so that a router can move each alone."""

    name: str
    measured: tuple[cirq.Qid, ...]

    @property
    def qids(self) -> Qids:
        return self.measured

    @property
    def keys(self) -> list[str]:
        """The key of each qid."""
        return [f"{self.name}_{number}" for number in range(len(self.measured))]

    def moments(self) -> list[cirq.Moment]:
        pairs = zip(self.measured, self.keys)
        return [cirq.Moment.from_ops(*(cirq.measure(qid, key=key) for qid, key in pairs))]

    def renamed(self, names: Names) -> Section:
        return Measure(self.name, tuple(names[qid] for qid in self.measured))


def reset(qids: Qids) -> Section:
    """Return the section that resets each qid."""
    return Layer(tuple(cirq.reset_each(*qids)))


class _Routine:
    """Gates on numbered wires, in layers that hold CZ gates alone or one-qubit gates alone."""

    def __init__(self, gates: Gates) -> None:
        self.dropped_phase: complex = 1
        self._layers: dict[int, list[tuple[int, Any]]] = {}
        self._busy_until: dict[int, int] = {}
        waiting: dict[int, list[tuple[str, float]]] = {}
        for kind, wire, last in gates:
            if kind == CZ:
                self._add_run(wire, tuple(waiting.pop(wire, ())))
                self._add_run(last, tuple(waiting.pop(last, ())))
                self._add_cz(wire, last)
            else:
                waiting.setdefault(wire, []).append((kind, last))
        for wire, run in waiting.items():
            self._add_run(wire, tuple(run))
        self.layers = [self._layers[time] for time in sorted(self._layers)]
        self.wires = sorted(self._busy_until)
        self.cz_count = sum(len(layer) for time, layer in self._layers.items() if time % 2)
        self.operation_count = sum(map(len, self.layers))

    def _add_cz(self, first: int, second: int) -> None:
        time = max(self._busy_until.get(first, 0), self._busy_until.get(second, 0)) | 1
        self._layers.setdefault(time, []).append((first, second))
        self._busy_until[first] = self._busy_until[second] = time + 1

    def _add_run(self, wire: int, run: _Run) -> None:
        if (scalar := _scalar(run)) is not None:
            self.dropped_phase *= scalar
            return
        time = self._busy_until.get(wire, 0)
        self._layers.setdefault(time, []).append((wire, run))
        self._busy_until[wire] = time + 1


@dataclass(frozen=True)
class _PlacedRoutine(Section):
    routine: _Routine
    wiring: tuple[cirq.Qid, ...]
    inverted: bool = False

    @property
    def qids(self) -> Qids:
        return [self.wiring[wire] for wire in self.routine.wires]

    @property
    def cz_count(self) -> int:
        return self.routine.cz_count

    @property
    def depth(self) -> int:
        return len(self.routine.layers)

    @property
    def operation_count(self) -> int:
        return self.routine.operation_count

    def moments(self) -> list[cirq.Moment]:
        @functools.cache
        def operation(wire: int, other: int | _Run) -> cirq.Operation:
            if isinstance(other, int):
                return cirq.CZ.on(self.wiring[wire], self.wiring[other])
            return _gate(other, self.inverted)[0].on(self.wiring[wire])

        layers = self.routine.layers[:: -1 if self.inverted else 1]
        return [cirq.Moment.from_ops(*itertools.starmap(operation, layer)) for layer in layers]

    def renamed(self, names: Names) -> Section:
        # A wire that the routine never touches may have no new name.
        return dataclasses.replace(self, wiring=tuple(names.get(qid, qid) for qid in self.wiring))

    def phase(self) -> complex:
        runs = (run for layer in self.routine.layers for _, run in layer if isinstance(run, tuple))
        dropped = self.routine.dropped_phase ** (-1 if self.inverted else 1)
        return dropped * math.prod(_gate(run, self.inverted)[1] for run in runs)

    def inverse(self) -> Section:
        return dataclasses.replace(self, inverted=not self.inverted)


class Workspace:
    """Hands out work qubits in |0⟩, and places routines, which all share their scratch qubits.

    Attributes:
        taken: The qubits handed out so far.
    """

    def __init__(self, supply: Iterator[cirq.Qid]) -> None:
        self._supply = supply
        self._scratch: list[cirq.Qid] = []
        self.taken: list[cirq.Qid] = []

    def take(self, count: int) -> tuple[cirq.Qid, ...]:
        """Return a new register."""
        register = tuple(itertools.islice(self._supply, count))
        self.taken += register
        return register

    def section(
        self, build: Callable[..., Gates], *registers: Qids, **options: Hashable
    ) -> Section:
        """Return ``build(*registers, free, **options)`` as a section, from numbered wires."""
        routine = _routine(build, tuple(map(len, registers)), **options)
        wiring = [qubit for register in registers for qubit in register]
        scratch = max(max(routine.wires, default=-1) + 1 - len(wiring), 0)
        self._scratch += self.take(max(scratch - len(self._scratch), 0))
        return _PlacedRoutine(routine, (*wiring, *self._scratch[:scratch]))


def undo(sections: Sequence[Section]) -> list[Section]:
    """Return the sections that undo `sections`."""
    return [section.inverse() for section in reversed(sections)]


def size_of(sections: Sequence[Section]) -> CircuitSize:
    """Return the size of the circuit, without building it."""
    return CircuitSize(
        qubits=len(qids_of(sections)),
        cz_count=sum(section.cz_count for section in sections),
        depth=sum(section.depth for section in sections),
    )


def qids_of(sections: Iterable[Section]) -> tuple[cirq.Qid, ...]:
    """Return the qids that the sections act on, in order of first use."""
    return tuple(dict.fromkeys(qid for section in sections for qid in section.qids))


def moments_of(sections: Sequence[Section]) -> list[cirq.Moment]:
    """Build the circuit, if it fits in memory. Equal sections share their moments."""
    count = sum(section.operation_count for section in sections)
    require_memory(_BYTES_PER_OPERATION * count, f"A circuit of {count:,} operations")
    built = functools.cache(lambda section: section.moments())
    return [moment for section in sections for moment in built(section)]


def operations_of(sections: Sequence[Section]) -> list[cirq.Operation]:
    """Return operations whose product is exactly that of the sections, global phase included."""
    operations = [operation for moment in moments_of(sections) for operation in moment]
    phase = complex(math.prod(section.phase() for section in sections))
    return [*operations, cirq.global_phase_operation(phase / abs(phase))]


@functools.lru_cache(maxsize=1024)
def _routine(build: Callable[..., Gates], widths: tuple[int, ...], **options: Hashable) -> _Routine:
    edges = [0, *itertools.accumulate(widths)]
    registers = itertools.starmap(range, itertools.pairwise(edges))
    return _Routine(build(*registers, edges[-1], **options))


def _matrix(run: _Run) -> Array:
    product: Array = np.eye(2, dtype=np.complex128)
    for kind, angle in run:
        cos, sin = math.cos(angle / 2), math.sin(angle / 2)
        step = [[cos, -sin], [sin, cos]] if kind == RY else [[1, 0], [0, cmath.exp(1j * angle)]]
        product = np.array(step) @ product
    return product


@functools.lru_cache(maxsize=2**16)
def _scalar(run: _Run) -> complex | None:
    """Return the phase of a run that is nothing else, or None."""
    (first, off_diagonal), (_, last) = _matrix(run).tolist()
    return complex(first) if abs(off_diagonal) + abs(first - last) < 1e-13 else None


@functools.lru_cache(maxsize=2**16)
def _gate(run: _Run, inverted: bool) -> tuple[cirq.Gate, complex]:
    """Return a run as one gate, and the phase that this gate lacks."""
    matrix = _matrix(run).conj().T if inverted else _matrix(run)
    gate = clifford_form(matrix) or phased_xz(*exponents_of(matrix))
    return gate, complex(np.vdot(cirq.unitary(gate), matrix)) / 2
