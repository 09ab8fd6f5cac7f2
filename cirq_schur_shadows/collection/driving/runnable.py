"""Refuse a sampler that cannot run a circuit, before any job."""

from __future__ import annotations

from typing import Any

import cirq
import networkx as nx

from cirq_schur_shadows._memory import require_memory, require_power
from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.inputs.circuits.operations import kind_key
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.measurements.slots import Slots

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
    """Refuse a sampler that would crash, run out of memory, or return wrong bits.

    A long circuit is not built before its size has passed.
    """
    scheme, qids = program.scheme, program.qids
    if samplers.is_stim(sampler) and not _is_stabilizer_measurement(program):
        slots = isinstance(program.experiment.request.measurement, Slots)
        raise ValueError(
            "Stim runs only Clifford gates, and this measurement has others. Build the "
            "collector with copies=2, blocks=1, swap_test=True for entropies. For observables, "
            "use copies=1, blocks=1, swap_test=False, twirl=True, qubits_only=True."
            + " Either way, leave out slots."
            * slots
        )
    for simulator in samplers.simulators(sampler):
        qsim = samplers.is_qsim(simulator)
        if qsim and not (scheme.compiled and all(qid.dimension == 2 for qid in qids)):
            raise ValueError(
                "qsim has no qudits and no many-qid gates, and can return wrong bits for them. "
                "Build the collector with qubits_only=True."
            )
        if samplers.is_mps(simulator) and not _has_small_gates(program):
            raise ValueError(
                "MPSSimulator takes gates on at most two qids, and this circuit has larger ones. "
                "Build the collector with qubits_only=True."
            )
        # Any other wrapper may hand its simulator only a part of the circuit.
        if simulator is not sampler and not samplers.is_engine(sampler):
            continue
        size = held_dimension(simulator, program)
        what = f"{type(simulator).__name__}, on this circuit's {len(qids)} qids,"
        item = _COMPILED_BYTES_PER_AMPLITUDE if scheme.compiled else samplers.BYTES_PER_AMPLITUDE
        if isinstance(simulator, cirq.DensityMatrixSimulator):
            require_power(size, 2, samplers.BYTES_PER_AMPLITUDE, what)
        elif qsim or isinstance(simulator, cirq.Simulator):
            require_power(size, 1, _QSIM_BYTES_PER_AMPLITUDE if qsim else item, what)
    require_memory(scheme.record_bytes(1, 1), "Decoding one shot")


def held_dimension(simulator: Any, program: Program) -> int:
    """Return the dimension of the largest state that the simulator holds.

    Cirq's simulators set aside a qid that is measured on the way. They also keep apart the blocks
    that no gate joins, unless they act out the last measurement.
    """
    experiment, whole = program.experiment, system_dimension(list(program.qids))
    if not getattr(simulator, "_split_untangled_states", False):
        return whole
    if size := program.scheme.state_size:
        return max(size, system_dimension(experiment.system + experiment.preparation.environment))
    if len(experiment.blocks) == 1:
        return whole
    circuit = max(program.circuits, key=lambda circuit: len(circuit.all_qubits()))
    if samplers.reruns_each_shot(simulator, circuit):
        return whole
    graph = nx.Graph()
    for operation in circuit[:-1].all_operations():
        nx.add_path(graph, operation.qubits)
    return max(map(system_dimension, map(list, nx.connected_components(graph))), default=2)


def _is_stabilizer_measurement(program: Program) -> bool:
    scheme = program.scheme
    if scheme.long or not scheme.compiled:
        return False
    twirl = scheme.setting(0) if scheme.twirled else {}
    return is_clifford(cirq.resolve_parameters(program.placed.layout.gates, twirl))


def _has_small_gates(program: Program) -> bool:
    if program.scheme.long:
        return program.scheme.compiled
    gates = (gate for circuit in program.circuits for gate in circuit[:-1].all_operations())
    return all(len(gate.qubits) <= 2 for gate in gates)


def is_clifford(circuit: cirq.AbstractCircuit) -> bool:
    """Say whether a circuit has only Clifford gates and Pauli noise, each on one or two qids."""
    kinds = {kind_key(operation): operation for operation in circuit.all_operations()}
    return all(
        len(op.qubits) <= 2 and (type(op.gate) in _PAULI_NOISE or cirq.has_stabilizer_effect(op))
        for op in kinds.values()
    )
