"""Devices, pieces and random circuits that the hardware tests share."""

import functools
import itertools

import cirq
import cirq_google
import numpy as np

from cirq_schur_shadows.hardware import google
from cirq_schur_shadows.hardware.layout import BlockCircuit
from cirq_schur_shadows.hardware.placement import Chip
from cirq_schur_shadows.synthesis.circuits import catalogue

device = functools.cache(cirq_google.engine.create_device_from_processor_id)
noise = functools.cache(cirq_google.engine.load_device_noise_properties)


@functools.cache
def chip(name="willow_pink", errors=False):
    return Chip(device(name), None, google.read_errors(noise(name)) if errors else {})


class GraphDevice(cirq.Device):
    """A device of any connectivity."""

    def __init__(self, graph):
        self._metadata = cirq.DeviceMetadata(graph.nodes, graph)

    @property
    def metadata(self):
        return self._metadata

    def validate_operation(self, operation):
        if len(operation.qubits) == 2 and not cirq.is_measurement(operation):
            assert self._metadata.nx_graph.has_edge(*operation.qubits)


def piece(name, width, copies):
    """Return an entry of the catalogue, on the qubits that version 1 named."""
    entry = catalogue.named(name, width, copies)
    held = [cirq.NamedQubit.range(width, prefix=f"copy{copy}_q") for copy in range(copies)]
    measurement = entry.build(held, (cirq.NamedQubit(f"ancilla{n}") for n in itertools.count()))
    twirl = cirq.Circuit(entry.twirl.on(copy) for copy in held if entry.twirl)
    return BlockCircuit(twirl, cirq.Circuit(measurement.operations), measurement.qubits)


def couplings(circuit):
    """Return the two-qubit gates."""
    operations = circuit.all_operations()
    return [op for op in operations if len(op.qubits) == 2 and not cirq.is_measurement(op)]


def is_unmixed(circuit):
    return all(len({len(operation.qubits) for operation in moment}) == 1 for moment in circuit)


def random_circuit(qubits, count, seed):
    """Return complex gates on any pairs, with runs of CZ gates, and with tags and waits."""
    rng, circuit = np.random.default_rng(seed), cirq.Circuit()
    for kind in rng.integers(12, size=count):
        a, b = (qubits[n] for n in rng.permutation(len(qubits))[:2])
        one = cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=int(rng.integers(2**31))))
        rare = [
            cirq.ISWAP(a, b) ** 0.3,
            cirq.CNOT(a, b),
            cirq.T(a),
            cirq.CZ(a, b).with_tags("keep"),
            cirq.wait(a, nanos=50),
        ]
        circuit.append([*rare, *[cirq.CZ(a, b)] * 3, *[one(a)] * 4][kind])
    return circuit


def state_of(circuit, qubits, params=None):
    """Return the density matrix of `qubits` after unitary gates."""
    order = [*qubits, *sorted(circuit.all_qubits() - set(qubits))]
    simulator = cirq.Simulator(dtype=np.complex128)
    vector = simulator.simulate(circuit, params, qubit_order=order).final_state_vector
    table = vector.reshape(np.prod(cirq.qid_shape(qubits)), -1)
    return table @ table.conj().T


def ghz(length):
    """Return a chain in gates that are not native."""
    qubits = cirq.LineQubit.range(length)
    return cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]), cirq.T(qubits[0]))
