"""Copies of other packages' samplers, changed where a run needs more than they offer."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.driving.stim_circuits import condensed


def adapted(sampler: Any, note_id: Callable[[str], None] | None) -> cirq.Sampler:
    """Return the sampler to run one job on. A processor's passes the job's id to `note_id`."""
    twin = sampler
    if note_id and samplers.is_processor(sampler):
        twin = copy.copy(sampler)
        twin._processor = _NotingProcessor(sampler.processor, note_id)
    elif samplers.is_mps(sampler):
        twin = copy.copy(sampler)
        # With no seed, the simulator holds NumPy's module in place of a generator.
        own = getattr(sampler._prng, "_bit_generator", None) or sampler._prng.get_bit_generator()
        twin._prng = _ClippingRandomState(own)
    elif type(sampler).__module__.startswith("stimcirq"):
        # A user's subclass may want to see the gates, and so gets them.
        twin = _CondensingSampler(sampler)
    result: cirq.Sampler = twin
    return result


class _CondensingSampler(cirq.Sampler):
    """Hands stimcirq's sampler the same circuit in a form that it translates at once."""

    def __init__(self, sampler: cirq.Sampler) -> None:
        self._sampler = sampler

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Sequence[cirq.Result]:
        return self._sampler.run_sweep(condensed(program), params, repetitions)


class _NotingProcessor:
    """Google's sampler shows a job's id only with its results, which may never arrive."""

    def __init__(self, processor: Any, note_id: Callable[[str], None]) -> None:
        self._processor, self._note_id = processor, note_id

    def __getattr__(self, name: str) -> Any:
        return getattr(self._processor, name)

    async def run_sweep_async(self, *arguments: Any, **options: Any) -> Any:
        job = await self._processor.run_sweep_async(*arguments, **options)
        self._note_id(job.id())
        return job


class _ClippingRandomState(np.random.RandomState):
    """Cirq's MPSSimulator would stop where a probability of 0 is rounded to just below it."""

    def choice(self, outcomes: int, p: Any) -> Any:  # type: ignore[override]
        return super().choice(outcomes, p=np.maximum(p, 0))
