"""Whatever a collector's error advises is done here, and must work."""

import concurrent.futures
import re

import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq
import stimcirq
import sympy
from cirq.contrib.quimb import MPSSimulator

import cirq_schur_shadows as css
from tests import references as ref

a, b, c = cirq.LineQubit.range(3)
PAIR = ref.chain([a, b])
SWAP = "swap_test=True"
WILLOW = {"device": "willow_pink"}


def ghz(count):
    qubits = cirq.LineQubit.range(count)
    return cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))


def collect(circuit=PAIR, sampler=None, shots=4, **options):
    collector = css.ShadowCollector(circuit, **{"copies": 2, "seed": 1, **options})
    return collector.collect(sampler or cirq.Simulator(seed=1), shots, shots_per_setting=20)


def arguments(text):
    return {name: eval(value) for name, value in re.findall(r"(\w+)=(\d+|True|False|None)", text)}


@pytest.mark.parametrize(
    ("circuit", "options", "expected"),
    [
        (ghz(40), {}, ["stimcirq", SWAP]),
        (ghz(40).with_noise(cirq.depolarize(1e-3)), {"swap_test": True}, ["stimcirq"]),
        (ghz(16) + cirq.T(a), {"swap_test": True}, ["swap_test=False", "simulate_shadow"]),
        (ghz(40), {"blocks": 1}, ["stimcirq", SWAP]),
        (ghz(40) + cirq.T(a), {"blocks": 1}, []),
        (ghz(12), {"blocks": 1}, ["copies=1, blocks=1", SWAP, "stimcirq", SWAP, "simulate_shadow"]),
        (ghz(12) + cirq.T(a), {}, ["copies=1, blocks=1", SWAP, "simulate_shadow"]),
        (ref.chain([a, b, c]), {"copies": 8}, ["copies=2, blocks=1", SWAP, "simulate_shadow"]),
        ([PAIR, PAIR + cirq.T(a)] * 7, {"copies": 14}, ["copies=1, blocks=1"]),
        (PAIR, {"twirl": False, "qubits_only": True}, ["with twirl=True", SWAP, "simulate_shadow"]),
        (
            PAIR,
            {"copies": 4, "slots": 2, "qubits_only": True},
            ["qubits_only=False", "slots=None", SWAP, "simulate_shadow"],
        ),
        (PAIR, {"copies": 70, "swap_test": True}, ["swap_test=False", SWAP, "simulate_shadow"]),
        (PAIR, {"copies": 8, **WILLOW}, ["copies=2, blocks=1", SWAP, "simulate_shadow"]),
        (
            PAIR,
            {"device_qubits": cirq.GridQubit.rect(1, 3, top=6, left=4), **WILLOW},
            ["copies=1, blocks=1", "simulate_shadow"],
        ),
        (
            ghz(3),
            {"system": [a, b], "twirl": False, "sampler": cirq.DensityMatrixSimulator()},
            ["cirq.Simulator", "with twirl=True", SWAP, "stimcirq", SWAP, "simulate_shadow"],
        ),
    ],
)
def test_every_alternative_to_a_size_that_is_refused_runs(circuit, options, expected):
    with pytest.raises(css.SizeError) as caught:
        collect(circuit, **options)
    _, _, advice = str(caught.value).partition("What fits instead: ")
    for text, words in zip(advice.split("; or ") if advice else [], expected, strict=True):
        assert words in text
        changes = arguments(text)
        if "simulate_shadow" in text:
            shadow = css.simulate_shadow(
                circuit, options.get("copies", 2), 14, system=options.get("system")
            )
            assert len(shadow) == 14
            continue
        if "stimcirq" in text:
            changes["sampler"] = stimcirq.StimSampler()
        if "cirq.Simulator" in text:
            changes["sampler"] = cirq.Simulator()
        assert len(collect(circuit, shots=14, **options | changes)) == 14


@pytest.mark.parametrize(
    ("circuit", "options", "advice"),
    [
        (ghz(3), {"blocks": 1, "sampler": stimcirq.StimSampler()}, "copies=1, blocks=1"),
        (ghz(3), {"copies": 1, "sampler": stimcirq.StimSampler()}, "copies=1, blocks=1"),
        (PAIR, {"sampler": qsimcirq.QSimSimulator()}, "qubits_only=True"),
        (PAIR, {"sampler": MPSSimulator(seed=1)}, "qubits_only=True"),
        ([PAIR, PAIR + cirq.T(a)], {"blocks": 1}, "Use copies=1"),
        (PAIR, {"copies": 3, "blocks": 1}, "Use copies=2"),
    ],
)
def test_the_arguments_that_an_error_names_mend_it(circuit, options, advice):
    with pytest.raises(ValueError, match=advice) as caught:
        collect(circuit, **options)
    assert len(collect(circuit, **options | arguments(str(caught.value)))) == 4


