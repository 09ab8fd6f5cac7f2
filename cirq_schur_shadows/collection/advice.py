"""What to ask for instead of a circuit that is too large. Each suggestion is tried first."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator

import cirq

from cirq_schur_shadows._memory import SizeError, memory_limit
from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.driving.runnable import is_clifford, require_runnable
from cirq_schur_shadows.collection.experiment import Experiment
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.collection.schemes.base import Scheme
from cirq_schur_shadows.collection.schemes.choice import swap_test_of
from cirq_schur_shadows.collection.targets import QubitTarget, Target
from cirq_schur_shadows.hardware.placement import interactions
from cirq_schur_shadows.inputs.measurement import read_measurement
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.row_povm import MAX_BLOCK_COPIES
from cirq_schur_shadows.measurements.slots import Slots

# At an error of 0.3% each, this many CZ gates spoil a quarter of the shots.
_MANY_CZ = 100
_SWAP_TEST = "a collector with copies=2, blocks=1, swap_test=True"
_NO_SWAP_TEST = ", swap_test=False"


@contextlib.contextmanager
def advising(
    experiment: Experiment, fixed: bool, sampler: cirq.Sampler | None = None
) -> Iterator[None]:
    """Add to a `SizeError` the requests that do fit.

    Args:
        experiment: What was asked for.
        fixed: Whether its circuit has no twirl.
        sampler: What was to run it, if that is known yet.
    """
    try:
        yield
    except SizeError as error:
        if not (options := list(_alternatives(experiment, fixed, sampler))):
            raise
        raise SizeError(f"{error} What fits instead: {'; or '.join(options)}.") from None


def require_sampler(program: Program, sampler: cirq.Sampler) -> None:
    """Refuse a sampler that cannot run `program`, and say what it can."""
    with advising(program.experiment, not program.scheme.twirled, sampler):
        require_runnable(program, sampler)


def _alternatives(
    experiment: Experiment, fixed: bool, sampler: cirq.Sampler | None
) -> Iterator[str]:
    request, target, preparation = experiment.request, experiment.target, experiment.preparation
    asked, swap_test = request.measurement, bool(swap_test_of(request.measurement))
    no_slots = ", slots=None" * isinstance(asked, Slots)
    squared = isinstance(sampler, cirq.DensityMatrixSimulator)
    if squared and _built(experiment, asked, target, cirq.Simulator(), not fixed):
        yield "cirq.Simulator as the sampler"
    needless = isinstance(sampler, cirq.Simulator) and target.compiled and target.device is None
    if needless and _built(experiment, asked, Target(), sampler, not fixed):
        yield "a collector with qubits_only=False"

    def by_qid(copies: int, swap_test: bool = False) -> Measurement:
        return read_measurement(experiment.system, copies, 1, swap_test=swap_test)

    # A circuit that is not compiled can only be meant for a simulator.
    sampler = sampler or (None if target.compiled else cirq.Simulator())
    smaller = {"twirl=True": asked} if fixed and not swap_test else {}
    for copies in range(min(request.copies, MAX_BLOCK_COPIES), 0, -1):
        smaller[f"copies={copies}, blocks=1, twirl=True{no_slots}"] = by_qid(copies)
    for text, measurement in smaller.items():
        if _built(experiment, measurement, target, sampler):
            yield f"a collector with {text}{_NO_SWAP_TEST * swap_test}"
            break
    if request.copies > 1 and _built(experiment, by_qid(2, swap_test=True), target, sampler):
        yield f"for entropies, {_SWAP_TEST}{no_slots}"

    qubits = set(request.shape) == {2} and not preparation.symbols
    if qubits and target.device is None and all(map(is_clifford, preparation.circuits)):
        program = _built(experiment, by_qid(1), QubitTarget(), None)
        if program and all(map(is_clifford, program.prepared)):
            on_stim = f"qubits_only=True{no_slots} on stimcirq.StimSampler()"
            if not swap_test:
                yield f"a collector with copies=1, blocks=1, twirl=True, {on_stim}"
            if request.copies > 1 and not experiment.population:
                yield f"for entropies, {_SWAP_TEST}, twirl=False, {on_stim}"
    size = system_dimension(preparation.system + preparation.environment)
    needed = samplers.BYTES_PER_AMPLITUDE * size ** (1 + preparation.has_channels)
    if needed <= memory_limit() and not experiment.population:
        yield "simulate_shadow, which draws outcomes with no circuit"


def _built(
    experiment: Experiment,
    measurement: Measurement,
    target: Target,
    sampler: cirq.Sampler | None,
    twirl: bool = True,
) -> Program | None:
    """Return the program for these arguments, or None if it or `sampler` would be refused."""
    preparation = experiment.preparation
    if len(preparation.circuits) > 1 and len(preparation.circuits) % measurement.copies:
        return None
    try:
        other = Experiment.of(preparation, measurement, target, twirl, experiment.request.rank)
        program = Program.of(other, other.place(other.request.choose(preparation))).validated()
        if sampler is not None:
            require_runnable(program, sampler)
    except ValueError:
        return None
    return program


def warn_if_blocks_are_far_shorter(experiment: Experiment, scheme: Scheme) -> None:
    """Compare a whole system's measurement on a device with blocks, before it is routed."""
    request, size = experiment.request, len(experiment.system)
    possible = request.copies == 1 or (request.copies == 2 and not experiment.population)
    if (
        experiment.target.device is None
        or size == 1
        or request.groups
        or scheme.long
        or not possible
    ):
        return
    apart = dataclasses.replace(
        request, measurement=read_measurement(experiment.system, request.copies, 1), twirl=True
    )
    if (whole := _cz_count(scheme)) <= _MANY_CZ:
        return
    if whole - (short := _cz_count(apart.choose(experiment.preparation))) > _MANY_CZ:
        warn_user(
            f"Measuring these {size} qids together takes {whole:,} CZ gates, before routing adds "
            f"more. With blocks=1 it takes {short:,}, and so has far less noise. To measure them "
            f"together without this warning, pass blocks={size}."
        )


def _cz_count(scheme: Scheme) -> int:
    return sum(interactions([piece.twirl, piece.gates]).total() for piece in scheme.pieces)
