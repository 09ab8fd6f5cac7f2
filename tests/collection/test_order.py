"""Nothing depends on the order in which a sampler returns its shots."""

import warnings

import cirq
import hypothesis
import numpy as np
import pytest
import qsimcirq
from hypothesis import strategies as st

import cirq_schur_shadows as css
from tests import references as ref
from tests.release_1 import FOLDER

a, b, e = cirq.LineQubit.range(3)
MIXED = cirq.Circuit(cirq.ry(0.8)(e), cirq.CNOT(e, a), cirq.rx(1)(a))
Z = np.cos(0.8) * np.cos(1)

COLLECTORS = [
    css.ShadowCollector(MIXED + cirq.CNOT(a, b) + cirq.T(b), copies, seed=1, **options)
    for copies, options in [
        (2, {"system": a, "twirl": False}),
        (3, {"system": a, "twirl": False, "qubits_only": True}),
        (2, {"system": [a, b], "twirl": True}),
        (2, {"system": [a, b], "blocks": 1}),
        (1, {"system": [a, b], "blocks": 1}),
    ]
]


def reordered(result, order):
    ((key, records),) = result.records.items()
    return cirq.ResultDict(params=result.params, records={key: records[order(records[:, 0])]})


def conclusions(shadow):
    found = [
        shadow.estimate(cirq.Y(a), estimator="rows"),
        shadow.estimate(cirq.Z(a), groups=5),
        shadow.purity(),
        shadow[:200].estimate(cirq.Z(a)) if len(set(shadow.settings)) > 200 else shadow.purity([a]),
    ]
    return [(estimate.value, estimate.std_error) for estimate in found]


@hypothesis.settings(max_examples=15)
@hypothesis.given(st.sampled_from(COLLECTORS), st.integers(0, 2**31))
def test_sorted_and_shuffled_shots_give_the_same_conclusions(collector, seed):
    sweep, repetitions = (collector.settings(10), 40) if collector.twirled else (None, 600)
    results = cirq.Simulator(seed=seed).run_sweep(collector.circuit, sweep, repetitions)
    expected = conclusions(collector.decode(results))
    rng = np.random.default_rng(seed)
    for order in (lambda rows: np.lexsort(rows.T[::-1]), lambda rows: rng.permutation(len(rows))):
        found = conclusions(collector.decode([reordered(result, order) for result in results]))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


def test_qsim_sorts_its_shots_and_no_job_passes_for_a_replay():
    collector = css.ShadowCollector(MIXED, 2, system=a, qubits_only=True, twirl=False)
    with warnings.catch_warnings(action="error"):
        shadow = collector.collect(qsimcirq.QSimSimulator(seed=1), 100_000, shots_per_job=25_000)
    assert len(set(shadow.settings)) == 100_000
    ref.assert_near(shadow.estimate(cirq.Z(a), groups=25), Z, max_error=0.006)
    ref.assert_near(shadow[:5000].estimate(cirq.Z(a)), Z, max_error=0.02)


@pytest.mark.parametrize("merged", [False, True])
def test_a_file_of_format_1_from_qsim(merged):
    shadow = css.Shadow.load(FOLDER / "sorted_by_qsim.npz")
    shadow = shadow + shadow if merged else shadow
    assert len(set(shadow.settings)) == 4000
    ref.assert_near(shadow.estimate(cirq.Z(a), groups=25), Z, max_error=0.03)
