"""The twirled joint measurement of two copies of m qubits, in O(m²) gates on 5m − 4 qubits.

Give a basis state a the hash g(a): its bits as elements of Z₄, and for k = 1 … 2m−3 the parity of
the products a_i·a_j with i < j and i + j = k. Then g(a) + g(b) determines the pair {a, b}. The
circuit turns |a, b⟩ into that sum and a bit for the order, which is 0 if a = b. A Hadamard on that
bit leaves 1 for what is antisymmetric, and for half of each |a, a⟩. There the sum is read as it is.
Otherwise a Fourier transform reads a character χ, whose POVM vector is ψ⊗ψ with ψ_a ∝ χ(g(a)).
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.synthesis.circuits.readout import Outcome, ShortMeasurement, basis_vectors
from cirq_schur_shadows.synthesis.tools.wiring import H, Wiring, X

# Exchanges X and Y, and reverses Z.
_EXCHANGE = np.array([[0, 1 - 1j], [1 + 1j, 0]]) / np.sqrt(2)


@dataclass(frozen=True)
class HashRegisters:
    """Where g(a) + g(b) ends.

    Attributes:
        low: The low bit of each digit a_j + b_j, which is x_j = a_j ⊕ b_j.
        high: Its high bit, a_j·b_j.
        parities: Parity k, at index k − 1.
        order: The bit that tells |a, b⟩ from |b, a⟩.
        clean: The qubits that end in 0.
    """

    low: Sequence[cirq.Qid]
    high: Sequence[cirq.Qid]
    parities: Sequence[cirq.Qid]
    order: cirq.Qid
    clean: Sequence[cirq.Qid]


def hash_measurement(
    held: Sequence[Sequence[cirq.Qid]], ancillas: Iterator[cirq.Qid]
) -> ShortMeasurement:
    """Return the measurement of the two copies on `held`, of at least two qubits each."""
    first, second = held
    extra = tuple(itertools.islice(ancillas, 3 * len(first) - 4))
    wiring = Wiring()
    registers = add_hashes(wiring, first, second, extra)
    # After this the order qubit is 1 where the Fourier transform is due.
    wiring.turn(X @ H, registers.order)
    for qubit in (*registers.parities, *registers.high):
        wiring.controlled(H, registers.order, qubit)
    for low, high in zip(registers.low, registers.high):
        wiring.controlled(_EXCHANGE, high, low)
        wiring.controlled(H, registers.order, low)
    qubits = (*first, *second, *extra)
    read = functools.partial(_read, registers, qubits)
    return ShortMeasurement(wiring.operations(), qubits, read)


def add_hashes(
    wiring: Wiring,
    first: Sequence[cirq.Qid],
    second: Sequence[cirq.Qid],
    ancillas: Sequence[cirq.Qid],
) -> HashRegisters:
    """Permute basis states to the sum of their hashes and their order, with no phases.

    Parity k of the sum adds up a_j·x_l over j < l and b_j·x_l over j > l, for j + l = k. These
    terms are added from the last j down. Let the first 1 of x be at p. Right after step j > p,
    parity j + p equals b_j and parities j … j + p − 1 are 0, so b_j can be erased. b_p is the
    order bit.
    """
    width = len(first)
    parities, (spare, *flags) = ancillas[: 2 * width - 3], ancillas[2 * width - 3 :]
    # The last bit of a is never needed, so that wire takes x, and b stays.
    held, low = [*first[:-1], second[-1]], [*second[:-1], first[-1]]
    for control, target in zip(held, low):
        wiring.controlled(X, control, target)
    # zeros[j] is 1 if x_0 … x_j are all 0. The first is x_0, read with a flip.
    zeros = [low[0], *flags]

    def flip_if_zeros(j: int, control: cirq.Qid, target: cirq.Qid) -> None:
        flipped = [] if j else [low[0]]
        wiring.turn(X, *flipped)
        wiring.cheap_toffoli(zeros[j], control, target)
        wiring.turn(X, *flipped)

    def toggle_flag(j: int) -> None:
        wiring.turn(X, low[j])
        flip_if_zeros(j - 1, low[j], zeros[j])
        wiring.turn(X, low[j])

    def add_terms(j: int, others: range) -> None:
        for other in others:
            untouched = j == width - 1 or other == 0
            gate = wiring.cheap_toffoli if untouched else wiring.toffoli
            gate(held[j], low[other], parities[j + other - 1])

    for j in range(1, width - 1):
        toggle_flag(j)
    high, order = list(held), held[-1]
    for j in reversed(range(1, width)):
        if j < width - 1:
            add_terms(j, range(j + 1, width))
            wiring.controlled(X, low[j], held[j])
        add_terms(j, range(j))
        high[j] = spare
        wiring.turn(X, low[j])
        wiring.cheap_toffoli(held[j], low[j], high[j])
        wiring.turn(X, low[j])
        # Erase b_j: by a parity if j > p, by the high bit if j < p, and by the order bit if j = p.
        wiring.controlled(X, parities[j - 1], held[j])
        for other in range(1, j):
            flip_if_zeros(other - 1, parities[j + other - 1], held[j])
        flip_if_zeros(j - 1, high[j], held[j])
        if j < width - 1:
            wiring.controlled(X, held[j], order)
            wiring.cheap_toffoli(low[j], order, held[j])
        if j > 1:
            toggle_flag(j - 1)
            spare = zeros[j - 1]
    add_terms(0, range(1, width))
    # If x_0 is 1, the order qubit is still 0, and this exchanges it with a_0.
    wiring.controlled(X, order, held[0])
    wiring.cheap_toffoli(held[0], low[0], order)
    wiring.controlled(X, order, held[0])
    return HashRegisters(low, high, parities, order, held[1:-1])


def _read(
    registers: HashRegisters, qubits: Sequence[cirq.Qid], bits: Sequence[int]
) -> Outcome | None:
    value = dict(zip(qubits, bits))
    low, high, parities, clean = (
        np.array([value[qubit] for qubit in register], np.int64)
        for register in (registers.low, registers.high, registers.parities, registers.clean)
    )
    if clean.any():
        return None
    if value[registers.order]:
        return (2,), _character(2 * low + high, parities)[None]
    # Without the transform, the exchange has only flipped each low bit whose high bit is 1.
    states = _pair(low ^ high, high, parities)
    if states is None:
        return None
    return (2,) if len(states) == 1 else (1, 1), basis_vectors(len(low), *states)


def _character(quarters: Array, parities: Array) -> Array:
    """Return the unit vector ∝ i^(Σ quarters_j·a_j) · (−1)^(Σ parities_(i+j)·a_i·a_j)."""
    powers = np.zeros(1, np.uint8)
    for i in reversed(range(len(quarters))):
        later = cirq.big_endian_bits_to_int(parities[2 * i : i + len(quarters) - 1])
        signs = np.bitwise_count(np.arange(len(powers)) & later)
        powers = np.concatenate([powers, (powers + 2 * signs + int(quarters[i])) % 4])
    vector: Array = (np.array([1, 1j, -1, -1j]) / np.sqrt(len(powers)))[powers]
    return vector


def _pair(low: Array, high: Array, parities: Array) -> list[int] | None:
    """Return the one or two basis states whose hashes have this sum, or None if there are none."""
    a = high.copy()
    differing = np.flatnonzero(low)
    # With a_p = 0, parity p + j depends on a_j, and on no later bit.
    for j in differing[1:]:
        k = differing[0] + j
        a[j] ^= (_parities(a) ^ _parities(a ^ low) ^ parities)[k - 1]
    if (low & high).any() or (_parities(a) ^ _parities(a ^ low) ^ parities).any():
        return None
    return sorted({cirq.big_endian_bits_to_int(a), cirq.big_endian_bits_to_int(a ^ low)})


def _parities(bits: Array) -> Array:
    """Return the hash's parities. The square of a polynomial counts each product twice."""
    parities: Array = np.convolve(bits, bits)[1:-1] // 2 % 2
    return parities
