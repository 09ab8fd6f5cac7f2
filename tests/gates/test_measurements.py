"""The slots and the partition as whole circuits, by exact sums over all their outcomes."""

import functools
import math

import cirq
import numpy as np
import pytest
from scipy import linalg

import cirq_schur_shadows as css
from cirq_schur_shadows.gates.measurements.forms import discard
from cirq_schur_shadows.gates.measurements.partition import PartitionMeasurement
from cirq_schur_shadows.gates.measurements.slots import SlotMeasurement
from cirq_schur_shadows.gates.row_slots import slot_operations
from cirq_schur_shadows.measurements.outcomes import MEASURED
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.povm.slots import row_vectors, row_weight
from cirq_schur_shadows.synthesis.tools.native import NativeGates
from tests import references as ref
from tests.sparse import SparseState


def copies_of(shape, n):
    return [cirq.LineQid.for_qid_shape(shape, start=copy * len(shape)) for copy in range(n)]


def circuit_of(measurement):
    return cirq.Circuit.from_moments(*measurement.moments())


@functools.cache
def two_design(d):
    """The Clifford group of a qubit or a qutrit."""
    generators = [linalg.dft(d, "sqrtn"), np.diag([1, 1j] if d == 2 else [1, 1, 1j ** (4 / 3)])]
    group, seen = [np.eye(d)], set()
    for element in group:
        for product in (generator @ element for generator in generators):
            first = product.flat[np.argmax(abs(product) > 0.1)]
            key = (np.round(product * abs(first) / first, 6) + 0j).tobytes()
            if key not in seen:
                seen.add(key)
                group.append(product)
    group = np.array(group[1:])
    assert np.mean(abs(np.trace(group, axis1=1, axis2=2)) ** 4) == pytest.approx(2)
    return group


def traceless(matrix):
    return matrix - np.trace(matrix) / len(matrix) * np.eye(len(matrix))


def twirled_mean(estimates, amplitudes, state, n):
    """Average each branch's estimate over its chance and the twirl, for a `state` of n copies."""
    d = estimates.shape[-1]
    weighted = estimates.reshape(-1, d * d, 1) * amplitudes[:, None, :]
    response = np.tensordot(weighted, amplitudes.conj(), (0, 0)).reshape(d, d, -1)
    total = 0
    for twirl in two_design(d):
        power = ref.tensor_power(twirl, n)
        total += twirl.conj().T @ (response @ (power @ state @ power.conj().T).ravel()) @ twirl
    return traceless(total / len(two_design(d)))


def estimates_of(vectors, weights, leftovers, n):
    d = vectors.shape[-1]
    rows = np.einsum("sr,sra,srb->sab", weights, vectors, vectors.conj())
    singles = (leftovers[..., None] == np.arange(d)).sum(axis=1)
    return (rows + (d + 1) * singles[:, None] * np.eye(d)) / n


@pytest.mark.parametrize(
    ("shape", "n", "options"),
    [
        ((2,), 3, {"rank": 1}),
        ((3,), 2, {"rank": 1}),
        ((2,), 2, {"rank": 5}),
        ((3,), 1, {"slots": 3}),
        ((2,), 2, {"rank": 1, "qubits_only": True}),
        ((2,), 2, {"qubits_only": True}),
    ],
    ids=str,
)
def test_slots_are_unbiased_on_a_mixed_state(shape, n, options):
    d, copies = math.prod(shape), copies_of(shape, n)
    measurement = SlotMeasurement(copies, **{"slots": 2, **options})
    state = SparseState(measurement.qids[: n * len(shape)], np.eye(d**n))
    state.run(circuit_of(measurement).all_operations())
    outcomes = measurement.read(measurement.digits(state.records()))
    assert outcomes.valid.all()
    slots = Slots(shape, n, slots=options.get("slots", 2), rank=options.get("rank", 2))
    leftovers = outcomes.leftovers[..., None] == np.arange(d)
    status = np.full(len(leftovers), MEASURED)
    weighted = slots.outcomes(status, outcomes.partitions, outcomes.vectors, leftovers)
    terms = np.einsum("s,sa,sb->sab", weighted.weights, weighted.vectors, weighted.vectors.conj())
    estimates = np.zeros((len(status), d, d), complex)
    np.add.at(estimates, np.arange(len(status)).repeat(weighted.counts), terms)
    rho = ref.random_state(d, (0.7, 0.3), seed=d)
    mean = twirled_mean(estimates, state.amplitudes, ref.tensor_power(rho, n), n)
    np.testing.assert_allclose(mean, traceless(rho), atol=1e-10)


