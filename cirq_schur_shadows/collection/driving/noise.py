"""How a simulator's noise model meets the preparation, and the qubits that wait for it.

Noise models match on qubits, gates and moments. The copies run on other qids than the user wrote,
and perhaps with other gates, so each model is tried on the preparation before anything runs.
"""

from __future__ import annotations

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.collection.schemes.base import named_qids
from cirq_schur_shadows.collection.targets import renamed

_ADVICE = (
    "Put the noise in the preparation, as preparation.with_noise(noise), and run a simulator "
    "without noise."
)


def _added(
    model: cirq.NoiseModel, circuit: cirq.AbstractCircuit, qids: Iterable[cirq.Qid]
) -> list[cirq.Operation]:
    """Return the channels and gates that `model` adds."""
    noisy = cirq.flatten_to_ops(
        model.noisy_moments(circuit, sorted({*qids, *circuit.all_qubits()}))
    )
    own = Counter(_describe(operation) for operation in circuit.all_operations())
    added = []
    for operation in noisy:
        own[_describe(operation)] -= 1
        if own[_describe(operation)] < 0:
            added.append(operation)
    return added


def _describe(operation: cirq.Operation) -> tuple[str, tuple[cirq.Qid, ...]]:
    return repr(operation.gate), operation.qubits


def require_known_qids(program: Program, sampler: cirq.Sampler) -> None:
    """Refuse a noise model that cannot look up the circuit's qids, or take its qudits."""
    if not (models := samplers.noise_models(sampler)):
        return
    values = dict.fromkeys(cirq.parameter_names(program.circuits[0]), 1.0)
    values |= program.scheme.setting(0) if program.scheme.twirled else {}
    circuit = cirq.resolve_parameters(program.circuits[0], values)
    try:
        for model in models:
            list(model.noisy_moments(circuit, sorted(circuit.all_qubits())))
    except KeyError as error:
        raise ValueError(
            f"The sampler's noise model has no data for {error}, which this circuit uses. If it is "
            "a device's model, pass that device to the collector, as in device='willow_pink'."
        ) from error
    except ValueError as error:
        if all(qid.dimension == 2 for qid in program.qids):
            raise
        raise ValueError(
            f"The sampler's noise model does not take this circuit's qudits: {error} {_ADVICE} Or "
            "pass qubits_only=True, if the measurement should be noisy too."
        ) from error


def check_noise(program: Program, sampler: cirq.Sampler, *, warn: bool) -> None:
    """Refuse noise that the copies would escape. With `warn`, tell of noise in the measurement."""
    require_known_qids(program, sampler)
    preparation, target = program.experiment.preparation, program.experiment.target
    models = [] if samplers.is_engine(sampler) else samplers.noise_models(sampler)
    # A model that names a device's own qubits holds for whichever copy runs on them.
    if not target.holds(preparation.system):
        size = len(preparation.circuits) // len(program.prepared)
        for model, (number, circuit) in itertools.product(models, enumerate(preparation.circuits)):
            compiled = program.prepared[number // size] if target.compiled else None
            _require_same_noise(model, circuit, preparation.system, compiled)
    if models and warn and target.device is None:
        warn_user(
            "The sampler's noise acts on the measurement's gates and ancillas too, and shrinks "
            f"estimates. Is the noise meant for the state alone? {_ADVICE} Is it meant for the "
            "measurement too? Pass twirl=True, which needs fewer ancillas, and use calibrate."
        )


def _require_same_noise(
    model: cirq.NoiseModel,
    circuit: cirq.AbstractCircuit,
    system: Sequence[cirq.Qid],
    compiled: cirq.AbstractCircuit | None,
) -> None:
    """Refuse noise that the copies of `circuit`, renamed and perhaps `compiled`, would escape."""
    qids = sorted({*system, *circuit.all_qubits()})
    others = named_qids("renamed", cirq.qid_shape(qids))
    try:
        written = _added(model, circuit, qids)
    except Exception:
        # The model is for a device's own qubits, or for our circuit's, and says nothing of these.
        return
    back, met = dict(zip(others, qids)), []
    with contextlib.suppress(Exception):
        moved = renamed(circuit, dict(zip(qids, others)))
        met = [op.transform_qubits(back) for op in _added(model, moved, others)]
    if Counter(map(_describe, written)) != Counter(map(_describe, met)):
        raise ValueError(
            "The sampler's noise model names the preparation's qids. Each copy runs on qids of its "
            f"own, and would escape that noise. {_ADVICE}"
        )
    if compiled is not None and written:
        kept = {repr(op.gate) for op in _added(model, compiled, ())}
        if lost := {repr(op.gate) for op in written} - kept:
            raise ValueError(
                f"The sampler's noise model adds {sorted(lost)} to gates of the preparation that "
                f"compiling replaces, so the copies would escape that noise. {_ADVICE}"
            )


def disturbs_idle_qids(
    model: cirq.NoiseModel, idle: cirq.Circuit, qids: Sequence[cirq.Qid]
) -> bool:
    """Say whether `qids` leave ``|0⟩`` while other qids run `idle`."""
    for operation in _added(model, idle, qids):
        if not set(qids).isdisjoint(operation.qubits):
            kept = sum(abs(matrix[0, 0]) ** 2 for matrix in cirq.kraus(operation))
            if not np.isclose(kept, 1, rtol=0, atol=1e-9):
                return True
    return False
