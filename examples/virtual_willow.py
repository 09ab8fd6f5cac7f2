"""A QASM circuit on Google's noisy virtual Willow, calibrated. It needs cirq-google and ply."""

import cirq
import cirq_google
import matplotlib.pyplot as plt
from cirq.contrib.qasm_import import circuit_from_qasm

import cirq_schur_shadows as css

QASM = """
OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
creg c[2];
ry(1.1) q[0];
cx q[0], q[1];
t q[1];
measure q -> c;
"""


def main(shots=40_000, shots_per_setting=400, figure="virtual_willow.png"):
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=1
    )
    processor = engine.get_processor("willow_pink")

    # A warning says that the state is the one before the final measurements.
    circuit = circuit_from_qasm(QASM)
    collector = css.ShadowCollector(
        circuit,
        copies=2,
        blocks=1,
        device=processor.get_device(),
        device_errors=cirq_google.engine.load_device_noise_properties("willow_pink"),
        seed=1,
    )
    print(collector.resources())

    sampler, sizes = processor.get_sampler(), {"shots_per_setting": shots_per_setting}
    raw = collector.collect(sampler, shots, **sizes)
    shadow = raw.calibrated(collector.calibrate(sampler, shots, **sizes))
    print(f"Purity: raw {raw.purity()}, calibrated {shadow.purity()}")

    words = ("ZI", "IZ", "ZZ", "XX", "XY", "YY")
    strings = [cirq.DensePauliString(word).on(*collector.system) for word in words]
    ideal = cirq.Simulator().simulate_expectation_values(
        cirq.drop_terminal_measurements(circuit), strings
    )
    found = shadow.estimate_many(strings)

    _, axes = plt.subplots()
    places = range(len(words))
    axes.plot(places, [value.real for value in ideal], "k_", markersize=25, label="without noise")
    raw.estimate_many(strings).plot(axes, x=places, label="raw")
    found.plot(axes, x=places, label="calibrated")
    axes.set(xticks=places, xticklabels=words, ylabel="Expectation value")
    axes.legend()
    plt.savefig(figure)
    return list(zip(found, ideal))


if __name__ == "__main__":
    main()
