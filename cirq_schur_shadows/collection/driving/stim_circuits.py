"""Hand Stim a large circuit in one piece.

stimcirq translates a circuit one operation at a time, and again for every setting. At 100 qubits
that takes longer than the sampling. So each distinct gate is translated once, by stimcirq, and a
stretch of moments becomes one operation that carries its translation.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import cirq

# An instruction's name with its arguments, and its targets' places among the gate's qubits.
_Instruction: TypeAlias = tuple[str, list[int]]


class _Translated(cirq.Gate):
    """Stim's text for some moments, on qubits that are numbered as stimcirq numbers them."""

    def __init__(self, text: str, qubit_count: int) -> None:
        self._text, self._qubit_count = text, qubit_count

    def _num_qubits_(self) -> int:
        return self._qubit_count

    def _stim_conversion_(self, edit_circuit: Any, targets: list[int], **_: Any) -> None:
        if targets != list(range(self._qubit_count)):
            raise ValueError("stimcirq has numbered the qubits in an unexpected order.")
        edit_circuit.append_from_stim_program_text(self._text)


def condensed(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Return a circuit that stimcirq samples like `circuit`, and translates at once.

    A moment stays as it is if it has symbols, a measurement, or a gate that Stim does not know.
    """
    qubits = sorted(circuit.all_qubits())
    translator = _Translator(qubits)
    moments: list[cirq.Moment] = []
    texts = ((moment, translator.text(moment)) for moment in circuit)
    for kept, stretch in itertools.groupby(texts, lambda pair: pair[1] is None):
        if kept:
            moments += (moment for moment, _ in stretch)
        else:
            gate = _Translated("\n".join(text or "" for _, text in stretch), len(qubits))
            moments.append(cirq.Moment(gate.on(*qubits)))
    return cirq.Circuit.from_moments(*moments)


class _Translator:
    def __init__(self, qubits: Sequence[cirq.Qid]) -> None:
        self._numbers = {qubit: str(number) for number, qubit in enumerate(qubits)}
        self._known: dict[cirq.Gate | None, list[_Instruction] | None] = {None: None}

    def text(self, moment: Iterable[cirq.Operation]) -> str | None:
        """Return Stim's text for a moment, or None if it must stay."""
        targets: dict[tuple[int, str], list[str]] = defaultdict(list)
        for operation in moment:
            if (instructions := self._instructions(operation.gate)) is None:
                return None
            numbers = [self._numbers[qubit] for qubit in operation.qubits]
            for step, (head, places) in enumerate(instructions):
                targets[step, head] += [numbers[place] for place in places]
        return "\n".join(f"{head} {' '.join(each)}" for (_, head), each in sorted(targets.items()))

    def _instructions(self, gate: cirq.Gate | None) -> list[_Instruction] | None:
        try:
            if gate not in self._known:
                self._known[gate] = _translation(gate)
            return self._known[gate]
        except TypeError:  # Some gates cannot be hashed.
            return None


def _translation(gate: Any) -> list[_Instruction] | None:
    """Return the instructions of a gate, if they act on plain qubits and record nothing."""
    import stimcirq

    if cirq.is_parameterized(gate) or cirq.is_measurement(gate):
        return None
    try:
        alone = cirq.Circuit(gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate))))
        translated = stimcirq.cirq_circuit_to_stim_circuit(alone)
    except (TypeError, ValueError, NotImplementedError):
        return None
    instructions = []
    for instruction in translated:
        targets, arguments = instruction.targets_copy(), instruction.gate_args_copy()
        if translated.num_measurements or not all(target.is_qubit_target for target in targets):
            return None
        # Stim's own text rounds probabilities to six digits.
        head = instruction.name + (f"({', '.join(map(repr, arguments))})" if arguments else "")
        if targets:
            instructions.append((head, [target.value for target in targets]))
    return instructions
