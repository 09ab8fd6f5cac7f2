"""Small circuits as plain lists on numbered wires, which are far lighter than Cirq's operations.

Every circuit here is exact, global phase included. Registers have their least significant bit
first. An argument `free` is the first of the scratch wires: it and all later wires start and end
in |0⟩. A control of None is always on.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

CZ, RY, PHASE = "cz", "ry", "phase"

# (CZ, wire, other wire), (RY, wire, angle) or (PHASE, wire, angle).
Gates: TypeAlias = list[tuple[str, int, Any]]
Register: TypeAlias = Sequence[int]
Control: TypeAlias = int | None


def inverse(gates: Gates) -> Gates:
    """Return the gates that undo `gates`."""
    return [(kind, wire, last if kind == CZ else -last) for kind, wire, last in reversed(gates)]


def within(outer: Gates, inner: Gates) -> Gates:
    """Return `outer`, `inner`, and the inverse of `outer`."""
    return outer + inner + inverse(outer) if inner else []


def ry(wire: int, angle: float) -> Gates:
    """Return exp(−i·angle·Y/2)."""
    return [(RY, wire, angle)]


def phase(wire: int, angle: float) -> Gates:
    """Return the gate that multiplies |1⟩ by exp(i·angle)."""
    return [(PHASE, wire, angle)]


def hadamard(wire: int) -> Gates:
    """Return H."""
    return phase(wire, math.pi) + ry(wire, math.pi / 2)


def cz(control: Control, target: int) -> Gates:
    """Return a controlled Z."""
    return phase(target, math.pi) if control is None else [(CZ, control, target)]


def cnot(control: Control, target: int) -> Gates:
    """Return a controlled X."""
    return ry(target, -math.pi / 2) + cz(control, target) + ry(target, math.pi / 2)


def flip(*wires: int) -> Gates:
    """Return X on each wire."""
    return [gate for wire in wires for gate in cnot(None, wire)]


def xor(source: Register, target: Register) -> Gates:
    """XOR one register into another, as far as both reach."""
    return [gate for pair in zip(source, target) for gate in cnot(*pair)]


def margolus(first: int, second: int, target: int) -> Gates:
    """Return a Toffoli gate in 3 CZ, but for a sign where first = target = 1 and second = 0.

    So it is exact if the target holds 0, or the AND of the controls.
    """
    turn = ry(target, math.pi / 4)
    return within(turn + cnot(second, target) + turn, cnot(first, target))


def toffoli(first: int, second: int, target: int) -> Gates:
    """Return a Toffoli gate, in 6 CZ."""
    pair = within(cnot(first, second), phase(second, -math.pi / 4))
    return within(hadamard(target), pair + _other_terms_of_ccz(target, first, second))


def fredkin(control: int, first: int, second: int) -> Gates:
    """Return a controlled swap, in 7 CZ.

    In the Bell basis it is a CCZ. The CNOT that enters that basis merges with the CCZ's first one.
    """
    merged = within(phase(first, -math.pi / 2), cnot(second, first)) + phase(second, math.pi / 2)
    return [
        *merged,
        *hadamard(second),
        *phase(second, -math.pi / 4),
        *cnot(first, second),
        *_other_terms_of_ccz(control, first, second),
        *hadamard(second),
        *cnot(second, first),
    ]


def _other_terms_of_ccz(hub: int, first: int, second: int) -> Gates:
    """A CCZ is a phase of ±π/4 on each parity of its wires. Return all but first ⊕ second."""
    gates = phase(first, math.pi / 4) + phase(second, math.pi / 4)
    for sign, source in ((1, first), (-1, second), (1, first), (-1, second)):
        gates += phase(hub, sign * math.pi / 4) + cnot(source, hub)
    return gates


def conjunction(ones: Register, zeros: Register, target: int, free: int) -> Gates:
    """Flip `target` if all of `ones` hold 1 and all of `zeros` 0. It must hold 0, or that AND."""
    if zeros:
        return within(flip(*zeros), conjunction([*ones, *zeros], (), target, free))
    if len(ones) < 2:
        return cnot(ones[0] if ones else None, target)
    if len(ones) == 2:
        return margolus(ones[0], ones[1], target)
    rest = conjunction([free, *ones[2:]], (), target, free + 1)
    return within(margolus(ones[0], ones[1], free), rest)
