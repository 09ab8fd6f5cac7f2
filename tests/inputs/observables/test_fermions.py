import subprocess
import sys
from pathlib import Path

import cirq
import numpy as np
import openfermion as of
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.inputs.observables.reading import read_observable, read_observables
from tests import references as ref

H2 = of.MolecularData(filename=str(Path(of.config.DATA_DIRECTORY, "H2_sto-3g_singlet_0.7414")))
HAMILTONIAN = H2.get_molecular_hamiltonian()
QUBITS = tuple(map(cirq.NamedQubit, "dbca"))


def dense(observable, system=QUBITS):
    operator, identity = read_observable(observable, system), np.eye(2 ** len(system)) + 0j
    return operator.apply(identity).T + operator.offset * identity


@pytest.mark.parametrize("transform", [of.jordan_wigner, of.bravyi_kitaev])
def test_the_ground_state_of_hydrogen_has_its_energy(transform):
    operator = transform(of.get_fermion_operator(HAMILTONIAN))
    energy, ground = of.get_ground_state(of.get_sparse_operator(operator))
    assert energy == pytest.approx(H2.fci_energy)
    shadow = css.simulate_shadow(ground, 200, 100, system=QUBITS, seed=1)
    ref.assert_near(shadow.estimate(operator), H2.fci_energy, max_error=0.01)


def test_qubit_i_is_the_i_th_qid_of_the_system():
    operator = of.QubitOperator("Y0 Z2", 0.5) + of.QubitOperator("X1", -2) + of.QubitOperator("")
    np.testing.assert_allclose(dense(operator), of.get_sparse_operator(operator, 4).toarray())
    np.testing.assert_allclose(dense(of.IsingOperator("Z1 Z3")), dense(of.QubitOperator("Z1 Z3")))
    assert read_observables(operator, QUBITS)[0] == ["0.5*Z(c)*Y(d)", "-2*X(b)", "I"]
    assert read_observable(of.QubitOperator(), QUBITS).apply is None
    np.testing.assert_allclose(
        dense(of.QubitOperator("X1", sympy.Rational(1, 2))), dense(0.5 * cirq.X(QUBITS[1]))
    )


@pytest.mark.parametrize(
    "operator",
    [
        HAMILTONIAN,
        H2,
        of.get_fermion_operator(HAMILTONIAN),
        of.MajoranaOperator((0, 3), 1j),
        of.random_quadratic_hamiltonian(4, seed=1),
        of.random_diagonal_coulomb_hamiltonian(4, seed=1),
    ],
    ids=lambda operator: type(operator).__name__,
)
def test_a_fermionic_operator_names_a_transform_that_works(operator):
    for read in (read_observable, read_observables):
        with pytest.raises(TypeError, match="not an operator on qubits") as error:
            read(operator, QUBITS)
    advice = str(error.value).partition("Pass ")[2].partition(", or")[0].rstrip(".")
    transformed = eval(advice, {"openfermion": of, "operator": operator, "molecule": operator})
    expected = of.get_sparse_operator(transformed, 4).toarray()
    np.testing.assert_allclose(dense(transformed), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("operator", "system", "message"),
    [
        (of.QubitOperator("Z4"), QUBITS, "qubit 4, but the system has 4 qids"),
        (of.QubitOperator("Z0"), (cirq.LineQid(0, 3),), "not a qubit"),
        (of.QubitOperator("Z0", 1j), QUBITS, "not Hermitian"),
        (of.QubitOperator("Z0", np.nan), QUBITS, "NaN"),
        (of.QubitOperator("Z0", sympy.Symbol("g")), QUBITS, "'g'"),
    ],
)
def test_bad_qubit_operators(operator, system, message):
    with pytest.raises(ValueError, match=message):
        read_observable(operator, system)


def test_importing_the_package_leaves_openfermion_alone():
    script = "import sys, cirq_schur_shadows; sys.exit('openfermion' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
