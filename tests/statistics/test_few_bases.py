"""A few dozen Pauli settings of many shots each may lack the basis that shows a product state."""

import warnings

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css

RUNS = 250
Z = cirq.Z(cirq.LineQubit(0))


def zeros(qubits, settings, rng):
    bases = rng.integers(3, size=(settings, qubits))
    bits = rng.integers(2, size=(settings, 60, qubits)) * (bases != 2)[:, None]
    return css.Shadow.from_pauli_measurements(bits, bases, random=True)


def found_by(ask, qubits, settings):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore", category=css.UnresolvedWarning):
        return [ask(zeros(qubits, settings, rng)) for _ in range(RUNS)]


def silent_share(estimates, truth):
    ends = (each.interval() for each in estimates if each.resolved)
    return sum(not low <= truth <= high for low, high in ends) / len(estimates)


@pytest.mark.parametrize(("qubits", "settings"), [(1, 12), (2, 15), (3, 35), (4, 100)])
def test_a_purity_covers_or_warns(qubits, settings):
    found = found_by(css.Shadow.purity, qubits, settings)
    assert silent_share(found, 1) <= 0.08
    assert all(each.resolved for each in found) == (qubits > 2)


@pytest.mark.parametrize(("settings", "resolved"), [(25, False), (150, True)])
def test_a_textbook_fidelity_covers_or_warns(settings, resolved):
    found = found_by(lambda shadow: shadow.fidelity(np.eye(8)[0], estimator="rows"), 3, settings)
    assert silent_share(found, 1) <= 0.08
    assert {each.resolved for each in found} == {resolved}


def test_a_distilled_value_near_its_maximum_keeps_an_error():
    # The Bloch vector is (0, 0, 0.8), so tr(Zρ²)/tr ρ² is 2·0.8/(1 + 0.8²).
    rho, found = np.diag([0.9, 0.1]), []
    rng = np.random.default_rng(0)
    for _ in range(RUNS):
        bases = rng.integers(3, size=(45, 1))
        bits = rng.random((45, 60, 1)) < np.where(bases == 2, rho[1, 1], 0.5)[:, None]
        shadow = css.Shadow.from_pauli_measurements(bits, bases, random=True)
        with warnings.catch_warnings(action="ignore", category=css.UnresolvedWarning):
            found.append(shadow.distilled(Z))
    assert silent_share(found, 1.6 / 1.64) <= 0.08
    assert np.mean([each.resolved for each in found]) > 0.8
