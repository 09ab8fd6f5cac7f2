"""The exact law of a block measurement, built literally from its POVM elements."""

import functools
import itertools
import math

import cirq
import numpy as np

from cirq_schur_shadows.measurements.outcomes import FAILED
from cirq_schur_shadows.measurements.row_povm import PAULI_STATES, RowPovm
from cirq_schur_shadows.measurements.tabled import Tabled
from cirq_schur_shadows.measurements.vectors import Vectors
from cirq_schur_shadows.records import law as laws
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import new_source


@functools.cache
def bases(d):
    """Return mutually unbiased bases, a 2-design, with a state in each row."""
    if d == 2:
        return PAULI_STATES.reshape(3, 2, 2)
    if d == 3:
        j = np.arange(3)
        phases = [np.outer(j, j) + k * j**2 for k in range(3)]
        return np.array([np.eye(3), *(np.exp(2j * np.pi * np.array(phases) / 3) / 3**0.5)])
    pairs = [("ZI", "IZ"), ("XI", "IX"), ("YI", "IY"), ("XY", "YZ"), ("YX", "ZY")]
    sums = [[cirq.unitary(cirq.DensePauliString(word)) for word in pair] for pair in pairs]
    return np.array([np.linalg.eigh(first + 2 * second)[1].T for first, second in sums])


@functools.cache
def stabilizer_states():
    """Return the 60 of two qubits, a 3-design."""
    words = ["".join(word) for word in itertools.product("IXYZ", repeat=2)][1:]
    found = []
    for p, q in itertools.combinations([cirq.unitary(cirq.DensePauliString(w)) for w in words], 2):
        for state in np.linalg.eigh(p + 2 * q)[1].T if np.allclose(p @ q, q @ p) else ():
            found += [state] * all(abs(np.vdot(state, known)) < 0.99 for known in found)
    return np.array(found)


@functools.cache
def povm(d, copies):
    """Return a block's table of outcomes, and the POVM element of each."""
    if copies == 1:
        states = bases(d).reshape(-1, d)
        return Vectors.of_states(states, 1), projectors(states) / (d + 1)
    states = {2: PAULI_STATES, 4: stabilizer_states()}[d]
    doubled = projectors([np.kron(v, v) for v in states]) * d * (d + 1) / 2 / len(states)
    planes = [pair for basis in bases(d)[: 1 if d == 2 else None] for pair in pairs_of(basis)]
    wedges = projectors([np.kron(u, v) - np.kron(v, u) for u, v in planes])
    wedges *= d * (d - 1) / 4 / len(planes)
    apart = Vectors.of(np.ones((len(planes), 2), int), np.reshape(planes, (-1, d)) + 0j)
    return Vectors.join([Vectors.of_states(states, 2), apart]), np.vstack([doubled, wedges])


def pairs_of(basis):
    return list(itertools.combinations(basis, 2))


def projectors(vectors):
    return np.array([np.outer(vector, np.conj(vector)) for vector in vectors])


def failing(table, elements, rate):
    """Return the same POVM with an unreadable outcome, which replaces any other at this rate."""
    lost = Vectors(np.array([FAILED]), np.zeros((1, 2), int), table.vectors[:0])
    elements = np.vstack([(1 - rate) * elements, rate * np.eye(elements.shape[1])[None]])
    return Vectors.join([table, lost]), elements


def reduced(rho, system, qids):
    shape = cirq.qid_shape(system)
    kept = cirq.partial_trace(rho.reshape(shape * 2), [system.index(qid) for qid in qids])
    return kept.reshape(2 * [math.prod(cirq.qid_shape(qids))])


class Law:
    """Every joint outcome of the blocks, with its probability."""

    def __init__(self, rho, system, blocks, copies, povms=None):
        self.system, self.blocks, self.copies = tuple(system), tuple(map(tuple, blocks)), copies
        sizes = [math.prod(cirq.qid_shape(block)) for block in blocks]
        self.tables, elements = zip(*(povms or [povm(d, copies) for d in sizes]))
        state = reduced(rho, self.system, [qid for block in blocks for qid in block])
        state = functools.reduce(np.multiply.outer, [state.reshape(sizes * 2)] * copies)
        count = len(sizes)
        # By block: the rows of each copy, then their columns.
        order = [
            (2 * copy + side) * count + block
            for block in range(count)
            for side in range(2)
            for copy in range(copies)
        ]
        law = state.transpose(order).reshape([d ** (2 * copies) for d in sizes])
        for own in elements:
            law = np.tensordot(law, own.conj().reshape(len(own), -1), (0, 1))
        assert abs(law.sum() - 1) < 1e-12
        self.shape, self.probabilities = law.shape, law.real.clip(min=0).ravel()

    def record(self, outcomes, settings=None, segment=0, **source):
        settings = np.arange(len(outcomes)) if settings is None else np.asarray(settings)
        groups = tuple(tuple(map(self.system.index, block)) for block in self.blocks)
        measurement = RowPovm(cirq.qid_shape(self.system), self.copies, groups, "clifford")
        law = laws.Law.of(new_source("circuit", measurement, **source), settings, segment)
        rows = np.unravel_index(np.asarray(outcomes), self.shape)
        return Record.of(self.system, law, map(Tabled.of, rows, self.tables))

    def every_outcome(self, **source):
        return self.record(np.arange(len(self.probabilities)), **source)

    def sample(self, shots, rng, **source):
        outcomes = rng.choice(len(self.probabilities), shots, p=self.probabilities)
        return self.record(outcomes, rng.integers(2**53, size=shots), **source)

    def in_proportion(self, shots, **source):
        """Return shots whose frequencies are the probabilities, to within 1/shots each."""
        edges = np.cumsum(self.probabilities)
        outcomes = np.searchsorted(edges, (np.arange(shots) + 0.5) / shots)
        return self.record(outcomes, **source)
