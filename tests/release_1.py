"""The runs behind tests/data/release_1, which hold what users saved with format 1.

`python -m tests.release_1 FOLDER` writes them. Run it only with the package at commit db59e67.
"""

import json
import sys
from pathlib import Path

import cirq
import cirq_google
import numpy as np

import cirq_schur_shadows as css
from tests import references as ref

FOLDER = Path(__file__).parent / "data" / "release_1"
SHOTS, SAVED_SHOTS, PER_SETTING = 160, 80, 4

a, b, env = cirq.LineQubit.range(3)
qutrit = cirq.LineQid(0, 3)
ONE = cirq.Circuit(cirq.rx(-1.0)(a), cirq.T(a), cirq.ry(0.7)(env), cirq.CZ(a, env))
TWO = cirq.Circuit(cirq.rx(0.9)(a), cirq.CNOT(a, b), cirq.ry(0.5)(b), cirq.T(b))
THREE_LEVELS = cirq.Circuit(cirq.XPowGate(dimension=3)(qutrit) ** 0.7)
FED_FORWARD = cirq.Circuit(
    cirq.ry(1.0)(b), cirq.measure(b, key="m"), cirq.rx(2.0)(a).with_classical_controls("m")
)
POPULATION = [cirq.Circuit(cirq.rx(0.4 * step)(a)) for step in range(4)]
WILLOW = {"device": "willow_pink"}

# The preparation, the copies and the other arguments of each collector.
RUNS = {
    "qudit_fixed": (THREE_LEVELS, 2, {"twirl": False}),
    "qudit_twirled": (TWO, 2, {"twirl": True}),
    "qudit_fed_forward": (FED_FORWARD, 2, {"system": a, "twirl": True}),
    "qudit_population": (POPULATION, 2, {"twirl": True}),
    "compiled_fixed": (ONE, 2, {"system": a, "qubits_only": True, "twirl": False}),
    "compiled_three_copies": (ONE, 3, {"system": a, "qubits_only": True}),
    "compiled_qutrit": (THREE_LEVELS, 2, {"qubits_only": True}),
    "compiled_single_copy": (TWO, 1, {"qubits_only": True}),
    "device_two_copies": (ONE, 2, {"system": a, **WILLOW}),
    "device_four_copies": (POPULATION[2], 4, WILLOW),
    "device_two_qubits": (TWO, 2, WILLOW),
    "device_placed": (ONE, 3, {"system": a, "device_errors": "median", **WILLOW}),
}


def collector(name, **changes):
    preparation, copies, options = RUNS[name]
    options = {"seed": 1, **options, **changes}
    if options.get("device_errors") == "median":
        options["device_errors"] = cirq_google.engine.load_median_device_calibration("willow_pink")
    return css.ShadowCollector(preparation, copies, **options)


def numbers(shadow):
    """Return what must not change: each shot's estimates, by both estimators."""
    observable = ref.random_observable(shadow.dimension, 1)
    # The files' "auto" is what that name chose in release 1.
    unbiased = shadow.dimension == 2 or all(s.continuous for s in shadow.sources)
    names = {"auto": "orthogonal" if unbiased else "rows", "rows": "rows"}
    found = {key: shadow.samples(observable, estimator=names[key]).tolist() for key in names}
    estimate = shadow.estimate(observable, estimator=names["auto"])
    return found | {"estimate": [estimate.value, estimate.std_error]}


def write(folder):
    expected, results, circuits = {}, {}, {}
    for name in RUNS:
        made, sampler = collector(name), cirq.Simulator(seed=2)
        options = {"shots_per_setting": PER_SETTING}
        shadow = made.collect(sampler, SAVED_SHOTS, checkpoint=folder / f"{name}.npz", **options)
        sweeps = [made.settings(3) if made.twirled else None for _ in made.circuits]
        results[name] = sampler.run_batch(made.circuits, sweeps, 4 if made.twirled else 70)
        expected[name], expected[f"{name} results"] = map(
            numbers, (shadow, made.decode(results[name]))
        )
        if name in ("qudit_twirled", "device_two_copies"):
            circuits[name] = made.circuit
            path = folder / f"{name}_calibration.npz"
            calibration = made.calibrate(sampler, 240, checkpoint=path, **options)
            shadow.calibrated(calibration).save(folder / f"{name}_calibrated.npz")
            expected[f"{name}_calibrated"] = numbers(shadow.calibrated(calibration))
    simulated = css.simulate_shadow(TWO, 5, 30, seed=1)
    merged = simulated + css.Shadow.load(folder / "qudit_twirled_calibrated.npz")
    for name, shadow in (("simulated", simulated), ("merged", merged)):
        shadow.save(folder / f"{name}.npz")
        expected[name] = numbers(shadow)
    write_sorted(folder)
    cirq.to_json_gzip({"results": results, "circuits": circuits}, folder / "raw.json.gz")
    rounded = {
        key: {k: np.round(v, 10).tolist() for k, v in e.items()} for key, e in expected.items()
    }
    (folder / "expected.json").write_text(json.dumps(rounded, separators=(",", ":")) + "\n")


def write_sorted(folder):
    """qsim sorts each job's shots, so these two jobs begin alike and got the same labels."""
    import qsimcirq

    preparation = cirq.Circuit(cirq.ry(0.8)(env), cirq.CNOT(env, a), cirq.rx(1)(a))
    made = css.ShadowCollector(preparation, 2, system=a, qubits_only=True, twirl=False)
    made.collect(qsimcirq.QSimSimulator(seed=1), 4000, shots_per_job=2000).save(
        path := folder / "sorted_by_qsim.npz"
    )
    # Only to keep the fixture small. The arrays are as saved.
    with np.load(path) as saved:
        arrays = dict(saved)
    np.savez_compressed(path, **arrays)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