@pytest.mark.parametrize(("d", "s", "count"), [(2, 2, 5), (2, 3, 4), (3, 2, 3)])
def test_a_rows_weight_holds_for_entangled_copies_and_odd_counts(d, s, count):
    *line, spare = copies_of((d,), s + 1)
    counter, flag = cirq.NamedQid("counter", s + 1), cirq.q("flag")
    symmetrizer = ref.group_sum([range(s)], d, signed=False) / math.factorial(s)
    state = SparseState([copy[0] for copy in line], symmetrizer)
    state.run([cirq.XPowGate(dimension=s + 1).on(counter) ** s])
    for slot in range(count):
        state.run(slot_operations(line, [counter], spare, flag, slot, count))
        state.run([cirq.measure(*spare, flag, key=str(slot)), *cirq.reset_each(*spare, flag)])
    levels, flags = np.hstack(list(state.records().values())).transpose(2, 0, 1)
    vectors = row_vectors(levels, flags, d)
    estimates = row_weight(d, count, np.array(s)) * np.einsum("sa,sb->sab", vectors, vectors.conj())
    row = symmetrizer @ cirq.testing.random_superposition(d**s, random_state=1)
    row /= np.linalg.norm(row)
    mean = twirled_mean(estimates, state.amplitudes, np.outer(row, row.conj()), s)
    one_copy = row.reshape(d, -1) @ row.reshape(d, -1).conj().T
    np.testing.assert_allclose(mean, s * traceless(one_copy), atol=1e-10)


@pytest.mark.parametrize(("partition", "rank"), [((2,), 2), ((1, 1), 1)])
def test_the_gate_reads_its_rows_and_leftover_copies(partition, rank):
    gate = css.RowSlotsGate(2, partition, slots=2, rank=rank)
    qids = cirq.LineQid.for_gate(gate)
    start = ref.group_sum(ref.rows_of(partition), 2, signed=False) / math.factorial(partition[0])
    state = SparseState(qids[:2], start).run(cirq.decompose_once(gate.on(*qids)))
    vectors, leftovers = zip(*map(gate.read, state.digits[:, [state.places[q] for q in qids]]))
    weights = np.tile(gate.weights, (len(vectors), 1))
    estimates = estimates_of(np.array(vectors), weights, np.array(leftovers), 2)
    pair = start @ cirq.testing.random_superposition(4, random_state=2)
    pair = pair.reshape(2, 2) / np.linalg.norm(pair)
    mean = twirled_mean(estimates, state.amplitudes, np.outer(pair, pair.conj()), 2)
    expected = (pair @ pair.conj().T + pair.T @ pair.conj()) / 2
    np.testing.assert_allclose(mean, traceless(expected), atol=1e-10)


def test_both_forms_put_a_copys_first_qid_first():
    copies = copies_of((2, 2), 2)
    qids = [qid for copy in copies for qid in copy]
    preparation = cirq.Circuit(cirq.X(copy[0]) for copy in copies)
    for qubits_only in (False, True):
        measurement = SlotMeasurement(copies, slots=2, rank=1, qubits_only=qubits_only)
        circuit = preparation + circuit_of(measurement)
        state = SparseState(qids, np.eye(16, 1)).run(circuit.all_operations())
        vectors = measurement.read(measurement.digits(state.records())).vectors[:, 0]
        strengths = abs(state.amplitudes[:, 0]) ** 2 @ abs(vectors) ** 2
        # Each of two empty slots adds 1 to every level. The two copies add to their own level.
        assert strengths[[0, 1, 3]] == pytest.approx([2, 2, 2])
        assert strengths[2] > 10


