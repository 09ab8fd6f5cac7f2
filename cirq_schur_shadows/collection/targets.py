"""Where a circuit is to run: with any gates, on qubits with simple gates, or on a device."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq

from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.collection.keys import site_name
from cirq_schur_shadows.collection.schemes.base import Scheme, named_qids
from cirq_schur_shadows.collection.schemes.compiled import fresh_qubits
from cirq_schur_shadows.collection.schemes.qubit import PAULI
from cirq_schur_shadows.gates.measurements.forms import discard
from cirq_schur_shadows.hardware import google
from cirq_schur_shadows.hardware.cirq_router import RoutedMeasurement
from cirq_schur_shadows.hardware.layout import MOMENTS_PER_CZ, Layout, lay_out
from cirq_schur_shadows.hardware.moments import (
    idle_like,
    moment_durations,
    separate_moments,
    zip_copies,
)
from cirq_schur_shadows.hardware.placement import Chip, interactions
from cirq_schur_shadows.hardware.preparing import route_preparation
from cirq_schur_shadows.hardware.resources import cz_count
from cirq_schur_shadows.inputs.circuits.fingerprints import fingerprint
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from cirq_schur_shadows.inputs.circuits.unrolling import moment_of
from cirq_schur_shadows.inputs.system import Qids, checked_qids
from cirq_schur_shadows.synthesis.logic.sections import Built, size_of
from cirq_schur_shadows.synthesis.tools.encoding import encode
from cirq_schur_shadows.synthesis.tools.generic import qubit_count

# Routing takes some seconds for each thousand CZ gates.
_MAX_ROUTED_CZ = 5000


class Target:
    """A simulator that takes any gate. The preparation runs as it was written."""

    method = "circuit"
    compiled = False
    device: cirq.Device | None = None

    def lay_out(
        self, scheme: Scheme, preparation: Preparation, by_cirq: bool
    ) -> tuple[Layout, str]:
        """Return the measurement on the qids that it runs on, and its fingerprint.

        With `by_cirq`, Cirq's router lays it out on a device.
        """
        names = self._names(scheme)
        layout = Layout(
            start=names,
            sections=[section.renamed(names) for section in scheme.sections],
            measured=tuple(names[qid] for qid in scheme.measured),
            measurement_cz_count=scheme.measurement_cz_count,
        )
        return layout, scheme.fingerprint()

    def _names(self, scheme: Scheme) -> dict[cirq.Qid, cirq.Qid]:
        return {qid: qid for qid in scheme.qids}

    def copies(
        self, scheme: Scheme, preparation: Preparation, circuits: Sequence[cirq.Circuit]
    ) -> cirq.Circuit:
        """Return the circuit that prepares one copy with each of `circuits`, on logical qids."""
        moved, discarding = [], []
        for number, (circuit, homes) in enumerate(zip(circuits, scheme.homes)):
            environment = named_qids(f"copy{number}_env", cirq.qid_shape(preparation.environment))
            qids = (*(qid for (qid,) in homes), *environment)
            names = dict(zip(preparation.system + preparation.environment, qids))
            moved.append(renamed(circuit, names))
            if scheme.state_size:
                discarding.append(discard(environment, qids[: len(homes)]))
        layers = itertools.zip_longest(*moved, fillvalue=cirq.Moment())
        return cirq.Circuit.from_moments(*map(_joined, [*layers, *zip(*discarding)]))

    def place(self, layout: Layout, copies: cirq.Circuit, preparation: Preparation) -> cirq.Circuit:
        """Return `copies` on the qids that they run on."""
        return copies

    def idle(self, prepared: cirq.AbstractCircuit, qids: Sequence[cirq.Qid]) -> cirq.Circuit:
        """Return a circuit in which `qids` wait as long as `prepared` takes."""
        moments = []
        for moment in prepared:
            waits = [op.gate.duration for op in moment if isinstance(op.gate, cirq.WaitGate)]
            known = [duration for duration in waits if not cirq.is_parameterized(duration)]
            # Noise models add nothing to a moment that is itself noise.
            if any(cirq.VirtualTag() not in operation.tags for operation in moment):
                moments.append(cirq.Moment(_wait(qid, max(known, default=None)) for qid in qids))
        return cirq.Circuit(moments)

    def duration(self, circuit: cirq.Circuit) -> cirq.Duration | None:
        """Return how long `circuit` takes here, if that is known."""
        return None

    def in_reading_order(self, measured: Sequence[cirq.Qid]) -> Sequence[cirq.Qid]:
        """Return the qids in the order in which the circuit measures them."""
        return measured

    def validate(self, circuit: cirq.Circuit) -> None:
        """Refuse a circuit that cannot run here."""

    def holds(self, qids: Iterable[cirq.Qid]) -> bool:
        """Say whether these are a device's own qubits."""
        metadata = self.device and self.device.metadata
        return bool(metadata and metadata.qubit_set.issuperset(qids))

    def qubit_names(self, sites: Sequence[str]) -> tuple[str, ...]:
        """Return the device qubits that a key names, if they may be used here."""
        return tuple(sites)

    def require_on_offer(self, qubits: Iterable[cirq.Qid]) -> None:
        """Refuse qubits that may not be used here."""


