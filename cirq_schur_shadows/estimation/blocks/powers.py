"""tr(Oρᵖ) of a few qids, from p independent estimates of their density matrix.

The settings are dealt into p groups. The product of the groups' estimates is unbiased in any order,
and the mean over all orders is taken. To first order, the split costs no precision.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.estimation.blocks import linear, recursion
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.estimation.products.batches import MAX_DIMENSION, partial_transpose
from cirq_schur_shadows.estimation.whole.pairs import require_pairs
from cirq_schur_shadows.inputs.observables.operators import Operator, local_operator
from cirq_schur_shadows.statistics.estimate import Estimate


def require_folding(part: Part, axes: Sequence[int], power: int, what: str, advice: str) -> None:
    """Refuse, before any work, what `folded` cannot do."""
    sites = part.splitter.sites.of(axes)
    too_many = part.copies == 2 and len(sites) > recursion.MAX_BLOCKS
    if too_many or math.prod(site.size for site in sites) > MAX_DIMENSION:
        blocks = f" and {recursion.MAX_BLOCKS} blocks" * too_many
        raise SizeError(
            f"{what} needs the density matrix of {len(axes)} qids in {len(sites)} blocks, but the "
            f"limit is dimension {MAX_DIMENSION:,}{blocks}. {advice}"
        )
    linear.require_matrix(part, axes, what)
    require_pairs(part.averaging, what)
    if (fewest := part.averaging.settings_per_stratum.min()) < power:
        raise ValueError(f"{what} needs {power} independent shots or settings, but has {fewest}.")


def folded(
    part: Part,
    axes: Sequence[int],
    power: int,
    operator: Operator | None,
    transposed: Sequence[int] = (),
) -> Estimate:
    """Return tr(Oρᵖ), for the traceless part O of an operator on all `axes`. None gives tr ρᵖ.

    The qids at `transposed`, which are among `axes`, are transposed in ρ first.
    """
    folds = [part.take(shots) for shots in part.folds(power)]
    states = [linear.matrix(fold, axes) for fold in folds]
    askers = [functools.partial(linear.estimate, fold) for fold in folds]
    return product_of_folds(states, askers, operator, axes, transposed, part.splitter.sites.shape)


def product_of_folds(
    states: Sequence[Array],
    askers: Sequence[Callable[[Operator], Estimate]],
    operator: Operator | None,
    axes: Sequence[int],
    transposed: Sequence[int],
    shape: tuple[int, ...],
) -> Estimate:
    """Return the same, given each fold's density matrix and its way to estimate an operator."""
    sizes, places = [shape[axis] for axis in axes], [*map(axes.index, transposed)]
    states = [partial_transpose(state, sizes, places) for state in states]
    action = operator and operator.apply
    factors = [action(np.eye(len(states[0]), dtype=np.complex128)).T] if action else []
    linearized = []
    for index, ask in enumerate(askers):
        # The trace is cyclic. So this fold meets every order of the others, with O at every place.
        orders = list(itertools.permutations([*states[:index], *states[index + 1 :], *factors]))
        partner = sum(functools.reduce(np.matmul, order) for order in orders) / len(orders)
        partner = partial_transpose(partner + np.conj(partner).T, sizes, places) / 2
        linearized.append(ask(local_operator([(partner, axes)], shape)))
    # Each has the whole value, and the error of its own fold.
    total = sum(linearized[1:], linearized[0])
    return total - total.value * (len(states) - 1) / len(states)
