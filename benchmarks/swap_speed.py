"""Swap tests of 100 noisy qubits on Stim, to all 99 cut entropies, against a plain script.

Both sides start from a list of gates and end with every entropy and its error. Times are CPU
seconds, the least of interleaved runs.
"""

import functools
import tempfile
from pathlib import Path

import cirq
import numpy as np
import stim
import stimcirq
from common import least_times, verdict

import cirq_schur_shadows as css

QUBITS, SHOTS, ERROR = 100, 100_000, 1e-4
GATES = {"H": cirq.H, "S": cirq.S, "SQRT_X": cirq.X**0.5}


def draw(depth):
    """Return each layer's one-qubit gates, and the first bond of its CZs. Only 8 have those."""
    names = np.random.default_rng(0).choice(list(GATES), (depth, QUBITS))
    return [(row, layer % 2 if layer < 8 else None) for layer, row in enumerate(names)]


def plain(layers):
    circuit = stim.Circuit()
    for first in 0, QUBITS:
        for names, parity in layers:
            for name in GATES:
                circuit.append(name, (first + np.flatnonzero(names == name)).tolist())
            if parity is not None:
                circuit.append("CZ", range(first + parity, first + QUBITS - parity))
            circuit.append("DEPOLARIZE1", range(first, first + QUBITS), ERROR)
    circuit.append("CX", [qubit for one in range(QUBITS) for qubit in (one, one + QUBITS)])
    circuit.append("H", range(QUBITS))
    circuit.append("M", range(2 * QUBITS))
    bits = circuit.compile_sampler().sample(SHOTS)
    odd = np.logical_xor.accumulate(bits[:, :QUBITS] & bits[:, QUBITS:], axis=1)
    purities = 1 - 2 * odd[:, :-1].mean(axis=0)
    return -np.log(purities), np.sqrt((1 - purities**2) / SHOTS) / purities


def collect(layers):
    qubits, moments = cirq.LineQubit.range(QUBITS), []
    for names, parity in layers:
        moments.append(cirq.Moment(GATES[name](qubit) for name, qubit in zip(names, qubits)))
        if parity is not None:
            moments.append(cirq.Moment(map(cirq.CZ, qubits[parity::2], qubits[parity + 1 :: 2])))
        moments.append(cirq.Moment(cirq.depolarize(ERROR).on_each(qubits)))
    collector = css.ShadowCollector(cirq.Circuit(moments), 2, blocks=1, swap_test=True)
    return collector.collect(stimcirq.StimSampler(), SHOTS, progress=False)


def ours(layers):
    shadow = collect(layers)
    found = [shadow.renyi_entropy(shadow.system[:cut]) for cut in range(1, QUBITS)]
    return np.array([(each.value, each.std_error) for each in found]).T


def against_stim(depth):
    layers = draw(depth)
    (expected, error), (found, _) = plain(layers), ours(layers)
    assert (np.abs(found - expected) <= 7 * error + 1e-3).all()
    theirs, own = least_times([functools.partial(run, layers) for run in (plain, ours)], 3)
    print(
        f"{depth} layers: {own:.2f} s against {theirs:.2f} s, {own / theirs:.1f} times "
        f"{verdict(own < 3 * theirs)}"
    )


def record():
    with tempfile.TemporaryDirectory() as folder:
        collect(draw(8)).save(path := Path(folder) / "shadow.npz")
        size = path.stat().st_size / (QUBITS * SHOTS)
    print(f"A file takes {size:.2f} bytes per qubit and shot {verdict(size <= 1)}")

    def one_purity(qubits, shots):
        x_bits = np.random.default_rng(0).integers(2, size=(shots, qubits), dtype=np.uint8)
        z_bits = np.random.default_rng(1).integers(2, size=(shots, qubits), dtype=np.uint8)
        shadow = css.Shadow.from_bell_measurements(x_bits, z_bits)
        return lambda: [shadow.purity() for _ in range(20)]

    sizes = (QUBITS, SHOTS), (4 * QUBITS, SHOTS), (QUBITS, 4 * SHOTS)
    base, wider, longer = least_times([one_purity(*size) for size in sizes], 3)
    print(
        f"One purity takes {50 * base:.1f} ms: {wider / base:.1f} times that for 4 times the "
        f"qubits, and {longer / base:.1f} times for 4 times the shots"
    )


if __name__ == "__main__":
    against_stim(8)
    against_stim(40)
    record()
