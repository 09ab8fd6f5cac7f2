"""A result carries what made it, no finished job is lost, and replays are named."""

import dataclasses
import shutil
import warnings

import cirq
import cirq_google
import duet
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref
from tests import release_1

a, b = cirq.LineQubit.range(2)
CIRCUIT = cirq.Circuit(cirq.rx(-1.0)(a))
NOISE = cirq_google.engine.load_device_noise_properties("willow_pink")
ROW = cirq.GridQubit.rect(1, 8, top=6, left=2)


def on_willow(circuit=CIRCUIT, copies=2, **options):
    return css.ShadowCollector(circuit, copies, device="willow_pink", seed=1, **options)


def recalibrated(collector):
    """Return error data under which the collector's qubits are the worst."""
    broken = {qubit: [0.3, 0.3] for qubit in collector.circuit.all_qubits()}
    return dataclasses.replace(NOISE, readout_errors=NOISE.readout_errors | broken)


def test_results_from_other_qubits_keep_them_and_fit_no_other_calibration():
    first, sampler = on_willow(device_qubits=ROW[:3]), ref.noiseless()
    results = sampler.run_sweep(first.circuit, first.settings(30), 50)
    with pytest.raises(ValueError, match="other qubits"):
        on_willow(device_qubits=ROW[4:]).decode(results)
    free = on_willow(device_errors=recalibrated(first))
    shadow = free.decode(results)
    assert shadow == first.decode(results)
    assert shadow.sources[0].qubits == tuple(map(str, ROW[:3]))
    assert shadow.job_ids == (results[0].job_id,)
    ref.assert_near(shadow.estimate(cirq.Y(a)), np.sin(1.0))
    with pytest.raises(ValueError, match="other qubits"):
        shadow.calibrated(free.calibrate(sampler, 400, shots_per_setting=20))
    with pytest.raises(ValueError, match="device_qubits and device_errors"):
        free.calibrate(sampler, 400, shadow=shadow)


def test_results_of_format_1_name_no_qubits_and_say_so_when_calibrated():
    collector = release_1.collector("device_placed")
    raw = cirq.read_json_gzip(release_1.FOLDER / "raw.json.gz")["results"]["device_placed"]
    shadow = collector.decode(raw)
    options = {"shadow": shadow, "shots_per_setting": 40}
    calibration = collector.calibrate(cirq.Simulator(seed=1), 800, **options)
    with pytest.warns(UserWarning, match="which qubits"):
        shadow.calibrated(calibration)


def test_results_of_two_preparations_or_of_a_reversed_system_are_refused():
    sampler, pair = cirq.Simulator(seed=1), CIRCUIT + cirq.X(b)
    first, second = (css.ShadowCollector(c, 2, blocks=1) for c in (pair, pair + cirq.T(a)))
    results = [sampler.run(collector.circuit, repetitions=5) for collector in (first, second)]
    with pytest.raises(ValueError, match="several preparations"):
        first.decode(results)
    with pytest.raises(ValueError, match="same system"):
        css.ShadowCollector(pair, 2, blocks=1, system=[b, a]).decode(results[0])


@pytest.mark.parametrize(
    ("circuit", "options"),
    [(CIRCUIT + cirq.amplitude_damp(0.2)(a), {}), (CIRCUIT + cirq.CNOT(a, b), {"blocks": 1})],
)
def test_a_checkpoint_resumes_on_its_own_qubits_after_a_recalibration(circuit, options, tmp_path):
    path, sampler, sizes = tmp_path / "run", ref.noiseless(), {"shots_per_setting": 50}
    first = on_willow(circuit, device_errors=NOISE, **options)
    before = first.collect(sampler, 300, checkpoint=path, **sizes)
    later, unrelated = (
        on_willow(circuit, device_errors=recalibrated(first), **options) for _ in range(2)
    )
    assert later.circuit.all_qubits() != first.circuit.all_qubits()
    shadow = later.collect(sampler, 600, checkpoint=path, **sizes)
    assert later.circuit == first.circuit
    assert (shadow.sources, len(set(shadow.settings))) == (before.sources, 12)
    assert len(css.Shadow.load(path).job_ids) == 2
    for calibration in (
        later.calibrate(sampler, 800, **sizes),
        unrelated.calibrate(sampler, 800, shadow=css.Shadow.load(path), **sizes),
    ):
        assert len(shadow.calibrated(calibration)) == 600
    elsewhere = set(NOISE.qubits) - first.circuit.all_qubits()
    with pytest.raises(ValueError, match="other qubits"):
        on_willow(circuit, device_qubits=elsewhere, **options).collect(
            sampler, 700, checkpoint=path
        )


