"""Observables across blocks, against exact sums over outcomes and dense linear algebra."""

import functools
import itertools
import math

import cirq
import numpy as np
import pennylane as qml
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.estimation.blocks import linear
from cirq_schur_shadows.estimation.blocks.counting import StringCounter
from cirq_schur_shadows.estimation.blocks.estimator import BlockEstimator
from cirq_schur_shadows.estimation.blocks.part import Part
from cirq_schur_shadows.inputs.observables.reading import read_observable
from tests import block_laws as laws
from tests import references as ref

a, b, c, d = QUBITS = cirq.LineQubit.range(4)
qutrit = cirq.LineQid(5, 3)
LAYOUTS = {
    "two": ([a, b], [[b], [a]]),
    "three": ([b, c, a], [[a], [b], [c]]),
    "uneven": ([a, b, c], [[b], [c, a]]),
    "qutrit": ([a, qutrit, b], [[qutrit], [b], [a]]),
}


@functools.cache
def case(layout, copies):
    system, blocks = LAYOUTS[layout]
    rho = ref.random_state(math.prod(cirq.qid_shape(system)), (0.7, 0.2, 0.1), 3)
    return rho, laws.Law(rho, system, blocks, copies)


def observables(rho, system):
    """Yield one of each form, with its true value."""

    def value(matrix, qids):
        return np.trace(laws.reduced(rho, system, qids) @ matrix).real

    paulis = 0.5 + cirq.Y(a) - 0.7 * cirq.X(a) * cirq.Y(b)
    yield paulis, value(paulis.matrix([a, b]), [a, b])
    yield cirq.ProjectorString({b: 1, a: 0}), value(np.diag([0, 1, 0, 0]), [a, b])
    for qids in (system[-1:], [system[-1], system[0]], system[::-1]):
        matrix = ref.random_observable(math.prod(cirq.qid_shape(qids)), 1)
        yield css.LocalObservable(matrix, qids), value(matrix, qids)
    yield rho, value(rho, system)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_copy_is_exactly_unbiased(layout):
    rho, law = case(layout, 1)
    shadow = css.Shadow(law.every_outcome())
    for observable, truth in observables(rho, law.system):
        assert law.probabilities @ shadow.samples(observable) == pytest.approx(truth, abs=1e-12)


@pytest.mark.parametrize("layout", ["two", "three", "uneven"])
def test_two_copies_are_exact_on_the_law_itself(layout):
    rho, law = case(layout, 2)
    estimator = BlockEstimator(law.every_outcome())
    (part,) = estimator._parts
    part.averaging.weights, part.jackknife_folds = law.probabilities, part.folds(1)
    for observable, truth in observables(rho, law.system):
        operator = read_observable(observable, law.system)
        found = linear.Sum(part, part.splitter.pieces(operator, 2))
        value = operator.offset + found.offset + found.influence @ law.probabilities
        assert value == pytest.approx(truth, abs=1e-12)
    expected = laws.reduced(rho, law.system, [law.system[-1], law.system[0]])
    np.testing.assert_allclose(estimator.matrix([len(law.system) - 1, 0]), expected, atol=1e-12)


def test_the_jackknife_leaves_two_blocks_no_bias_even_at_two_shots():
    rho, law = case("two", 2)
    string, mean = cirq.Y(a) * cirq.Z(b), 0.0
    # The string tells only three kinds of outcome apart on each block.
    shadow = css.Shadow(law.every_outcome())
    seen = np.column_stack([shadow.samples(cirq.Y(a)), shadow.samples(cirq.Z(b))]).round(9)
    _, first, kind = np.unique(seen, axis=0, return_index=True, return_inverse=True)
    chances = np.bincount(kind.ravel(), law.probabilities)
    for pair in itertools.product(range(len(first)), repeat=2):
        found = css.Shadow(law.record(first[list(pair)])).estimate(string)
        mean += chances[list(pair)].prod() * found.value
    assert mean == pytest.approx(np.trace(rho @ string.matrix([a, b])).real, abs=1e-12)


