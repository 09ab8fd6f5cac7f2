"""A calibration: the run's own measurement, on states that are known."""

from __future__ import annotations

from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.driving.noise import disturbs_idle_qids, require_known_qids
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.collection.schemes.choice import swap_test_of
from cirq_schur_shadows.collection.schemes.swap import SwapScheme
from cirq_schur_shadows.estimation.corrections import FLIPPED_COPIES, block_correction
from cirq_schur_shadows.estimation.swap.calibration import bell_correction
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.slots import Slots
from cirq_schur_shadows.measurements.swap_test import SwapTest
from cirq_schur_shadows.records.calibration import Calibration, margin
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import CALIBRATION
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.statistics.estimate import Estimate


def require_calibration(measurement: Measurement) -> None:
    """Refuse a swap test whose noise no calibration undoes."""
    bell = isinstance(measurement, SwapTest) and measurement.is_bell
    if swap_test_of(measurement) and not bell:
        raise ValueError(
            "A swap test can be calibrated only for two copies of qubits, each in a block of its "
            "own. Collect with copies=2 and blocks=1, and for qudits without swap_test."
        )


def calibration_program(run: Program, sampler: cirq.Sampler) -> Program:
    """Return the program that calibrates `run`.

    Ancillas wait as long as the preparation takes, since their noise meanwhile is the
    measurement's. The copies' noise meanwhile is part of the state, and so must not count.
    """
    require_known_qids(run, sampler)
    experiment, layout = run.experiment, run.placed.layout
    homes = [[[layout.start[qid] for qid in home] for home in copy] for copy in run.scheme.homes]
    held = [qid for copy in homes for home in copy for qid in home]
    ancillas = sorted(layout.qids - set(held))
    idle = cirq.Circuit()
    if ancillas:
        idle = experiment.target.idle(_with_known_waits(max(run.prepared, key=len)), ancillas)
    # Noise models add nothing to operations with this tag. A device takes no such instruction.
    models = [] if samplers.is_engine(sampler) else samplers.noise_models(sampler)
    tags = [cirq.VirtualTag()] * bool(models)
    if any(disturbs_idle_qids(model, idle, held) for model in models):
        idle += cirq.Moment(cirq.reset(qid).with_tags(*tags) for qid in held)

    prepared = []
    for gates in _known_states(run.scheme.realized(experiment.request.measurement), homes):
        last = [cirq.Moment(gate.with_tags(*tags) for gate in gates)] * bool(gates)
        prepared.append(cirq.Circuit.from_moments(*idle, *last))
    name = f"{CALIBRATION}{max(map(len, experiment.preparation.circuits)) if ancillas else ''}"
    substitutes = run.scheme.preparing_twirls() if isinstance(run.scheme, SwapScheme) else ()
    return Program(experiment, run.placed, prepared, name, len(prepared) > 1, substitutes)


def _known_states(
    measurement: Measurement, homes: list[list[list[cirq.Qid]]]
) -> list[list[cirq.Operation]]:
    """Return the gates that prepare each segment. `homes` is as in `Scheme`, on the real qids."""
    if isinstance(measurement, SwapTest):
        # The gates of its twirl prepare them.
        return [[], [], []]
    flipping = len(homes) == 2 and not isinstance(measurement, Slots)
    return [
        [] if copy is None else [_flip(homes[copy][group[-1]][-1]) for group in measurement.blocks]
        for copy in (FLIPPED_COPIES if flipping else [None])
    ]


def _with_known_waits(prepared: cirq.Circuit) -> cirq.Circuit:
    """One calibration serves every point of a sweep, so it cannot follow a wait that is swept."""
    waits = [op for op in prepared.all_operations() if isinstance(op.gate, cirq.WaitGate)]
    if not (swept := sorted(cirq.parameter_names(waits))):
        return prepared
    warn_user(
        f"The preparation's waits depend on {swept}, so this calibration leaves out the ancillas' "
        "noise during them. To count it, build a collector with one point's values, and pass that "
        "point's shadow to its calibrate as `shadow=`."
    )
    known = (
        [op for op in m if not (isinstance(op.gate, cirq.WaitGate) and cirq.is_parameterized(op))]
        for m in prepared
    )
    return cirq.Circuit.from_moments(*known)


def calibration_of(shadow: Shadow) -> Calibration:
    """Return the calibration that the shots of a calibration's program give."""
    record: Record[Any] = shadow._record
    (source,) = shadow.sources
    named = shadow.system, source.copies, source.measurement
    if isinstance(source.definition, Slots):
        factor = _factor(shadow, "auto")
        return Calibration(*named, factor, factor)
    if source.copies > 2:
        return Calibration(*named, _factor(shadow, "rows"), _factor(shadow, "orthogonal"))
    blocks, swap_test = range(len(record.blocks)), isinstance(source.definition, SwapTest)
    corrections = tuple(
        bell_correction(record, n) if swap_test else block_correction(record.block(n))
        for n in blocks
    )
    worst = min((each.factor for each in corrections), key=margin)
    partial = [n for n, each in enumerate(corrections) if not each.corrects_partitions]
    if partial and source.segments > 1 and margin(worst) > 0:
        warn_user(
            f"These shots cannot tell how noise mixes the partitions of the blocks {partial}, so "
            "their purities are not corrected. Calibrate with more shots and settings."
        )
    if len(corrections) > 1:
        return Calibration(*named, worst, worst, record.blocks, corrections)
    return Calibration(*named, worst, worst, (), () if partial else corrections)


def _factor(shadow: Shadow, estimator: str) -> Estimate:
    d = shadow.dimension
    found = shadow.fidelity(np.eye(1, d), estimator=estimator)
    value, error = (d * found.value - 1) / (d - 1), d * found.std_error / (d - 1)
    return Estimate(value, error, found.degrees_of_freedom, "factor")


def _flip(qid: cirq.Qid) -> cirq.Operation:
    """Return the gate that takes level 0 to level 1. For a qubit it is native on every device."""
    if qid.dimension > 2:
        return cirq.XPowGate(dimension=qid.dimension).on(qid)
    return cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0).on(qid)
