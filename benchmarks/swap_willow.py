"""Swap tests on Willow: a chain's size against Cirq's router, and the bias of a purity.

Usage: swap_willow.py [chains] [bias]
"""

import sys

import cirq
import cirq_google
import numpy as np
import qsimcirq
from common import verdict

import cirq_schur_shadows as css
from cirq_schur_shadows.hardware.resources import cz_count
from cirq_schur_shadows.synthesis.tools.layers import layers
from cirq_schur_shadows.synthesis.tools.native import NativeGates

DEVICE = cirq_google.engine.create_device_from_processor_id("willow_pink")
ERRORS = cirq_google.engine.load_device_noise_properties("willow_pink")


def brickwork(length, depth):
    qubits, rng, moments = cirq.LineQubit.range(length), np.random.default_rng(0), []
    for layer in range(depth):
        gates = (
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
            for x, z, axis in rng.uniform(0.2, 0.8, (length, 3))
        )
        moments.append(cirq.Moment(gate(qubit) for gate, qubit in zip(gates, qubits)))
        moments.append(
            cirq.Moment(map(cirq.CZ, qubits[layer % 2 :: 2], qubits[layer % 2 + 1 :: 2]))
        )
    return cirq.Circuit(moments)


def by_cirq(prepare):
    """Route the same shot with RouteCQC. Its gates are then merged and scheduled as ours are."""
    circuit = css.ShadowCollector(prepare, 2, swap_test=True).circuit[:-1]
    routed = cirq.RouteCQC(DEVICE.metadata.nx_graph)(circuit)
    merged = cirq.Circuit(
        layers(NativeGates(DEVICE.metadata.gateset).merge(routed.all_operations()))
    )
    return cz_count(circuit), cz_count(merged), len(merged) + 1


def chains():
    for depth in 2, 8:
        for length in 13, 20, 30, 50:
            prepare = brickwork(length, depth)
            ours = css.ShadowCollector(prepare, 2, swap_test=True, device=DEVICE).resources()
            least, their_cz, their_depth = by_cirq(prepare)
            beaten = ours.cz_count < their_cz and ours.depth < their_depth
            print(
                f"{length} qubits, {depth} layers, {least} CZ unrouted: {ours.cz_count} CZ in "
                f"{ours.depth} moments, against {their_cz} in {their_depth} "
                f"{verdict(beaten and (length > 13 or ours.cz_count == least))}",
                flush=True,
            )


def prepared_overlap(collector):
    """Return tr(ρσ) of the two copies as the noisy device prepares them, before any measurement."""
    program = collector._program
    start = program.placed.layout.start
    held = [start[qubit] for copy in program.scheme.homes for (qubit,) in copy]
    assert program.prepared[0].all_qubits() == set(held)
    noise = cirq_google.NoiseModelFromGoogleNoiseProperties(ERRORS)
    simulator = cirq.DensityMatrixSimulator(noise=noise, dtype=np.complex128)
    state = simulator.simulate(program.prepared[0], qubit_order=held).final_density_matrix
    return np.einsum("abba", state.reshape((2 ** len(collector.system),) * 4)).real


def noisy(simulator):
    machine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=simulator, seed=1
    )
    return machine.get_sampler("willow_pink")


def bias():
    prepare, placed = brickwork(4, 2), {"device": DEVICE, "device_errors": ERRORS, "seed": 1}

    # With ancillas there are twelve qubits, which is too many for a density matrix.
    blocks = css.ShadowCollector(prepare, 2, blocks=1, twirl=False, **placed)
    truth = prepared_overlap(blocks)
    before = blocks.collect(noisy(qsimcirq.QSimSimulator), 10_000, progress=False).purity() - truth
    print(f"4 CZ per qubit: purity {truth:.4f}, bias {before}", flush=True)

    collector = css.ShadowCollector(prepare, 2, swap_test=True, **placed)
    sampler, truth = noisy(cirq.DensityMatrixSimulator), prepared_overlap(collector)
    sizes = {"shots": 90_000, "shots_per_setting": 1000, "progress": False}
    shadow = collector.collect(sampler, **sizes)
    raw = shadow.purity() - truth
    fixed = shadow.calibrated(collector.calibrate(sampler, **sizes)).purity() - truth
    print(
        f"Swap test: purity {truth:.4f}, bias {raw} {verdict(abs(raw.value) < abs(before.value))}"
    )
    print(f"Calibrated: bias {fixed} {verdict(fixed.interval()[0] < 0 < fixed.interval()[1])}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("chains", "bias"):
        {"chains": chains, "bias": bias}[part]()
