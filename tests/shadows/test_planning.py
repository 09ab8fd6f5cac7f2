import itertools
import math

import cirq
import numpy as np
import pytest
from scipy import stats

import cirq_schur_shadows as css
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
