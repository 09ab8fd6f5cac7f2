import collections
import functools
import itertools

import cirq
import numpy as np
import pytest
import stim
import stimcirq
from scipy import stats

from cirq_schur_shadows.povm.haar import haar_unitary
from cirq_schur_shadows.synthesis.tools.one_qubit import CLIFFORDS
from cirq_schur_shadows.synthesis.twirling.clifford_twirls import (
    CliffordTwirl,
    StabilizerTwirl,
    TiltedTwirl,
)
from cirq_schur_shadows.synthesis.twirling.twirls import HaarTwirl, OneQubitClifford

TWIRLS = [
    (OneQubitClifford("t"), 1),
    *((HaarTwirl(width, "t"), width) for width in (1, 2)),
    *(
        (kind(width, "t"), width)
        for kind in (StabilizerTwirl, TiltedTwirl, CliffordTwirl)
        for width in (2, 3, 7)
    ),
]


def inverse(twirl, width, values):
    return twirl.undo(values, np.eye(2**width, dtype=complex)).T


def with_a_clifford_layer(twirl, width, number):
    """Return the inverse of a setting whose Haar-random layer has given way to Cliffords."""
    layer = np.array(CLIFFORDS)[np.random.default_rng([1, number]).integers(24, size=width)]
    return inverse(twirl, width, twirl.values(number) | dict(zip(twirl.symbols, layer.ravel())))


def tableau(unitary):
    return stim.Tableau.from_unitary_matrix(unitary, endian="big")


def assert_uniform(draws, kinds):
    """Pearson's test, at the level of 4.5 standard errors. Kinds that never came count too."""
    counts = list(collections.Counter(draws).values())
    assert len(counts) <= kinds
    assert stats.chisquare(counts + [0] * (kinds - len(counts))).pvalue > 7e-6


@pytest.mark.parametrize("width", [1, 2])
def test_a_haar_twirls_gates_are_its_settings_unitary(width):
    twirl = HaarTwirl(width)
    circuit = cirq.Circuit(twirl.on(cirq.LineQubit.range(width)))
    built = cirq.resolve_parameters(circuit, twirl.values(1)).unitary()
    cirq.testing.assert_allclose_up_to_global_phase(built, haar_unitary(2**width, 1), atol=1e-6)


@pytest.mark.parametrize(("twirl", "width"), TWIRLS)
def test_undo_inverts_the_gates(twirl, width):
    qubits = cirq.LineQubit.range(width)
    circuit = cirq.Circuit(twirl.on(qubits))
    assert sorted(cirq.parameter_names(circuit)) == sorted(twirl.symbols)
    assert all(name.startswith("t_") for name in twirl.symbols)
    pairs = [op for op in circuit.all_operations() if len(op.qubits) > 1]
    assert all(op.gate == cirq.CZ and op.qubits[0].is_adjacent(op.qubits[1]) for op in pairs)
    states = np.array([cirq.testing.random_superposition(2**width, random_state=k) for k in (1, 2)])
    for number in (0, 2**53 - 1):
        values = twirl.values(number)
        assert all(float(np.float32(value)) == value for value in values.values())
        twirled = states @ cirq.resolve_parameters(circuit, values).unitary().T
        undone = twirl.undo(values, twirled[None])
        cirq.testing.assert_allclose_up_to_global_phase(undone, states[None], atol=1e-12)


@pytest.mark.parametrize("width", [2, 5, 10])
def test_the_twirls_cz_counts(width):
    for kind, stages in ((StabilizerTwirl, 1), (TiltedTwirl, 1), (CliffordTwirl, 4)):
        operations = kind(width).on(cirq.LineQubit.range(width))
        assert sum(op.gate == cirq.CZ for op in operations) == stages * width * (width - 1) // 2


@pytest.mark.parametrize(("twirl", "width"), [(OneQubitClifford(), 1), (StabilizerTwirl(4), 4)])
def test_stim_runs_the_clifford_settings(twirl, width):
    qubits = cirq.LineQubit.range(width)
    circuit = cirq.Circuit(twirl.on(qubits), cirq.I.on_each(qubits))
    for values in map(twirl.values, range(150 // width**2)):
        found = stimcirq.cirq_circuit_to_stim_circuit(cirq.resolve_parameters(circuit, values))
        assert found.to_tableau().inverse() == tableau(inverse(twirl, width, values))


def test_one_qubit_cliffords_are_uniform():
    twirl = OneQubitClifford()
    assert_uniform((str(tableau(inverse(twirl, 1, twirl.values(k)))) for k in range(1000)), 24)


@pytest.mark.parametrize(
    ("kind", "width", "bases"), [(TiltedTwirl, 2, 15), (StabilizerTwirl, 3, 135)]
)
def test_stabilizer_bases_and_their_outcomes_are_uniform(kind, width, bases):
    twirl = kind(width)

    def stabilizers(number):
        if kind is TiltedTwirl:
            return tableau(with_a_clifford_layer(twirl, width, number)).to_stabilizers(
                canonicalize=True
            )
        return tableau(inverse(twirl, width, twirl.values(number))).to_stabilizers(
            canonicalize=True
        )

    states = [tuple(map(str, stabilizers(number))) for number in range(3000)]
    assert_uniform(states, bases * 2**width)
    assert_uniform((tuple(string[1:] for string in state) for state in states), bases)


def test_two_qubit_cliffords_are_uniform():
    twirl = CliffordTwirl(2)
    found = [tableau(with_a_clifford_layer(twirl, 2, number)).to_numpy() for number in range(3000)]
    assert_uniform((np.array(parts[:4]).tobytes() for parts in found), 720)
    assert_uniform((np.array(parts[4:]).tobytes() for parts in found), 16)


def test_three_qubit_cliffords_move_pairs_of_paulis_uniformly():
    twirl = CliffordTwirl(3)
    found = [tableau(with_a_clifford_layer(twirl, 3, number)) for number in range(2000)]
    generators = map(stim.PauliString, ("X__", "_X_", "__X", "Z__", "_Z_", "__Z"))
    for p, q in itertools.combinations(generators, 2):
        images = ((str(t(p))[1:], str(t(q))[1:]) for t in found)
        assert_uniform(images, 63 * (30 if p.commutes(q) else 32))


@pytest.mark.parametrize("kind", [TiltedTwirl, CliffordTwirl])
def test_the_first_layer_is_haar_random(kind):
    twirl, qubits = kind(2), cirq.LineQubit.range(2)
    gate = next(twirl.on(qubits)).gate
    resolved = map(functools.partial(cirq.resolve_parameters, gate), map(twirl.values, range(1000)))
    matrices = np.array([cirq.unitary(each) for each in resolved])
    top, bottom = (matrices / np.sqrt(np.linalg.det(matrices))[:, None, None])[:, :, 0].T
    # A uniform point of the 3-sphere, up to its sign.
    cube = [np.abs(top) ** 2, np.angle(top) / np.pi % 1, np.angle(bottom / top) / 2 / np.pi % 1]
    assert_uniform(map(tuple, (4 * np.transpose(cube)).astype(int)), 64)