@pytest.mark.parametrize(
    ("shape", "n", "rank", "qubits_only"),
    [((3,), 4, 3, False), ((2, 3), 2, 4, False), ((2,), 4, 2, True), ((2, 2), 3, 3, True)],
)
def test_partitions_have_the_schur_weyl_law(shape, n, rank, qubits_only):
    d, spectrum = math.prod(shape), np.arange(1, rank + 1) / math.comb(rank + 1, 2)
    rho = ref.random_state(d, spectrum, seed=1)
    measurement = PartitionMeasurement(copies_of(shape, n), qubits_only=qubits_only)
    circuit = circuit_of(measurement)
    assert circuit.are_all_measurements_terminal()
    state = SparseState(measurement.qids[: n * len(shape)], np.eye(d**n))
    outcomes = measurement.read(measurement.digits(state.run(circuit.all_operations()).records()))
    assert outcomes.valid.all()
    chances = ((state.amplitudes @ ref.tensor_power(rho, n)) * state.amplitudes.conj()).sum(axis=1)
    for partition in ref.all_partitions(d, n):
        vectors = ref.complete_basis(ref.first_vectors(partition, d)[0], d, n)
        expected = np.einsum("jai,ab,jbi", vectors.conj(), ref.tensor_power(rho, n), vectors)
        own = [tuple(row[row > 0]) == partition for row in outcomes.partitions]
        assert chances[own].sum() == pytest.approx(expected, abs=1e-10)


def test_a_state_on_few_levels_needs_few_rows_in_any_frame():
    copies = copies_of((2, 2), 3)
    short, full = (PartitionMeasurement(copies, qubits_only=True, levels=d) for d in (2, 4))
    assert short.size().cz_count < full.size().cz_count
    frame = cirq.testing.random_unitary(4, random_state=1)[:, :2]
    state = SparseState(short.qids[:6], ref.tensor_power(frame, 3))
    outcomes = short.read(short.digits(state.run(circuit_of(short).all_operations()).records()))
    assert outcomes.valid.all()
    symmetric = state.amplitudes[outcomes.partitions[:, 0] == 3]
    expected = ref.group_sum([range(3)], 2, signed=False) / 6
    np.testing.assert_allclose(symmetric.conj().T @ symmetric, expected, atol=1e-10)


@pytest.mark.parametrize("kind", [SlotMeasurement, PartitionMeasurement])
def test_the_qubit_form_has_native_gates_alone(kind):
    operations = set(circuit_of(kind(copies_of((2, 2), 3), qubits_only=True)).all_operations())
    native, others = NativeGates(), cirq.MeasurementGate | cirq.ResetChannel
    assert all(op in native or isinstance(op.gate, others) for op in operations)


@pytest.mark.parametrize(("n", "label_logic"), [(4, 1000), (8, 10_000)])
def test_the_size_is_linear_in_the_qubits_of_a_copy(n, label_logic):
    measurements = [SlotMeasurement(copies_of((2,) * m, n), qubits_only=True) for m in (3, 4, 40)]
    first, second, last = (np.array(measurement.size()) for measurement in measurements)
    np.testing.assert_array_equal(last - first, 37 * (second - first))
    swaps = n * (n - 1) + n * sum(measurements[0].slot_counts)
    assert (second - first)[:2].tolist() == [n + 1, 7 * swaps]
    assert first[1] - 3 * 7 * swaps < label_logic