class QubitTarget(Target):
    """A sampler of line qubits, with CZ and one-qubit gates."""

    method = "qubit circuit"
    compiled = True
    gateset: cirq.Gateset | None = None

    def _names(self, scheme: Scheme) -> dict[cirq.Qid, cirq.Qid]:
        return {qid: cirq.LineQubit(number) for number, qid in enumerate(scheme.qids)}

    def copies(
        self, scheme: Scheme, preparation: Preparation, circuits: Sequence[cirq.Circuit]
    ) -> cirq.Circuit:
        encoded = []
        for number, (circuit, homes) in enumerate(zip(circuits, scheme.homes)):
            environment, spare = _environment_qubits(preparation, number)
            code = dict(zip(preparation.system, homes)) | environment
            simulated = self.device is None
            encoded.append(
                encode(circuit, code, spare, keep_channels=simulated, gateset=self.gateset)
            )
        return zip_copies(encoded) if self.device else cirq.Circuit.zip(*encoded)

    def place(self, layout: Layout, copies: cirq.Circuit, preparation: Preparation) -> cirq.Circuit:
        others = enumerate(sorted(copies.all_qubits() - set(layout.start)), len(layout.start))
        return copies.transform_qubits(
            {**layout.start, **{q: cirq.LineQubit(n) for n, q in others}}
        )


class DeviceTarget(QubitTarget):
    """A device, on some of its qubits."""

    method = "device circuit"
    device: Any

    def __init__(self, device: cirq.Device, qubits: Qids | None, errors: Any) -> None:
        self.device = device
        chosen = None if qubits is None else checked_qids(qubits, "device_qubits")
        self.chip = Chip(device, chosen, {} if errors is None else google.read_errors(errors))
        self.gateset = self.chip.gateset

    def lay_out(
        self, scheme: Scheme, preparation: Preparation, by_cirq: bool
    ) -> tuple[Layout, str]:
        # For the smallest circuits it is as good as ours, and users' calibrations name its gates.
        smallest = scheme.name in ("basis", "orbits") and sum(map(len, scheme.homes[0])) == 1
        if scheme.long:
            self._require_room(scheme)
        if (by_cirq or smallest) and not scheme.long:
            (piece,) = scheme.pieces
            routed = RoutedMeasurement(self.chip, piece.twirl, piece.gates, piece.qubits)
            gates = routed.twirl + routed.gates
            layout = Layout(
                start=routed.start,
                sections=[Built(separate_moments(part)) for part in (routed.twirl, routed.gates)],
                measured=routed.measured,
                measurement_cz_count=cz_count(routed.gates),
            )
        else:
            layout = lay_out(self.chip, scheme.pieces, *self._hints(scheme, preparation))
            layout = dataclasses.replace(layout, measured=layout.measured[: len(scheme.measured)])
            gates = layout.gates
        return layout, fingerprint(gates.all_operations(), layout.measured)

    def _require_room(self, scheme: Scheme) -> None:
        """Refuse a long circuit by its size, before it is built."""
        qubits, gates, _ = size_of(scheme.sections)
        what = f"The measurement takes {gates:,} CZ gates on {qubits:,} qubits"
        if qubits > len(self.chip.graph):
            raise self.chip.too_small(qubits)
        self.chip.require_depth(MOMENTS_PER_CZ * gates, what)
        if gates > _MAX_ROUTED_CZ:
            raise SizeError(
                f"{what}, and at most {_MAX_ROUTED_CZ:,} are routed. Use qubits_only=True and no "
                "device, and route the collector's circuit yourself."
            )
        try:
            if scheme.earlier_keys:
                self.device.validate_operation(cirq.reset(min(self.chip.graph)))
        except ValueError as error:
            raise SizeError(
                "Slots measure and reset one spare register many times, and this device has no "
                "reset."
            ) from error

    def _hints(
        self, scheme: Scheme, preparation: Preparation
    ) -> tuple[list[cirq.Circuit], dict[cirq.Qid, cirq.Qid] | None]:
        """Return the preparations to suit, and the user's own qubits if they can be kept.

        A copy of one or two qubits is placed alike for every preparation, so that one calibration
        serves them all. Single copies in one-qubit blocks are the exception.
        """
        homes = scheme.homes[0]
        own = len(scheme.qids) == len(homes) and all(
            qid in self.chip.graph for qid in preparation.system
        )
        small = len(scheme.pieces) == 1 and sum(map(len, homes)) <= 2
        if small and not (own and scheme.name == PAULI):
            return [], None
        circuits = [[circuit] * len(scheme.homes) for circuit in preparation.circuits]
        hints = [self.copies(scheme, preparation, each) for each in circuits]
        return hints, dict(zip(sum(homes, ()), preparation.system)) if own else None

    def place(self, layout: Layout, copies: cirq.Circuit, preparation: Preparation) -> cirq.Circuit:
        """Where the system stays on the user's qubits, so does an environment that fits there."""
        sites, graph = dict(layout.start), self.chip.graph
        if set(sites.values()) == set(preparation.system):
            environment, _ = _environment_qubits(preparation, 0)
            kept = sites | {held[0]: qid for qid, held in environment.items() if qid in graph}
            pairs = (pair for pair in interactions([copies]) if pair <= kept.keys())
            if all(graph.has_edge(*map(kept.get, pair)) for pair in pairs):
                sites = kept
        return route_preparation(self.chip, sites, copies)

    def idle(self, prepared: cirq.AbstractCircuit, qids: Sequence[cirq.Qid]) -> cirq.Circuit:
        idle = idle_like(prepared, qids, self.device)
        if not all(operation in self.chip.gateset for operation in idle.all_operations()):
            raise ValueError(
                "In a calibration the ancillas wait as long as the preparation takes, and this "
                "device has no WaitGate. Use copies=1, which needs no ancilla."
            )
        return idle

    def duration(self, circuit: cirq.Circuit) -> cirq.Duration | None:
        if not google.gate_durations(self.device):
            return None
        return sum(moment_durations(circuit, self.device), cirq.Duration())

    def in_reading_order(self, measured: Sequence[cirq.Qid]) -> Sequence[cirq.Qid]:
        # Google's results do not promise to keep any other order.
        return sorted(measured)

    def validate(self, circuit: cirq.Circuit) -> None:
        self.device.validate_circuit(circuit)
        google.require_engine_limits(circuit, self.device)

    def qubit_names(self, sites: Sequence[str]) -> tuple[str, ...]:
        known = {site_name(qubit): qubit for qubit in self.device.metadata.nx_graph}
        qubits = [known.get(site) or cirq.NamedQubit(site) for site in sites]
        self.require_on_offer(qubits)
        return tuple(map(str, qubits))

    def require_on_offer(self, qubits: Iterable[cirq.Qid]) -> None:
        if outside := sorted(qubit for qubit in qubits if qubit not in self.chip.graph):
            raise ValueError(
                f"These shots ran on other qubits than this collector may use: {outside}. Use a "
                "collector for their device, with device_qubits that hold them or with none."
            )


