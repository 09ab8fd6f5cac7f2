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
from cirq_schur_shadows.collection.targets import QubitTarget, Target
from cirq_schur_shadows.hardware.placement import interactions
from cirq_schur_shadows.inputs.blocks import Blocks
from cirq_schur_shadows.inputs.measurement import read_measurement
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.measurements.row_povm import MAX_BLOCK_COPIES
from cirq_schur_shadows.measurements.swap_test import SwapTest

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


def _alternatives(
    experiment: Experiment, fixed: bool, sampler: cirq.Sampler | None
) -> Iterator[str]:
    request, target, preparation = experiment.request, experiment.target, experiment.preparation
    swap_test = isinstance(request.measurement, SwapTest)
    if isinstance(sampler, cirq.DensityMatrixSimulator):
        blocks, simulator = experiment.blocks if request.groups else None, cirq.Simulator()
        if _built(experiment, request.copies, blocks, target, simulator, not fixed, swap_test):
            yield "cirq.Simulator as the sampler"
    # A circuit that is not compiled can only be meant for a simulator.
    sampler = sampler or (None if target.compiled else cirq.Simulator())
    smaller: dict[str, tuple[int, Blocks]] = {}
    if fixed and not swap_test:
        smaller["twirl=True"] = request.copies, experiment.blocks if request.groups else None
    for copies in range(min(request.copies, MAX_BLOCK_COPIES), 0, -1):
        smaller[f"copies={copies}, blocks=1, twirl=True"] = copies, 1
    for text, (copies, groups) in smaller.items():
        if _built(experiment, copies, groups, target, sampler):
            yield f"a collector with {text}{_NO_SWAP_TEST * swap_test}"
            break
    if request.copies > 1 and _built(experiment, 2, 1, target, sampler, swap_test=True):
        yield f"for entropies, {_SWAP_TEST}"

    qubits = set(request.shape) == {2} and not preparation.symbols
    if qubits and target.device is None and all(map(is_clifford, preparation.circuits)):
        program = _built(experiment, 1, 1, QubitTarget(), None)
        if program and all(map(is_clifford, program.prepared)):
            on_stim = "qubits_only=True on stimcirq.StimSampler()"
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
    copies: int,
    blocks: Blocks,
    target: Target,
    sampler: cirq.Sampler | None,
    twirl: bool = True,
    swap_test: bool = False,
) -> Program | None:
    """Return the program for these arguments, or None if it or `sampler` would be refused."""
    preparation = experiment.preparation
    if len(preparation.circuits) > 1 and len(preparation.circuits) % copies:
        return None
    try:
        measurement = read_measurement(preparation.system, copies, blocks, swap_test=swap_test)
        other = Experiment.of(preparation, measurement, target)
        scheme = other.request.choose(preparation, twirl)
        program = Program.of(other, other.place(scheme)).validated()
        if sampler is not None:
            require_runnable(program, sampler)
    except ValueError:
        return None
    return program


def warn_if_blocks_are_far_shorter(experiment: Experiment, scheme: Scheme) -> None:
    """Compare a whole system's measurement on a device with blocks, before it is routed."""
    request, size = experiment.request, len(experiment.system)
    possible = request.copies == 1 or (request.copies == 2 and not experiment.population)
    if experiment.target.device is None or size == 1 or request.groups or not possible:
        return
    apart = dataclasses.replace(
        request, measurement=read_measurement(experiment.system, request.copies, 1)
    )
    if (whole := _cz_count(scheme)) <= _MANY_CZ:
        return
    if whole - (short := _cz_count(apart.choose(experiment.preparation, True))) > _MANY_CZ:
        warn_user(
            f"Measuring these {size} qids together takes {whole:,} CZ gates, before routing adds "
            f"more. With blocks=1 it takes {short:,}, and so has far less noise. To measure them "
            f"together without this warning, pass blocks={size}."
        )


def _cz_count(scheme: Scheme) -> int:
    return sum(interactions([piece.twirl, piece.gates]).total() for piece in scheme.pieces)
