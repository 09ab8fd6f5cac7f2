"""The CZ error below which two copies of a register beat single copies.

If every faulty CZ spoils its shot, N gates of Pauli error p shrink estimates by (1 − p)^N. The two
methods then tie at p = ln(e₁/e₂)/(N₂ − N₁), where e is the noiseless error per copy. A noisy
simulation of three qubits checks that estimate.
"""

import cirq
import numpy as np
import qsimcirq
from common import all_paulis, error_per_copy, mixture, random_paulis

import cirq_schur_shadows as css


class NoisyCZ(cirq.Sampler):
    """Follows each CZ with a two-qubit Pauli error."""

    def __init__(self, error):
        self._noise, self._inner = cirq.depolarize(error, 2), qsimcirq.QSimSimulator(seed=1)

    def run_sweep(self, program, params, repetitions=1):
        moments = []
        for moment in program:
            errors = [self._noise(*op.qubits) for op in moment if op.gate == cirq.CZ]
            moments += [moment, cirq.Moment(errors)]
        return self._inner.run_sweep(cirq.Circuit(moments), params, repetitions)


def threshold(width, **target):
    qubits = cirq.LineQubit.range(width)
    state, strings = mixture(2**width, [1]), random_paulis(qubits, width, 30)
    one, two = (
        error_per_copy(css.simulate_shadow(state, n, 20_000, system=qubits, seed=1), strings)
        for n in (1, 2)
    )
    few, many = (
        css.ShadowCollector(cirq.Circuit(), n, system=qubits, **target).resources().cz_count
        for n in (1, 2)
    )
    error = np.log(one / two) / (many - few)
    print(
        f"{width} qubits, {target}: {few} and {many} CZ, errors per copy {one:.2f} and {two:.2f}, "
        f"tie at {error:.4%}",
        flush=True,
    )
    return error


def check(error):
    qubits = cirq.LineQubit.range(3)
    prepare = cirq.Circuit(cirq.rx(0.4 + qubit.x)(qubit) for qubit in qubits)
    found = []
    for copies, per_setting in ((1, 50), (2, 100)):
        collector = css.ShadowCollector(prepare, copies, qubits_only=True, seed=1)
        options = {"shots": 60_000, "shots_per_setting": per_setting, "progress": False}
        sampler = NoisyCZ(error)
        shadow = collector.collect(sampler, **options)
        calibration = collector.calibrate(sampler, **options)
        found.append(error_per_copy(shadow.calibrated(calibration), all_paulis(qubits)))
        print(f"  at {error:.4%}, {copies} copies: {found[-1]:.2f}; {calibration}", flush=True)


if __name__ == "__main__":
    ties = {width: threshold(width, qubits_only=True) for width in (3, 4, 6, 10)}
    for width in (3, 4, 6):
        threshold(width, device="willow_pink")
    for share in (0.5, 1):
        check(share * ties[3])