def test_a_checkpoint_of_format_1_resumes_elsewhere_but_is_never_calibrated(tmp_path):
    path = shutil.copy(release_1.FOLDER / "device_two_copies.npz", tmp_path)
    collector = release_1.collector("device_two_copies", device_errors=NOISE)
    sampler, sizes = cirq.Simulator(seed=1), {"shots_per_setting": 20}
    with pytest.warns(UserWarning, match="no calibration will fit"):
        assert len(collector.collect(sampler, 120, checkpoint=path, **sizes)) == 120
    with warnings.catch_warnings(action="error"):
        shadow = collector.collect(sampler, 160, checkpoint=path, **sizes)
    with pytest.raises(ValueError, match="more than one"):
        shadow.calibrated(collector.calibrate(sampler, 400, **sizes))


class Remote(cirq.Sampler):
    """A backend with a queue. Later jobs finish first, and the tenth fails."""

    def __init__(self):
        self.submitted = 0

    async def run_sweep_async(self, program, params, repetitions=1):
        self.submitted = number = self.submitted + 1
        await duet.sleep(0.02 / number)
        if number == 10:
            raise OSError("the link went down")
        return cirq.Simulator(seed=number).run_sweep(program, params, repetitions)


@pytest.mark.parametrize(("sampler", "kept"), [(lambda: ref.Recording(9), 9), (Remote, 19)])
def test_a_population_keeps_every_finished_job(sampler, kept, tmp_path):
    angles, path = np.linspace(0, 1, 20), tmp_path / "run"
    collector = css.ShadowCollector([cirq.Circuit(cirq.rx(t)(a)) for t in angles], 1, twirl=False)
    with pytest.raises(css.CollectionError, match="link went down") as caught:
        collector.collect(sampler(), 2000, checkpoint=path)
    assert len(caught.value.shadow) == len(css.Shadow.load(path)) == 100 * kept
    shadow = collector.collect(rest := ref.Recording(seed=99), 2000, checkpoint=path)
    assert rest.sweeps == [100] * (20 - kept)
    ref.assert_near(shadow.estimate(cirq.Z(a)), np.cos(angles).mean())


def test_a_job_that_cannot_be_decoded_or_saved_is_not_lost(tmp_path):
    class Stingy(ref.Recording):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, repetitions - 1)

    collector = css.ShadowCollector(CIRCUIT, 2)
    with pytest.raises(css.CollectionError) as caught:
        collector.collect(Stingy(), 10)
    assert len(collector.decode(caught.value.results)) == 9

    path = tmp_path / "run"
    options = {"shots_per_job": 10, "checkpoint": path, "progress": lambda *_: path.unlink()}
    with pytest.raises(css.CollectionError, match="FileNotFound") as caught:
        collector.collect(cirq.Simulator(), 50, **options)
    assert len(caught.value.shadow) == 20


@pytest.mark.parametrize("options", [{}, {"twirl": True}, {"blocks": 1, "twirl": True}])
def test_runs_on_equally_seeded_simulators_are_named_as_replays(options, tmp_path):
    collector = css.ShadowCollector(CIRCUIT + cirq.H(b), 2, **options)
    sizes = {"shots_per_setting": 10}
    collector.collect(cirq.Simulator(seed=1), 50, **sizes).save(tmp_path / "first")
    first = css.Shadow.load(tmp_path / "first")
    with pytest.warns(UserWarning, match="replay"):
        first + collector.collect(cirq.Simulator(seed=1), 50, **sizes)
    with warnings.catch_warnings(action="error"):
        sampler = cirq.Simulator(seed=2)
        assert len(sum((collector.collect(sampler, 50, **sizes) for _ in range(3)), first)) == 200


def test_replays_by_an_opaque_sampler_are_counted_once():
    class Opaque(cirq.Sampler):
        def run_sweep(self, program, params, repetitions=1):
            return cirq.Simulator(seed=1).run_sweep(program, params, repetitions)

    collector = css.ShadowCollector(CIRCUIT, 2)
    once = collector.collect(Opaque(), 50)
    with pytest.warns(UserWarning, match="replay"):
        often = collector.collect(Opaque(), 500, shots_per_job=50)
    errors = [shadow.estimate(cirq.Z(a)).std_error for shadow in (once, often)]
    assert errors[1] == pytest.approx(errors[0])


def test_single_shots_that_agree_by_chance_are_independent():
    collector, sampler = css.ShadowCollector(CIRCUIT, 2), cirq.Simulator(seed=1)
    results = [sampler.run(collector.circuit) for _ in range(100)]
    with warnings.catch_warnings(action="error"):
        assert len(set(sum(map(collector.decode, results)).settings)) == 100
