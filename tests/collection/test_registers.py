"""One and two copies of whole registers, compiled, through real samplers."""

import cirq
import numpy as np
import pytest
import qsimcirq

import cirq_schur_shadows as css
from tests import references as ref

QUBITS = cirq.LineQubit.range(6)


def assert_fidelity_and_purity(shadow, circuit, max_error):
    rho = ref.reduced(circuit, shadow.system)
    for estimate in (shadow.estimate(rho), shadow.purity()):
        ref.assert_near(estimate, np.trace(rho @ rho), max_error)
    assert shadow.impossible_rate == shadow.failure_rate == 0


def test_one_copy_of_6_qubits_on_the_noiseless_willow():
    circuit = ref.chain(QUBITS)
    collector = css.ShadowCollector(circuit, 1, device="willow_pink", seed=1)
    sampler = ref.noiseless(simulator=qsimcirq.QSimSimulator(seed=1))
    shadow = collector.collect(sampler, 3000, shots_per_setting=100)
    ref.assert_near(shadow.fidelity(circuit), 1, max_error=0.1)


def test_two_copies_of_3_qubits_on_the_noiseless_willow():
    circuit = ref.chain(QUBITS[:3])
    collector = css.ShadowCollector(circuit, 2, device="willow_pink", seed=1)
    sampler = ref.noiseless(simulator=qsimcirq.QSimSimulator(seed=1))
    assert_fidelity_and_purity(
        collector.collect(sampler, 2000, shots_per_setting=100), circuit, 0.1
    )


def test_two_copies_of_a_mixed_state_of_3_qubits_on_qsim_with_a_checkpoint(tmp_path):
    circuit, path = ref.chain(QUBITS[:4]), tmp_path / "run"
    for seed, shots in ((1, 1000), (2, 3000)):
        collector = css.ShadowCollector(circuit, 2, system=QUBITS[:3], qubits_only=True, seed=1)
        sampler = qsimcirq.QSimSimulator(seed=seed)
        shadow = collector.collect(sampler, shots, shots_per_setting=100, checkpoint=path)
    assert len(set(shadow.settings)) == 30
    assert_fidelity_and_purity(shadow, circuit, 0.05)
    assert collector.resources().qubits <= 5 * 3 + 2


@pytest.mark.parametrize("copies", [1, 2])
def test_results_decode_elsewhere_and_a_calibration_fits(copies):
    circuit, sampler = ref.chain(QUBITS[:3]), qsimcirq.QSimSimulator(seed=1)
    first, second = (css.ShadowCollector(circuit, copies, qubits_only=True, seed=s) for s in (1, 2))
    results = sampler.run_sweep(first.circuit, first.settings(40), 100)
    shadow = second.decode(cirq.read_json(json_text=cirq.to_json(results)))
    assert shadow == first.decode(results)
    calibration = second.calibrate(sampler, 8000, shots_per_setting=100)
    ref.assert_near(calibration.orthogonal, 1, max_error=0.15)
    ref.assert_near(shadow.calibrated(calibration).fidelity(circuit), 1, max_error=0.2)


def test_a_register_is_a_block():
    circuit = ref.chain(QUBITS[:4])
    collector = css.ShadowCollector(circuit, 2, blocks=3, qubits_only=True, seed=1)
    shadow = collector.collect(qsimcirq.QSimSimulator(seed=1), 3000, shots_per_setting=100)
    assert_fidelity_and_purity(shadow, circuit, 0.15)
    assert_fidelity_and_purity(shadow.block(0), circuit, 0.1)


@pytest.mark.parametrize(
    ("width", "copies", "options"),
    [
        (5, 3, {"qubits_only": True}),
        (3, 2, {"qubits_only": True, "twirl": False}),
        (60, 1, {"qubits_only": True}),
        (24, 2, {"device": "willow_pink"}),
    ],
)
def test_what_does_not_compile_or_fit_is_refused_with_its_cost(width, copies, options):
    circuit = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(width)))
    with pytest.raises(css.SizeError, match=r"\d.*What fits instead.*blocks=1"):
        css.ShadowCollector(circuit, copies, **options).collect(cirq.Simulator(), 1)
