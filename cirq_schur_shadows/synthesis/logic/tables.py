"""Act on a register's value by cases, and on a value that is held as one raised wire among many.

The walk through the cases is the unary iteration of Babbush et al. (arXiv:1805.03662), on a tree
that holds only the values that can occur.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.logic.gates import (
    Control,
    Gates,
    Register,
    cnot,
    cz,
    flip,
    hadamard,
    margolus,
    ry,
    within,
)

# An entry of an orthogonal matrix that is this small is a rounded zero.
_ZERO = 1e-12


def select(
    register: Register,
    values: Collection[int],
    case: Callable[[int, Control, int], Gates],
    free: int,
    control: Control = None,
) -> Gates:
    """Run one case for each value that the register can hold, at up to 7 CZ per value.

    Args:
        register: The cases must leave it alone.
        values: All that it can hold.
        case: Takes a value, a control that is on for that value alone, and the first free wire.
        free: The first scratch wire.
        control: No case runs unless this is on.
    """
    if len(values) == 1:
        return case(next(iter(values)), control, free)

    def imbalance(bit: int) -> int:
        return abs(2 * sum(value >> bit & 1 for value in values) - len(values))

    bit = min(range(len(register)), key=imbalance)
    wire = register[bit]
    branch, free = (wire, free) if control is None else (free, free + 1)
    low, high = (
        select(register, [v for v in values if v >> bit & 1 == side], case, free, branch)
        for side in (0, 1)
    )
    if control is None:
        return high + within(flip(wire), low)
    if_high = margolus(control, wire, branch)
    if_low = within(flip(wire), if_high)
    if high and low:
        return if_high + high + cnot(control, branch) + low + if_low
    return within(if_high, high) + within(if_low, low)


def write(number: int, target: Register, control: Control = None) -> Gates:
    """XOR a constant into a register."""
    raised = (wire for bit, wire in enumerate(target) if number >> bit & 1)
    return [gate for wire in raised for gate in cnot(control, wire)]


def lookup(
    table: Mapping[int, int], source: Register, target: Register, free: int, control: Control = None
) -> Gates:
    """XOR ``table[source]`` into `target`. The table has every value that `source` can hold."""
    return select(source, table, lambda key, on, _: write(table[key], target, on), free, control)


def spread(register: Register, modes: Register) -> Gates:
    """If ``modes[0]`` is raised, move the register's value v out of it, and raise mode v instead.

    The other modes start in |0⟩. If ``modes[0]`` is not raised, nothing happens.
    """
    gates: Gates = []
    for bit in reversed(range((len(modes) - 1).bit_length())):
        pairs = [(modes[v - 2**bit], modes[v]) for v in range(2**bit, len(modes), 2 ** (bit + 1))]
        for old, new in pairs:
            gates += margolus(old, register[bit], new) + cnot(new, old) + cnot(new, register[bit])
    return gates


def mix(matrix: Array, modes: Register, control: Control) -> Gates:
    """Apply an orthogonal matrix to modes of which at most one is raised.

    The matrix is a product of Householder reflections. Each is one CZ in a basis of its own, so
    the changes of basis need no control.
    """
    rest, gates = np.array(matrix, float), []
    for column in range(len(modes)):
        normal = rest[:, column] - np.eye(len(modes))[column]
        if np.linalg.norm(normal) > _ZERO:
            normal /= np.linalg.norm(normal)
            rest -= 2 * np.outer(normal, normal @ rest)
            gates.append(_reflection(normal[column:], modes[column:], control))
    return [gate for reflection in reversed(gates) for gate in reflection]


def _reflection(normal: Array, modes: Register, control: Control) -> Gates:
    gathering: Gates = []
    gathered = float(normal[0])
    for mode, amplitude in zip(modes[1:], normal[1:]):
        gathering += _givens(modes[0], mode, -math.atan2(amplitude, gathered))
        gathered = math.hypot(gathered, amplitude)
    return within(gathering, cz(control, modes[0]))


def _givens(first: int, second: int, angle: float) -> Gates:
    """Send |10⟩ to cos(angle)·|10⟩ + sin(angle)·|01⟩, and keep |00⟩."""
    return within(hadamard(first) + cnot(first, second), ry(first, angle) + ry(second, angle))
