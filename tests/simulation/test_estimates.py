import re
import tracemalloc

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.sampling import joint_sampler
from cirq_schur_shadows.simulation.states import reading
from tests import references as ref

a, b, c = cirq.LineQubit.range(3)
PURE, LOW = (ref.random_state(8, spectrum, 1) for spectrum in [(1,), (0.6, 0.3, 0.1)])
FULL = ref.random_state(8, np.arange(1, 9) / 36, 2)
OBSERVABLES = {
    "string": cirq.Y(a) * cirq.X(c),
    "sum": 2 + cirq.Z(b) - 0.5 * cirq.X(a) * cirq.Y(b),
    "constant": 0.25,
    "gate": cirq.SWAP(a, c),
    "matrix": ref.random_state(8, (0.7, 0.3), 3),
}


def numbers(estimates):
    return [(each.value, each.std_error, each.degrees_of_freedom) for each in estimates]


@pytest.mark.parametrize(
    ("state", "copies", "shots", "options", "averaging"),
    [
        (PURE, 1, 2100, {}, {}),
        (PURE, 5, 1, {}, {}),
        (LOW, 7, 1100, {}, {"groups": 7}),
        (LOW, 2, 60, {"system": [c, a, b]}, {"estimator": "rows"}),
        (FULL, 30, 40, {"method": "chain"}, {}),
        (FULL, 1, 301, {"shots_per_setting": 30}, {}),
        (LOW, 1, 500, {"blocks": 1, "shots_per_setting": 5}, {"groups": 3}),
        (LOW, 2, 500, {"blocks": [[c, a], [b]]}, {}),
    ],
)
def test_it_gives_the_shadows_estimates(monkeypatch, state, copies, shots, options, averaging):
    shadow = css.simulate_shadow(state, copies, shots, seed=3, **options)
    expected = shadow.estimate_many(OBSERVABLES, **averaging)
    monkeypatch.setattr(joint_sampler, "_PIECE_AMPLITUDES", 8 * (1 + shots // 20))
    monkeypatch.setattr(joint_sampler, "_SLICE_COLUMNS", 3)
    found = css.simulate_estimates(state, OBSERVABLES, copies, shots, seed=3, **options | averaging)
    assert isinstance(found, css.Estimates)
    assert [each.name for each in found] == list(OBSERVABLES)
    np.testing.assert_allclose(numbers(found), numbers(expected), rtol=1e-9, atol=1e-12)


def test_errors_know_which_shots_two_calls_share():
    strings = [cirq.Z(a), cirq.Z(a) + 0.1 * cirq.X(b)]
    first, second = (css.simulate_estimates(LOW, [each], 9, 200, seed=1)[0] for each in strings)
    expected = css.simulate_shadow(LOW, 9, 200, seed=1).estimate(0.1 * cirq.X(b))
    np.testing.assert_allclose(numbers([second - first]), numbers([expected]), rtol=1e-9)


def test_memory_is_flat_in_the_shots(monkeypatch):
    monkeypatch.setattr(joint_sampler, "_PIECE_AMPLITUDES", 2**15)
    state = css.PreparedState(cirq.testing.random_superposition(2**14, random_state=1))
    peaks = []
    for shots in (30, 300):
        tracemalloc.start()
        css.simulate_estimates(state, [cirq.X(a) * cirq.Y(c)], 100, shots, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0] < 0.4 * 30 * 16 * 2**14


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observables": [cirq.Z(cirq.q(9))]}, "outside the measured system"),
        ({"observables": [1j * cirq.Z(a)]}, "not Hermitian"),
        ({"estimator": "best"}, "estimator must be"),
        ({"groups": 11}, "11 groups from 10"),
        ({"groups": 0}, "groups must be"),
        ({"blocks": 1}, "one or two"),
        ({"shots": 10**10}, "10,000,000,000 shots"),
    ],
)
def test_bad_input_is_refused_before_any_work(monkeypatch, options, message):
    monkeypatch.setattr(reading, "_diagonalized", lambda *_: pytest.fail("The work began."))
    arguments = {"observables": [cirq.Z(a)], "copies": 3, "shots": 10}
    with pytest.raises(ValueError, match=message):
        css.simulate_estimates(LOW, **arguments | options)


def refusal(function, *arguments, **options):
    with pytest.raises(css.SizeError, match=r"would need [\d.]+ [KM]iB") as caught:
        function(*arguments, **options)
    return str(caught.value), int(re.search(r"shots=(\d+)", str(caught.value))[1])


@pytest.mark.parametrize(("state", "shots"), [(PURE, 10_000), (LOW, 1400)])
def test_a_refused_record_names_calls_that_fit(state, shots):
    state = np.kron(state, np.diag(np.eye(8)[0]))
    css.set_memory_limit(2**21)
    message, fitting = refusal(css.simulate_shadow, state, 50, shots)
    assert len(css.simulate_shadow(state, 50, fitting)) == fitting > 500
    assert "simulate_estimates(" in message
    assert len(css.simulate_estimates(state, [cirq.Z(a)], 50, shots)) == 1


def test_refused_estimates_and_blocks_name_calls_that_fit():
    css.set_memory_limit(2**20)
    strings = [cirq.Z(a)] * 100
    message, fitting = refusal(css.simulate_estimates, PURE, strings, 2, 2000)
    css.simulate_estimates(PURE, strings, 2, fitting)
    fewer = int(re.search(r"(\d+) observables each", message)[1])
    assert len(css.simulate_estimates(PURE, strings[:fewer], 2, 2000)) == fewer > 10
    message, fitting = refusal(css.simulate_shadow, PURE, 1, 10**5, blocks=2)
    assert "simulate_estimates" not in message
    assert len(css.simulate_shadow(PURE, 1, fitting, blocks=2)) == fitting > 1000


def test_a_shot_or_a_basis_that_cannot_fit():
    wide = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(40)))
    with pytest.raises(css.SizeError, match=r"One shot.*TiB.*fewer qids"):
        css.simulate_estimates(wide, [cirq.Z(a)], 2, 2)
    with pytest.raises(css.SizeError, match=r"random basis.*Leave shots_per_setting out"):
        css.simulate_shadow(np.eye(1, 2**16), 1, 4, shots_per_setting=2)
