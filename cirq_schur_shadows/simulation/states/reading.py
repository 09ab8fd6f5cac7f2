"""Check any description of a state, before the long work of diagonalizing it."""

from __future__ import annotations

import contextlib
import functools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from scipy import sparse

from cirq_schur_shadows._checks import Array, finite_array, require_unit_total, unit_vector
from cirq_schur_shadows._memory import SizeError, memory_limit, require_memory
from cirq_schur_shadows._progress import StepReport
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids, system_dimension
from cirq_schur_shadows.simulation.states.eigen import (
    DOUBLE_ROUNDING,
    LOW_RANK,
    factor_eigen,
    matrix_eigen,
)
from cirq_schur_shadows.simulation.states.evolution import evolve
from cirq_schur_shadows.simulation.states.schedule import scheduled
from cirq_schur_shadows.simulation.states.state import State
from cirq_schur_shadows.simulation.states.trajectories import EVOLVING_BYTES, Trajectories

# Negative eigenvalues and asymmetry up to this are a single-precision simulator's rounding.
_MATRIX_TOLERANCE = 1e-5
_SINGLE_ROUNDING = 2 * float(np.finfo(np.float32).eps)
_STRIP = 64


@dataclass(frozen=True)
class PendingState:
    """A state whose system is known. `prepare` does the long work, and is called once.

    Attributes:
        preparation: The state's circuit, if it has one.
    """

    system: System
    prepare: Callable[[StepReport], State]
    preparation: Preparation | None = None

    def unravels(self) -> bool:
        """Say whether the state has trajectories, and they surely fit in memory."""
        if self.preparation is None:
            return False
        width = system_dimension(self.system + self.preparation.environment)
        return 2 * EVOLVING_BYTES * width <= memory_limit()

    def mixture(self, report: StepReport, *, unravel: bool) -> State | Trajectories:
        """Stand in for `prepare`. Give trajectories if told to, or if the state is too costly."""
        if self.preparation is None:
            return self.prepare(report)
        if not unravel:
            with contextlib.suppress(SizeError):
                return _evolved(self.preparation, report, quick=True)
        operations = scheduled(self.preparation.circuits[0], self.system)
        return Trajectories.of(operations, self.system, report)


def read_state(state: Any, system: Qids | None) -> PendingState:
    """Check a circuit, vector, density matrix or mixture."""
    if isinstance(state, cirq.AbstractCircuit):
        preparation = Preparation.of([state], system)
        prepare = functools.partial(_evolved, preparation)
        return PendingState(preparation.system, prepare, preparation)
    single = getattr(state, "dtype", None) in (np.complex64, np.float32)
    array, is_factor = _read_array(state)
    qids = _system_of(array.shape[1], system)
    rounding = _SINGLE_ROUNDING if single and not is_factor else DOUBLE_ROUNDING
    return PendingState(qids, functools.partial(_diagonalized, qids, array, is_factor, rounding, 0))


def reduced_state(state: State, system: Qids | None) -> PendingState:
    """Return the state of some of its qids, in their order."""
    qids = state.system if system is None else checked_qids(system, "system")
    if qids == state.system:
        return PendingState(qids, lambda _: state)
    if outside := [qid for qid in qids if qid not in state.system]:
        raise ValueError(
            f"system names {outside}, but the PreparedState is of {list(state.system)}. Pass "
            "those qids to PreparedState, or choose among its own."
        )
    return PendingState(
        qids,
        lambda report: _diagonalized(qids, state.factor(qids), True, DOUBLE_ROUNDING, 0, report),
    )


def _evolved(preparation: Preparation, report: StepReport, *, quick: bool = False) -> State:
    system = preparation.system
    operations = scheduled(preparation.circuits[0], system)
    steps = len(operations)
    array, is_factor = evolve(
        operations, system, lambda done: report("evolving", done, steps + 1), quick=quick
    )
    return _diagonalized(system, array, is_factor, DOUBLE_ROUNDING, steps, report)


def _diagonalized(
    system: System, array: Array, is_factor: bool, rounding: float, steps: int, report: StepReport
) -> State:
    """Finish the state of an `array` as from `_read_array`, after `steps` of evolution."""
    tick = functools.partial(report, "diagonalizing", steps, steps + 1)
    tick()
    values, vectors = (
        factor_eigen(array, tick) if is_factor else matrix_eigen(array, rounding, tick)
    )
    if values.min() < -_MATRIX_TOLERANCE:
        raise ValueError(
            f"The density matrix has the negative eigenvalue {values.min():.3g}. It must be "
            "positive semidefinite."
        )
    state = State.of(system, values, vectors, rounding)
    report("diagonalizing", steps + 1, steps + 1)
    return state


def _system_of(dimension: int, system: Qids | None) -> System:
    if dimension < 2:
        raise ValueError(f"The state has dimension {dimension}, but needs at least 2.")
    if system is None:
        if dimension.bit_count() == 1:
            return tuple(cirq.LineQubit.range(dimension.bit_length() - 1))
        return (cirq.LineQid(0, dimension),)
    qids = checked_qids(system, "system")
    if system_dimension(qids) != dimension:
        raise ValueError(
            f"The state has dimension {dimension}, but the system {list(qids)} has dimension "
            f"{system_dimension(qids)}."
        )
    return qids


def _read_array(state: Any) -> tuple[Array, bool]:
    """Return ρ and False, or rows v with ρ = Σ vv† and True."""
    if sparse.issparse(state):
        require_memory(64 * math.prod(state.shape), "The sparse state, made dense,", LOW_RANK)
        state = state.toarray()
    if isinstance(state, Iterator):
        state = list(state)
    if isinstance(state, list | tuple) and state:
        if any(isinstance(item, cirq.AbstractCircuit) for item in state):
            raise TypeError("Pass one state. For a population of circuits use ShadowCollector.")
        if all(map(_is_weighted_vector, state)):
            return _mixture_factor(state), True
    array = finite_array(state, "The state")
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        return unit_vector(array, "The state vector")[None], True
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(
            f"The state has shape {array.shape}. Pass a vector, a square density matrix, "
            "(probability, vector) pairs or a circuit."
        )
    rows = (slice(start, start + _STRIP) for start in range(0, len(array), _STRIP))
    asymmetry = max((np.abs(array[r] - array[:, r].conj().T).max() for r in rows), default=0)
    if asymmetry > _MATRIX_TOLERANCE:
        raise ValueError(f"The density matrix is not Hermitian: it is off by {asymmetry:.3g}.")
    require_unit_total(array.trace().real, "The density matrix's trace")
    return array, False


def _is_weighted_vector(item: Any) -> bool:
    pair = isinstance(item, list | tuple) and len(item) == 2
    return pair and isinstance(item[0], numbers.Number) and isinstance(item[1], Iterable)


def _mixture_factor(pairs: Any) -> Array:
    probabilities = finite_array([probability for probability, _ in pairs], "The probabilities")
    if probabilities.imag.any() or (probabilities.real < -DOUBLE_ROUNDING).any():
        raise ValueError("The mixture has a negative or complex probability.")
    require_unit_total(probabilities.real.sum(), "The sum of the mixture's probabilities")
    vectors = [unit_vector(v, f"The mixture's vector {n}") for n, (_, v) in enumerate(pairs)]
    if len(lengths := {len(vector) for vector in vectors}) > 1:
        raise ValueError(f"The mixture's vectors have different lengths: {sorted(lengths)}.")
    factor: Array = np.array(vectors)
    factor *= np.sqrt(probabilities.real.clip(min=0))[:, None]
    return factor
