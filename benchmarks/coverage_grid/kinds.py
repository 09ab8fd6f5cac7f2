"""The kinds of estimate, each with its exact value."""

from collections.abc import Callable
from dataclasses import dataclass

import cirq
import numpy as np


@dataclass(frozen=True)
class Kind:
    """A question to a shadow.

    Attributes:
        ask: Takes the shadow and its `State`, and returns an estimate.
        truth: Takes the state, and returns the exact value.
        tag: What a way to measure needs for it. See `Way.lacks`.
        plain: For a median, the name of the kind that takes the mean instead.
    """

    ask: Callable
    truth: Callable
    tag: str = ""
    plain: str = ""


def zz(state):
    return cirq.Z(state.qubits[0]) * cirq.Z(state.qubits[1])


def parity(state):
    return cirq.PauliString(cirq.X.on_each(state.qubits))


def local(state):
    return cirq.Z(state.qubits[0]) + 0.5 * cirq.Y(state.qubits[1])


def energy(state):
    return zz(state) - 0.7 * parity(state) + local(state)


def fidelity(state):
    return np.vdot(state.target, state.rho @ state.target).real


def von_neumann(rho):
    values = np.linalg.eigvalsh(rho).clip(min=1e-300)
    return -values @ np.log(values)


def _connected(shadow, state):
    both, first, second = shadow.estimate_many([zz(state), *cirq.Z.on_each(state.qubits[:2])])
    return both - first * second


def _true_connected(state):
    first, second = (state.value(cirq.Z(qubit)) for qubit in state.qubits[:2])
    return state.value(zz(state)) - first * second


def _entropy_gap(shadow, state):
    return shadow.renyi_entropy(state.qubits[:1]) - shadow.renyi_entropy(state.qubits[:2])


def _transposed(shadow, state):
    return shadow.transposed_moment(3, state.qubits[:1], state.qubits[:2])


KINDS = {
    "short string": Kind(lambda s, t: s.estimate(zz(t)), lambda t: t.value(zz(t))),
    "long string": Kind(lambda s, t: s.estimate(parity(t)), lambda t: t.value(parity(t))),
    "sum of estimates": Kind(
        lambda s, t: sum(s.estimate_many(energy(t))), lambda t: t.value(energy(t))
    ),
    "median of means": Kind(
        lambda s, t: s.estimate(zz(t), groups=3), lambda t: t.value(zz(t)), plain="short string"
    ),
    "fidelity": Kind(lambda s, t: s.fidelity(t.target), fidelity),
    "purity": Kind(lambda s, t: s.purity(), lambda t: t.moment(2)),
    "purity of a part": Kind(lambda s, t: s.purity(t.qubits[:1]), lambda t: t.moment(2, 1)),
    "entropy": Kind(lambda s, t: s.renyi_entropy(t.qubits[:2]), lambda t: -np.log(t.moment(2, 2))),
    "third moment": Kind(lambda s, t: s.moment(3), lambda t: t.moment(3)),
    "third entropy": Kind(
        lambda s, t: s.renyi_entropy(t.qubits[:1], 3), lambda t: -np.log(t.moment(3, 1)) / 2
    ),
    "transposed moment": Kind(_transposed, lambda t: t.transposed_moment()),
    "entanglement test": Kind(
        lambda s, t: _transposed(s, t) - s.purity(t.qubits[:2]) ** 2,
        lambda t: t.transposed_moment() - t.moment(2, 2) ** 2,
    ),
    "squared expectation": Kind(
        lambda s, t: s.squared_expectation(zz(t)), lambda t: t.value(zz(t)) ** 2
    ),
    "power": Kind(
        lambda s, t: s.estimate_power(local(t), 2), lambda t: t.value(local(t), 2), "matrix"
    ),
    "distilled": Kind(
        lambda s, t: s.distilled(zz(t)), lambda t: t.value(zz(t), 2) / t.moment(2), "matrix"
    ),
    "overlap": Kind(lambda s, t: s.overlap(s, t.qubits[:2]), lambda t: t.moment(2, 2)),
    "function": Kind(
        lambda s, t: s.estimate_function(von_neumann, t.qubits[:2]),
        lambda t: von_neumann(t.reduced(2)),
    ),
    "product": Kind(_connected, _true_connected),
    "square": Kind(lambda s, t: s.estimate(zz(t)) ** 2, lambda t: t.value(zz(t)) ** 2),
    "ratio": Kind(
        lambda s, t: s.estimate(zz(t)) / s.purity(t.qubits[:1]),
        lambda t: t.value(zz(t)) / t.moment(2, 1),
    ),
    "difference of entropies": Kind(
        _entropy_gap, lambda t: np.log(t.moment(2, 2) / t.moment(2, 1))
    ),
}
