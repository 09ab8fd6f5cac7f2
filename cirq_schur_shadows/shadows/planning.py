"""Choose copies, shots and groups for a guaranteed accuracy."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy import special

from cirq_schur_shadows._checks import real_between, whole_number
from cirq_schur_shadows._display import Tabular
from cirq_schur_shadows.inputs.blocks import Blocks
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.povm.clifford_bound import clifford_variance_bound
from cirq_schur_shadows.shadows import block_bounds


@dataclass(frozen=True)
class Plan(Tabular):
    """What to collect. Pass `groups` to `Shadow.estimate`.

    Attributes:
        copies: Copies per shot.
        shots: Independent shots, a multiple of `groups`.
        groups: Groups for the median of means. 1 is the plain mean.
        single_copy_total: The copies that single-copy shadows need for the same guarantee.
        paper_total: The copies in the paper's schedule: 10/ε² shots of √(rB) copies, which it
            states for one observable at confidence 0.9. None for blocks, which it does not treat.
    """

    copies: int
    shots: int
    groups: int
    single_copy_total: int
    paper_total: int | None

    @property
    def total_copies(self) -> int:
        """The copies used by all shots together."""
        return self.copies * self.shots

    def _table(self) -> list[list[str]]:
        rows = {
            "copies per shot": self.copies,
            "shots": self.shots,
            "groups": self.groups,
            "total copies": self.total_copies,
            "total with single-copy shadows": self.single_copy_total,
            "total with the paper's schedule": self.paper_total,
        }
        return [["Plan", ""], *([key, f"{count:,}"] for key, count in rows.items() if count)]


def variance_bound(
    copies: int, rank: int, frobenius_squared: float, efficiency: float = 1.0
) -> float:
    """Return k·B/(ηn)² + 2·min(1, B)/(ηn), which bounds the variance of one shot.

    Here k = min(r, n, 2√n), and the `efficiency` η is 1 for the paper's POVM.
    """
    rows, useful = min(rank, copies, 2 * math.sqrt(copies)), efficiency * copies
    return (rows * frobenius_squared / useful + 2 * min(1, frobenius_squared)) / useful


def plan_shadow(
    *,
    accuracy: float,
    rank: int | None = None,
    frobenius_squared: float | None = None,
    observables: int = 1,
    confidence: float = 0.95,
    max_copies: int | None = None,
    min_shots: int = 1,
    blocks: Blocks = None,
    weight: int | None = None,
    purity: bool = False,
    clifford: bool = False,
    slots: int | None = None,
) -> Plan:
    """Return the plan with the fewest copies that the variance bound guarantees.

    With probability `confidence`, every observable's median of means is within `accuracy` of the
    truth. That rests on Chebyshev's inequality for each group, the exact binomial tail for the
    median, and a union bound. It assumes that:

    - the copies are independent and identical, and are measured without noise;
    - the shots are independent: simulated, from a fixed circuit, or one per setting;
    - the observables are chosen without looking at the shadow;
    - each one's traceless part O has eigenvalues in [-1, 1] and tr O² ≤ `frobenius_squared`.

    With `blocks`, give `weight` in place of `rank` and `frobenius_squared`. Each observable is
    then a Pauli string, or another product of traceless factors with eigenvalues in [-1, 1], one
    per block. The guarantee is for the plain mean.

    Args:
        accuracy: ε, the largest absolute error.
        rank: r, an upper bound on the state's rank.
        frobenius_squared: B. It is d for a Pauli string, and 1 for a fidelity.
        observables: How many observables the guarantee covers at once.
        confidence: The probability that it holds.
        max_copies: The most copies that one shot may use.
        min_shots: The fewest shots. The cheapest plan often has one, and so no error bar.
        blocks: Plan for blocks: the qubits per block, or the groups of qids.
        weight: The most blocks that one observable, or one purity's subsystem, spans.
        purity: Plan for `observables` purities of unions of blocks.
        clifford: Plan for three or more qubits measured whole with `qubits_only` or `device`.
            Their Clifford twirl takes one or two copies, and has a larger variance bound.
        slots: Plan for this many slots per copy, with the same `rank`. That bound is checked
            numerically, and not proved. A plan of one copy per shot needs no slots. Give
            `max_copies` too, since circuits take only a few dozen.

    Returns:
        The copies per shot, shots and groups.

    Raises:
        ValueError: A number is out of its range, or does not apply to this kind of plan.
        TypeError: A number that this kind of plan needs is missing.
    """
    accuracy = real_between(accuracy, "accuracy", 1e-12, 1e12)
    miss = 1 - real_between(confidence, "confidence", 0, 1)
    miss /= whole_number(observables, "observables")
    cap = None if max_copies is None else whole_number(max_copies, "max_copies")
    min_shots = whole_number(min_shots, "min_shots")
    if slots is not None and (blocks is not None or clifford):
        raise ValueError("slots are a measurement of their own. Leave out blocks and clifford.")
    if blocks is not None:
        if rank is not None or frobenius_squared is not None:
            raise ValueError(
                "A plan for blocks depends on neither rank nor frobenius_squared. Give `weight`, "
                "the most blocks that one observable spans, in their place."
            )
        if clifford:
            raise ValueError("A plan for blocks holds under every twirl. Leave clifford out.")
        sizes = block_bounds.largest_blocks(blocks, whole_number(weight, "weight"))
        needed = block_bounds.purity_shots if purity else block_bounds.product_shots
        options = {n: max(shots, min_shots) for n, shots in needed(sizes, accuracy, miss).items()}
        copies = min((n for n in options if n <= (cap or n)), key=lambda n: n * options[n])
        return Plan(copies, options[copies], 1, options[1], None)
    if weight is not None or purity:
        raise ValueError("weight and purity describe a plan for blocks. Pass `blocks` too.")
    bound = real_between(frobenius_squared, "frobenius_squared", 0, 1e100)
    rank = whole_number(rank, "rank")
    variance = functools.partial(
        clifford_variance_bound if clifford else variance_bound, rank=rank, frobenius_squared=bound
    )
    cheapest = functools.partial(_cheapest_plan, variance, accuracy, miss, min_shots)
    single = cheapest(1)
    if slots is not None:
        efficiency = Slots(slots=whole_number(slots, "slots", minimum=2)).efficiency
        variance = functools.partial(
            variance_bound, rank=rank, frobenius_squared=bound, efficiency=efficiency
        )
        cheapest = functools.partial(_cheapest_plan, variance, accuracy, miss, min_shots)
    # Under a Clifford twirl, two copies can cost more than one.
    _, groups, copies, shots = min(single, cheapest(min(cap or 2, 2) if clifford else cap))
    paper = math.ceil(round(10 / accuracy**2, 6)) * math.ceil(math.sqrt(rank * bound))
    return Plan(copies, shots, groups, single[0], paper)


def _cheapest_plan(
    variance: Callable[[int], float], accuracy: float, miss: float, min_shots: int, cap: int | None
) -> tuple[int, int, int, int]:
    """Return the total copies, the groups, the copies per shot and the shots."""
    plans = []
    # The best number of groups is near 2·log(1/miss). This range is well past it.
    for groups in range(1, 10 + int(6 * math.log(1 / miss)), 2):
        majority = (groups + 1) // 2
        allowed = float(special.betaincinv(majority, majority, miss)) * accuracy**2
        copies, shots = _cheapest_group(variance, allowed, cap, -(-min_shots // groups))
        plans.append((copies * shots * groups, groups, copies, shots * groups))
    return min(plans)


def _cheapest_group(
    variance: Callable[[int], float], allowed: float, most: int | None, fewest_shots: int
) -> tuple[int, int]:
    """Minimize copies · shots subject to variance(copies) / shots ≤ allowed.

    copies · variance(copies) never grows with the copies. So the search starts from the largest
    shots, and stops once that lower bound rules out the smaller ones.
    """

    def fewest_copies(shots: int, cap: float = math.inf) -> int:
        low, high = 0, 1
        while high < cap and variance(high) > allowed * shots:
            low, high = high, int(min(2 * high, cap))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if variance(middle) > allowed * shots else (low, middle)
        return high

    def within(cap: int) -> tuple[int, int]:
        shots = max(fewest_shots, math.ceil(variance(cap) / allowed))
        return fewest_copies(shots, cap), shots

    best = last = within(most or fewest_copies(fewest_shots))
    while last[0] > 1:
        floor = (last[0] - 1) * variance(last[0] - 1) / allowed
        # A gain of less than a part in a million is not worth a long search.
        if floor >= math.prod(best) * (1 - 1e-6):
            break
        last = within(last[0] - 1)
        best = min(best, last, key=math.prod)
    return best
