"""Replace mid-circuit measurements and conditions by gates with an environment.

A measured level is copied to a qid of the environment, and a condition becomes a control on that
qid. Once the environment is traced out, the state is the average over all outcomes. This is the
principle of deferred measurement (Nielsen and Chuang, section 4.4).
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Set
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows.inputs.circuits import quantum_forms as forms
from cirq_schur_shadows.inputs.circuits.conditions import Case, Digit, MeasuredDigits, cases
from cirq_schur_shadows.inputs.circuits.operations import is_gate, kind_key, named
from cirq_schur_shadows.inputs.circuits.unrolling import moment_of, split, tagged

# Reusing a qid takes a reset, and any channel makes a simulator rerun the circuit for every shot.
# So a preparation with no channel stays unitary while its extra qids have at most this dimension.
_MAX_UNITARY_DIMENSION = 16
# A channel with more controls than this is controlled through one flag, to keep its matrices small.
_MAX_CHANNEL_CONTROLS = 2


@dataclass(frozen=True)
class _Event:
    """An operation, with the digits that it writes or the cases in which it acts."""

    moment: int
    operation: cirq.Operation
    tags: list[Hashable]
    written: MeasuredDigits
    cases: list[Case]


def deferred(circuit: cirq.Circuit, system: Set[cirq.Qid], taken: Set[str]) -> cirq.Circuit:
    """Return an unrolled circuit as gates and channels alone, with the same state of `system`.

    The extra qids have none of the names in `taken`. Each moment stays one moment, unless its gates
    come to share a qid. Global phases are dropped.
    """
    kinds = {kind_key(operation): operation for operation in circuit.all_operations()}
    if all(map(_is_plain, kinds.values())):
        return circuit
    steps = list(_steps(circuit))
    operations = (step.operation for step in steps)
    unitary = all(isinstance(op.gate, cirq.MeasurementGate) or is_gate(op) for op in operations)
    if unitary:
        plain = _Deferral(circuit, steps, system, taken, reuse=False)
        if math.prod(qid.dimension for qid in plain.extra) <= _MAX_UNITARY_DIMENSION:
            return plain.circuit
    return _Deferral(circuit, steps, system, taken, reuse=True).circuit


def _is_plain(operation: cirq.Operation) -> bool:
    """Say whether an operation acts on some qid, and neither writes nor reads a digit."""
    conditions = split(operation)[1]
    return bool(operation.qubits) and not (conditions or cirq.measurement_key_objs(operation))


def _steps(circuit: cirq.Circuit) -> Iterator[_Event]:
    history: dict[cirq.MeasurementKey, list[MeasuredDigits]] = {}
    for index, moment in enumerate(circuit):
        for operation in moment:
            bare, conditions, tags = split(operation)
            found = cases(conditions, history, bare.qubits)
            pauli = isinstance(bare.gate, cirq.PauliMeasurementGate)
            for part in cirq.decompose_once(bare) if pauli else [bare]:
                written: MeasuredDigits = ()
                if isinstance(part.gate, cirq.MeasurementGate):
                    mask = map(bool, part.gate.full_invert_mask())
                    written = tuple(map(Digit, cirq.qid_shape(part), mask))
                elif cirq.measurement_key_objs(part) and not is_gate(part):
                    written = (Digit(max(2, len(cirq.kraus(part)))),)
                if written:
                    history.setdefault(cirq.measurement_key_obj(part), []).append(written)
                if isinstance(part.gate, cirq.WaitGate):
                    # A wait changes no state, and a moment lasts as long whatever was measured.
                    yield _Event(index, part, tags, (), [{}] if found else [])
                elif part.qubits:
                    yield _Event(index, part, tags, written, found)


class _Deferral:
    """One pass over the steps. With `reuse`, it resets and reuses qids whose digit is spent."""

    def __init__(
        self,
        circuit: cirq.Circuit,
        steps: list[_Event],
        system: Set[cirq.Qid],
        taken: Set[str],
        reuse: bool,
    ) -> None:
        self.extra: list[cirq.Qid] = []
        self._system, self._reuse = system, reuse
        self._names = (name for n in itertools.count() if (name := f"outcome_{n}") not in taken)
        self._last_read = {d: n for n, step in enumerate(steps) for c in step.cases for d in c}
        self._last_use = {qid: n for n, step in enumerate(steps) for qid in step.operation.qubits}
        self._holders: dict[Digit, cirq.Qid] = {}
        self._spent: dict[int, deque[cirq.Qid]] = defaultdict(deque)
        self._flag: cirq.Qid | None = None
        self._layers: list[list[cirq.Operation]] = []
        self._free_from: dict[cirq.Qid, int] = defaultdict(int)

        by_moment = defaultdict(list)
        for number, step in enumerate(steps):
            by_moment[step.moment].append((number, step))
        tags: list[tuple[Hashable, ...]] = []
        for index, moment in enumerate(circuit):
            start = len(self._layers)
            self._layers.append([])
            for number, step in by_moment[index]:
                for operation in self._operations(number, step):
                    self._place(tagged(operation, step.tags), start)
                self._release(number, step)
            tags += [moment.tags] * (len(self._layers) - start)
        moments = map(moment_of, self._layers, tags)
        self.circuit = cirq.Circuit.from_moments(*moments, tags=circuit.tags)

    def _place(self, operation: cirq.Operation, earliest: int) -> None:
        index = max(earliest, *(self._free_from[qid] for qid in operation.qubits))
        if index == len(self._layers):
            self._layers.append([])
        self._layers[index].append(operation)
        self._free_from.update(dict.fromkeys(operation.qubits, index + 1))

    def _new_qid(self, dimension: int) -> cirq.Qid:
        name = next(self._names)
        qid = cirq.NamedQubit(name) if dimension == 2 else cirq.NamedQid(name, dimension)
        self.extra.append(qid)
        return qid

    def _blank(self, digit: Digit) -> cirq.Qid:
        """Return a qid in level 0 that is to hold `digit`."""
        if spent := self._spent[digit.dimension]:
            qid = spent.popleft()
            self._place(cirq.reset(qid), 0)
        else:
            qid = self._new_qid(digit.dimension)
        self._holders[digit] = qid
        return qid

    def _release(self, number: int, step: _Event) -> None:
        for digit in dict.fromkeys(itertools.chain(step.written, *step.cases)):
            if self._reuse and self._last_read.get(digit, number) == number:
                qid = self._holders.pop(digit, None)
                if qid is not None and qid not in self._last_use:
                    self._spent[qid.dimension].append(qid)

    def _operations(self, number: int, step: _Event) -> Iterator[cirq.Operation]:
        operation = step.operation
        if isinstance(operation.gate, cirq.MeasurementGate):
            yield from self._measure(number, step, operation.gate)
        elif step.written and step.written[0] in self._last_read:
            yield forms.record_channel(operation, self._blank(step.written[0]))
        elif step.written:
            yield forms.channel(cirq.kraus(operation), operation.qubits)
        elif step.cases == [{}]:
            yield operation
        elif step.cases:
            controls = [{self._holders[d]: v for d, v in case.items()} for case in step.cases]
            yield from self._control(operation, controls)

    def _measure(
        self, number: int, step: _Event, gate: cirq.MeasurementGate
    ) -> Iterator[cirq.Operation]:
        confusions = {
            places: matrix
            for places, matrix in gate.confusion_map.items()
            if any(step.written[place] in self._last_read for place in places)
        }
        confused = [place for places in confusions for place in places]
        _check_confusions(step.operation, confused, list(confusions.values()))
        for place, (qid, digit) in enumerate(zip(step.operation.qubits, step.written)):
            if qid not in self._system and self._last_use[qid] == number:
                # It is traced out as it is, so it can hold its own level.
                self._holders[digit] = qid
            elif digit in self._last_read or place in confused or not self._reuse:
                yield forms.copy_level(qid, self._blank(digit))
            else:
                yield forms.dephase(qid)
        for places, matrix in confusions.items():
            yield forms.confuse(matrix, [self._holders[step.written[place]] for place in places])

    def _control(
        self, operation: cirq.Operation, controls: list[dict[cirq.Qid, frozenset[int]]]
    ) -> Iterator[cirq.Operation]:
        if is_gate(operation):
            yield from (forms.controlled_gate(operation, each) for each in controls)
        elif cirq.is_parameterized(operation):
            raise ValueError(
                f"The preparation's channel {named(operation)} has both a condition and a symbol. "
                "Resolve that symbol first."
            )
        elif max(map(len, controls)) <= _MAX_CHANNEL_CONTROLS:
            yield from (forms.controlled_channel(operation, each) for each in controls)
        else:
            self._flag = self._flag or self._new_qid(2)
            flips = [forms.controlled_gate(cirq.X(self._flag), each) for each in controls]
            yield from flips
            yield forms.controlled_channel(operation, {self._flag: frozenset({1})})
            yield from flips


def _check_confusions(
    measurement: cirq.Operation, places: list[int], matrices: list[np.ndarray]
) -> None:
    if len(set(places)) < len(places):
        raise ValueError(
            f"The preparation's {named(measurement)} has two confusion maps for one qid. Join them."
        )
    for matrix in map(np.asarray, matrices):
        if not ((matrix >= 0).all() and np.allclose(matrix.sum(axis=-1), 1, atol=1e-4)):
            raise ValueError(
                f"The preparation's {named(measurement)} has a confusion map whose rows are not "
                "probabilities. Each must be at least 0, and add up to 1."
            )
