"""Bias and calibrated error on the noisy virtual Willow, for 1 to 4 copies of one qubit.

Usage: hardware_noise.py [copies ...]
"""

import sys

import cirq
import cirq_google
import numpy as np
import qsimcirq
from common import verdict

import cirq_schur_shadows as css

# Shots, simulator and shots per setting. Four copies take 13 qubits: too many for a density matrix.
RUNS = {
    1: (100_000, cirq.DensityMatrixSimulator, None),
    2: (100_000, cirq.DensityMatrixSimulator, None),
    3: (40_000, cirq.DensityMatrixSimulator, 200),
    4: (10_000, qsimcirq.QSimSimulator, 50),
}


def prepared_y(circuit):
    """Return ⟨Y⟩ of the average copy as the noisy device prepares it, just before the twirl."""
    twirl = next(index for index, moment in enumerate(circuit) if cirq.is_parameterized(moment))
    properties = cirq_google.engine.load_device_noise_properties("willow_pink")
    simulator = cirq.DensityMatrixSimulator(
        noise=cirq_google.NoiseModelFromGoogleNoiseProperties(properties)
    )
    observables = [cirq.Y(qubit) for qubit in circuit[twirl].qubits]
    return np.mean(simulator.simulate_expectation_values(circuit[:twirl], observables)).real


def run(copies, length=0.8):
    """Measure a state whose Bloch vector ideally has this length, along Y."""
    shots, simulator, per_setting = RUNS[copies]
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=simulator, seed=1
    )
    sampler = machine.get_sampler("willow_pink")
    qubit, environment = cirq.LineQubit.range(2)
    prepare = cirq.Circuit(cirq.rx(-np.pi / 2)(qubit))
    if length < 1:
        prepare += [cirq.ry(np.arccos(length))(environment), cirq.CZ(qubit, environment)]
    collector = css.ShadowCollector(prepare, copies, system=qubit, device="willow_pink", seed=1)
    observable, truth = cirq.Y(qubit), prepared_y(collector.circuit)
    options = {"shots_per_setting": per_setting, "progress": False}
    shadow = collector.collect(sampler, shots, **options)
    calibration = collector.calibrate(sampler, shots, **options)
    raw, fixed = shadow.estimate(observable), shadow.calibrated(calibration).estimate(observable)
    # With one shot per setting, and a calibration long enough to add no error of its own.
    per_copy = shadow.samples(observable).std() / calibration.orthogonal.value * copies**0.5
    ideal = css.simulate_shadow(prepare, copies, 200_000, system=qubit, seed=1).samples(observable)
    print(
        f"n={copies}, {shots} shots, {collector.resources().measurement_cz_count} CZ: "
        f"ideal {length}, truth {truth:.4f}, "
        f"raw bias {raw.value - truth:+.3f} ± {raw.std_error:.3f}, "
        f"factor {calibration.orthogonal}, "
        f"calibrated {fixed}, error per copy {per_copy:.2f} "
        f"(noiseless {ideal.std() * copies**0.5:.2f}), impossible {shadow.impossible_rate:.1%}",
        flush=True,
    )
    if copies == 2:
        agrees = abs(fixed.value - truth) < 3 * fixed.std_error
        print(f"  agrees, with an error under 0.015: {verdict(agrees and fixed.std_error < 0.015)}")


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or RUNS):
        run(count)
        if count == 2:
            run(count, length=1)
