"""Calibration under noise that no single factor undoes."""

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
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
