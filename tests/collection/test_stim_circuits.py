"""A condensed circuit is the same to Stim."""

import cirq
import numpy as np
import pytest
import stimcirq
import sympy

from cirq_schur_shadows.collection.driving.stim_circuits import condensed

GATES = [
    cirq.H,
    cirq.S,
    cirq.X**0.5,
    cirq.CNOT,
    cirq.ISWAP,
    cirq.PhasedXZGate(x_exponent=0.5, z_exponent=1, axis_phase_exponent=-0.5),
    cirq.PauliInteractionGate(cirq.X, True, cirq.Y, True),
    cirq.DensePauliString("XY"),
    cirq.ResetChannel(),
    cirq.depolarize(0.0123456789),
    cirq.depolarize(0.02, n_qubits=2),
    cirq.asymmetric_depolarize(0.01, 0.02, 0.03),
    cirq.DensePauliString("XZ").with_probability(0.1),
    cirq.X ** sympy.Symbol("t"),
]


def history(circuit):
    """Return what Stim does to each qubit, in order."""
    steps = {}
    for instruction in stimcirq.cirq_circuit_to_stim_circuit(circuit):
        for group in instruction.target_groups() if instruction.name != "QUBIT_COORDS" else ():
            for target in group:
                step = instruction.name, instruction.gate_args_copy(), group
                steps.setdefault(target.value, []).append(step)
    return steps


@pytest.mark.parametrize("seed", range(4))
def test_stim_gets_the_same_instructions(seed):
    rng, qubits = np.random.default_rng(seed), cirq.NamedQubit.range(12, prefix="q")
    circuit = cirq.Circuit()
    for gate in rng.choice(np.array(GATES, object), 150):
        circuit.append(gate.on(*rng.permutation(qubits)[: cirq.num_qubits(gate)]))
    circuit.append(cirq.measure(*qubits[::-1], key="all"))
    short = condensed(circuit)
    assert len(list(short.all_operations())) < len(list(circuit.all_operations()))
    before, after = (history(cirq.resolve_parameters(c, {"t": 1})) for c in (circuit, short))
    assert before == after


def test_a_gate_that_stim_does_not_know_is_left_for_it_to_refuse():
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.H(a), cirq.CZ(a, b), cirq.T(b), cirq.measure(a, b))
    with pytest.raises(TypeError, match=r"cirq\.T"):
        stimcirq.StimSampler().run(condensed(circuit))