def _environment_qubits(
    preparation: Preparation, copy: int
) -> tuple[dict[cirq.Qid, tuple[cirq.Qid, ...]], Iterator[cirq.Qid]]:
    """Return the logical qubits that hold each qid of one copy's environment, and further ones."""
    spare = fresh_qubits(f"copy{copy}_env")
    widths = {qid: qubit_count(qid.dimension) for qid in preparation.environment}
    return {qid: tuple(itertools.islice(spare, width)) for qid, width in widths.items()}, spare


def read_target(
    copies: int, qubits_only: bool, device: Any, qubits: Qids | None, errors: Any
) -> Target:
    """Return the target for a collector's arguments."""
    if device is None:
        if qubits is not None or errors is not None:
            raise ValueError("device_qubits and device_errors need a device.")
        return QubitTarget() if qubits_only else Target()
    device = google.read_device(device)
    google.require_engine_copies(copies, device)
    return DeviceTarget(device, qubits, errors)


def renamed(circuit: cirq.AbstractCircuit, names: Mapping[cirq.Qid, cirq.Qid]) -> cirq.Circuit:
    """Return `circuit` on other qids. Cirq would drop its moments' tags, which noise may read."""
    moments = (
        moment_of((op.with_qubits(*[names[qid] for qid in op.qubits]) for op in m), m.tags)
        for m in circuit
    )
    return cirq.Circuit.from_moments(*moments)


def _joined(moments: Sequence[cirq.Moment]) -> cirq.Moment:
    tags = dict.fromkeys(tag for moment in moments for tag in moment.tags)
    return moment_of(itertools.chain(*moments), tags)


def _wait(qid: cirq.Qid, duration: cirq.Duration | None) -> cirq.Operation:
    if duration is None:
        return cirq.IdentityGate(qid_shape=(qid.dimension,)).on(qid)
    return cirq.WaitGate(duration, qid_shape=(qid.dimension,)).on(qid)
