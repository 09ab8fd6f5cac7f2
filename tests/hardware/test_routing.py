import cirq
import networkx as nx
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.hardware.cirq_router import RoutedMeasurement
from cirq_schur_shadows.hardware.layout import BlockCircuit, lay_out
from cirq_schur_shadows.hardware.placement import Chip
from cirq_schur_shadows.hardware.preparing import route_preparation
from cirq_schur_shadows.hardware.resources import cz_count
from tests.hardware import devices
from tests.hardware.devices import GraphDevice, couplings, is_unmixed, random_circuit, state_of

GRAPHS = {
    "grid": nx.grid_2d_graph(3, 3),
    "line": nx.path_graph(9),
    "odd ring": nx.cycle_graph(9),
    "star": nx.star_graph(8),
    "tree": nx.full_rary_tree(2, 9),
}


def small_chip(name):
    graph = nx.relabel_nodes(nx.convert_node_labels_to_integers(GRAPHS[name]), cirq.LineQubit)
    return Chip(GraphDevice(graph), None, {})


def random_piece(qubits, seed):
    """The last qubit is an ancilla, which the twirl leaves alone."""

    def gates(on, count):
        operations = random_circuit(on, count, seed + count).all_operations()
        return cirq.Circuit(op for op in operations if not isinstance(op.gate, cirq.WaitGate))

    twirl = cirq.Circuit(cirq.rx(0.3).on_each(qubits[:-1])) + gates(qubits[:-1], 5)
    return BlockCircuit(twirl, gates(qubits, 16), tuple(qubits))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("graph", GRAPHS)
def test_a_routed_shot_has_the_state_that_was_written(graph, seed):
    chip, qubits = small_chip(graph), cirq.NamedQubit.range(9, prefix="q")
    groups = [qubits[:5]] if seed % 2 else [qubits[:3], qubits[3:7]]
    pieces = [random_piece(group, 100 * seed + n) for n, group in enumerate(groups)]
    copies = [qubit for group in groups for qubit in group[:-1]]
    preparation = random_circuit([*copies, *qubits[7:]], 30, seed)
    layout = lay_out(chip, pieces, [preparation] if seed < 2 else [])
    routed = route_preparation(chip, layout.start, preparation) + layout.gates

    written = cirq.Circuit(preparation, *((piece.twirl, piece.gates) for piece in pieces))
    expected = state_of(written, [qubit for group in groups for qubit in group])
    np.testing.assert_allclose(state_of(routed, layout.measured), expected, atol=1e-7)
    assert all(op.gate == cirq.CZ and chip.graph.has_edge(*op.qubits) for op in couplings(routed))
    assert is_unmixed(layout.gates)
    for kept in (lambda op: op.tags, lambda op: isinstance(op.gate, cirq.WaitGate)):
        before, after = (len(list(c.findall_operations(kept))) for c in (written, routed))
        assert before == after


@pytest.mark.parametrize("entry", [("spin", 1, 3), ("orbits", 2, 2)])
def test_routing_takes_fewer_gates_than_version_1(entry):
    piece = devices.piece(*entry)
    old = RoutedMeasurement(devices.chip(), piece.twirl, piece.gates, piece.qubits)
    new = lay_out(devices.chip(), [piece]).gates
    assert cz_count(new) < 0.8 * cz_count(old.twirl + old.gates)
    assert len(new.all_qubits()) == len(piece.qubits)


def test_two_copies_of_3_qubits_use_no_qubit_that_they_do_not_need():
    circuit = devices.ghz(3)
    free = css.ShadowCollector(circuit, 2, qubits_only=True).resources()
    routed = css.ShadowCollector(circuit, 2, device="willow_pink")
    assert routed.resources().qubits == free.qubits
    assert routed.resources().cz_count < 1.7 * free.cz_count
    assert is_unmixed(routed.circuit)
    assert list(routed.circuit[-1].operations[0].qubits) == sorted(routed.circuit[-1].qubits)


@pytest.mark.parametrize(
    ("width", "copies", "options", "cost"),
    [
        (36, 2, {"blocks": 1}, "108 connected qubits"),
        (106, 1, {"blocks": 1}, "106 connected qubits"),
        (21, 2, {}, r"\d,\d+ CZ gates"),
    ],
)
def test_a_hopeless_request_is_refused_before_any_search(width, copies, options, cost, monkeypatch):
    monkeypatch.delattr(Chip, "sites")
    # The smaller requests that the error suggests are searched for, and have their own test.
    monkeypatch.setattr("cirq_schur_shadows.collection.advice._alternatives", lambda *_: ())
    circuit = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(width)))
    with pytest.raises(css.SizeError, match=cost):
        css.ShadowCollector(circuit, copies, device="willow_pink", **options)