def test_stim_takes_the_swap_test_that_its_error_names():
    with pytest.raises(ValueError, match="for entropies") as caught:
        collect(ghz(3), stimcirq.StimSampler(), blocks=1)
    changes = arguments(str(caught.value).partition("for entropies")[0])
    assert collect(ghz(3), stimcirq.StimSampler(), **changes).purity().value == 1


def test_other_advice():
    with pytest.raises(ValueError, match="qubits_only=True"):
        collect(device=cirq_google.Sycamore)
    compiled = css.ShadowCollector(PAIR, 1, qubits_only=True).circuit
    assert all(len(op.qubits) == 1 or op.gate == cirq.CZ for op in compiled[:-1].all_operations())

    with pytest.raises(ValueError, match="twirl=True"):
        css.ShadowCollector(PAIR, 2, blocks=1).settings(1)
    assert len(css.ShadowCollector(PAIR, 2, blocks=1, twirl=True).settings(1)) == 1

    swept = cirq.Circuit(cirq.X(a) ** sympy.sin(sympy.Symbol("t")))
    with pytest.raises(ValueError, match="flatten_with_sweep"):
        css.ShadowCollector(swept, 1, **WILLOW)
    flat, sweep = cirq.flatten_with_sweep(swept, cirq.Points("t", [np.pi / 2]))
    collector = css.ShadowCollector(flat, 1, seed=1, **WILLOW)
    (shadow,) = collector.collect_sweep(ref.noiseless(), sweep, 500, shots_per_setting=10)
    ref.assert_near(shadow.estimate(cirq.Z(a)), -1, max_error=0.2)

    collector = css.ShadowCollector(PAIR, 2, blocks=1)
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        with pytest.raises(ValueError, match="lambda seed: ") as caught:
            collector.collect(ref.Recording(), 4, executor=pool)
        factory = eval(re.search(r"lambda.*\)", str(caught.value))[0])
        assert len(collector.collect(factory, 4, executor=pool)) == 4


@pytest.mark.parametrize("state", [[0.6, 0.8j], np.array([0.6, 0.8j]), np.eye(2) / 2, [[1, 0]] * 2])
@pytest.mark.parametrize("copies", [None, 2, 3])
def test_an_array_is_not_a_preparation(state, copies):
    with pytest.raises(TypeError, match=r"simulate_shadow.*StatePreparationChannel"):
        css.ShadowCollector(state, copies)


def test_a_vector_is_prepared_as_the_error_says():
    with pytest.raises(TypeError) as caught:
        css.ShadowCollector([0.6, 0.8j], 2)
    code = re.search(r"cirq\.Circuit\(.*\)", str(caught.value))[0]
    circuit = eval(code, {"cirq": cirq, "np": np, "vector": [0.6, 0.8j], "qubits": [a]})
    shadow = collect(circuit, cirq.DensityMatrixSimulator(seed=1), 1000)
    ref.assert_near(shadow.estimate(cirq.Y(a)), 0.96, max_error=0.1)


@pytest.mark.parametrize("options", [{"twirl": True}, {"qubits_only": True}])
def test_qasm_is_exported_as_the_error_says(options):
    with pytest.raises(ValueError, match=r"qubits_only=True.*resolve_parameters.*settings"):
        css.ShadowCollector(PAIR, 2, **options).circuit.to_qasm()
    collector = css.ShadowCollector(PAIR, 2, qubits_only=True)
    for setting in collector.settings(2):
        text = cirq.resolve_parameters(collector.circuit, setting).to_qasm()
        assert text.count("\ncz ") == collector.resources().cz_count


@pytest.mark.parametrize("options", [{}, {"blocks": 1, **WILLOW}])
def test_the_diagram_is_short_and_the_key_is_whole_everywhere_else(options):
    circuit = css.ShadowCollector(PAIR, 2, **options).circuit
    plain, (key,) = cirq.Circuit(circuit.moments), circuit.all_measurement_key_names()
    assert "M('schur...')" in str(circuit) and key not in str(circuit) + circuit._repr_html_()
    assert (cirq.to_json(circuit), repr(circuit)) == (cirq.to_json(plain), repr(plain))
    assert cirq.read_json(json_text=cirq.to_json(circuit)) == circuit
    if options:
        serialize = cirq_google.CIRCUIT_SERIALIZER.serialize
        assert serialize(circuit) == serialize(plain)


def test_a_matrix_product_state_is_sampled_where_outcomes_are_certain():
    collector = css.ShadowCollector(ghz(2) + cirq.S(a), 1, blocks=1, seed=1)
    shadow = collector.collect(MPSSimulator(seed=1), 400, shots_per_setting=2)
    ref.assert_near(shadow.estimate(cirq.Y(a) * cirq.X(b)), 1, max_error=0.3)
    assert collect(ghz(2), MPSSimulator(seed=1), 20, blocks=1).purity().value == pytest.approx(1)
