"""The circuits of the swap tests, against the permutations themselves."""

import importlib
import itertools
from pathlib import Path

import cirq
import numpy as np
import pytest
import stimcirq

from cirq_schur_shadows.gates.shift_basis import ShiftBasisGate
from cirq_schur_shadows.synthesis.circuits.swap_tests import (
    SHIFT_EXPONENTS,
    bell_circuit,
    shift_circuit,
)
from cirq_schur_shadows.synthesis.twirling.bell_twirl import BellTwirl

A, B, C = cirq.LineQubit.range(3)


def shift(dimension, copies):
    """Return the matrix that moves each copy one place on."""
    shape = (dimension,) * copies
    matrix = np.zeros((dimension**copies,) * 2)
    for levels in np.ndindex(shape):
        moved = (levels[-1], *levels[:-1])
        matrix[np.ravel_multi_index(moved, shape), np.ravel_multi_index(levels, shape)] = 1
    return matrix


def assert_reads(unitary, operator, eigenvalues):
    np.testing.assert_allclose(
        unitary @ operator @ unitary.conj().T, np.diag(eigenvalues), atol=1e-12
    )


def test_the_bell_circuit_reads_xx_and_zz_with_one_cz():
    circuit = cirq.Circuit(bell_circuit(A, B))
    assert [op.gate for op in circuit.all_operations() if len(op.qubits) > 1] == [cirq.CZ]
    assert_reads(circuit.unitary(), cirq.unitary(cirq.XX), [1, 1, -1, -1])
    assert_reads(circuit.unitary(), cirq.unitary(cirq.ZZ), [1, -1, 1, -1])
    assert_reads(circuit.unitary(), shift(2, 2), [1, 1, 1, -1])


def test_the_twirl_takes_every_pair_of_paulis_and_only_flips_bits():
    twirl, seen = BellTwirl("twirl"), set()
    hadamard, *rest = bell_circuit(A, B)
    for number in range(16):
        values = twirl.values(number)
        gates = cirq.resolve_parameters(cirq.Circuit(twirl.on(A, B)), values)
        (pauli,) = (
            pair
            for pair in itertools.product([cirq.I, cirq.X, cirq.Y, cirq.Z], repeat=2)
            if cirq.allclose_up_to_global_phase(
                gates.unitary(), cirq.Circuit(pair[0](A), pair[1](B), hadamard).unitary()
            )
        )
        seen.add(pauli)
        x, z = twirl.flips(values)
        circuit = gates + rest
        assert_reads(circuit.unitary(), (-1) ** x * cirq.unitary(cirq.XX), [1, 1, -1, -1])
        assert_reads(circuit.unitary(), (-1) ** z * cirq.unitary(cirq.ZZ), [1, -1, 1, -1])
        translated = stimcirq.cirq_circuit_to_stim_circuit(circuit).to_tableau()
        matrix = translated.to_unitary_matrix(endian="big")
        cirq.testing.assert_allclose_up_to_global_phase(matrix, circuit.unitary(), atol=1e-6)
    assert len(seen) == 16
    with pytest.raises(ValueError, match="not a Pauli"):
        twirl.flips(dict.fromkeys(twirl.symbols, 0.3))


def test_the_substitutes_make_what_the_twirl_would_of_each_known_state():
    twirl = BellTwirl("twirl")
    for state, substitutes in zip(([1, 1], [1, 1j], [2**0.5, 0]), twirl.preparing(), strict=True):
        for operation, number in itertools.product(twirl.on(A, B), range(16)):
            old, new = (
                cirq.unitary(cirq.resolve_parameters(gate, twirl.values(number)))
                for gate in (operation.gate, substitutes[operation.gate])
            )
            assert abs(np.vdot(new[:, 0], old @ state)) == pytest.approx(2**0.5)


def test_the_shift_circuit_reads_the_shift_with_five_cz_on_a_line():
    circuit = cirq.Circuit(shift_circuit(A, B, C))
    couplings = [op for op in circuit.all_operations() if len(op.qubits) > 1]
    assert len(couplings) == 5 and set(couplings) == {cirq.CZ(A, B), cirq.CZ(B, C)}
    assert SHIFT_EXPONENTS.tolist() == [0, 2, 2, 0, 1, 0, 0, 1]
    assert_reads(circuit.unitary(), shift(2, 3), np.exp(2j * np.pi * SHIFT_EXPONENTS / 3))


def test_the_search_finds_a_shift_circuit(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "scripts")
    script = importlib.import_module("shift_circuit")
    pattern = [tuple(q.x for q in op.qubits) for op in shift_circuit(A, B, C) if op.gate == cirq.CZ]
    assert tuple(pattern) in script.patterns(5)
    monkeypatch.setattr(script, "patterns", lambda count: [tuple(pattern)])
    found = script.search(script.ShiftProblem(), 5, 200, np.random.default_rng(0))
    qubits = A, B, C
    unitary = cirq.Circuit(
        cirq.PhasedXPowGate(exponent=rest[0], phase_exponent=rest[1]).on(qubits[first])
        if len(rest) == 2
        else cirq.CZ(qubits[first], qubits[rest[0]])
        for first, *rest in script.rows(found)
    ).unitary()
    assert cirq.is_diagonal(unitary @ shift(2, 3) @ unitary.conj().T, atol=1e-7)


@pytest.mark.parametrize(("dimension", "copies"), [*itertools.product((2, 3, 4), (2, 3))])
def test_the_qudit_gate_reads_the_shift(dimension, copies):
    gate, root = ShiftBasisGate(dimension, copies), np.exp(2j * np.pi / copies)
    levels = np.array(list(np.ndindex((dimension,) * copies)), np.uint8)
    assert_reads(cirq.unitary(gate), shift(dimension, copies), root ** gate.exponents(levels.T))

    marking = ShiftBasisGate(dimension, copies, ancilla=True)
    isometry = cirq.unitary(marking)[:, ::copies]
    marks = np.tile(root ** np.arange(copies), dimension**copies)
    read = isometry.conj().T @ (marks[:, None] * isometry)
    np.testing.assert_allclose(read, shift(dimension, copies), atol=1e-12)
    for each in (gate, marking):
        product = cirq.unitary(each**-1) @ cirq.unitary(each)
        np.testing.assert_allclose(product, np.eye(len(product)), atol=1e-12)