@pytest.mark.parametrize("weight", [1, 2, 3, 4])
def test_second_moments_of_strings(weight):
    """One copy has 3^w. Two have 2·4^(w−1)·Σ_T ⟨P_T⟩² per copy, over the string's substrings."""
    rho = ref.random_state(16, (0.6, 0.4), 2)
    letters = [cirq.X(a), cirq.Y(b), cirq.Z(c), cirq.Y(d)][:weight]
    parts = (p for size in range(weight + 1) for p in itertools.combinations(letters, size))
    squares = sum(np.trace(rho @ cirq.PauliString(*p).matrix(QUBITS)).real ** 2 for p in parts)
    for copies, expected in ((1, 3**weight), (2, 2 * 4 ** (weight - 1) * squares)):
        law = laws.Law(rho, QUBITS, [[q] for q in QUBITS], copies)
        shadow = css.Shadow(law.every_outcome())
        values = copies ** (weight - 1) * np.prod([shadow.samples(p) for p in letters], axis=0)
        assert copies * law.probabilities @ values**2 == pytest.approx(expected)


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("layout", ["uneven", "qutrit"])
def test_simulated_blocks_give_the_state(layout, copies):
    (system, blocks), (rho, _) = LAYOUTS[layout], case(layout, 1)
    shadow = css.simulate_shadow(rho, copies, 20_000, system=system, blocks=blocks, seed=1)
    for observable, truth in observables(rho, tuple(system)):
        ref.assert_near(shadow.estimate(observable), truth)
    target = cirq.testing.random_superposition(len(rho), random_state=1)
    ref.assert_near(shadow.fidelity(target), np.vdot(target, rho @ target), 0.02)
    matrix = ref.random_observable(len(rho), 5)
    found = np.trace(shadow.density_matrix(system[::-1]) @ matrix)
    assert found == pytest.approx(shadow.estimate(css.LocalObservable(matrix, system[::-1])).value)


def test_counting_bits_agrees_with_each_shots_value():
    rho, _ = case("three", 1)
    povms = [laws.failing(*laws.povm(2, 1), rate) for rate in (0.1, 0.0, 0.2)]
    law = laws.Law(rho, [b, c, a], [[a], [b], [c]], 1, povms)
    record = law.sample(6001, np.random.default_rng(0))
    shadow, counter = css.Shadow(record), StringCounter(Part.of(record))
    for word in ("XII", "IZY", "YYZ", "ZXY"):
        string = 0.5 - 2 * cirq.DensePauliString(word).on(a, b, c)
        found = counter.estimate(read_observable(string, law.system), "")
        values = shadow.samples(string, estimator="rows")
        expected = values.mean(), values.std(ddof=1) / math.sqrt(6001)
        assert (found.value, found.std_error) == pytest.approx(expected)
        one, both = shadow.estimate_many([cirq.X(b), string + cirq.X(b)], estimator="rows")
        assert (found + one).std_error == pytest.approx(both.std_error)


@pytest.mark.parametrize("estimator", ["auto", "matched", "duals"])
@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_single_copies_read_the_same_inside_a_merge(order, estimator):
    state, string = cirq.testing.random_superposition(4, random_state=2), cirq.Y(a) * cirq.X(b)
    parts = {n: css.simulate_shadow(state, n, 3000, blocks=1, seed=n) for n in order}
    merged, start = sum(parts.values()), 3000 * order.index(1)
    alone, inside = (
        shadow.estimate(string, estimator=estimator)
        for shadow in (parts[1], merged[start : start + 3000])
    )
    assert (inside.value, inside.std_error) == pytest.approx((alone.value, alone.std_error))
    truth = string.expectation_from_state_vector(state, {a: 0, b: 1}).real
    ref.assert_near(merged.estimate(string, estimator=estimator), truth, max_error=0.08)


def test_ten_settings_do_not_resolve_a_fidelity_across_blocks():
    target = cirq.testing.random_superposition(16, random_state=1)
    shadow = css.simulate_shadow(target, 1, 1000, blocks=2, shots_per_setting=20, seed=1)
    assert shadow.fidelity(target).resolved
    with pytest.warns(css.UnresolvedWarning, match="too few settings"):
        shadow[:200].fidelity(target)


