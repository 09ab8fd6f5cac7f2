import pickle

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.states import reading
from tests import references as ref

a, b, c = cirq.LineQubit.range(3)
PURE = cirq.Circuit(cirq.ry(0.7)(a), cirq.CNOT(a, b), cirq.rx(0.4)(b), cirq.T(a), cirq.rx(1)(c))
NOISY = PURE.with_noise(cirq.amplitude_damp(0.1))
RHO = cirq.final_density_matrix(NOISY, dtype=np.complex128)


@pytest.mark.parametrize("state", [NOISY, RHO, cirq.final_state_vector(PURE)])
@pytest.mark.parametrize("options", [{}, {"blocks": 1}, {"method": "chain"}])
def test_it_gives_the_shots_of_its_state_with_no_more_work(monkeypatch, state, options):
    direct = css.simulate_shadow(state, 2, 30, seed=1, **options)
    prepared = pickle.loads(pickle.dumps(css.PreparedState(state)))
    monkeypatch.setattr(reading, "_diagonalized", None)
    assert css.simulate_shadow(prepared, 2, 30, seed=1, **options) == direct


def test_a_subsystem_in_any_order():
    prepared = css.PreparedState(NOISY)
    expected = np.einsum("ijkmjn->kinm", RHO.reshape((2,) * 6)).reshape(4, 4)
    np.testing.assert_allclose(prepared.density_matrix([c, a]), expected, atol=1e-13)
    part = css.PreparedState(prepared, system=[c, a])
    np.testing.assert_allclose(part.density_matrix(), expected, atol=1e-13)
    shadow = css.simulate_shadow(prepared, 50, 200, system=[c, a], seed=1)
    assert shadow.system == part.system == (c, a)
    truth = np.trace(expected @ np.kron(cirq.unitary(cirq.Y), cirq.unitary(cirq.Z))).real
    ref.assert_near(shadow.estimate(cirq.Y(c) * cirq.Z(a)), truth)
    for ask in (prepared.density_matrix, prepared.state_vector):
        with pytest.raises(ValueError, match=r"LineQubit\(7\)"):
            ask([cirq.q(7)])


def test_a_pure_one_is_a_target_in_the_shadows_order():
    shadow = css.simulate_shadow(NOISY, 20, 50, system=[c, b, a], seed=1)
    assert shadow.fidelity(css.PreparedState(PURE)).value == pytest.approx(
        shadow.fidelity(PURE).value
    )
    with pytest.raises(ValueError, match=r"pure state is needed.*rank 8"):
        shadow.fidelity(css.PreparedState(NOISY))


@pytest.mark.parametrize("given", [cirq.final_state_vector(PURE, dtype=np.complex128), RHO])
def test_it_shares_no_memory_with_its_input_and_cannot_be_changed(given):
    array = given.copy()
    prepared = css.PreparedState(array)
    np.testing.assert_array_equal(array, given)
    before = prepared.density_matrix()
    array[:] = 0
    np.testing.assert_array_equal(prepared.density_matrix(), before)
    for own in (prepared.eigenvalues, prepared.eigenvectors):
        with pytest.raises(ValueError, match="read-only"):
            own[0] = 0


def test_it_shows_itself_as_text():
    prepared = css.PreparedState(np.diag([0.75, 0.25]), system=[cirq.NamedQubit("<b>")])
    assert repr(prepared) == "<PreparedState: system <b> (dimension 2); rank 2; purity 0.625>"
    assert "&lt;b&gt;" in prepared._repr_html_()
