import cirq
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from tests import references as ref

a, b = cirq.LineQubit.range(2)
t = sympy.Symbol("t")
ANGLES = [0.3, 1.2, 2.5]
SWEEP = cirq.Points("t", ANGLES)


def rotating(symbol=t):
    return cirq.Circuit(cirq.rx(-symbol)(a), cirq.CZ(a, b) ** (symbol / 3))


@pytest.mark.parametrize(
    "options",
    [
        {"system": a},
        {"system": a, "twirl": True},
        {"blocks": 1, "qubits_only": True},
        {"blocks": 1, "device": "willow_pink"},
    ],
)
def test_each_point_has_its_own_state(options):
    collector, reports = css.ShadowCollector(rotating(), 2, seed=1, **options), []
    sampler = ref.noiseless() if "device" in options else cirq.Simulator(seed=1)
    shadows = collector.collect_sweep(
        sampler, SWEEP, 1000, shots_per_setting=50, progress=lambda *report: reports.append(report)
    )
    for shadow, angle in zip(shadows, ANGLES, strict=True):
        ref.assert_near(shadow.estimate(cirq.Y(a)), np.sin(angle))
    assert reports[-1] == (3000, 3000)
    assert len({shadow.sources[0].preparation for shadow in shadows}) == 3
    assert set(shadows[0].settings).isdisjoint(shadows[1].settings)


@pytest.mark.parametrize("options", [{}, {"qubits_only": True}, {"blocks": 1}])
def test_symbols_never_collide_with_the_twirls(options):
    options |= {"twirl": True, "seed": 1}
    ours = css.ShadowCollector(rotating(1.0), 2, **options).settings(1).keys
    names = [ours[0], f"user_{ours[0]}", *ours[-1:0:-1][:1], "θ <b>"]
    circuit = rotating(sum(map(sympy.Symbol, names)))
    (shadow,) = css.ShadowCollector(circuit, 2, **options).collect_sweep(
        cirq.Simulator(seed=1), dict.fromkeys(names, 1 / len(names)), 1000, shots_per_setting=40
    )
    ref.assert_near(shadow.estimate(cirq.Y(a)), np.sin(1.0))


def test_ordinary_forms_of_a_sweep_give_the_same_shadows():
    def run(params):
        collector = css.ShadowCollector(rotating(), 2, system=a, seed=1)
        return collector.collect_sweep(cirq.Simulator(seed=1), params, 20)

    expected = run(cirq.Linspace("t", 1, 2, 2))
    assert run([{t: 1}, {"t": np.float32(2)}]) == expected
    assert run([cirq.ParamResolver({"t": 1.0}), {"t": 2 * sympy.Symbol("u"), "u": 1}]) == expected
    assert run([]) == []
    first, second = run(cirq.Points("t", [1, 1]))
    assert first != second
    assert len((first + second).sources) == 1


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, r"no value .*\['t'\]"),
        ({"t": 1, "u": 2}, r"\['u'\], which the preparation does not use"),
        ({"t": np.nan}, "'t' needs a finite real"),
        ({"t": 1j}, "'t' needs a finite real"),
        ({"t": sympy.Symbol("u")}, "'t' needs a finite real"),
    ],
)
def test_a_missing_or_unused_symbol_is_named(params, message):
    with pytest.raises(ValueError, match=message):
        css.ShadowCollector(rotating(), 2, system=a).collect_sweep(cirq.Simulator(), params, 9)


def test_collect_names_the_symbols_and_the_way_to_give_them_values():
    with pytest.raises(ValueError, match=r"\['t'\].*resolve_parameters.*collect_sweep"):
        css.ShadowCollector(rotating(), 2).collect(cirq.Simulator(), 9)


def test_a_sweep_resumes_and_grows(tmp_path):
    def run(sampler, params, shots=200):
        collector = css.ShadowCollector(rotating(), 2, blocks=1, twirl=True, seed=1)
        sizes = {"shots_per_setting": 20, "shots_per_job": 100}
        return collector.collect_sweep(sampler, params, shots, checkpoint=tmp_path / "s", **sizes)

    with pytest.raises(css.CollectionError, match="shadows") as caught:
        run(ref.Recording(3), SWEEP[:2])
    assert list(map(len, caught.value.shadows)) == [200, 100]
    sampler = ref.Recording()
    sampler.inner = cirq.Simulator(seed=4)
    shadows = run(sampler, cirq.Points("t", ANGLES[::-1]))
    assert sum(sampler.sweeps) == 300
    assert shadows[2] == caught.value.shadows[0]
    assert len({label for shadow in shadows for label in shadow.settings}) == 30
    assert run(ref.Recording(0), SWEEP) == shadows[::-1]
    with pytest.raises(ValueError, match="other points"):
        run(sampler, SWEEP[:1])
    with pytest.raises(ValueError, match="collect_sweep"):
        css.Shadow.load(tmp_path / "s")


def test_one_calibration_fits_all_points_and_raw_results_decode_by_point():
    collector = css.ShadowCollector(rotating(), 2, blocks=1, qubits_only=True, seed=1)
    sampler, sizes = cirq.Simulator(seed=1), {"shots_per_setting": 50}
    calibration = collector.calibrate(sampler, 1000, **sizes)
    for shadow in collector.collect_sweep(sampler, SWEEP, 500, **sizes):
        ref.assert_near(shadow.calibrated(calibration).purity(), 1)
    results = sampler.run_sweep(collector.circuit, SWEEP * collector.settings(10), 50)
    decoded = collector.decode(results[20:])
    assert decoded.sources == shadow.sources
    ref.assert_near(decoded.estimate(cirq.Y(a)), np.sin(ANGLES[2]))
    with pytest.raises(ValueError, match="several points"):
        collector.decode(results)


def test_a_swept_wait_is_calibrated_with_a_warning_or_point_by_point():
    circuit = cirq.Circuit(cirq.X(a), cirq.wait(a, nanos=sympy.Symbol("t")))
    collector = css.ShadowCollector(circuit, 2, device="willow_pink", seed=1)
    sampler, sizes = ref.willow(), {"shots": 2000, "shots_per_setting": 100}
    short, long = collector.collect_sweep(sampler, cirq.Points("t", [10, 50_000]), **sizes)
    with pytest.warns(UserWarning, match=r"waits depend on \['t'\]"):
        calibration = collector.calibrate(sampler, **sizes)
    ref.assert_near(short.calibrated(calibration).estimate(cirq.Z(a)), -1)

    resolved = cirq.resolve_parameters(circuit, {"t": 50_000})
    own = css.ShadowCollector(resolved, 2, device="willow_pink", seed=2)
    shadow = long.calibrated(own.calibrate(sampler, shadow=long, **sizes))
    assert shadow.estimate(cirq.Z(a)).interval(0.999)[0] > -0.5
