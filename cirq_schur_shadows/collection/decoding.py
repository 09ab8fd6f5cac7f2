"""Turn a sampler's measurement records into shots."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from typing import TypeAlias

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.collection.scheme import Scheme
from cirq_schur_shadows.inputs.system import System, system_dimension
from cirq_schur_shadows.povm.continuous import redraw
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import IMPOSSIBLE, MEASURED, random_settings
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.schur.partitions import Partition

_Reading: TypeAlias = tuple[int, Partition, Array | None]

_MAX_KNOWN_OUTCOMES = 2**12
# Two honest runs of a fixed circuit never agree on this many shots.
_REPLAY_SHOTS = 64


class Decoder:
    """Decodes the results of one scheme. Settings repeat outcomes, so these are remembered."""

    def __init__(self, scheme: Scheme, system: System, rng: np.random.Generator) -> None:
        self._scheme, self._system, self._rng = scheme, system, rng
        self._known: dict[tuple[int, ...], _Reading] = {}

    def decode(self, result: cirq.Result, key: str, source: Source, segment: int) -> Record:
        """Return the shots that `result` holds under `key`."""
        digits = self._digits(result, key)
        if not len(digits):
            return Record.empty(self._system, source)
        unitary = None
        if self._scheme.twirled:
            label, unitary = self._scheme.twirl(self._values(result))
            settings = np.full(len(digits), label)
        else:
            # A sampler that is seeded again repeats its shots. Labels that follow from the shots
            # make the error bar count such repeats once.
            long_enough = len(digits) >= _REPLAY_SHOTS
            rng = _generator(digits[:_REPLAY_SHOTS], segment) if long_enough else self._rng
            settings = random_settings(rng, len(digits))

        distinct, which = np.unique(digits, axis=0, return_inverse=True)
        outcomes = [self._read(tuple(row)) for row in distinct.tolist()]
        which = which.ravel()
        lengths = np.zeros((len(outcomes), max(1, *(len(o[1]) for o in outcomes))), np.int64)
        groups = defaultdict(list)
        for number, (status, partition, _) in enumerate(outcomes):
            lengths[number, : len(partition)] = partition
            if status == MEASURED:
                groups[partition].append(number)
        statuses = np.array([outcome[0] for outcome in outcomes])[which]
        heights = np.count_nonzero(lengths, axis=1)[which] * (statuses == MEASURED)

        dimension = system_dimension(self._system)
        vectors = np.empty((heights.sum(), dimension), np.complex128)
        noise = _generator(digits, settings)
        for partition, numbers in groups.items():
            shots = np.isin(which, numbers)
            frames = np.array([outcomes[number][2] for number in numbers])
            if unitary is not None:
                frames = frames @ unitary.conj()
            frames = frames[np.searchsorted(numbers, which[shots])]
            if self._scheme.redraws:
                frames = redraw(noise, frames, partition)[:, :, :dimension]
                frames /= np.linalg.norm(frames, axis=2, keepdims=True)
            vectors[np.repeat(shots, heights)] = frames.reshape(-1, dimension)
        return Record.of(
            self._system,
            source,
            settings,
            lengths[which],
            vectors,
            status=statuses,
            segment=segment,
        )

    def _read(self, digits: tuple[int, ...]) -> _Reading:
        if digits in self._known:
            return self._known[digits]
        status, partition, vectors = self._scheme.read(digits)
        # An outcome's probability has the vectors' Gram determinant as a factor.
        dependent = vectors is not None and len(vectors) > 1
        if dependent and np.linalg.svd(np.asarray(vectors), compute_uv=False)[-1] < 1e-6:
            status, vectors = IMPOSSIBLE, None
        if len(self._known) < _MAX_KNOWN_OUTCOMES:
            self._known[digits] = status, partition, vectors
        return status, partition, vectors

    def _digits(self, result: cirq.Result, key: str) -> Array:
        records, shape = np.asarray(result.records[key]), cirq.qid_shape(self._scheme.measured)
        if records.shape[1:] != (1, len(shape)):
            raise ValueError(
                f"The result has records of shape {records.shape}, but this circuit measures "
                f"{len(shape)} qids once. It is from another circuit, or from a faulty sampler."
            )
        digits = records[:, 0].astype(np.int64)
        if ((digits < 0) | (digits >= shape) | (digits != records[:, 0])).any():
            raise ValueError(f"The result has outcomes that qids of shape {shape} cannot give.")
        return digits

    def _values(self, result: cirq.Result) -> dict[str, float]:
        values = {name: result.params.value_of(name) for name in self._scheme.symbols}
        if missing := [name for name, value in values.items() if cirq.is_parameterized(value)]:
            raise ValueError(
                f"The result's params give no value for {missing}, so its twirl is unknown. Pass "
                "the settings to the sampler as a sweep, and do not resolve the circuit first."
            )
        return {name: complex(value).real for name, value in values.items()}


def _generator(*data: Array | int) -> np.random.Generator:
    """Return a generator that depends on `data` alone, so that decoding twice gives one answer."""
    content = b"".join(np.asarray(item, "<i8").tobytes() for item in data)
    return np.random.default_rng(int.from_bytes(hashlib.sha256(content).digest()))
