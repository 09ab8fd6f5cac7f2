"""A calibrated run on Google's noisy virtual Willow processor. It needs cirq-google."""

import cirq
import cirq_google
import numpy as np

import cirq_schur_shadows as css


def main(shots=50_000, shots_per_setting=None):
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=1
    )
    sampler = engine.get_sampler("willow_pink")

    qubit = cirq.LineQubit(0)
    collector = css.ShadowCollector(
        cirq.Circuit(cirq.rx(-1.2)(qubit)),
        copies=2,
        device=engine.get_processor("willow_pink").get_device(),
        device_errors=cirq_google.engine.load_device_noise_properties("willow_pink"),
        seed=1,
    )
    print(collector.resources())

    shadow = collector.collect(sampler, shots, shots_per_setting=shots_per_setting)
    calibration = collector.calibrate(sampler, shots, shots_per_setting=shots_per_setting)
    estimate = shadow.calibrated(calibration).estimate(cirq.Y(qubit))
    print(calibration)
    print(
        f"Y: raw {shadow.estimate(cirq.Y(qubit))}, calibrated {estimate}, ideal {np.sin(1.2):.3f}"
    )
    return [(estimate, np.sin(1.2))]


if __name__ == "__main__":
    main()
