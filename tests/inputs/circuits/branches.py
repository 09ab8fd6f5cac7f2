"""A preparation's state, branch by branch: one density matrix for each history of outcomes."""

import copy
import itertools
import math

import cirq
import numpy as np

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.states.evolution import evolve
from cirq_schur_shadows.simulation.states.schedule import scheduled


def sandwich(matrix, rho, axes):
    """Return KρK†, for a ρ with two axes per qid."""
    tensor = np.asarray(matrix, complex).reshape([rho.shape[axis] for axis in axes] * 2)
    left = cirq.targeted_left_multiply(tensor, rho, axes)
    return cirq.targeted_left_multiply(tensor.conj(), left, [a + rho.ndim // 2 for a in axes])


def outcomes(operation):
    """Yield each Kraus operator of a measurement or keyed channel, with what it records."""
    gate, shape = operation.gate, cirq.qid_shape(operation)
    if isinstance(gate, cirq.PauliMeasurementGate):
        pauli = cirq.unitary(gate.observable())
        for bit in (0, 1):
            yield (np.eye(len(pauli)) + (-1) ** bit * pauli) / 2, [bit]
    elif isinstance(gate, cirq.MeasurementGate):
        every = list(itertools.product(*map(range, shape)))
        for (row, true), seen in itertools.product(enumerate(every), every):
            weight, exact = 1.0, set(range(len(shape)))
            for places, matrix in gate.confusion_map.items():
                sizes = [shape[place] for place in places]
                r, c = (np.ravel_multi_index([x[p] for p in places], sizes) for x in (true, seen))
                weight, exact = weight * matrix[r, c], exact - set(places)
            if weight and all(true[place] == seen[place] for place in exact):
                flips = gate.full_invert_mask()
                digits = [1 - x if flip and x < 2 else x for x, flip in zip(seen, flips)]
                yield np.sqrt(weight) * np.diag(np.eye(len(every))[row]), digits
    else:
        yield from ((matrix, index) for index, matrix in enumerate(cirq.kraus(operation)))


def run(operation, qids, rho, store):
    bare = operation.without_classical_controls().untagged
    axes = [qids.index(qid) for qid in bare.qubits]
    if not all(condition.resolve(store) for condition in operation.classical_controls):
        return [(rho, store)]
    if isinstance(bare, cirq.CircuitOperation):
        return run_all(cirq.decompose_once(bare), qids, [(rho, store)])
    if not cirq.is_measurement(bare):
        return [(sum(sandwich(matrix, rho, axes) for matrix in cirq.kraus(bare)), store)]
    branches = []
    for matrix, value in outcomes(bare):
        after, key = sandwich(matrix, rho, axes), cirq.measurement_key_obj(bare)
        if np.abs(after).max() > 1e-14:
            # The store's own `copy` shares its lists.
            longer = copy.deepcopy(store)
            if isinstance(value, int):
                longer.record_channel_measurement(key, value)
            else:
                longer.record_measurement(key, value, bare.qubits[: len(value)])
            branches.append((after, longer))
    return branches


def run_all(operations, qids, branches):
    for operation in operations:
        branches = [new for branch in branches for new in run(operation, qids, *branch)]
    return branches


def branch_state(circuit, system, zero_keys=()):
    """Return the state of `system`, averaged over all outcomes. `zero_keys` start at 0."""
    qids = [*system, *sorted(circuit.all_qubits() - set(system))]
    shape, size = cirq.qid_shape(qids), math.prod(cirq.qid_shape(system))
    rho = np.zeros(shape * 2, complex)
    rho.flat[0] = 1
    store = cirq.ClassicalDataDictionaryStore()
    for key in zero_keys:
        store.record_measurement(cirq.MeasurementKey(key), [0], [cirq.q(0)])
    total = sum(rho for rho, _ in run_all(circuit.all_operations(), qids, [(rho, store)]))
    rest = math.prod(shape) // size
    return total.reshape(size, rest, size, rest).trace(axis1=1, axis2=3)


def prepared_state(circuit, system=None):
    """Return the state that `simulate_shadow` draws from."""
    return css.PreparedState(circuit, system=system).density_matrix()


def evolved(preparation):
    operations = scheduled(preparation.circuits[0], preparation.system)
    array, is_factor = evolve(operations, preparation.system, lambda done: None)
    return array.T @ array.conj() if is_factor else array
