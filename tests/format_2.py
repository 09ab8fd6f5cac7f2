"""The runs behind tests/data/format_2. `python -m tests.format_2 FOLDER` wrote that folder.

It is never written again: later code must read it.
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
UNEVEN = TWO + cirq.XPowGate(dimension=3)(qutrit) ** 0.7
ONE = cirq.Circuit(cirq.rx(-1.0)(a), cirq.T(a))
SWEPT, SWEEP = TWO + cirq.rx(sympy.Symbol("t"))(a), cirq.Points("t", [0.3, 1.1])
QUBITS, WILLOW = {"qubits_only": True}, {"device": "willow_pink"}

# The preparation, the copies and the other arguments of each collector.
RUNS = {
    "pauli": (THREE, 1, {"blocks": 1}),
    "fixed_blocks": (TWO, 2, {"blocks": 1}),
    "uneven_blocks": (UNEVEN, 2, {"blocks": [[qutrit], [b, a]]}),
    "stabilizer_blocks": (THREE, 1, {"blocks": 3, **QUBITS}),
    "device_blocks": (TWO, 2, {"blocks": 1, **WILLOW}),
    "device_three_copies": (ONE, 3, WILLOW),
    "device_four_copies": (ONE, 4, WILLOW),
    "device_two_qubits": (TWO, 2, WILLOW),
    "one_register": (THREE, 1, QUBITS),
    "two_registers": (THREE, 2, QUBITS),
}


def collector(name):
    preparation, copies, options = RUNS.get(name, (SWEPT, 2, {"blocks": 1, **QUBITS}))
    return css.ShadowCollector(preparation, copies, seed=1, **options)


def numbers(shadow):
    """Return what must not change: each shot's estimates, in each block."""
    blocks = map(shadow.block, range(len(shadow.blocks)))
    found = [each.samples(ref.random_observable(each.dimension, 1)) for each in blocks]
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
