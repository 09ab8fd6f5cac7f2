import itertools
import math

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
from cirq_schur_shadows.povm import designs
from cirq_schur_shadows.povm.clifford_bound import clifford_variance_bound
from cirq_schur_shadows.shadows import block_bounds
from tests import block_laws as laws
from tests import references as ref


def failure_bound(copies, shots, groups, accuracy, rank, frobenius_squared, observables, **_):
    variance = min(rank, copies, 2 * math.sqrt(copies)) * frobenius_squared / copies**2 + 2 / copies
    one_group = np.minimum(1, variance / (shots // groups) / accuracy**2)
    return observables * stats.binom.sf(groups // 2, groups, one_group)


def test_the_headline_plan():
    plan = css.plan_shadow(accuracy=0.1, confidence=0.9, rank=4, frobenius_squared=1024)
    assert plan.total_copies <= 6400
    assert (plan.paper_total, plan.single_copy_total) == (64_000, pytest.approx(1_026_000, abs=1))


@pytest.mark.parametrize(
    ("observables", "cap", "rank"), list(itertools.product((1, 50), (None, 1, 7), (2, 99)))
)
def test_the_plan_is_guaranteed_and_no_cheaper_one_is(observables, cap, rank):
    task = {"accuracy": 0.7, "rank": rank, "frobenius_squared": 9, "observables": observables}
    plan = css.plan_shadow(**task, confidence=0.9, max_copies=cap)
    assert plan.copies <= (cap or math.inf)
    assert plan.shots % plan.groups == 0
    assert failure_bound(plan.copies, plan.shots, plan.groups, **task) <= 0.1 + 1e-12
    for groups in range(1, 40, 2):
        for copies in range(1, min(cap or math.inf, (plan.total_copies - 1) // groups) + 1):
            shots = (plan.total_copies - 1) // copies
            assert failure_bound(copies, shots, groups, **task) > 0.1


@pytest.mark.parametrize("options", [{}, {"max_copies": 8}, {"min_shots": 10}])
def test_plans_keep_their_promise(options):
    rho, qubits = ref.random_state(16, (0.5, 0.5), 1), cirq.LineQubit.range(4)
    strings = [
        cirq.DensePauliString(w).on(*qubits) for w in ("XYZI", "ZZZZ", "IIYI", "XXXY", "YIIZ")
    ]
    truths = [np.trace(rho @ string.matrix(qubits)).real for string in strings]
    plan = css.plan_shadow(
        accuracy=0.3, rank=2, frobenius_squared=16, observables=5, confidence=0.8, **options
    )
    assert plan.shots >= options.get("min_shots", 1)
    worst = []
    for seed in range(60):
        shadow = css.simulate_shadow(rho, plan.copies, plan.shots, seed=seed)
        values = [estimate.value for estimate in shadow.estimate_many(strings, groups=plan.groups)]
        worst.append(np.abs(np.subtract(values, truths)).max())
    assert np.mean(np.array(worst) > 0.3) <= 0.2


@pytest.mark.parametrize(
    "bad",
    [{"accuracy": 0}, {"accuracy": math.nan}, {"confidence": 95}, {"rank": 1.5}, {"max_copies": 0}],
)
def test_bad_arguments(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        css.plan_shadow(**{"accuracy": 0.1, "rank": 1, "frobenius_squared": 2, **bad})


@pytest.mark.parametrize(("rank", "size", "copies"), [(1, 1024, 2), (8, 1024, 1), (1, 1, 1)])
def test_a_clifford_plan_takes_the_cheaper_of_one_and_two_copies(rank, size, copies):
    task = {"accuracy": 0.2, "confidence": 0.9, "rank": rank, "frobenius_squared": size}
    plan = css.plan_shadow(**task, clifford=True)
    needed = [math.ceil(clifford_variance_bound(n, rank, size) / 0.1 / 0.2**2) for n in (1, 2)]
    assert (plan.copies, plan.groups) == (copies, 1)
    assert plan.total_copies == pytest.approx(min(needed[0], 2 * needed[1]), abs=2)
    assert css.plan_shadow(**task, clifford=True, max_copies=1).copies == 1


@pytest.mark.parametrize("size", [2, 3, 4])
def test_the_moments_behind_a_plan_for_blocks(size):
    """Exact sums over a 3-design, or over the 2-design that the mean square of a string needs."""
    table, elements = laws.povm(size, 1)
    if size == 4:
        elements = laws.projectors(laws.stabilizer_states()) / 15
    elif size == 3:
        table = designs.design(3, 3)
        elements = laws.projectors(table.vectors) * table.weights[:, None, None] * 3
    traces = np.trace(elements, axis1=1, axis2=2)[:, None, None]
    estimates = (size + 1) * elements / traces - np.eye(size)
    kernel = np.einsum("aij,bji->ab", estimates, estimates).real ** 2
    signs = np.diag([1, -1, 1, -1][:size]) * (np.arange(size) < size // 2 * 2)
    for spectrum in [(1.0,), (0.6, 0.4)]:
        law = np.einsum("aij,ji->a", elements, ref.random_state(size, spectrum, 1)).real
        found, bound = law @ kernel @ law, block_bounds.pair_second_moment(size)
        assert found == pytest.approx(bound) if len(spectrum) == 1 else found < bound
        assert law @ np.einsum("aij,ji->a", estimates, signs).real ** 2 <= size + 1 + 1e-9


@pytest.mark.parametrize(("purity", "cap"), [(False, None), (True, None), (True, 1)])
def test_plans_for_blocks_keep_their_promise(purity, cap):
    rho, qubits = ref.random_state(8, (0.9, 0.1), 1), cirq.LineQubit.range(3)
    task = {"accuracy": 0.25, "confidence": 0.8, "blocks": 1, "weight": 2, "max_copies": cap}
    plan = css.plan_shadow(**task, purity=purity)
    assert plan.copies == (2 if purity and not cap else 1)
    string, part = cirq.Y(qubits[0]) * cirq.X(qubits[2]), laws.reduced(rho, qubits, qubits[:2])
    truth = np.trace(part @ part if purity else rho @ string.matrix(qubits)).real
    misses = 0
    for seed in range(30):
        shadow = css.simulate_shadow(rho, plan.copies, plan.shots, blocks=1, seed=seed)
        found = shadow.purity(qubits[:2]) if purity else shadow.estimate(string)
        misses += abs(found.value - truth) > 0.25
    assert misses <= 0.2 * 30


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"rank": 2}, "neither rank"),
        ({"clifford": True}, "every twirl"),
        ({"weight": 0}, "weight"),
        ({"weight": 10**9}, "more than 200 qubits"),
        ({"blocks": [cirq.LineQubit.range(2)]}, "only 1 block"),
        ({"blocks": None}, "Pass `blocks`"),
    ],
)
def test_bad_plans_for_blocks(bad, message):
    with pytest.raises(ValueError, match=message):
        css.plan_shadow(**{"accuracy": 0.1, "blocks": 1, "weight": 2, **bad})


def test_a_plan_for_slots_holds_and_lies_between_the_others():
    task = {"accuracy": 0.3, "rank": 2, "frobenius_squared": 16, "max_copies": 12}
    paper, plan = css.plan_shadow(**task), css.plan_shadow(**task, slots=4)
    assert paper.total_copies < plan.total_copies < plan.single_copy_total / 2
    assert plan.single_copy_total == paper.single_copy_total
    assert css.plan_shadow(**task | {"max_copies": 2}, slots=2).copies == 1
    # The bound is tightest for a flat spectrum, and an observable that mixes its eigenvectors.
    rho = np.diag([0.5, 0.5] + [0] * 14)
    shadow = css.simulate_shadow(rho, plan.copies, 3000, slots=4, seed=1)
    variance = np.var(shadow.samples(np.kron(np.eye(8), cirq.unitary(cirq.Y))))
    allowed = (1 - 0.95) * 0.3**2 * plan.shots
    assert plan.groups == 1 and 0.6 * allowed < variance < allowed
    with pytest.raises(ValueError, match="Leave out blocks"):
        css.plan_shadow(**task, slots=4, clifford=True)
