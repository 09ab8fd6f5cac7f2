"""Search for a circuit that measures the cyclic shift of three qubits on a line.

    python scripts/shift_circuit.py
    python scripts/shift_circuit.py --cz 4 --tries 200

Any eigenbasis of the shift will do. So the one-qubit gates of each pattern of CZs are fitted from
random starts, until every row of the unitary lies in one eigenspace. Then as many of them as can be
are removed. The default seed gave the angles in `synthesis/circuits/swap_tests.py`.
"""

import argparse
import itertools
import sys
from dataclasses import replace

import numpy as np
import starts
from fitting import EXACT, Circuit, fit

from cirq_schur_shadows.synthesis.tools.one_qubit import exponents_of

COUPLERS = [(0, 1), (1, 2)]


class ShiftProblem:
    """The residual of a row is its part outside the nearest eigenspace of the shift."""

    d, copies = 2, 3

    def __init__(self):
        shift = np.eye(8).reshape(2, 2, 2, 8).transpose(1, 2, 0, 3).reshape(8, 8)
        roots = np.exp(2j * np.pi * np.arange(3) / 3)
        self.projectors = np.array([np.eye(8) + shift / w + shift.T * w for w in roots]) / 3

    def linearize(self, rows):
        """Return each row's residual, and the map from a change in the row to one in that."""
        nearest = np.linalg.norm(self.projectors @ rows.T, axis=1).argmax(axis=0)
        normal = np.eye(8) - self.projectors[nearest]
        return (normal @ rows[:, :, None])[:, :, 0], normal


def patterns(count):
    """Return the sequences of couplers, up to a mirror. Four CZs in a row do no more than three."""
    sequences = ((COUPLERS[0], *rest) for rest in itertools.product(COUPLERS, repeat=count - 1))
    return [s for s in sequences if all(len(list(run)) < 4 for _, run in itertools.groupby(s))]


def search(problem, count, tries, rng):
    """Return an exact circuit with `count` CZs, or None."""
    for _, pairs in itertools.product(range(tries), patterns(count)):
        gates = np.array([starts.random_gate(rng) for _ in range(2 * count + 3)])
        circuit, cost = fit(problem, Circuit(3, pairs, gates), patience=8)
        if cost < EXACT:
            return circuit
    return None


def pruned(problem, circuit, rng):
    """Return the circuit with each one-qubit gate set to the identity, if the others make up."""
    free = np.ones(len(circuit.gates), bool)
    for index in range(len(free)):
        trial = free & (np.arange(len(free)) != index)
        for spread in np.linspace(0, 1, 30):
            gates = circuit.gates.copy()
            for other in np.flatnonzero(trial & (rng.random(len(free)) < spread)):
                gates[other] = starts.random_gate(rng)
            gates[index] = np.eye(2)
            fitted, cost = fit(problem, replace(circuit, gates=gates), free=trial, patience=8)
            if cost < EXACT:
                circuit, free = fitted, trial
                break
    return fit(problem, circuit, free=free, goal=1e-29)


def rows(circuit):
    """Yield (qubit, qubit) for each CZ, and (qubit, exponent, axis) for each PhasedX gate.

    Turns about Z commute with CZ and with the readout, so they only move later axes. One turn of
    all three qubits commutes with the shift, so the first axis can be 0.
    """
    turns = None
    for qubit, gate in circuit.steps():
        if not isinstance(gate, np.ndarray):
            yield qubit, gate
        elif not np.array_equal(gate, np.eye(2)):
            x, z, axis = exponents_of(gate)
            turns = turns or [axis] * 3
            yield qubit, round(x, 14), round((axis - turns[qubit]) % 2, 14)
            turns[qubit] += z


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cz", type=int, default=5, help="the number of CZ gates")
    parser.add_argument("--tries", type=int, default=50, help="random starts for each pattern")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.cz < 1:
        parser.error("--cz must be at least 1.")
    problem, rng = ShiftProblem(), np.random.default_rng(options.seed)
    circuit = search(problem, options.cz, options.tries, rng)
    if circuit is None:
        sys.exit(f"No exact circuit with {options.cz} CZ gates was found.")
    circuit, cost = pruned(problem, circuit, rng)
    for row in rows(circuit):
        print(row)
    print(f"Squared residual {cost:.0e}")


if __name__ == "__main__":
    main()
