"""Calibration under noise that no single factor undoes."""

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

SIZES = {"shots_per_setting": 1000}


class Miscalibrated(cirq.Simulator):
    """Turns the first copy of every block by a fixed unitary, just after the twirl."""

    def run_sweep(self, program, params, repetitions=1):
        after = 1 + max(n for n, moment in enumerate(program) if cirq.is_parameterized(moment))
        errors = []
        for qid in (qid for qid in program.all_qubits() if "copy0_q" in str(qid)):
            values, vectors = np.linalg.eigh(ref.random_observable(qid.dimension, 5))
            turn = vectors * np.exp(1.3j * values / np.ptp(values)) @ vectors.conj().T
            errors.append(cirq.MatrixGate(turn, qid_shape=(qid.dimension,)).on(qid))
        noisy = program[:after] + cirq.Moment(errors) + program[after:]
        return super().run_sweep(noisy, params, repetitions)


@pytest.mark.parametrize(("shape", "blocks"), [((3,), None), ((2,), None), ((2, 2), 1)])
def test_mixed_states_and_their_purities_are_corrected(shape, blocks):
    d = int(np.prod(shape))
    rho = ref.random_state(d, (0.9, 0.1), 3)
    collector = ref.collector_of(rho, 2, shape, blocks=blocks, twirl=True)
    sampler = Miscalibrated(seed=1)
    raw = collector.collect(sampler, 200_000, **SIZES)
    shadow = raw.calibrated(collector.calibrate(sampler, 400_000, **SIZES))
    purity = np.trace(rho @ rho).real
    for quantity in (css.Shadow.purity, lambda each: each.estimate(rho)):
        biased = quantity(raw)
        assert biased.value + ref.SIGMAS * biased.std_error < purity
        ref.assert_near(quantity(shadow), purity, max_error=0.015)
