import itertools
import time

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.simulation.states import evolution
from tests import references as ref
from tests.inputs.circuits.branches import branch_state

QIDS = cirq.LineQid.for_qid_shape((2, 3, 2, 2, 2))


class Channel(cirq.Gate):
    def __init__(self, shape, count, rng):
        size = int(np.prod(shape))
        isometry = cirq.testing.random_unitary(count * size, random_state=rng)[:, :size]
        self.shape, self.operators = shape, tuple(isometry.reshape(count, size, size))

    def _qid_shape_(self):
        return self.shape

    def _kraus_(self):
        return self.operators


def random_operation(rng):
    qids = [QIDS[i] for i in rng.permutation(5)[: rng.choice([1, 1, 2, 2, 3, 4])]]
    shape, kind = cirq.qid_shape(qids), rng.randint(8)
    if kind == 0:
        return cirq.reset(qids[0])
    if kind == 1:
        return cirq.global_phase_operation(1j)
    if kind < 5:
        return Channel(shape, rng.randint(2, 5), rng).on(*qids)
    draw = cirq.testing.random_orthogonal if kind == 5 else cirq.testing.random_unitary
    return cirq.MatrixGate(draw(int(np.prod(shape)), random_state=rng), qid_shape=shape).on(*qids)


@pytest.mark.parametrize("factor_rank", [0, 4, 128])
@pytest.mark.parametrize("seed", range(8))
def test_any_circuit_gives_the_state_of_its_kraus_operators(monkeypatch, factor_rank, seed):
    monkeypatch.setattr(evolution, "_MAX_FACTOR_RANK", factor_rank)
    rng = np.random.RandomState(seed)
    circuit = cirq.Circuit(random_operation(rng) for _ in range(16))
    system = [QIDS[i] for i in rng.permutation(5)[: 2 + seed % 4]]
    found = css.PreparedState(circuit, system=system).density_matrix()
    np.testing.assert_allclose(found, branch_state(circuit, system), atol=1e-12)


def noisy_ghz(count):
    qubits = cirq.LineQubit.range(count)
    circuit = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    return circuit.with_noise(cirq.depolarize(0.01))


def test_a_real_state_stays_right_when_a_gate_makes_it_complex():
    qubits = cirq.LineQubit.range(5)
    circuit = noisy_ghz(5) + cirq.Circuit(
        cirq.T(qubits[3]), cirq.ISWAP(qubits[4], qubits[1]) ** 0.3
    )
    expected = cirq.final_density_matrix(circuit, dtype=np.complex128)
    np.testing.assert_allclose(css.PreparedState(circuit).density_matrix(), expected, atol=1e-13)


def test_the_environment_takes_no_room_once_it_is_done():
    qubit, *others = cirq.LineQubit.range(61)
    collisions = [(cirq.ry(0.2).on(each), cirq.CZ(qubit, each)) for each in others]
    circuit = cirq.Circuit(cirq.H(qubit), cirq.S(qubit), collisions)
    rho = css.PreparedState(circuit, system=[qubit]).density_matrix()
    assert rho[1, 0] == pytest.approx(0.5j * np.cos(0.2) ** 60)


def test_only_the_systems_past_is_evolved():
    short = noisy_ghz(3)
    qubits = cirq.LineQubit.range(40)
    later = cirq.Circuit(map(cirq.CNOT, qubits[2:], qubits[3:])).with_noise(cirq.depolarize(0.1))
    found = css.PreparedState(short + later, system=qubits[:2]).density_matrix()
    np.testing.assert_allclose(found, branch_state(short, qubits[:2]), atol=1e-13)


def test_a_state_whose_noise_cannot_fit_is_refused_before_any_step():
    steps = []
    with pytest.raises(css.SizeError, match=r"20 qids.*rank of 1,048,576.*TiB.*fewer"):
        css.PreparedState(noisy_ghz(20), progress=lambda done, _: steps.append(done))
    assert not steps


def test_progress_counts_every_stage():
    circuit, calls = noisy_ghz(4), []
    css.PreparedState(circuit, progress=lambda *call: calls.append(call))
    total = len(list(circuit.all_operations())) + 1
    assert {each for _, each in calls} == {total}
    assert all(a <= b for (a, _), (b, _) in itertools.pairwise(calls))
    assert calls[0][0] == 0 and calls[-2:] == [(total - 1, total), (total, total)]
    assert len(set(calls)) > 4


def test_the_default_bar_appears_during_one_long_step(capsys):
    class Slow(cirq.testing.SingleQubitGate):
        def _has_unitary_(self):
            return True

        def _unitary_(self):
            return np.eye(2)

        def _apply_unitary_(self, args):
            deadline, shown = time.monotonic() + 20, ""
            while "evolving" not in shown and time.monotonic() < deadline:
                time.sleep(0.05)
                shown += capsys.readouterr().err
            assert "evolving: step 0 of 2" in shown
            return args.target_tensor

    assert css.PreparedState(cirq.Circuit(Slow().on(cirq.q(0)))).rank == 1


def test_measurements_conditions_and_resets_mean_the_same_as_in_the_collector():
    a, b, e = cirq.LineQubit.range(3)
    body = cirq.Circuit(
        cirq.ry(0.9)(a),
        cirq.rx(0.7)(e),
        cirq.CNOT(e, a),
        cirq.measure(e, key="k"),
        cirq.rx(1.1)(a).with_classical_controls("k"),
        cirq.ry(0.6)(b),
        cirq.CZ(a, b),
        cirq.reset(b),
    )
    circuit = body + cirq.measure(a, key="last")
    with pytest.warns(UserWarning, match="last") as caught:
        simulated = css.simulate_shadow(circuit, 1, 40_000, system=[a], seed=1)
        collector = css.ShadowCollector(circuit, 1, system=[a], twirl=False)
    assert len(caught) == 2
    collected = collector.collect(cirq.DensityMatrixSimulator(seed=1), 40_000)
    for pauli in (cirq.X, cirq.Y, cirq.Z):
        truth = np.trace(branch_state(body, [a]) @ cirq.unitary(pauli)).real
        ref.assert_near(simulated.estimate(pauli(a)), truth)
        ref.assert_near(collected.estimate(pauli(a)), truth)
