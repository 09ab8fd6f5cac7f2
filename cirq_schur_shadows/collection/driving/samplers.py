"""What can be learnt of a sampler before it runs: its simulators, their size and their seeds."""

from __future__ import annotations

import copy
import hashlib
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import cirq
import numpy as np

SamplerFactory: TypeAlias = Callable[[int], cirq.Sampler]
SamplerSource: TypeAlias = cirq.Sampler | SamplerFactory

# A simulator's two complex64 buffers, and the temporary arrays of our gates and of sampling.
BYTES_PER_AMPLITUDE = 64

_MAX_DEPTH = 6


def is_sampler(value: Any) -> bool:
    """Say whether `value` can run circuits. A sampler's class cannot."""
    return hasattr(value, "run_sweep") and not isinstance(value, type)


def sampler_for(source: Any, seed: int) -> cirq.Sampler:
    """Return `source` if it is a sampler, and otherwise the sampler that it makes of `seed`."""
    made = callable(source) and not is_sampler(source) and not isinstance(source, type)
    sampler: cirq.Sampler = source(seed) if made else source
    if not is_sampler(sampler):
        raise TypeError(
            "sampler must be a cirq.Sampler, such as cirq.Simulator(), or a function from a seed "
            f"to one, but got {sampler!r}."
        )
    return sampler


def probe(source: Any) -> cirq.Sampler:
    """Return a sampler to look at, which is like those that will run the jobs."""
    return sampler_for(source, 0)


def is_qsim(sampler: Any) -> bool:
    """Say whether it is one of qsim's simulators."""
    return _comes_from(sampler, "qsimcirq")


def is_engine(sampler: Any) -> bool:
    """Say whether it belongs to Google's engine, real or virtual."""
    return _comes_from(sampler, "cirq_google")


def is_processor(sampler: Any) -> bool:
    """Say whether it is Google's sampler for one processor, real or virtual."""
    return _comes_from(sampler, "cirq_google.engine.processor_sampler")


def is_stim(sampler: Any) -> bool:
    """Say whether it is Stim's sampler."""
    return _comes_from(sampler, "stimcirq")


def is_mps(sampler: Any) -> bool:
    """Say whether it is Cirq's simulator of matrix product states."""
    return _comes_from(sampler, "cirq.contrib.quimb")


def job_limit(sampler: Any) -> int | None:
    """Return how many jobs may be on its processor at once, or None if it reaches no processor."""
    limits = (each.max_concurrent_jobs for each in _layers(sampler) if is_processor(each))
    return min(limits, default=None)


def _comes_from(value: Any, package: str) -> bool:
    return any(kind.__module__.startswith(package) for kind in type(value).__mro__)


def _layers(sampler: Any, depth: int = _MAX_DEPTH) -> Iterator[Any]:
    """Yield the sampler, and the samplers and processors that it holds."""
    yield sampler
    for value in getattr(sampler, "__dict__", {}).values() if depth else ():
        if is_sampler(value) and not _comes_from(value, "unittest"):
            yield from _layers(value, depth - 1)


def simulators(sampler: cirq.Sampler) -> list[Any]:
    """Return the simulators that are, or are held by, `sampler`. Cirq's and qsim have `_prng`."""
    found = {
        id(each): each for each in _layers(sampler) if "_prng" in getattr(each, "__dict__", ())
    }
    return list(found.values())


def noise_models(sampler: cirq.Sampler) -> list[cirq.NoiseModel]:
    """Return the noise that its simulators add to every circuit."""
    models = (getattr(each, "noise", cirq.NO_NOISE) for each in simulators(sampler))
    return [model for model in models if model != cirq.NO_NOISE]


def random_state(sampler: cirq.Sampler) -> str:
    """Return a fingerprint of the random numbers that its simulators will draw next, or ""."""
    states = [each._prng.get_state(legacy=False)["state"] for each in simulators(sampler)]
    content = b"".join(np.asarray(part).tobytes() for state in states for part in state.values())
    return hashlib.sha256(content).hexdigest()[:16] if content else ""


class Reseeding:
    """A `SamplerFactory` that copies a simulator, so that no two jobs share its random numbers."""

    def __init__(self, simulator: Any) -> None:
        self._simulator = copy.copy(simulator)
        self._simulator._prng = None
        seeded = isinstance(simulator._prng, np.random.RandomState)
        self._entropy = int.from_bytes(simulator._prng.bytes(8)) if seeded else _fresh_entropy()

    def __call__(self, seed: int) -> cirq.Sampler:
        twin: Any = copy.copy(self._simulator)
        twin._prng = np.random.RandomState(np.random.MT19937([self._entropy, seed]))
        sampler: cirq.Sampler = twin
        return sampler


def _fresh_entropy() -> int:
    return int(np.random.SeedSequence().generate_state(1, np.uint64)[0])


def for_workers(sampler: cirq.Sampler) -> SamplerSource:
    """Return what may be copied to every worker without replaying random numbers."""
    held = [pair for each in _layers(sampler) for pair in getattr(each, "__dict__", {}).items()]
    seeds = [name for name, value in held if _is_seed(name, value)]
    if seeds == ["_prng"] and simulators(sampler) == [sampler]:
        return Reseeding(sampler)
    if seeds:
        raise ValueError(
            f"This {type(sampler).__name__} holds random numbers of its own, which every worker's "
            "copy would replay. With an executor, pass a function from a seed to a sampler, such "
            "as lambda seed: cirq.Simulator(seed=seed)."
        )
    return sampler


def _is_seed(name: str, value: Any) -> bool:
    generator = isinstance(value, np.random.RandomState | np.random.Generator)
    return generator or name == "_prng" or (name.strip("_") == "seed" and value is not None)


def reruns_each_shot(simulator: Any, circuit: cirq.AbstractCircuit) -> bool:
    """Say whether noise or channels make a state-vector simulator start again for every shot."""
    if isinstance(simulator, cirq.DensityMatrixSimulator):
        return False
    gates = (op for m in circuit.moments[:-1] for op in m if not cirq.is_parameterized(op))
    return bool(noise_models(simulator)) or not all(map(cirq.has_unitary, gates))
