"""How many independent shots of blocks guarantee an accuracy ε, but for a chance `miss`.

`sizes` holds the dimension D of each block that the quantity spans. Results map the copies per
shot to the shots. They hold for every state, and for any measurement that is a 3-design.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence

from cirq_schur_shadows._checks import counted, whole_number
from cirq_schur_shadows.inputs.blocks import Blocks
from cirq_schur_shadows.inputs.system import checked_qids, system_dimension

# Past this many qubits in all, the bounds leave the range of a float.
_MAX_QUBITS = 200


def largest_blocks(blocks: Blocks, weight: int) -> list[int]:
    """Return the dimensions of the `weight` largest blocks."""
    if isinstance(blocks, numbers.Number):
        qubits = min(whole_number(blocks, "blocks"), _MAX_QUBITS + 1)
        sizes = [2**qubits] * min(weight, _MAX_QUBITS + 1)
    elif isinstance(blocks, Iterable) and not isinstance(blocks, str):
        sizes = sorted(system_dimension(checked_qids(group, "Each block")) for group in blocks)
        if weight > len(sizes):
            raise ValueError(f"weight is {weight}, but got only {counted(len(sizes), 'block')}.")
        sizes = sizes[-weight:]
    else:
        raise TypeError(f"blocks must be a number of qubits or groups of qids, not {blocks!r}.")
    if math.prod(sizes) > 2**_MAX_QUBITS:
        raise ValueError(
            f"These blocks hold more than {_MAX_QUBITS} qubits, the most that a plan can span. "
            "Lower `weight`. A purity from two copies needs the same shots at any weight."
        )
    return sizes


def product_shots(sizes: Sequence[int], accuracy: float, miss: float) -> dict[int, int]:
    """Plan a product of traceless factors with eigenvalues in [−1, 1], by Bernstein's inequality.

    V = ∏(D + 1) bounds both one shot's value and its mean square.
    """
    bound = math.prod(size + 1.0 for size in sizes)
    spread = bound + (bound + 1) * accuracy / 3
    return {1: math.ceil(2 * spread * math.log(2 / miss) / accuracy**2)}


def pair_second_moment(size: int) -> float:
    """Return the largest mean of tr(ρ̂ρ̂′)² for two shots of a block. A pure state attains it."""
    traceless = size**2 + 6 * size - 8 + (3 - 2 / size) ** 2
    return (2 * size - 1) / size**2 + ((size + 1) / (size + 2)) ** 2 * traceless


def purity_shots(sizes: Sequence[int], accuracy: float, miss: float) -> dict[int, int]:
    """Plan a purity: by Hoeffding's inequality for two copies, and Chebyshev's for one.

    With Q = ∏ `pair_second_moment`, the mean over the pairs of N single copies has a variance of
    at most 4√Q/N + 2Q/(N − 1)².
    """
    root = math.prod(math.sqrt(pair_second_moment(size)) for size in sizes)
    allowed = miss * accuracy**2
    return {
        1: 1 + math.ceil(root * (2 + math.sqrt(4 + 2 * allowed)) / allowed),
        2: math.ceil(2 * math.log(2 / miss) / accuracy**2),
    }
