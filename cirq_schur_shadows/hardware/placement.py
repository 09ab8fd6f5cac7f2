"""The qubits on which a shot may be placed, with their couplers and errors."""

from __future__ import annotations

import functools
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product

import cirq
import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.hardware.google import max_moments, native_gates
from cirq_schur_shadows.synthesis.tools.layers import is_coupling

# Typical errors of a readout and of a CZ, for a device with no error data.
_DEFAULT_ERRORS = {1: 0.01, 2: 0.005}
_BASIC_GATES = cirq.Gateset(cirq.CZ, cirq.PhasedXZGate, cirq.WaitGate)
# The distance between sites that no path joins.
APART = 10**6


class Chip:
    """The usable qubits of a device, with an error for each readout and each coupler."""

    def __init__(
        self,
        device: cirq.Device,
        qubits: Sequence[cirq.Qid] | None,
        errors: Mapping[frozenset[cirq.Qid], float],
    ) -> None:
        assert device.metadata is not None
        whole = device.metadata.nx_graph
        if outside := [qubit for qubit in qubits or () if qubit not in whole]:
            raise ValueError(f"The qubits {outside} are not on the device.")
        if errors and not any(qubit in whole for key in errors for qubit in key):
            raise ValueError("device_errors is for another device: it names none of these qubits.")
        self._errors = errors
        self._unknown = {
            size: statistics.median([e for key, e in errors.items() if len(key) == size] or [usual])
            for size, usual in _DEFAULT_ERRORS.items()
        }
        # Built in sorted order, so that ties break the same way in every process.
        self.graph = nx.Graph()
        self.graph.add_nodes_from(sorted(qubits or whole))
        for pair in sorted(map(sorted, whole.subgraph(self.graph).edges)):
            # Not "weight": RouteCQC would read that as a length, and never finish.
            self.graph.add_edge(*pair, error=self.error(pair))
        self.gateset: cirq.Gateset = native_gates(device) or _BASIC_GATES
        self._max_moments = max_moments(device)

    def error(self, qubits: Sequence[cirq.Qid]) -> float:
        """Return the error of one qubit's readout, or of a pair's CZ."""
        return self._errors.get(frozenset(qubits), self._unknown[len(qubits)])

    @functools.cached_property
    def sites(self) -> ChipSites:
        """The qubits as numbered sites, with their errors."""
        return ChipSites(self.graph, self.error)

    @functools.cached_property
    def even_sites(self) -> ChipSites:
        """The same sites, as if all were equally good."""
        return ChipSites(self.graph, lambda qubits: _DEFAULT_ERRORS[len(qubits)])

    def require_depth(self, moments: int, what: str) -> None:
        """Refuse `what`, before it is routed, if it will take more moments than the device runs."""
        if moments > self._max_moments:
            raise SizeError(
                f"{what}, which makes {moments:,} moments or more, and the engine allows "
                f"{self._max_moments:,}."
            )

    def too_small(self, needed: int) -> SizeError:
        """Return the error for a shot that does not fit."""
        return SizeError(
            f"A shot needs {needed:,} connected qubits, and the {len(self.graph):,} on offer do "
            f"not hold them. Offer more if you can."
        )


class ChipSites:
    """A chip's tables, for searches. Errors are whole numbers, so that sums are exact.

    Attributes:
        qubits: The qubit at each site. Central ones come first, and so win ties.
        neighbours: The sites coupled to each site.
        hops: The number of couplers between two sites, or `APART`.
        readout: The error of reading each site.
        gate: The error of a CZ between two sites, with the swaps that it needs.
        colours: 0 or 1 for each site, different across each coupler. None if there are no such.
    """

    def __init__(self, graph: nx.Graph, error: Callable[[Sequence[cirq.Qid]], float]) -> None:
        def distances(qubits: list[cirq.Qid]) -> Array:
            return np.asarray(csgraph.shortest_path(nx.to_numpy_array(graph, qubits)))

        def whole(qubits: Sequence[cirq.Qid]) -> int:
            # The comparison also turns NaN, which marks a failed calibration, into 1.
            return max(round(1e6 * (error(qubits) if error(qubits) < 1 else 1)), 1)

        qubits = list(graph)
        remoteness = np.minimum(distances(qubits), APART).sum(axis=1)
        self.qubits = [qubits[number] for number in np.argsort(remoteness, kind="stable")]
        self.numbers = {qubit: site for site, qubit in enumerate(self.qubits)}
        self.neighbours = [sorted(self.numbers[other] for other in graph[q]) for q in self.qubits]
        self.readout = [whole([qubit]) for qubit in self.qubits]
        hops = np.minimum(distances(self.qubits), APART)
        couplers = np.zeros_like(hops)
        for pair in graph.edges:
            a, b = (self.numbers[qubit] for qubit in pair)
            couplers[a, b] = couplers[b, a] = whole(pair)
        # Each coupler of a path but one takes a swap, which is three CZ gates.
        paths = np.minimum(csgraph.shortest_path(couplers), 1e12) * (3 - 2 / np.maximum(hops, 1))
        self.gate: list[list[int]] = np.where(hops == 1, couplers, paths).astype(int).tolist()
        self.hops: list[list[int]] = hops.astype(int).tolist()
        colours = nx.bipartite.color(graph) if nx.is_bipartite(graph) else None
        self.colours: list[int] | None = colours and [colours[qubit] for qubit in self.qubits]

    def parts(self, sites: Iterable[int]) -> list[list[int]]:
        """Return the connected parts of `sites`."""
        left, parts = set(sites), []
        while left:
            parts.append(part := [min(left)])
            left.remove(part[0])
            for site in part:
                part += (found := [other for other in self.neighbours[site] if other in left])
                left.difference_update(found)
        return parts

    def joined(self, sites: Iterable[int], pairs: Iterable[tuple[int, int]]) -> list[int] | None:
        """Return `sites` and few others, among which a path joins each pair. None if none does."""
        area = set(sites)
        parts = {site: part for part in self.parts(area) for site in part}
        for a, b in pairs:
            if self.hops[a][b] == APART:
                return None
            if parts[a] is not parts[b]:
                a, b = min(product(parts[a], parts[b]), key=lambda p: self.hops[p[0]][p[1]])
                while a != b:
                    steps = (s for s in self.neighbours[a] if self.hops[s][b] < self.hops[a][b])
                    area.add(a := min(steps, key=lambda s: (s not in area, self.gate[s][b])))
                parts = {site: part for part in self.parts(area) for site in part}
        return sorted(area)


def mask_of(sites: Iterable[int]) -> int:
    """Return a number with a bit for each site."""
    return sum(1 << site for site in sites)


def interactions(circuits: Iterable[cirq.AbstractCircuit]) -> Counter[frozenset[cirq.Qid]]:
    """Count the two-qubit gates on each pair."""
    operations = (operation for circuit in circuits for operation in circuit.all_operations())
    return Counter(frozenset(op.qubits) for op in operations if is_coupling(op))
