import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

a, env = cirq.LineQubit.range(2)
MIXED = cirq.Circuit(cirq.rx(-1.0)(a), cirq.ry(0.7)(env), cirq.CZ(a, env))
Y = np.sin(1.0) * np.cos(0.7)


class NoisyMeasurement(cirq.DensityMatrixSimulator):
    """Damps every measured qubit strongly, and leaves the preparation alone."""

    def run_sweep(self, program, params, repetitions=1):
        noise = cirq.Moment(cirq.amplitude_damp(0.25).on_each(program[-1].qubits))
        return super().run_sweep(program[:-1] + noise + program[-1:], params, repetitions)


@pytest.fixture(scope="module", params=[True, False], ids=["qubits", "qudits"])
def noisy_run(request):
    collector = css.ShadowCollector(
        MIXED, 2, system=a, twirl=True, qubits_only=request.param, seed=1
    )
    sampler = NoisyMeasurement(seed=1)
    shadow = collector.collect(sampler, 20_000, shots_per_setting=100)
    return shadow, collector.calibrate(sampler, 20_000, shots_per_setting=100)


@pytest.mark.parametrize("estimator", ["rows", "orthogonal"])
def test_calibration_removes_the_shrinkage_and_adds_its_own_error(noisy_run, estimator):
    shadow, calibration = noisy_run
    raw = shadow.estimate(cirq.Y(a) + 2, estimator=estimator)
    assert raw.value + ref.SIGMAS * raw.std_error < 2 + Y
    fixed = shadow.calibrated(calibration).estimate(cirq.Y(a) + 2, estimator=estimator)
    ref.assert_near(fixed, 2 + Y, max_error=0.05)
    factor = getattr(calibration, estimator)
    assert fixed.value == pytest.approx(2 + (raw.value - 2) / factor.value)
    expected = np.hypot(raw.std_error, (fixed.value - 2) * factor.std_error) / factor.value
    assert fixed.std_error == pytest.approx(expected)


def test_a_calibrated_shadow_is_consistent_and_survives_storage(noisy_run, tmp_path):
    shadow = noisy_run[0].calibrated(noisy_run[1])
    ref.assert_near(shadow.purity(), (1 + Y**2 + np.cos(1.0) ** 2) / 2)
    estimate = shadow.estimate(cirq.Y(a))
    assert np.trace(shadow.density_matrix() @ cirq.unitary(cirq.Y)) == pytest.approx(estimate.value)
    assert shadow.calibrated(noisy_run[1]) == shadow
    shadow.save(tmp_path / "s.npz")
    assert css.Shadow.load(tmp_path / "s.npz").estimate(cirq.Y(a)) == estimate


def test_a_mismatched_or_useless_calibration_is_refused():
    sampler, row = cirq.Simulator(seed=1), cirq.GridQubit.rect(1, 8, top=6, left=2)

    def collector(copies=2, system=a, qubits=row[:5], **options):
        options |= {"device": "willow_pink", "device_qubits": qubits}
        return css.ShadowCollector(MIXED, copies, system=system, seed=1, **options)

    shadow = collector().collect(sampler, 3)
    for other, message in (
        (collector(copies=1), "1 copy"),
        (collector(system=env), "system"),
        (collector(qubits=row[3:]), "other qubits"),
        (collector(), "too near 0"),
    ):
        with pytest.raises(ValueError, match=message):
            shadow.calibrated(other.calibrate(sampler, 1))
    with pytest.raises(ValueError, match="twirl=True"):
        css.ShadowCollector(MIXED, 2, twirl=False).calibrate(sampler, 10)


def test_on_the_noisy_willow():
    sampler = ref.willow()
    collector = css.ShadowCollector(cirq.Circuit(cirq.rx(-1.5)(a)), 2, device="willow_pink", seed=1)
    calibration = collector.calibrate(sampler, 30_000, shots_per_setting=500)
    assert 0.8 < calibration.orthogonal.value < 0.99
    shadow = collector.collect(sampler, 30_000, shots_per_setting=500).calibrated(calibration)
    ref.assert_near(shadow.estimate(cirq.Y(a)), np.sin(1.5), max_error=0.02)
