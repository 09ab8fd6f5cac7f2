import os
import subprocess
import sys

import cirq
import networkx as nx
import numpy as np
import pytest

import cirq_schur_shadows as css
from cirq_schur_shadows.hardware.embedding import embed
from cirq_schur_shadows.hardware.layout import lay_out
from tests import references as ref
from tests.hardware import devices
from tests.hardware.devices import GraphDevice, couplings, is_unmixed


def assert_embeds(chip, graph):
    graph = nx.convert_node_labels_to_integers(graph)
    found = embed(chip.sites, len(graph), dict.fromkeys(graph.edges, 1))
    qubits = [chip.sites.qubits[site] for site in found]
    assert len(set(qubits)) == len(graph)
    assert all(chip.graph.has_edge(qubits[a], qubits[b]) for a, b in graph.edges)


@pytest.mark.parametrize("kept", [0, 0.3, 1])
@pytest.mark.parametrize("size", [12, 40])
def test_a_part_of_the_grid_is_found_again(size, kept):
    """A random tree on the chip, with a share of the other couplers among its qubits."""
    rng, chip, graph = np.random.default_rng(size), devices.chip(errors=True), nx.Graph()
    graph.add_node(cirq.GridQubit(6, 6))
    while len(graph) < size:
        old = list(graph)[rng.integers(len(graph))]
        new = list(chip.graph[old])[rng.integers(len(chip.graph[old]))]
        if new not in graph:
            graph.add_edge(old, new)
    others = sorted(map(sorted, chip.graph.subgraph(graph).edges))
    graph.add_edges_from(pair for pair in others if rng.random() < kept)
    assert_embeds(chip, graph)


@pytest.mark.parametrize(
    "graph", [nx.cycle_graph(5), nx.star_graph(5), nx.complete_bipartite_graph(2, 3)]
)
def test_what_a_grid_cannot_hold_is_not_found(graph):
    assert embed(devices.chip().sites, len(graph), dict.fromkeys(graph.edges, 1)) is None


@pytest.mark.parametrize("name", ["willow_pink", "weber"])
@pytest.mark.parametrize(("width", "copies", "cz_count"), [(1, 3, 10), (2, 2, 20)])
def test_short_circuits_take_no_swap_and_the_least_error(width, copies, cz_count, name):
    chip, piece = devices.chip(name, errors=True), devices.piece("fitted", width, copies)
    pairs = [op.qubits for op in couplings(piece.twirl + piece.gates)]

    def error(pairs, measured):
        return sum(map(chip.error, pairs)) + sum(chip.error([qubit]) for qubit in measured)

    matcher = nx.isomorphism.GraphMatcher(chip.graph, nx.Graph(pairs))
    options = ({q: s for s, q in found.items()} for found in matcher.subgraph_monomorphisms_iter())
    least = min(error([(at[a], at[b]) for a, b in pairs], at.values()) for at in options)
    layout = lay_out(chip, [piece])
    placed = [op.qubits for op in couplings(layout.gates)]
    assert (layout.measurement_cz_count, len(placed)) == (cz_count, len(pairs))
    assert error(placed, layout.measured) == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("errors", [False, True])
@pytest.mark.parametrize(("length", "copies"), [(8, 2), (11, 2), (13, 2), (99, 1)])
def test_chains_fit_willow_with_no_swap(length, copies, errors):
    collector = css.ShadowCollector(
        devices.ghz(length),
        copies,
        blocks=1,
        device=devices.device("willow_pink"),
        device_errors=devices.noise("willow_pink") if errors else None,
    )
    resources = collector.resources()
    assert resources.qubits == (2 * copies - 1) * length
    assert resources.cz_count == 4 * length * (copies - 1) + copies * (length - 1)
    assert is_unmixed(collector.circuit)


def test_a_chain_that_fills_the_chip_takes_few_swaps():
    circuit = ref.chain(cirq.LineQubit.range(100))
    collector = css.ShadowCollector(circuit, 1, blocks=1, device="willow_pink")
    assert 99 < collector.resources().cz_count <= 99 + 3 * 4


def test_single_copies_stay_on_the_users_own_qubits():
    qubits = cirq.GridQubit.rect(1, 5, top=3, left=4)
    circuit = ref.chain(qubits)
    options = {"device": "willow_pink", "device_errors": devices.noise("willow_pink")}
    assert css.ShadowCollector(circuit, 1, blocks=1, **options).circuit[: len(circuit)] == circuit


def test_blocks_need_not_share_a_part_of_the_chip():
    rows = [cirq.GridQubit.rect(1, 3, top=top, left=5) for top in (3, 7)]
    a, b = cirq.LineQubit.range(2)
    options = {"blocks": 1, "device": "willow_pink", "device_qubits": rows[0] + rows[1]}
    collector = css.ShadowCollector(cirq.Circuit(cirq.H(a), cirq.H(b)), 2, **options)
    assert collector.resources().cz_count == 8
    with pytest.raises(css.SizeError, match="6 connected qubits"):
        css.ShadowCollector(cirq.Circuit(cirq.H(a), cirq.CZ(a, b)), 2, **options)


def test_another_makers_lattice():
    lattice = nx.convert_node_labels_to_integers(nx.hexagonal_lattice_graph(3, 3))
    device = GraphDevice(nx.relabel_nodes(lattice, cirq.LineQubit))
    circuit = ref.chain(cirq.LineQubit.range(24))
    assert css.ShadowCollector(circuit, 1, blocks=1, device=device).resources().cz_count == 23


def test_placement_is_the_same_in_another_process():
    code = """if True:
        import cirq, hashlib, cirq_schur_shadows as css
        q = cirq.NamedQubit.range(5, prefix="q")
        star = cirq.Circuit(cirq.H(q[0]), (cirq.CNOT(q[0], other) for other in q[1:]))
        made = [
            css.ShadowCollector(star, 2, blocks=1, device="weber"),
            css.ShadowCollector(star[:2], 3, system=q[0], twirl=False, device="weber"),
        ]
        digest = hashlib.sha256(cirq.to_json([each.circuit for each in made]).encode()).hexdigest()
    """
    here = {}
    exec(code, here)
    there = subprocess.check_output(
        [sys.executable, "-c", f"{code}\nprint(digest)"],
        env=os.environ | {"PYTHONHASHSEED": "12345"},
        text=True,
    )
    assert there.strip() == here["digest"]