def test_a_circuit_that_passes_the_memory_limit_is_still_counted():
    css.set_memory_limit(10**6)
    measurement = SlotMeasurement(copies_of((2,) * 10, 8), qubits_only=True)
    assert measurement.size().cz_count > 30_000
    with pytest.raises(css.SizeError, match="operations"):
        measurement.moments()


@pytest.mark.parametrize("kind", [SlotMeasurement, PartitionMeasurement])
def test_the_state_size_is_the_largest_that_cirq_holds(kind, monkeypatch):
    sizes, apply = [], cirq.protocols.apply_unitary

    def recording(gate, args, *rest, **options):
        sizes.append(args.target_tensor.size)
        return apply(gate, args, *rest, **options)

    monkeypatch.setattr(cirq.protocols, "apply_unitary", recording)
    measurement = kind(copies_of((3,), 4))
    cirq.Simulator(seed=1).run(circuit_of(measurement))
    assert max(sizes) == measurement.state_size()


def test_cirqs_simulator_runs_a_saved_circuit_on_a_mixed_state():
    copies, environments = copies_of((3,), 3), [[cirq.q(f"e{copy}")] for copy in range(3)]
    gate = cirq.MatrixGate(cirq.testing.random_unitary(6, random_state=1), qid_shape=(3, 2))
    measurement = SlotMeasurement(copies, slots=2)
    circuit = cirq.Circuit(gate.on(*c, *e) for c, e in zip(copies, environments))
    for copy, environment in zip(copies, environments):
        circuit += discard(environment, copy)
    circuit += circuit_of(measurement)
    saved = cirq.read_json(json_text=cirq.to_json(circuit))
    assert saved == circuit
    records = cirq.Simulator(seed=1).run(saved, repetitions=12).records
    outcomes = measurement.read(measurement.digits(records))
    assert outcomes.valid.all()
    assert set(map(tuple, outcomes.partitions)) == {(3, 0, 0), (2, 1, 0)}


@pytest.mark.parametrize(
    ("qubits_only", "possible", "impossible"),
    [
        # The letters of the words 001 and 012, and of 002, 011 and 003.
        (True, [[0, 0, 1], [1, 1, 0]], [[0, 1, 0], [1, 0, 1], [0, 1, 1], [0, 0, -1]]),
        # λ, j and the first row's length.
        (False, [[0, 1, 1, 2], [1, 0, 0, 1]], [[1, 1, 0, 3], [0, 0, 1, 3], [0, 1, 0, 3]]),
    ],
)
def test_digits_that_need_noise_are_flagged(qubits_only, possible, impossible):
    measurement = SlotMeasurement(copies_of((2, 2), 3), rank=1, qubits_only=qubits_only)
    starts = np.array(possible + impossible)
    digits = np.pad(starts, ((0, 0), (0, len(measurement.digit_shape) - starts.shape[1])))
    outcomes = measurement.read(digits)
    assert outcomes.valid.tolist() == [True] * 2 + [False] * len(impossible)
    assert outcomes.partitions[:2].tolist() == [[2, 1, 0], [1, 1, 1]]
    assert outcomes.leftovers[:2].tolist() == [[0, -1, -1], [0, 0, -1]]
    assert not outcomes.partitions[2:].any()
    assert measurement.read(digits[:0]).vectors.shape == (0, 1, 4)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: SlotMeasurement(copies_of((3,), 2), qubits_only=True), "binary"),
        (lambda: SlotMeasurement(copies_of((200,), 2)), "128 levels"),
        (lambda: SlotMeasurement(copies_of((2,), 2), slots=1), "slots"),
        (lambda: SlotMeasurement(copies_of((2,), 2)).read(np.zeros((1, 3))), "digits for each"),
        (lambda: SlotMeasurement(copies_of((2,) * 5, 24), qubits_only=True), "22 copies"),
        (lambda: SlotMeasurement(copies_of((2,) * 5, 60)), "22 copies"),
        (lambda: PartitionMeasurement(copies_of((2,), 1)), "at least 2"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(ValueError, match=message):
        action()