def test_a_large_target_never_becomes_a_matrix():
    qubits, rng = cirq.LineQubit.range(10), np.random.default_rng(0)
    target = cirq.testing.random_superposition(1024, random_state=1)
    blocks = [qubits[3:0:-1], qubits[:1], *([q] for q in qubits[4:])]
    shadow = css.simulate_shadow(target, 1, 40, blocks=blocks, seed=rng)
    expected = shadow.estimate(np.outer(target, target.conj())).value
    css.set_memory_limit(2**22)
    assert shadow.fidelity(target).value == pytest.approx(expected)


def ghz(count):
    qubits = cirq.LineQubit.range(count)
    return cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]), cirq.S(qubits[0]))


@pytest.mark.parametrize(("copies", "shots", "sharing"), [(1, 300, 1), (1, 3000, 20), (2, 400, 1)])
def test_intervals_cover_strings_of_weight_1_to_4(copies, shots, sharing):
    """Stabilizers are the hard case: all that match agree, so the sample shows little spread."""
    state = css.PreparedState(ghz(4) + cirq.Circuit(cirq.ry(0.4)(c)))
    vector = cirq.final_state_vector(ghz(4) + cirq.Circuit(cirq.ry(0.4)(c)), dtype=complex)
    strings = [cirq.DensePauliString(w).on(*QUBITS) for w in ("ZIII", "ZZII", "ZZXI", "YXXX")]
    strings.append(strings[1] + strings[3])
    truths = [np.vdot(vector, s.matrix(QUBITS) @ vector).real for s in strings]
    runs, options = 200, {"blocks": 1, "shots_per_setting": sharing, "seed": 1}
    record = css.simulate_shadow(state, copies, runs * shots, **options)._record
    groups = np.argsort(record.law.setting, kind="stable").reshape(runs, -1)
    found = [
        css.Shadow(record.take(group)).estimate_many(strings, estimator="rows") for group in groups
    ]
    low, high = np.array([each.intervals() for each in found]).T
    covered = ((truths >= low.T) & (truths <= high.T)).mean(axis=0)
    assert covered.min() >= 0.95 - 3 * math.sqrt(0.95 * 0.05 / runs)
    errors = np.array([[(e.value - t, e.std_error) for e, t in zip(f, truths)] for f in found])
    actual, claimed = np.sqrt((errors[..., 0] ** 2).mean(axis=0)), np.median(errors[..., 1], axis=0)
    assert (claimed < 1.7 * actual).all()


@pytest.mark.parametrize("copies", [1, 2])
def test_what_no_shot_measured_is_never_certain(copies):
    qubits = cirq.LineQubit.range(8)
    shadow = css.simulate_shadow(cirq.Circuit(cirq.I.on_each(qubits)), copies, 30, blocks=1, seed=1)
    zs, xs = (cirq.PauliString(gate.on_each(qubits)) for gate in (cirq.Z, cirq.X))
    for found, truth in [
        (shadow.estimate(zs), 1),
        (shadow.estimate(10 * zs + cirq.Z(a)), 11),
        (shadow.estimate(zs) - shadow.estimate(xs), 1),
    ]:
        assert found.interval()[0] < truth < found.interval()[1] < math.inf
    assert (shadow.estimate(zs) - shadow.estimate(zs)).std_error == 0
    assert shadow[:1].estimate(cirq.Z(a) * cirq.Z(b)).std_error == math.inf
    assert shadow.estimate(0.25 * cirq.PauliString()).interval() == (0.25, 0.25)


def zeros_data(shots, qubits, seed=0):
    rng = np.random.default_rng(seed)
    bases = rng.integers(3, size=(shots, qubits))
    return rng.integers(2, size=bases.shape) * (bases != 2), bases


def test_a_projector_on_many_qubits_admits_what_it_cannot_see():
    shadow = css.Shadow.from_pauli_measurements(*zeros_data(1000, 60))
    found = shadow.estimate(cirq.ProjectorString(dict.fromkeys(shadow.system, 0)))
    assert found.value < 0.1
    assert found.interval()[1] > 1
    ref.assert_near(shadow.estimate(cirq.ProjectorString(dict.fromkeys(shadow.system[:3], 0))), 1)


