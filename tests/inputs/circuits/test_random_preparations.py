"""Any small preparation is measured in the state that a sum over its branches gives."""

import math

import cirq
import numpy as np
import pytest
import sympy

import cirq_schur_shadows as css
from cirq_schur_shadows.gates.twirl import TwirlGate
from tests.inputs.circuits.branches import branch_state, prepared_state
from tests.inputs.circuits.steps import confusion, kraus, sub, turn, when

a, b = cirq.LineQubit.range(2)
t = cirq.LineQid(2, 3)
MAX_READINGS = 3


class Drawer:
    """Draws steps, and counts each key's readings so that conditions can name them."""

    def __init__(self, seed):
        self.rng, self.keys = np.random.default_rng(seed), {}

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def qids(self):
        return [(a, b, t)[index] for index in self.rng.permutation(3)]

    def measurement(self, depth):
        qid, seed = self.qids()[0], self.pick(*range(100))
        key = f"m{qid.dimension}"
        if not depth and "c" not in self.keys and self.pick(0, 0, 0, 1):
            key, operation = "c", cirq.KrausChannel(kraus(3, seed), key="c")(self.pick(a, b))
        else:
            confused = self.pick({}, {}, {}, {(0,): confusion(qid.dimension, seed)})
            mask = (self.pick(False, True),)
            operation = cirq.measure(qid, key=key, invert_mask=mask, confusion_map=confused)
        self.keys[key] = self.keys.get(key, 0) + 1
        return operation

    def condition(self):
        key, value = self.pick(*sorted(self.keys)), self.pick(0, 0, 1, 1, 2)
        index = self.pick(*range(-self.keys[key], self.keys[key]))
        return self.pick(
            cirq.BitMaskKeyCondition(key, index, value, self.pick(False, True)),
            cirq.BitMaskKeyCondition(key, index, value, True, bitmask=self.pick(1, 2)),
            cirq.KeyCondition(cirq.MeasurementKey(key), index),
            sympy.Symbol(key) >= value,
        )

    def action(self):
        (qid, other, _), seed = self.qids(), self.pick(*range(100))
        operation = self.pick(
            turn(qid, other, seed=seed),
            turn(qid, seed=seed),
            cirq.reset(qid),
            cirq.KrausChannel(kraus(2, seed))(self.pick(a, b)),
            cirq.XPowGate(dimension=3)(t).with_probability(0.3),
            sub(turn(qid, other, seed=seed), cirq.reset(other)),
        )
        for _ in range(self.pick(0, 1, 1, 2) if self.keys else 0):
            operation = when(self.condition(), operation)
        return operation

    def steps(self, count, depth=0):
        steps = []
        for _ in range(count):
            kind, before = self.pick("measure", "act", "act", "subcircuit"), sum(self.keys.values())
            if not before or (kind == "measure" and before < MAX_READINGS):
                steps.append(self.measurement(depth))
            elif kind == "subcircuit" and depth < 2:
                inner = self.steps(2, depth + 1)
                once = depth or sum(self.keys.values()) > before + 1
                steps.append(sub(inner, repetitions=1 if once else self.pick(1, 2)))
            else:
                steps.append(self.action())
        return steps


def drawn(seed):
    """Return a preparation, final measurements for it, and a system."""
    draw = Drawer(seed)
    system = draw.qids()[: draw.pick(1, 2, 3)]
    # The last gate keeps the measurements before it from being final.
    circuit = cirq.Circuit(turn(a, b, t), draw.steps(draw.pick(3, 5, 7)), turn(a, b, t, seed=2))
    final = [cirq.measure(qid, key=f"m{qid.dimension}") for qid in draw.qids()[: draw.pick(0, 2)]]
    return circuit, cirq.Circuit(final), system


def collected_state(circuit, system):
    """Return the state that a collector's circuit brings to its measurement."""
    shot = css.ShadowCollector(circuit, 1, system=system, twirl=True).circuit
    (twirl,) = (op for op in shot.all_operations() if isinstance(op.gate, TwirlGate))
    steps = [op for op in shot.all_operations() if op != twirl and not cirq.is_measurement(op)]
    qids = [*twirl.qubits, *sorted(shot.all_qubits() - set(twirl.qubits))]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
    whole = simulator.simulate(cirq.Circuit(steps), qubit_order=qids).final_density_matrix
    size = math.prod(cirq.qid_shape(system))
    return whole.reshape(size, len(whole) // size, size, -1).trace(axis1=1, axis2=3)


@pytest.mark.filterwarnings("ignore:In a subcircuit", "ignore:The preparation ends")
@pytest.mark.parametrize("seed", range(40))
def test_the_collector_and_the_simulation_measure_the_average_over_branches(seed):
    circuit, final, system = drawn(seed)
    expected = branch_state(circuit, system)
    np.testing.assert_allclose(prepared_state(circuit + final, system), expected, atol=1e-7)
    np.testing.assert_allclose(collected_state(circuit + final, system), expected, atol=1e-7)
