"""Measure two copies of a dephased Bell pair together, and compare with single copies."""

import cirq
import numpy as np

import cirq_schur_shadows as css


def main(total_copies=40_000):
    a, b, environment = cirq.LineQubit.range(3)
    bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))
    prepare = bell + cirq.Circuit(cirq.ry(0.8)(environment), cirq.CZ(environment, a))

    shadows = []
    for copies in (2, 1):
        collector = css.ShadowCollector(prepare, copies, system=[a, b], seed=1)
        shadows.append(collector.collect(cirq.Simulator(seed=1), shots=total_copies // copies))

    factor = prepare.final_state_vector().reshape(4, 2)
    state = factor @ factor.conj().T
    target = bell.final_state_vector()
    rows = {}
    for word in ("XX", "YY", "ZZ", "ZI"):
        pauli = cirq.DensePauliString(word).on(a, b)
        exact = np.trace(state @ pauli.matrix([a, b]))
        rows[word] = exact, [shadow.estimate(pauli) for shadow in shadows]
    rows["fidelity"] = target.conj() @ state @ target, [shadow.fidelity(bell) for shadow in shadows]
    rows["purity"] = np.trace(state @ state), [shadow.purity() for shadow in shadows]

    print(f"{total_copies:,} copies for each column")
    print(f"{'':10}{'exact':>7}{'two at a time':>20}{'one at a time':>20}")
    for name, (exact, (joint, single)) in rows.items():
        print(f"{name:10}{exact.real:z7.3f}{joint:>20}{single:>20}")
    return [(estimate, exact) for exact, estimates in rows.values() for estimate in estimates]


if __name__ == "__main__":
    main()
