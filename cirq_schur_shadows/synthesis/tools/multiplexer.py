"""Rotations whose angle depends on control qubits, at about one CZ per control state that occurs.

CZs between the rotations of the target make each one act with the sign of a parity of the
controls. A Gray code uses all 2^c parities. When only some control states can occur, as many
independent parities as states are enough, and a greedy walk finds them.

Control states are little-endian: bit b of a state belongs to controls[b].
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np
from scipy import linalg

from cirq_schur_shadows._checks import Array

# The greedy walk costs the cube of the number of states, so beyond this the Gray code is used.
_MAX_WALK_STATES = 1024
# A parity this close to the span of the earlier ones would make the angles ill conditioned.
_MIN_NOVELTY = 0.05


class Multiplexer:
    """Applies Z^leftover(s) · Ry(angle(s)) to a target, for each control state s that can occur.

    Undoing the leftover Z would cost more CZs. Callers fold it into their next angles instead.
    """

    def __init__(self, controls: Sequence[cirq.Qid], states: Sequence[int]) -> None:
        self._controls = tuple(controls)
        self._states = np.array(sorted(set(states)))
        self._complete = len(self._states) > min(_MAX_WALK_STATES, 2 ** len(controls) - 1)
        if self._complete:
            self._masks = [step ^ (step >> 1) for step in range(2 ** len(controls))]
        else:
            self._masks = _walk(self._states, len(controls))

    def leftover(self, state: int) -> int:
        """Return 1 if a Z is left on the target for this control state, else 0."""
        return (state & self._masks[-1]).bit_count() % 2

    def rotate(
        self, target: cirq.Qid, angles: Mapping[int, float], *, close: bool = False
    ) -> Iterator[cirq.Operation]:
        """Yield the gates. With `close`, spend the CZs that remove the leftover Z."""
        previous = 0
        for mask, angle in zip(self._masks, self._solve([angles[s] for s in self._states])):
            yield from self._switch(target, previous ^ mask)
            if abs(angle) > 1e-13:
                yield cirq.ry(float(angle)).on(target)
            previous = mask
        if close:
            yield from self._switch(target, previous)

    def _solve(self, angles: Sequence[float]) -> Array:
        if not self._complete:
            return np.linalg.solve(_signs(self._states, np.array(self._masks)), angles)
        table = np.zeros(len(self._masks))
        table[self._states] = angles
        for bit in range(len(self._controls)):
            table = (linalg.hadamard(2) @ table.reshape(-1, 2, 2**bit)).ravel() / 2
        return table[self._masks]

    def _switch(self, target: cirq.Qid, mask: int) -> Iterator[cirq.Operation]:
        return (cirq.CZ(q, target) for bit, q in enumerate(self._controls) if mask >> bit & 1)


def diagonal(qubits: Sequence[cirq.Qid], phases: Mapping[int, float]) -> Iterator[cirq.Operation]:
    """Yield gates that multiply each listed state by exp(i·phase), up to a global phase."""
    for bit in reversed(range(len(qubits))):
        angles, means = {}, {}
        for state in {state % 2**bit for state in phases}:
            pair = [phases[s] for s in (state, state + 2**bit) if s in phases]
            angles[state], means[state] = pair[-1] - pair[0], (pair[0] + pair[-1]) / 2
        if any(angles.values()):
            # Between these quarter turns, a rotation about Y is one about Z.
            yield cirq.rx(-np.pi / 2).on(qubits[bit])
            yield from Multiplexer(qubits[:bit], list(angles)).rotate(
                qubits[bit], angles, close=True
            )
            yield cirq.rx(np.pi / 2).on(qubits[bit])
        phases = means


def _signs(states: Array, masks: Array) -> Array:
    overlap: Array = states[:, None] & masks
    for shift in (16, 8, 4, 2, 1):
        overlap ^= overlap >> shift
    signs: Array = 1.0 - 2 * (overlap & 1)
    return signs


def _walk(states: Array, width: int) -> list[int]:
    """Return independent parities, each as near as possible to the one before."""
    everything = np.arange(2**width)
    distance = ((everything[:, None] >> np.arange(width)) & 1).sum(axis=1)
    rings = [everything[distance == radius] for radius in range(1, width + 1)]
    masks = [0]
    span = np.zeros((len(states), len(states)))
    span[0] = len(states) ** -0.5
    while len(masks) < len(states):
        known = span[: len(masks)]
        # The parities form a tight frame, so some ring holds one this far from the span.
        needed = min(_MIN_NOVELTY, 0.9 * (1 - len(masks) / len(states)) ** 0.5)
        for ring in rings:
            candidates = _signs(states, masks[-1] ^ ring) / len(states) ** 0.5
            candidates -= known.T @ (known @ candidates)
            novelty = np.linalg.norm(candidates, axis=0)
            # Rounding breaks ties the same way on every machine.
            best = int(np.argmax(novelty.round(6)))
            if novelty[best] >= needed:
                span[len(masks)] = candidates[:, best] / novelty[best]
                masks.append(masks[-1] ^ int(ring[best]))
                break
    return masks
