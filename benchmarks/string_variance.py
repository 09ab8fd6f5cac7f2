"""Mean squared error × shots of each estimator of single copies, and of the usual alternatives.

Usage: string_variance.py [runs] [names of cases]. It needs openfermion, and takes about 10 minutes.
"auto" gets all the runs, and the other estimators the first quarter of them.
"""

import pathlib
import sys
import warnings

import cirq
import numpy as np
import openfermion
from common import noisy_ghz, verdict
from scipy.sparse.linalg import eigsh

import cirq_schur_shadows as css

SHOTS = 20_000
ESTIMATORS = ("rows", "matched", "duals", "auto")


def molecule(name):
    """Return a Hamiltonian under Jordan–Wigner, and its ground state."""
    data = openfermion.MolecularData(
        filename=str(pathlib.Path(openfermion.config.DATA_DIRECTORY) / name)
    )
    hamiltonian = openfermion.jordan_wigner(data.get_molecular_hamiltonian())
    matrix = openfermion.get_sparse_operator(hamiltonian)
    state = eigsh(matrix, 1, which="SA", v0=np.cos(np.arange(matrix.shape[0])))[1][:, 0]
    return openfermion.qubit_operator_to_pauli_sum(hamiltonian), state


def stabilizers(kind, size, noise=0.0):
    """Return the sum of a state's generators, and the state. `noise` tilts each qubit."""
    q = cirq.LineQubit.range(size)
    if kind == "ghz":
        circuit = cirq.Circuit(cirq.H(q[0]), map(cirq.CNOT, q, q[1:]))
        terms = [cirq.PauliString(map(cirq.X, q)), *(cirq.Z(a) * cirq.Z(a + 1) for a in q[:-1])]
    else:
        circuit = cirq.Circuit(map(cirq.H, q), map(cirq.CZ, q, q[1:]))
        terms = [cirq.PauliString(cirq.X(a), [cirq.Z(b) for b in a.neighbors(q)]) for a in q]
    circuit += cirq.ry(noise).on_each(q)
    return sum(terms), circuit.final_state_vector(dtype=np.complex128)


# Each case has its target for "auto", if it has one.
CASES = {
    "H2-0.74": (lambda: molecule("H2_sto-3g_singlet_0.7414"), 0.85),
    "H2-1.5": (lambda: molecule("H2_sto-3g_singlet_1.5"), None),
    "H2-8-qubits": (lambda: molecule("H2_6-31g_singlet_0.75"), 6.5),
    "LiH": (lambda: molecule("H1-Li1_sto-3g_singlet_1.45"), 2.0),
    "GHZ": (lambda: stabilizers("ghz", 6), None),
    "GHZ-tilted": (lambda: stabilizers("ghz", 6, 0.2), None),
    "cluster": (lambda: stabilizers("cluster", 8), None),
    "cluster-tilted": (lambda: stabilizers("cluster", 8, 0.2), None),
}


def term_by_term(terms, means):
    """Return the exact figure of cirq.PauliSumCollector, which gives each term the same shots."""
    return len(terms) * sum(abs(t.coefficient) ** 2 - mean**2 for t, mean in zip(terms, means))


def grouped(terms, state, qubits):
    """Return the exact figure for groups of terms that share a basis.

    Terms join groups from the largest down, and a group's shots grow as its coefficients' norm.
    """
    groups = []
    for term in sorted(terms, key=lambda term: -abs(term.coefficient)):
        fitting = (g for g in groups if all(g[0].get(q, p) == p for q, p in term.items()))
        if (group := next(fitting, None)) is None:
            groups.append(group := ({}, []))
        group[0].update(term.items())
        group[1].append(term)
    norms, variances = [], []
    for _, members in groups:
        image = sum(_applied(term, state, qubits) for term in members)
        variances.append(np.vdot(image, image).real - np.vdot(state, image).real ** 2)
        norms.append(np.linalg.norm([term.coefficient for term in members]))
    return max(sum(norms) * np.divide(variances, norms).sum(), 0)


def _applied(term, state, qubits):
    circuit = cirq.Circuit(pauli(qubit) for qubit, pauli in term.items())
    options = {"qubit_order": qubits, "initial_state": state, "dtype": np.complex128}
    return term.coefficient * circuit.final_state_vector(**options)


def compare(name, runs):
    make, target = CASES[name]
    observable, state = make()
    qubits = cirq.LineQubit.range(int(np.log2(len(state))))
    order = {qubit: qubit.x for qubit in qubits}
    truth = observable.expectation_from_state_vector(state, order).real
    figures, found = {}, {estimator: [] for estimator in ESTIMATORS}
    for seed in range(runs):
        shadow = css.simulate_shadow(
            state, copies=1, blocks=1, shots=SHOTS, seed=seed, progress=False
        )
        for estimator in ESTIMATORS if seed < runs // 4 else ["auto"]:
            estimate = shadow.estimate(observable, estimator=estimator)
            low, high = estimate.interval()
            found[estimator].append(
                (estimate.value - truth, low <= truth <= high, estimate.resolved)
            )
    for estimator, own in found.items():
        figures[estimator] = SHOTS * np.mean(np.array(own)[:, 0] ** 2)
    _, covered, resolved = np.mean(found["auto"], axis=0)
    terms = [term for term in observable if len(term)]
    means = [term.expectation_from_state_vector(state, order).real for term in terms]
    figures["PauliSumCollector"] = max(term_by_term(terms, means), 0)
    figures["groups"] = grouped(terms, state, qubits)
    print(f"{name}: " + ", ".join(f"{key} {round(x, 9):.3g}" for key, x in figures.items()))
    same_runs = SHOTS * np.mean(np.array(found["auto"])[: runs // 4, 0] ** 2)
    ratio = (same_runs + 1e-9) / (min(figures["matched"], figures["duals"]) + 1e-9)
    print(f"  auto over the better of two: {ratio:.2f}, target 1.5: {verdict(ratio <= 1.5)}")
    print(f"  auto covers {covered:.1%}, and warns in {1 - resolved:.1%}", flush=True)
    if target:
        print(f"  auto's target {target}: {verdict(figures['auto'] <= target)}")


def distillation(runs):
    for size, target in ((3, 0.004), (6, None)):
        circuit = noisy_ghz(size, 0.01)
        qubits = sorted(circuit.all_qubits())
        zz, rho = cirq.Z(qubits[0]) * cirq.Z(qubits[1]), cirq.final_density_matrix(circuit)
        truth = (np.trace(zz.matrix(qubits) @ rho @ rho) / np.trace(rho @ rho)).real
        options = {"copies": 2, "blocks": 1, "shots": SHOTS, "progress": False}
        found = [
            css.simulate_shadow(circuit, seed=seed, **options).distilled(zz)
            for seed in range(runs if target else runs // 10)
        ]
        error = np.sqrt(np.mean([(each.value - truth) ** 2 for each in found]))
        stated = np.median([each.std_error for each in found])
        goal = f", target {target}: {verdict(error <= target)}" if target else ""
        print(f"distilled ZZ of {size} qubits: error {error:.4f}, stated {stated:.4f}{goal}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", css.UnresolvedWarning)
    run_count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    for case in sys.argv[2:] or [*CASES, "distillation"]:
        if case == "distillation":
            distillation(run_count)
        else:
            compare(case, run_count)
