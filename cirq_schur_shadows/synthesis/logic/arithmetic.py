"""Count, subtract and compare."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cirq_schur_shadows.synthesis.logic.gates import (
    Control,
    Gates,
    Register,
    cnot,
    flip,
    margolus,
    toffoli,
    within,
)


def increment(counter: Register, control: Control, free: int) -> Gates:
    """Add 1 to a counter, modulo its range."""
    lowest, *higher = counter
    if not higher:
        return cnot(control, lowest)
    if control is None:
        return increment(higher, lowest, free) + flip(lowest)
    carried = within(margolus(control, lowest, free), increment(higher, free, free + 1))
    return carried + cnot(control, lowest)


def subtract_if_fits(amount: Register, total: Register, too_large: int, free: int) -> Gates:
    """Take `amount` from `total`, or else raise `too_large`, which starts in |0⟩.

    The registers are equally wide. This is the ripple of Cuccaro et al. (quant-ph/0410184), on the
    complement of the total. The ripple back writes the sum only if nothing overflowed.
    """
    columns = list(zip([free, *amount], total, amount))
    gates = flip(*total)
    for carry, digit, term in columns:
        gates += cnot(term, digit) + cnot(term, carry) + margolus(carry, digit, term)
    gates += cnot(amount[-1], too_large) + flip(too_large)
    for carry, digit, term in reversed(columns):
        gates += margolus(carry, digit, term) + toffoli(too_large, carry, digit)
        gates += cnot(term, carry) + cnot(term, digit)
    return gates + flip(too_large, *total)


def locate(
    index: Register,
    lengths: Sequence[Callable[[Register, Control, int], Gates]],
    modes: Register,
    free: int,
) -> Gates:
    """Find which of several consecutive ranges holds `index`, and leave its offset in that range.

    Args:
        index: A position, counted from the start of the first range.
        lengths: For each range but the last, gates that XOR its length into a register. They take
            that register, a control and the first free wire.
        modes: One wire in |0⟩ for each range. The range that is found has its wire raised.
        free: The first scratch wire.
    """
    length = range(free, free + len(index))
    searching = modes[-1]
    gates = flip(searching)
    for write_length, mode in zip(lengths, modes):
        written = write_length(length, searching, length.stop)
        gates += within(written, subtract_if_fits(length, index, mode, length.stop))
        gates += cnot(mode, searching)
    return gates
