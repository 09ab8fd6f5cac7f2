"""Fit the one-qubit gates of a CZ skeleton until it measures a row-symmetric POVM.

That holds when every row of the circuit's isometry is a highest-weight vector in some frame. The
residual is each row's distance from such a vector, and Levenberg–Marquardt drives it to rounding.
Which design comes out is left free.
"""

import functools
import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])
EXACT = 1e-18


@dataclass(frozen=True)
class Circuit:
    """CZs on `pairs`. gates[2k] and gates[2k + 1] precede CZ k, and one more per qubit ends it."""

    qubits: int
    pairs: tuple
    gates: np.ndarray

    @classmethod
    def of(cls, qubits, steps):
        """Build one from (qubit, matrix) and (qubit, qubit) steps."""
        waiting, pairs, gates = [np.eye(2)] * qubits, [], []
        for qubit, other in steps:
            if isinstance(other, np.ndarray):
                waiting[qubit] = other @ waiting[qubit]
            else:
                pairs.append((qubit, other))
                gates += [waiting[qubit], waiting[other]]
                waiting[qubit] = waiting[other] = np.eye(2)
        return cls(qubits, tuple(pairs), np.array(gates + waiting, complex))

    @property
    def wires(self):
        """The qubit of each gate."""
        return np.array([*itertools.chain(*self.pairs), *range(self.qubits)])

    def steps(self, order=None):
        """Return the steps, with the CZs in this order."""
        steps = []
        for k in range(len(self.pairs)) if order is None else order:
            steps += [*zip(self.pairs[k], self.gates[2 * k : 2 * k + 2]), self.pairs[k]]
        return steps + list(enumerate(self.gates[-self.qubits :]))


class Problem:
    """`copies` copies of `width` qubits, on the first qubits. The others start in |0⟩."""

    def __init__(self, width, copies):
        self.d, self.copies = d, n = 2**width, copies
        eye = np.eye(d)
        # shift[i, j] is the sum over the copies of |i⟩⟨j|.
        self.shift = sum(
            np.einsum(
                "ab,ic,jd,ef->ijacebdf", np.eye(d**k), eye, eye, np.eye(d ** (n - k - 1))
            ).reshape(d, d, d**n, d**n)
            for k in range(n)
        )
        raising = self.shift[np.triu_indices(d, 1)]
        self.lowering = raising.transpose(0, 2, 1)
        kernel = linalg.null_space(raising.reshape(-1, d**n))
        weights = np.einsum("iiaa->ai", self.shift)
        shapes = sorted({tuple(w) for w in weights if (np.diff(w) <= 0).all()})
        self.highest = np.array([kernel @ kernel.T * (weights == s).all(axis=1) for s in shapes])

    def linearize(self, rows):
        """Return each row's residual, and the map from a change in the row to one in that."""
        moments = (rows[:, :, None].conj() * rows[:, None]).reshape(len(rows), -1)
        density = (moments @ self.shift.reshape(self.d**2, -1).T).reshape(-1, self.d, self.d)
        frames = np.linalg.eigh(density)[1][:, :, ::-1].transpose(0, 2, 1)
        turn = functools.reduce(_kron, [frames] * self.copies)
        turned = (turn @ rows[:, :, None])[:, :, 0]
        parts = turned @ self.highest
        shape = np.linalg.norm(parts, axis=2).argmax(axis=0)
        nearest = parts[shape, np.arange(len(rows))]
        tangents = (self.lowering @ nearest.T).transpose(2, 1, 0)
        scale = 1e-6 * np.linalg.norm(nearest, axis=1)[:, None, None] + 1e-100
        tangents = tangents / np.maximum(np.linalg.norm(tangents, axis=1, keepdims=True), scale)
        normal = turn - (self.highest[shape] + tangents @ _dagger(tangents)) @ turn
        return turned - nearest, normal


def fit(problem, circuit, *, goal=EXACT, free=None, steps=100, patience=4):
    """Return the refitted circuit and its squared residual. `free` masks the gates to vary."""
    bits = _bits(circuit.qubits)
    stride = len(bits[0]) // problem.d**problem.copies
    moving = np.flatnonzero(np.ones(len(circuit.gates)) if free is None else free)
    wires = circuit.wires[moving]
    flips = np.arange(len(bits[0])) ^ (1 << circuit.qubits - 1 - wires)[:, None]
    y_signs = (1j * (2 * bits[wires] - 1))[:, :, None]

    def evaluate(candidate):
        products = _products(candidate)
        residual, normal = problem.linearize(products[-1][:, ::stride])
        return np.vdot(residual, residual).real, products, residual, normal

    cost, products, residual, normal = evaluate(circuit)
    damping, history = 0.3, [cost]
    while cost > goal and len(history) <= steps:
        # A turn about Z commutes with the CZ that follows, so X and Y are enough.
        before = products[moving]
        flipped = before[np.arange(len(moving))[:, None], flips, ::stride]
        changes = _dagger(before) @ np.concatenate([flipped, y_signs * flipped], axis=2)
        changes = (-1j * products[-1] @ changes).reshape(len(moving), len(normal), 2, -1)
        changes = changes.transpose(1, 0, 2, 3).reshape(len(normal), 2 * len(moving), -1)
        jacobian = (changes @ normal.transpose(0, 2, 1)).transpose(1, 0, 2)
        jacobian = jacobian.reshape(2 * len(moving), -1).view(float)
        curvature, slope = jacobian @ jacobian.T, jacobian @ residual.ravel().view(float)
        for _ in range(6):
            damped = curvature + (damping * cost**0.5 + 1e-11) * np.eye(len(slope))
            step = -linalg.cho_solve(linalg.cho_factor(damped, check_finite=False), slope)
            gates = circuit.gates.copy()
            gates[moving] = _rotations(step.reshape(-1, 2)) @ gates[moving]
            trial = evaluate(candidate := replace(circuit, gates=gates))
            if trial[0] < cost:
                circuit, (cost, products, residual, normal) = candidate, trial
                damping /= 3
                break
            damping *= 5
        else:
            break
        history.append(cost)
        if len(history) > patience and cost > 0.8 * history[-1 - patience]:
            break
    return circuit, cost


def _products(circuit):
    """Return the unitary of the circuit up to each gate, and including it."""
    bits, wires = _bits(circuit.qubits), circuit.wires
    product = np.eye(len(bits[0]), dtype=complex)
    products = np.empty((len(wires), *product.shape), complex)
    for k, (wire, gate) in enumerate(zip(wires.tolist(), circuit.gates)):
        np.matmul(gate, product.reshape(2**wire, 2, -1), out=products[k].reshape(2**wire, 2, -1))
        product = products[k]
        if k % 2 and k < 2 * len(circuit.pairs):
            product = product * _cz(circuit.qubits, *circuit.pairs[k // 2])
    return products


@functools.cache
def _bits(qubits):
    return np.arange(2**qubits) >> np.arange(qubits)[::-1, None] & 1


@functools.cache
def _cz(qubits, a, b):
    return (1 - 2 * _bits(qubits)[a] * _bits(qubits)[b])[:, None].astype(complex)


def _rotations(vectors):
    angle = np.linalg.norm(vectors, axis=1)[:, None, None]
    return np.cos(angle) * np.eye(2) - 1j * np.sinc(angle / np.pi) * np.tensordot(
        vectors, PAULIS, 1
    )


def _kron(a, b):
    size = a.shape[1] * b.shape[1]
    return (a[:, :, None, :, None] * b[:, None, :, None, :]).reshape(-1, size, size)


def _dagger(matrices):
    return matrices.conj().transpose(0, 2, 1)
