"""1,000 Pauli strings on a 10-qubit, rank-4 shadow, against a loop over Cirq's own function."""

import cirq
import numpy as np
from common import best_time, mixture, random_paulis, verdict

import cirq_schur_shadows as css

if __name__ == "__main__":
    qubits = cirq.LineQubit.range(10)
    shadow = css.simulate_shadow(mixture(1024, (0.4, 0.3, 0.2, 0.1)), 1000, 1000, seed=1)
    strings = [s for weight in range(6, 11) for s in random_paulis(qubits, weight, 200, weight)]
    vectors = np.concatenate([shadow.vectors(shot) for shot in range(len(shadow))])
    order = {qubit: qubit.x for qubit in qubits}

    def loop():
        for string in strings[::20]:
            for vector in vectors[::40]:
                string.expectation_from_state_vector(vector, order, check_preconditions=False)

    ours, theirs = best_time(lambda: shadow.estimate_many(strings), 2), 800 * best_time(loop, 2)
    print(
        f"estimate_many {ours:.1f} s; Cirq's loop {theirs:.0f} s, from 1/800 of it; "
        f"{theirs / ours:.0f} times faster {verdict(theirs >= 10 * ours)}"
    )
