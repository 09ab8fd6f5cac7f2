"""Everything that needs cirq-google, which is imported only when a device is given."""

from __future__ import annotations

import contextlib
import math
import types
from collections.abc import Hashable, Sequence
from typing import Any

import cirq

from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.hardware.resources import cz_count

# The engine's limits for one job. Cirq's guide to Google's devices gives the duration as "about".
MAX_ENGINE_SHOTS = 5_000_000
_MAX_ENGINE_BYTES = 10_000_000
_MAX_ENGINE_MOMENTS = 10_000
_MAX_ENGINE_MICROS = 40
# Routed on willow_pink, 20 copies of a qubit take over 8,000 moments.
_MAX_ENGINE_COPIES = 20


def _cirq_google() -> types.ModuleType:
    try:
        import cirq_google
    except ImportError as error:
        raise ImportError(
            "Google devices need cirq-google. Install it with `pip install cirq-google`, or "
            "install this package with its `google` extra."
        ) from error
    return cirq_google


def read_device(device: cirq.Device | str) -> cirq.Device:
    """Return a device, given as one or as the name of a virtual processor."""
    if isinstance(device, str):
        named: cirq.Device = _cirq_google().engine.create_device_from_processor_id(device)
        return named
    if not isinstance(device, cirq.Device) or device.metadata is None:
        raise TypeError(
            "device must be a cirq.Device with metadata, such as a processor's get_device(), or a "
            f"name such as 'willow_pink', but got {device!r}."
        )
    gateset = getattr(device.metadata, "gateset", None)
    needed = cirq.CZ, cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3)
    if gateset is not None and not all(gate in gateset for gate in needed):
        raise ValueError(
            "The device must offer CZ and PhasedXZ gates, and this one does not. Use "
            "qubits_only=True, and compile the collector's circuit for it yourself."
        )
    return device


def read_errors(data: Any) -> dict[frozenset[cirq.Qid], float]:
    """Return the readout error of each qubit and the CZ error of each pair, where known."""
    google = _cirq_google()
    errors = {}
    if isinstance(data, google.GoogleNoiseProperties):
        for qubit, rates in data.readout_errors.items():
            errors[frozenset([qubit])] = float(sum(rates)) / 2
        for gate, rate in data.gate_pauli_errors.items():
            if gate.gate_type is cirq.CZPowGate:
                errors[frozenset(gate.qubits)] = float(rate)
    elif isinstance(data, google.Calibration):
        for metric in ("single_qubit_p00_error", "single_qubit_p11_error"):
            for qubits, (rate,) in data.get(metric, {}).items():
                errors[frozenset(qubits)] = errors.get(frozenset(qubits), 0.0) + rate / 2
        # The last metric that a processor reports wins. The others are good stand-ins for CZ.
        for name in ("sycamore", "sqrt_iswap", "cz"):
            metric = f"two_qubit_parallel_{name}_gate_xeb_pauli_error_per_cycle"
            errors |= {frozenset(pair): rate for pair, (rate,) in data.get(metric, {}).items()}
    else:
        raise TypeError(
            "device_errors must be a cirq_google.Calibration or GoogleNoiseProperties, but got a "
            f"{type(data).__name__}."
        )
    if not errors:
        raise ValueError("device_errors holds no readout or two-qubit gate error.")
    return errors


def _is_googles(device: cirq.Device) -> bool:
    return type(device).__module__.startswith("cirq_google")


def gate_durations(device: cirq.Device) -> dict[type, cirq.Duration]:
    """Return how long each kind of gate takes, as the virtual engine's noise model has it."""
    listed = getattr(device.metadata, "gate_durations", None) or {}
    if not listed or not _is_googles(device):
        return {f.gate if isinstance(f.gate, type) else type(f.gate): t for f, t in listed.items()}
    engine = _cirq_google().engine
    nanos = engine.virtual_engine_factory.extract_gate_times_ns_from_device(device)
    if not nanos.get(cirq.CZPowGate):
        # Weber and Rainbow list no time for a CZ, and their noise models use this table.
        nanos = engine.calibration_to_noise_properties.DEFAULT_GATE_NS
    return {kind: cirq.Duration(nanos=time) for kind, time in nanos.items()}


