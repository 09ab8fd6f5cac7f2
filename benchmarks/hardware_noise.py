"""The calibrated error per copy on the noisy virtual Willow, placed with its errors.

Usage: hardware_noise.py [pure] [mixed] [purity]
"""

import sys

import cirq
import cirq_google
import numpy as np
import qsimcirq
from common import all_paulis, error_per_copy, verdict

import cirq_schur_shadows as css

ERRORS = cirq_google.engine.load_device_noise_properties("willow_pink")
WILLOW = {"device": "willow_pink", "device_errors": ERRORS, "seed": 1}
# Above this many qubits, trajectories are quicker than a density matrix.
MAX_DENSE = 8

a, b, environment = cirq.LineQubit.range(3)
QUBIT = cirq.Circuit(cirq.rx(-1.0)(a), cirq.T(a))
PAIR = QUBIT + cirq.Circuit(cirq.ry(1.2)(b), cirq.CZ(a, b), cirq.rx(0.5)(b))
DEPHASING = cirq.Circuit(cirq.ry(0.8)(environment), cirq.CZ(a, environment))
# The preparation, its system and the copies to try.
CASES = {
    "pure": [(QUBIT, [a], (1, 2, 3, 4)), (PAIR, [a, b], (1, 2))],
    "mixed": [(QUBIT + DEPHASING, [a], (1, 2, 3)), (PAIR + DEPHASING, [a, b], (1, 2))],
}


def sampler_for(collector):
    dense = collector.resources().qubits <= MAX_DENSE
    simulator = cirq.DensityMatrixSimulator if dense else qsimcirq.QSimSimulator
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=simulator, seed=1
    )
    return machine.get_sampler("willow_pink"), dense


def measure(prepare, system, copies):
    """Return the error per copy, averaged over all Pauli strings."""
    collector = css.ShadowCollector(prepare, copies, system=system, **WILLOW)
    sampler, dense = sampler_for(collector)
    # The setting makes most of a single copy's variance, and costs a simulation.
    settings, per_setting = (4000, 50) if copies == 1 else (300, 500 if dense else 100)
    options = {"shots": settings * per_setting, "shots_per_setting": per_setting, "progress": False}
    raw, calibration = (
        collector.collect(sampler, **options),
        collector.calibrate(sampler, **options),
    )
    strings, factor = all_paulis(system), calibration.orthogonal
    error = error_per_copy(raw.calibrated(calibration), strings)
    ideal = css.simulate_shadow(prepare, copies, 200_000, system=system, seed=1)
    print(
        f"  {len(system)} qubits, {copies} copies, {collector.resources().cz_count} CZ: "
        f"factor {factor}, "
        f"error per copy {error:.3f} ± {error * factor.std_error / factor.value:.3f}, noiseless "
        f"{error_per_copy(ideal, strings):.3f}, impossible {raw.impossible_rate:.1%}",
        flush=True,
    )
    return error


def compare(name):
    print(name)
    for prepare, system, counts in CASES[name]:
        single, *joint = (measure(prepare, system, copies) for copies in counts)
        for copies, error in zip(counts[1:], joint):
            gain = 1 - error / single
            target = verdict(gain >= 0.05) * (copies < 4)
            print(f"  {copies} copies are {gain:.1%} below single copies {target}")


def prepared_purity(circuit):
    """Return the copies' mean purity as the noisy device prepares them, just before the twirl."""
    twirl = next(index for index, moment in enumerate(circuit) if cirq.is_parameterized(moment))
    noise = cirq_google.NoiseModelFromGoogleNoiseProperties(ERRORS)
    simulator = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128)
    state = simulator.simulate(circuit[:twirl]).final_density_matrix
    return np.sqrt(np.trace(state @ state).real)


def purity():
    prepare = cirq.Circuit(cirq.rx(-1.0)(a), cirq.ry(2.0)(b))
    collector = css.ShadowCollector(prepare, 2, blocks=1, **WILLOW)
    sampler, _ = sampler_for(collector)
    raw = collector.collect(sampler, 40_000, progress=False)
    fixed = raw.calibrated(collector.calibrate(sampler, 40_000, progress=False)).purity()
    truth = prepared_purity(collector.circuit)
    print(
        f"purity of two blocks: truth {truth:.4f}, raw {raw.purity()}, calibrated {fixed} "
        f"{verdict(abs(fixed.value - truth) < 0.015 and fixed.std_error < 0.01)}"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or (*CASES, "purity"):
        purity() if part == "purity" else compare(part)
