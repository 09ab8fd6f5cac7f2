"""Error at equal copies, and wall time, beside PennyLane's random-Pauli shadows.

Both get 100,000 copies of one 10-qubit state of rank 4, and the same 50 Pauli strings per weight.
"""

import time

import cirq
import numpy as np
import pennylane as qml
from common import expectations, mixture, random_paulis, shot_variance

import cirq_schur_shadows as css

COPIES, BATCH = 100_000, 2500
QUBITS = cirq.LineQubit.range(10)
STATE = mixture(1024, (0.4, 0.3, 0.2, 0.1))
STRINGS = {weight: random_paulis(QUBITS, weight, 50, seed=weight) for weight in (2, 10)}
TRUTHS = {weight: expectations(STATE, strings, QUBITS) for weight, strings in STRINGS.items()}


def pennylane_estimator():
    """Draw each copy's component of the mixture, and measure those with default.qubit."""
    rng, parts = np.random.default_rng(1), []
    device = qml.device("default.qubit", wires=10, seed=1)
    for (_, vector), count in zip(STATE, rng.multinomial(COPIES, [p for p, _ in STATE])):
        for start in range(0, count, BATCH):
            measurement = qml.classical_shadow(wires=range(10), seed=int(rng.integers(2**30)))
            operations = [qml.StatePrep(vector, wires=range(10))]
            tape = qml.tape.QuantumScript(operations, [measurement], int(min(BATCH, count - start)))
            parts.append(qml.execute([tape], device)[0])
    shadow = qml.ClassicalShadow(*np.concatenate(parts, axis=1))

    def convert(string):
        return qml.pauli.PauliWord({q.x: str(gate) for q, gate in string.items()}).operation()

    return lambda strings: shadow.expval(list(map(convert, strings)), k=1)


def our_estimator(copies, blocks=None):
    options = {"blocks": blocks, "seed": 1, "progress": False}
    shadow = css.simulate_shadow(STATE, copies, COPIES // copies, **options)
    return lambda strings: [estimate.value for estimate in shadow.estimate_many(strings)]


def report(name, make_estimator):
    start = time.perf_counter()
    estimator = make_estimator()
    line = f"{name}: sampling {time.perf_counter() - start:.2f} s"
    for weight, strings in STRINGS.items():
        start = time.perf_counter()
        error = np.sqrt(np.mean((estimator(strings) - TRUTHS[weight]) ** 2))
        line += f"; weight {weight}: RMS error {error:.4f} in {time.perf_counter() - start:.2f} s"
    print(line, flush=True)


def subsystem(copies):
    """Spend the copies on the two qubits of one string alone."""
    pair, factor = QUBITS[:2], np.hstack([p**0.5 * v.reshape(4, -1) for p, v in STATE])
    shadow = css.simulate_shadow(factor @ factor.conj().T, copies, 20_000, seed=1)
    strings = random_paulis(pair, 2, 9)
    variance = shot_variance(shadow, strings, expectations(STATE, strings, QUBITS)) * copies
    print(f"one pair alone, {copies} per shot: error {np.sqrt(variance / COPIES):.4f}")


if __name__ == "__main__":
    report(f"PennyLane {qml.__version__}", pennylane_estimator)
    report("1 per shot, blocks=1", lambda: our_estimator(1, blocks=1))
    for per_shot in (1, 100, 1000):
        report(f"{per_shot} per shot", lambda n=per_shot: our_estimator(n))
    subsystem(2)
    subsystem(100)
