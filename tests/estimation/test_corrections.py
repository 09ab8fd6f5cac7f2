"""Calibration under noise that no single factor undoes."""

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.estimation import corrections
from tests import references as ref


class Miscalibrated(cirq.Simulator):
    """Turns the first copy of every block by a fixed unitary, just after the twirl."""

    def __init__(self, angle):
        super().__init__(seed=1)
        self.angle = angle

    def run_sweep(self, program, params, repetitions=1):
        after = 1 + max(n for n, moment in enumerate(program) if cirq.is_parameterized(moment))
        errors = []
        for qid in (qid for qid in program.all_qubits() if "copy0_q" in str(qid)):
            values, vectors = np.linalg.eigh(ref.random_observable(qid.dimension, 5))
            turn = vectors * np.exp(1j * self.angle * values / np.ptp(values)) @ vectors.conj().T
            errors.append(cirq.MatrixGate(turn, qid_shape=(qid.dimension,)).on(qid))
        noisy = program[:after] + cirq.Moment(errors) + program[after:]
        return super().run_sweep(noisy, params, repetitions)


@pytest.mark.parametrize(
    ("shape", "blocks", "angle"), [((3,), None, 1.3), ((2,), None, 1.3), ((2, 2), 1, 0.65)]
)
def test_mixed_states_and_their_purities_are_corrected(shape, blocks, angle):
    d = int(np.prod(shape))
    rho = ref.random_state(d, (0.9, 0.1), 3)
    collector = ref.collector_of(rho, 2, shape, blocks=blocks, twirl=True)
    sampler, sizes = Miscalibrated(angle), {"shots_per_setting": 1000 if d == 3 else 500}
    raw = collector.collect(sampler, 200_000, **sizes)
    shadow = raw.calibrated(collector.calibrate(sampler, 400_000, **sizes))
    purity = np.trace(rho @ rho).real
    for quantity in (css.Shadow.purity, lambda each: each.estimate(rho)):
        biased = quantity(raw)
        assert biased.value + ref.SIGMAS * biased.std_error < purity
        ref.assert_near(quantity(shadow), purity, max_error=0.015)


@pytest.mark.parametrize("rank", [1, 2])
def test_a_calibration_reads_the_span_of_each_shots_vectors(rank):
    d = 4
    record = css.simulate_shadow(ref.random_state(d, (0.6, 0.4), 1), 2, 40, seed=1)._record
    known = np.diag(np.arange(d) < rank) - rank * np.eye(d) / d
    expected = np.zeros((2, len(record)))
    for shot, vectors in enumerate(np.split(record.whole.vectors, record.whole.starts[1:-1])):
        rows, projector = len(vectors), vectors.T @ np.linalg.pinv(vectors.T)
        scale = (d + 3 - rows) / 2 / (1 - rank / d)
        expected[rows - 1, shot] = scale * np.trace(known @ projector).real
    assert expected.any(axis=1).all()
    found = corrections._per_shot(record, np.full(len(record), rank == 2))
    np.testing.assert_allclose(found[:2], expected, atol=1e-12)
