"""Exact circuits for the search to start from, and their routing on a patch of the grid."""

import heapq
import itertools

import cirq
import numpy as np
from fitting import EXACT, Circuit, fit

H, X, T = (cirq.unitary(gate) for gate in (cirq.H, cirq.X, cirq.T))


def random_gate(rng):
    a, b = rng.normal(size=4).view(complex)
    return np.array([[a, -b.conjugate()], [b, a.conjugate()]]) / np.hypot(abs(a), abs(b))


def random_steps(pairs, rng):
    """Return CZs on these pairs, each followed by random gates."""
    return [step for pair in pairs for step in (pair, *((q, random_gate(rng)) for q in pair))]


def from_cirq(operations, qubits):
    steps = []
    for operation in operations:
        wires = [qubits.index(qubit) for qubit in operation.qubits]
        steps.append(tuple(wires) if len(wires) == 2 else (wires[0], cirq.unitary(operation)))
    return Circuit.of(len(qubits), steps)


def random_start(problem, qubits, length, rng):
    """Fit random skeletons until one is exact. That works for up to three copies of a qubit."""
    pairs = list(itertools.combinations(range(qubits), 2))
    while True:
        skeleton = [pairs[k] for k in rng.integers(len(pairs), size=length)]
        circuit, cost = fit(problem, Circuit.of(qubits, random_steps(skeleton, rng)), patience=10)
        if cost < EXACT:
            return circuit


def four_copies(problem, rng, tail=36):
    """Return a measurement of four one-qubit copies that is made of Pauli orbits.

    Each pair of copies goes to the Bell basis, with labels u and v, and 0 for the singlet. Paulis
    on all copies only give signs that depend on s = u ⊕ v, so Hadamards on s read a place in an
    orbit. For s ≠ 0, spin 2 is the even sum of the two u outside {0, s}, and the rest has spin 1.
    An ancilla tells these apart. A fitted tail, which s and the ancilla control, weighs the orbits.
    """
    u1, u2, s1, s2, flag = range(5)
    head = [*_cnot(u1, u2), (u1, H), *_cnot(s1, s2), (s1, H), *_cnot(u1, s1), *_cnot(u2, s2)]
    head += [(u1, X), (u2, X), (s1, X), *_toffoli(s1, u2, u1), *_toffoli(s2, u1, u2), (s2, X)]
    head += [*_and(s1, s2, flag), (flag, X), *_cnot(flag, u2)]
    head += [(u1, _ry(-np.pi / 4)), (flag, u1), (u1, _ry(np.pi / 4)), (u1, X), (u2, X)]
    head += _and(u1, u2, flag)
    while True:
        steps = [*head, (u1, random_gate(rng)), (u2, random_gate(rng))]
        for k in range(tail):
            target = (u1, u2)[k % 2]
            control = u1 + u2 - target if k % 5 == 2 else int(rng.choice([s1, s2, flag]))
            steps += [(control, target), (target, random_gate(rng))]
        circuit = Circuit.of(5, [*steps, (s1, H), (s2, H)])
        fixed = 2 * (len(circuit.pairs) - tail)
        free = (circuit.wires <= u2) & (np.arange(len(circuit.gates)) >= fixed)
        circuit, cost = fit(problem, circuit, free=free, steps=200, patience=15)
        if cost < 0.1:
            circuit, cost = fit(problem, circuit, steps=200, patience=15)
        if cost < EXACT:
            return circuit


def route(circuit, patch):
    """Return the circuit with the fewest added CZs on `patch`, and its couplers.

    A qubit is numbered by where it starts. A swap costs three CZs, or one right after a CZ on the
    same pair. Nothing is swapped back, as every qubit is measured.
    """
    counter = itertools.count()
    layouts = list(itertools.permutations(range(circuit.qubits)))
    queue = [(0, next(counter), 0, layout, layout, ()) for layout in layouts]
    seen = set()
    while True:
        cost, _, done, layout, start, moves = heapq.heappop(queue)
        if done == len(circuit.pairs):
            break
        if (done, layout) in seen:
            continue
        seen.add((done, layout))
        for a, b in patch:
            swapped = tuple({a: b, b: a}.get(site, site) for site in layout)
            options = [(3, 0, swapped)]
            if {layout[q] for q in circuit.pairs[done]} == {a, b}:
                options += [(1, 1, layout), (2, 1, swapped)]
            for price, gain, after in options:
                move = (price, start.index(a), start.index(b))
                entry = (cost + price, next(counter), done + gain, after, start, (*moves, move))
                heapq.heappush(queue, entry)

    wire, steps, source = list(range(circuit.qubits)), [], iter(circuit.steps())
    for price, a, b in moves:
        if price == 3:
            steps += [*_cnot(a, b), *_cnot(b, a), *_cnot(a, b)]
        else:
            steps += [(wire[q], gate) for q, gate in itertools.islice(source, 2)]
            next(source)
            steps += [(a, b)] if price == 1 else [(b, H), *_cnot(b, a), *_cnot(a, b), (a, H)]
        if price > 1:
            wire = [{a: b, b: a}.get(w, w) for w in wire]
    steps += [(wire[q], gate) for q, gate in source]
    return Circuit.of(circuit.qubits, steps), [(start.index(a), start.index(b)) for a, b in patch]


def _ry(angle):
    return cirq.unitary(cirq.ry(angle))


def _cnot(control, target):
    return [(target, H), (control, target), (target, H)]


def _and(a, b, target):
    """A Toffoli up to signs."""
    turn, back = (target, _ry(np.pi / 4)), (target, _ry(-np.pi / 4))
    return [back, (b, target), turn, (a, target), back, (b, target), turn]


def _toffoli(a, b, target):
    steps = [(target, H)]
    for control, gate in zip((b, a, b, a), (T.conj(), T, T.conj(), T)):
        steps += [*_cnot(control, target), (target, gate)]
    return [*steps, (target, H), (a, T), (b, T), *_cnot(a, b), (b, T.conj()), *_cnot(a, b)]
