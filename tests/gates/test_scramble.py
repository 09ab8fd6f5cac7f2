import cirq
import numpy as np
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.gates.scramble import ScrambleGate
from cirq_schur_shadows.gates.twirl import TwirlGate
from cirq_schur_shadows.synthesis.twirling.scramble import scramble
from tests import references as ref


def test_the_gate_resolves_inverts_and_is_saved():
    symbolic = cirq.read_json(json_text=cirq.to_json(ScrambleGate((2, 2, 2), sympy.Symbol("s"))))
    gate = cirq.resolve_parameters(symbolic, {"s": 5})
    assert gate == ScrambleGate((2, 2, 2), 5) != TwirlGate((2, 2, 2), 5)
    unitary = cirq.unitary(gate)
    np.testing.assert_allclose(unitary @ unitary.conj().T, np.eye(8), atol=1e-12)
    np.testing.assert_allclose(cirq.unitary(gate**-1), unitary.conj().T, atol=1e-12)
    np.testing.assert_allclose(unitary[3, 5], (-0.2800855727876 + 0.1361260727648j), atol=1e-12)


def test_one_shot_has_the_mean_and_variance_of_the_haar_measure():
    rho, observable = ref.random_state(4, (0.8, 0.2), 1), ref.random_observable(4, 1)
    bases = np.array([scramble(number, np.eye(4), inverse=True) for number in range(1500)])
    p, x = (np.einsum("kba,ac,kbc->kb", bases.conj(), m, bases).real for m in (rho, observable))
    x, mean = 5 * x - np.trace(observable).real, np.trace(rho @ observable).real
    ref.assert_mean((p * x).sum(axis=1), mean)
    ref.assert_mean((p * (x - mean) ** 2).sum(axis=1), ref.rows_variance(rho, observable, 1))


def test_few_settings_are_enough_for_a_pauli_on_many_qubits():
    qubits = cirq.LineQubit.range(7)
    collector = css.ShadowCollector(cirq.Circuit(cirq.X.on_each(qubits)), 1, seed=1)
    shadow = collector.collect(cirq.Simulator(seed=1), 10_000, shots_per_setting=200)
    # Haar-random bases give an error of about √(129/10,000 + 2/50) = 0.23, and Cliffords 1.6.
    ref.assert_near(shadow.estimate(cirq.Z(qubits[-1])), -1, max_error=0.35)