def can_send(tag: Hashable) -> bool:
    """Say whether Google's serializer takes a tag."""
    return isinstance(tag, str | int | float) or hasattr(tag, "to_proto")


class _SendableGates(cirq.Gateset):
    """A Google device also accepts any gate with a native gate's matrix, which may not be sent."""

    def __contains__(self, item: cirq.Gate | cirq.Operation) -> bool:
        if not super().__contains__(item):
            return False
        if isinstance(item, cirq.Operation) and not cirq.is_parameterized(item):
            try:
                sites = cirq.GridQubit.rect(1, len(item.qubits))
                _serialized(cirq.Circuit(item.untagged.with_qubits(*sites)))
            except ValueError:
                return False
        return True


def native_gates(device: cirq.Device) -> cirq.Gateset | None:
    """Return the gates that run on `device` as they are, if it lists any."""
    gateset = getattr(device.metadata, "gateset", None)
    return _SendableGates(*gateset.gates) if gateset and _is_googles(device) else gateset


def _serialized(circuit: cirq.AbstractCircuit) -> Any:
    return _cirq_google().CIRCUIT_SERIALIZER.serialize(circuit)


def max_sweep_length(circuits: Sequence[cirq.AbstractCircuit], extra: Sequence[str]) -> int:
    """Return the most points that fit in a job with any of `circuits`.

    A point gives four bytes to each of the circuit's symbols, and to each of the `extra` names.
    """
    lengths = []
    for circuit in circuits:
        names = [*cirq.parameter_names(circuit), *extra]
        room = _MAX_ENGINE_BYTES - sum(len(name.encode()) + 32 for name in names)
        # A virtual processor may run a circuit that cannot be serialized.
        with contextlib.suppress(ValueError):
            room -= _serialized(circuit).ByteSize()
        lengths.append(room // (4 * max(len(names), 1)))
    return max(1, min(lengths))


def warn_if_too_long(duration: cirq.Duration, device: cirq.Device) -> None:
    """Warn of a shot that only the virtual engine would run, since that checks no duration."""
    if _is_googles(device) and (micros := duration.total_micros()) > _MAX_ENGINE_MICROS:
        warn_user(
            f"One shot takes {micros:.0f} µs, and Google's processors run at most about "
            f"{_MAX_ENGINE_MICROS} µs. Use fewer copies, smaller blocks or a shorter preparation."
        )


def max_moments(device: cirq.Device) -> float:
    """Return the depth of the deepest circuit that `device` runs."""
    return _MAX_ENGINE_MOMENTS if _is_googles(device) else math.inf


def require_engine_copies(copies: int, device: cirq.Device) -> None:
    """Refuse, before the circuit is built, more copies than Google's engine has the depth for."""
    if copies > _MAX_ENGINE_COPIES and _is_googles(device):
        raise SizeError(
            f"Got {copies:,} copies per shot, but above {_MAX_ENGINE_COPIES} the routed circuit "
            f"nears or passes the engine's limit of {_MAX_ENGINE_MOMENTS:,} moments. Use fewer "
            "copies, or simulate_shadow."
        )


def require_engine_limits(circuit: cirq.AbstractCircuit, device: cirq.Device) -> None:
    """Refuse a circuit that Google's engine would: too deep, too large or not serializable."""
    if not _is_googles(device):
        return
    google = _cirq_google()
    validator = google.engine.engine_validator
    try:
        validator.validate_for_engine([circuit], [None], 1)
        validator.validate_program([circuit], [None], 1, google.CIRCUIT_SERIALIZER)
    except RuntimeError as error:
        raise SizeError(
            f"The engine would refuse this circuit of {len(circuit):,} moments and "
            f"{cz_count(circuit):,} CZ gates: {error} Shorten the preparation if it is long."
        ) from error
    except ValueError as error:
        raise ValueError(
            f"The engine cannot be sent this preparation: {error} If it holds a function of "
            "symbols, cirq.flatten_with_sweep gives a preparation and a sweep without one."
        ) from error