def test_pennylanes_data_gives_pennylanes_values():
    state = cirq.testing.random_superposition(8, random_state=1)
    measurement = qml.classical_shadow(wires=range(3), seed=1)
    tape = qml.tape.QuantumScript([qml.StatePrep(state, range(3))], [measurement], shots=600)
    ((bits, bases),) = qml.execute([tape], qml.device("default.qubit", wires=3, seed=1))
    theirs, ours = qml.ClassicalShadow(bits, bases), css.Shadow.from_pauli_measurements(bits, bases)
    hamiltonian = 0.5 * qml.Y(0) @ qml.Z(2) - qml.X(1) + 2 * qml.X(0) @ qml.Y(1) @ qml.Y(2)
    same = 0.5 * cirq.Y(a) * cirq.Z(c) - cirq.X(b) + 2 * cirq.X(a) * cirq.Y(b) * cirq.Y(c)
    assert ours.estimate(same, estimator="rows").value == pytest.approx(
        theirs.expval(hamiltonian), abs=1e-12
    )
    expected = theirs.global_snapshots(wires=[2, 0]).mean(axis=0)
    np.testing.assert_allclose(ours.density_matrix([c, a], estimator="rows"), expected, atol=1e-12)


def test_a_merge_of_one_and_two_copies_beats_both_in_any_order():
    rho, law = case("three", 1)
    options = {"system": law.system, "blocks": law.blocks, "seed": 1}
    one, two = (css.simulate_shadow(rho, n, 6000 // n, **options) for n in (1, 2))
    merged = one + two
    shuffled = css.Shadow(merged._record.take(np.random.default_rng(0).permutation(len(merged))))
    for observable, truth in observables(rho, law.system):
        found, again = merged.estimate(observable), shuffled.estimate(observable)
        ref.assert_near(found, truth)
        textbook = [each.estimate(observable, estimator="rows") for each in (merged, one, two)]
        assert found.std_error < 1.02 * textbook[0].std_error
        assert textbook[0].std_error < min(each.std_error for each in textbook[1:])
        assert (again.value, again.std_error) == pytest.approx((found.value, found.std_error))
        ref.assert_near(merged.estimate(observable, groups=5), truth, 0.2)
    assert np.abs(merged.density_matrix() - rho).max() < 0.06
    assert merged.samples(cirq.X(a)).tolist() == [*one.samples(cirq.X(a)), *two.samples(cirq.X(a))]


def test_arithmetic_knows_the_shots_that_blocks_share():
    _, law = case("three", 2)
    shadow = css.Shadow(law.sample(20_000, np.random.default_rng(0)))
    first, second = cirq.X(a) * cirq.Y(b), cirq.X(a) + cirq.Z(b) * cirq.Z(c)
    apart = shadow.estimate(first) - shadow.estimate(second)
    together = shadow.estimate(first - second)
    assert (apart.value, apart.std_error) == pytest.approx((together.value, together.std_error))
    assert (shadow.estimate(cirq.X(a)) - shadow.block(0).estimate(cirq.X(a))).std_error < 1e-12


def test_bad_requests():
    qubits = cirq.LineQubit.range(9)
    state = cirq.Circuit(cirq.H.on_each(qubits))
    one, two = (css.simulate_shadow(state, n, 50, blocks=1, seed=1) for n in (1, 2))
    long = cirq.PauliString(cirq.X.on_each(qubits))
    with pytest.raises(ValueError, match=r"q\(9\)|LineQubit\(9\).*`system`"):
        one.estimate(cirq.X(cirq.LineQubit(9)))
    with pytest.raises(css.SizeError, match="spans 9 blocks"):
        two.estimate(long)
    with pytest.raises(css.SizeError, match="spans 9 blocks"):
        two.density_matrix()
    assert (one + two).estimate(long).value == one.estimate(long).value
    with pytest.raises(ValueError, match=r"shadow\.block"):
        two.samples(cirq.X(a) * cirq.X(b))
    with pytest.raises(ValueError, match="no shots"):
        two[:0].estimate(cirq.X(a))
    with pytest.raises(css.SizeError, match="fewer qids"):
        css.Shadow.from_pauli_measurements(*zeros_data(100, 100)).density_matrix()
