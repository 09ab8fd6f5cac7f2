"""The joint measurement of n one-qubit copies, in O(n³) gates.

After the Schur transform, the row-symmetric POVM measures a direction on a spin of length
s/2, where s = λ₁ − λ₂. Its design is a Gauss rule of rings, at population p of level 1, times
equally spaced phases. With m = w − λ₂, an ancilla register is given the amplitude
√((s+1) · weight(ring) · Binomial(m; s, p)), and a Fourier transform of w reads the phase.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.povm.designs import population_rule
from cirq_schur_shadows.synthesis.circuits.qubit_schur import (
    QubitSchurTransform,
    counter_value,
    read_label,
    signed_cascade,
)
from cirq_schur_shadows.synthesis.circuits.readout import Outcome, ShortMeasurement
from cirq_schur_shadows.synthesis.tools.multiplexer import Multiplexer


def spin_measurement(
    held: Sequence[Sequence[cirq.Qid]], ancillas: Iterator[cirq.Qid], extra_strength: int = 0
) -> ShortMeasurement:
    """Return the measurement whose design on each spin has strength s + `extra_strength`."""
    n = len(held)
    transform = QubitSchurTransform([qubit for (qubit,) in held], ancillas)
    padding = (n + extra_strength).bit_length() - len(transform.weight_qubits)
    phase_qubits = transform.weight_qubits + tuple(itertools.islice(ancillas, padding))
    rules = [population_rule(2, n - 2 * k + extra_strength) for k in range(n // 2 + 1)]
    ring_qubits = tuple(itertools.islice(ancillas, (len(rules[0][0]) - 1).bit_length()))

    operations, signs = signed_cascade(transform)
    amplitudes = {}
    for (k, w), sign in signs.items():
        (p, weights), s, m = rules[k], n - 2 * k, w - k
        rings = np.zeros(2 ** len(ring_qubits))
        rings[: len(p)] = sign * np.sqrt(
            (s + 1) * weights * math.comb(s, m) * p**m * (1 - p) ** (s - m)
        )
        amplitudes[w | k << len(transform.weight_qubits)] = rings
    counters = transform.weight_qubits + transform.second_row_qubits
    operations += _prepare(counters, ring_qubits, amplitudes)
    operations += _read_phase(phase_qubits)
    qubits = transform.qubits + phase_qubits[len(transform.weight_qubits) :] + ring_qubits
    populations = [nodes for nodes, _ in rules]
    read = _Reader(transform, qubits, phase_qubits, ring_qubits, populations)
    return ShortMeasurement(tuple(operations), qubits, read)


@dataclass(frozen=True)
class _Reader:
    transform: QubitSchurTransform
    qubits: Sequence[cirq.Qid]
    phase_qubits: Sequence[cirq.Qid]
    ring_qubits: Sequence[cirq.Qid]
    populations: Sequence[Array]

    def __call__(self, bits: Sequence[int]) -> Outcome | None:
        value = dict(zip(self.qubits, bits))
        label = read_label(self.transform, value)
        if label is None:
            return None
        partition = label[0]
        populations = self.populations[sum(partition[1:])]
        ring = counter_value(self.ring_qubits[::-1], value)
        if ring >= len(populations):
            return None
        turns = counter_value(self.phase_qubits[::-1], value) / 2 ** len(self.phase_qubits)
        zero = math.sqrt(1 - populations[ring])
        one = math.sqrt(populations[ring]) * np.exp(2j * np.pi * turns)
        return partition, np.array([[zero, one], [-one.conjugate(), zero]])[: len(partition)]


def _prepare(
    controls: tuple[cirq.Qid, ...], targets: Sequence[cirq.Qid], amplitudes: Mapping[int, Array]
) -> Iterator[cirq.Operation]:
    """Prepare real big-endian amplitudes, of one sign, on `targets` for each control state."""
    for target in targets:
        halves = {state: np.split(values, 2) for state, values in amplitudes.items()}
        multiplexer = Multiplexer(controls, list(halves))
        angles, remaining = {}, {}
        for state, parts in halves.items():
            low, high = (math.copysign(math.hypot(*part), part.sum()) for part in parts)
            angles[state] = 2 * math.atan2(high * (-1) ** multiplexer.leftover(state), low)
            for bit, part in enumerate(parts):
                if part.any():
                    remaining[state | bit << len(controls)] = np.abs(part)
        yield from multiplexer.rotate(target, angles)
        controls, amplitudes = (*controls, target), remaining


def _read_phase(register: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Yield an inverse Fourier transform with its bits reversed, up to phases on its output.

    Each controlled phase acts after the Hadamard, as a rotation about X, so its last CZ commutes
    with the measurement and is left out.
    """
    for bit in reversed(range(len(register))):
        target = register[bit]
        yield cirq.H(target)
        done = register[bit + 1 :]
        angles = [math.pi / 2 ** (distance + 2) for distance in range(len(done))]
        if done:
            yield cirq.rx(-sum(angles)).on(target)
        for control, angle in zip(done, angles):
            yield cirq.CZ(control, target)
            yield cirq.rx(angle).on(target)
            if control != done[-1]:
                yield cirq.CZ(control, target)
