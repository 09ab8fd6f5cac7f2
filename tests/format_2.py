"""The runs behind tests/data/format_2, which hold what users saved with format 2.

`python -m tests.format_2 FOLDER` writes them. Run it only with the package at commit 971fd72.
"""

import contextlib
import json
import sys
from pathlib import Path

import cirq
import sympy

import cirq_schur_shadows as css
from tests import references as ref

FOLDER = Path(__file__).parent / "data" / "format_2"
SIZES = {"shots_per_setting": 4, "shots_per_job": 20}
SHOTS, SAVED_SHOTS = 80, 40

a, b, c = cirq.LineQubit.range(3)
qutrit = cirq.LineQid(3, 3)
TWO, THREE = ref.chain([a, b]), ref.chain([a, b, c])
FOUR, SEVEN = (ref.chain(cirq.LineQubit.range(size)) for size in (4, 7))
UNEVEN = TWO + cirq.XPowGate(dimension=3)(qutrit) ** 0.7
ONE = cirq.Circuit(cirq.rx(-1.0)(a), cirq.T(a))
SWEPT, SWEEP = TWO + cirq.rx(sympy.Symbol("t"))(a), cirq.Points("t", [0.3, 1.1])
QUBITS, WILLOW = {"qubits_only": True}, {"device": "willow_pink"}

# The name of each collector's circuit, its preparation, its copies and its other arguments.
RUNS = {
    "pauli": ("pauli", THREE, 1, {"blocks": 1}),
    "fixed_blocks": ("pauli", TWO, 2, {"blocks": 1}),
    "uneven_blocks": ("stages+stages", UNEVEN, 2, {"blocks": [[qutrit], [b, a]]}),
    "one_block": ("tilted", THREE, 1, {"blocks": 3, **QUBITS}),
    "stabilizer_blocks": ("stabilizer+pauli", FOUR, 1, {"blocks": 3, **QUBITS}),
    "device_blocks": ("pauli", TWO, 2, {"blocks": 1, **WILLOW}),
    "device_three_copies": ("fitted", ONE, 3, WILLOW),
    "device_four_copies": ("fitted", ONE, 4, WILLOW),
    "device_two_qubits": ("fitted", TWO, 2, WILLOW),
    "one_register": ("tilted", THREE, 1, QUBITS),
    "two_registers": ("hash", THREE, 2, QUBITS),
    "spin": ("spin", ONE, 5, QUBITS),
    "fixed_spin": ("fixedspin", ONE, 3, {"twirl": False, **QUBITS}),
    "orbits": ("orbits", ONE, 2, QUBITS),
    "fitted_blocks": ("fitted+fitted", UNEVEN, 2, {"blocks": [[qutrit], [b, a]], **QUBITS}),
    "basis": ("basis", TWO, 1, QUBITS),
    "scrambled": ("scrambled", SEVEN, 1, {}),
    "stages": ("stages", TWO, 2, {"twirl": True}),
    "fixed_stages": ("stages", ONE, 3, {"twirl": False}),
}


def collector(name):
    _, preparation, copies, options = RUNS.get(name, ("", SWEPT, 2, {"blocks": 1, **QUBITS}))
    return css.ShadowCollector(preparation, copies, seed=1, **options)


def numbers(shadow):
    """Return what must not change: each shot's estimates, in each block."""
    found = []
    for block in map(shadow.block, range(len(shadow.blocks))):
        # A fixed circuit biases the orthogonal estimator, except for a qubit.
        estimator = "orthogonal" if block.sources[0].twirled or block.dimension == 2 else "rows"
        found.append(block.samples(ref.random_observable(block.dimension, 1), estimator=estimator))
    return [values.round(10).tolist() for values in found]


def write(folder):
    expected, results = {}, {}
    for name in RUNS:
        made, path = collector(name), folder / f"{name}.run"
        with contextlib.suppress(css.CollectionError):
            made.collect(ref.Recording(2), SHOTS, checkpoint=path, **SIZES)
        sweep = made.settings(2) if made.twirled else None
        results[name] = cirq.Simulator(seed=2).run_sweep(made.circuit, sweep, 8)
        expected[name] = [numbers(s) for s in (css.Shadow.load(path), made.decode(results[name]))]

    made, sampler = collector("sweep"), cirq.Simulator(seed=2)
    shadows = made.collect_sweep(sampler, SWEEP, 20, checkpoint=folder / "sweep.run", **SIZES)
    calibrated = shadows[0].calibrated(made.calibrate(sampler, 4000, shots_per_setting=50))
    calibrated.save(folder / "calibrated.npz")
    expected |= {"sweep": list(map(numbers, shadows)), "calibrated": numbers(calibrated)}
    expected["purity"] = calibrated.purity().value
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
    cirq.to_json_gzip(results, folder / "raw.json.gz", indent=None)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
