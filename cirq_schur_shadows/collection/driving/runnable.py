"""Refuse a sampler that cannot run a circuit, before any job."""

from __future__ import annotations

import cirq

from cirq_schur_shadows._memory import require_power
from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.inputs.circuits.operations import kind_key

_COMPILED_BYTES_PER_AMPLITUDE = 32
_QSIM_BYTES_PER_AMPLITUDE = 8
_PAULI_NOISE = (
    cirq.DepolarizingChannel,
    cirq.AsymmetricDepolarizingChannel,
    cirq.BitFlipChannel,
    cirq.PhaseFlipChannel,
    cirq.PhaseDampingChannel,
)


def require_runnable(program: Program, sampler: cirq.Sampler) -> None:
    """Refuse a sampler that would crash, run out of memory, or return wrong bits."""
    circuit = max(program.circuits, key=lambda circuit: len(circuit.all_qubits()))
    compiled, blocks = program.scheme.compiled, len(program.experiment.blocks) > 1
    if samplers.is_stim(sampler):
        twirl = program.scheme.setting(0) if program.scheme.twirled else {}
        gates = cirq.resolve_parameters(program.placed.layout.gates, twirl)
        if not (compiled and is_clifford(gates)):
            raise ValueError(
                "Stim runs only Clifford gates, and this measurement has others. Build the "
                "collector with copies=2, blocks=1, swap_test=True for entropies. For observables, "
                "use copies=1, blocks=1, swap_test=False, twirl=True, qubits_only=True."
            )
    for simulator in samplers.simulators(sampler):
        qsim = samplers.is_qsim(simulator)
        if qsim and not (compiled and all(qid.dimension == 2 for qid in circuit.all_qubits())):
            raise ValueError(
                "qsim has no qudits and no many-qid gates, and can return wrong bits for them. "
                "Build the collector with qubits_only=True."
            )
        gates_on = (len(operation.qubits) for operation in circuit[:-1].all_operations())
        if samplers.is_mps(simulator) and max(gates_on, default=0) > 2:
            raise ValueError(
                "MPSSimulator takes gates on at most two qids, and this circuit has larger ones. "
                "Build the collector with qubits_only=True."
            )
        # Any other wrapper may hand its simulator only a part of the circuit.
        if simulator is not sampler and not samplers.is_engine(sampler):
            continue
        size = samplers.held_dimension(simulator, circuit, blocks)
        what = f"{type(simulator).__name__}, on this circuit's {len(circuit.all_qubits())} qids,"
        item = _COMPILED_BYTES_PER_AMPLITUDE if compiled else samplers.BYTES_PER_AMPLITUDE
        if isinstance(simulator, cirq.DensityMatrixSimulator):
            require_power(size, 2, samplers.BYTES_PER_AMPLITUDE, what)
        elif qsim or isinstance(simulator, cirq.Simulator):
            require_power(size, 1, _QSIM_BYTES_PER_AMPLITUDE if qsim else item, what)


def is_clifford(circuit: cirq.AbstractCircuit) -> bool:
    """Say whether a circuit has only Clifford gates and Pauli noise, each on one or two qids."""
    kinds = {kind_key(operation): operation for operation in circuit.all_operations()}
    return all(
        len(op.qubits) <= 2 and (type(op.gate) in _PAULI_NOISE or cirq.has_stabilizer_effect(op))
        for op in kinds.values()
    )
