"""Search for a short exact measurement, and write it in the form of `synthesis/circuits/angles/`.

    python scripts/shorten_circuit.py 3_copies_of_1 best.json --free-minutes 1 --minutes 1
    python scripts/shorten_circuit.py 4_copies_of_1 better.json --start best.json --minutes 20

The search starts from an exact circuit. It redraws a few neighbouring CZs, refits every one-qubit
gate, and keeps the result if it is exact again and no longer. It runs first on all pairs, and then
on a patch of the square grid. With no minutes, it only routes and polishes its start.
"""

import argparse
import itertools
import json
import time
from pathlib import Path

import cirq
import numpy as np
import starts
from fitting import EXACT, Circuit, Problem, fit

from cirq_schur_shadows.synthesis.circuits.two_copies import two_copy_measurement
from cirq_schur_shadows.synthesis.tools.one_qubit import exponents_of, matrix_of

# The qubits per copy, and the copies.
SIZES = {"3_copies_of_1": (1, 3), "4_copies_of_1": (1, 4), "2_copies_of_2": (2, 2)}
# A square, with a tail for a fifth qubit.
PATCH = [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4)]
PHASES = [np.diag([1, 1j]), np.diag([1, -1j])]


def shuffled(circuit, rng):
    """Return the steps in a random order of the CZs that keeps each qubit's own order."""
    last, times = np.zeros(circuit.qubits), []
    for a, b in circuit.pairs:
        last[a] = last[b] = max(last[a], last[b]) + rng.exponential()
        times.append(last[a])
    return circuit.steps(np.argsort(times))


def mutate(circuit, couplers, rng):
    """Return a guess with as many CZs or fewer, and the mask of the gates near the change."""
    steps, count = shuffled(circuit, rng), len(circuit.pairs)
    size = int(rng.choice([1, 2, 3, 4, 5], p=[0.15, 0.3, 0.25, 0.2, 0.1]))
    first = int(rng.integers(count - size + 1))
    window = steps[3 * first : 3 * (first + size)]
    pairs = window[2::3]
    near = [pair for pair in couplers if set(pair) & set(itertools.chain(*pairs))]
    for _ in range(rng.choice([0, 1, 2], p=[0.45, 0.4, 0.15]) if size > 1 else 1):
        pairs.pop(rng.integers(len(pairs)))
    if pairs and rng.random() < 0.6:
        pairs[rng.integers(len(pairs))] = near[rng.integers(len(near))]
    if rng.random() < 0.5:
        pairs = [pairs[k] for k in rng.permutation(len(pairs))]
    kept = [step for k, step in enumerate(window) if k % 3 < 2]
    middle = kept + starts.random_steps(pairs, rng)
    guess = Circuit.of(circuit.qubits, steps[: 3 * first] + middle + steps[3 * (first + size) :])
    free = np.zeros(len(guess.gates), bool)
    end = 2 * (first + len(pairs))
    free[2 * first : end] = True
    for qubit in {step[0] for step in middle} | set(itertools.chain(*pairs)):
        free[end + np.argmax(guess.wires[end:] == qubit)] = True
    return guess, free


def drop(circuit, rng):
    """Return a guess without one CZ, or without two successive ones on the same pair."""
    steps, pairs = circuit.steps(), circuit.pairs
    first = int(rng.integers(len(pairs)))
    twins = [k for k in range(first + 1, len(pairs)) if set(pairs[k]) == set(pairs[first])]
    phase = PHASES[rng.integers(2)] if rng.random() < 0.7 else np.eye(2)
    for k in [*twins[: rng.integers(2)], first]:
        steps[3 * k + 2 : 3 * k + 3] = [(qubit, phase) for qubit in pairs[k]]
        phase = phase.conj()
    return Circuit.of(circuit.qubits, steps)


def shorten(problem, circuit, couplers, seconds, rng):
    """Yield exact circuits on `couplers`, each no longer than the one before."""
    deadline = time.process_time() + seconds
    while time.process_time() < deadline:
        if rng.random() < 0.4:
            guess = drop(circuit, rng)
        else:
            guess, free = mutate(circuit, couplers, rng)
            guess, _ = fit(problem, guess, free=free, patience=2)
        guess, cost = fit(problem, guess, steps=60)
        if cost < EXACT:
            if len(guess.pairs) < len(circuit.pairs):
                print(f"{len(guess.pairs)} CZ", flush=True)
            yield (circuit := guess)


def write(circuit, path):
    """Write [qubit, x, z, axis] for each PhasedXZ gate, and [qubit, qubit] for each CZ."""
    rows = (
        [int(qubit), *np.round(exponents_of(other), 15).tolist()]
        if isinstance(other, np.ndarray)
        else [int(qubit), int(other)]
        for qubit, other in circuit.steps()
    )
    path.write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")


def read(qubits, path):
    """Return the circuit that `write` wrote."""
    rows = json.loads(path.read_text())
    return Circuit.of(qubits, [r if len(r) == 2 else (r[0], matrix_of(*r[1:])) for r in rows])


def first_circuit(problem, width, copies, rng):
    """Return an exact circuit that is not yet short."""
    if (width, copies) == (1, 4):
        return starts.four_copies(problem, rng)
    if (width, copies) == (1, 3):
        return starts.random_start(problem, 4, 36, rng)
    qubits = cirq.LineQubit.range(5)
    operations = two_copy_measurement(qubits[:2], qubits[2:4], qubits[4]).operations
    return starts.from_cirq(operations, qubits)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("size", choices=SIZES, help="copies, and qubits per copy")
    parser.add_argument("output", type=Path, help="a new file, which always holds the best so far")
    parser.add_argument("--start", type=Path, help="an earlier output, or a file of the package")
    parser.add_argument("--free-minutes", type=float, default=0, help="of CPU time on all pairs")
    parser.add_argument("--minutes", type=float, default=0, help="of CPU time on the grid")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.output.exists():
        parser.error(f"{options.output} exists. To go on from it, pass it as --start.")
    width, copies = SIZES[options.size]
    problem, rng = Problem(width, copies), np.random.default_rng(options.seed)
    qubits = width * copies + 1

    def search(start, couplers, minutes):
        best = start
        for best in shorten(problem, start, couplers, 60 * minutes, rng):
            write(best, options.output)
        return best

    if options.start:
        try:
            circuit, cost = fit(problem, read(qubits, options.start))
        except (OSError, ValueError, IndexError, TypeError) as error:
            parser.error(f"Cannot read {options.start} as a circuit on {qubits} qubits: {error}")
        if not cost < EXACT:
            parser.error(f"{options.start} is not close to an exact circuit for {options.size}.")
    else:
        circuit = first_circuit(problem, width, copies, rng)
    circuit = search(circuit, list(itertools.combinations(range(qubits), 2)), options.free_minutes)
    circuit, couplers = starts.route(circuit, PATCH[:qubits])
    print(f"Routed: {len(circuit.pairs)} CZ", flush=True)
    circuit, cost = fit(problem, search(circuit, couplers, options.minutes), goal=1e-29)
    write(circuit, options.output)
    print(f"{len(circuit.pairs)} CZ, squared residual {cost:.0e}")


if __name__ == "__main__":
    main()
