"""The entry point for measuring a prepared state through a sampler."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Seed, seed_sequence, whole_number
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows._progress import Progress
from cirq_schur_shadows.collection import jobs
from cirq_schur_shadows.collection.calibrating import calibration_of
from cirq_schur_shadows.collection.compiled import CompiledScheme
from cirq_schur_shadows.collection.decoding import Decoder
from cirq_schur_shadows.collection.options import RunOptions
from cirq_schur_shadows.collection.running import Run, as_sweep, resume
from cirq_schur_shadows.collection.scheme import Scheme
from cirq_schur_shadows.collection.staged import staged_scheme
from cirq_schur_shadows.hardware import google
from cirq_schur_shadows.hardware.placement import Chip
from cirq_schur_shadows.hardware.resources import Resources, cz_count
from cirq_schur_shadows.inputs.preparation import Preparation, fingerprint
from cirq_schur_shadows.inputs.system import Qids, System, checked_qids, system_dimension
from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.record import Record, record_bytes
from cirq_schur_shadows.records.shots import random_settings
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.records.storage import PathLike
from cirq_schur_shadows.shadows.shadow import Shadow

# Part of every measurement key. Raise it if the meaning of any circuit's bits changes, and keep
# decoding the old keys.
_CIRCUIT_VERSION = 1


class ShadowCollector:
    """Measures several copies of a prepared state jointly, through any ``cirq.Sampler``.

    Args:
        preparation: A circuit on qubits or qudits, which may have channels. A sequence of circuits
            is a population, with one circuit per copy. It is cut into segments of `copies`
            circuits, and estimates are of the average state.
        copies: Copies per shot. 1 is the single-copy baseline. For a population the default is
            all of them.
        system: The qids that hold the state, in big-endian order. Default: all, sorted. The others
            are an environment, which each copy gets its own of, and which is not measured.
        twirl: False for one fixed circuit. True for smaller ancillas and a random setting, swept.
            None is fixed where that simulates in 1 GiB, and twirled otherwise or when compiling.
        qubits_only: Compile to qubits, with CZ and one-qubit gates.
        device: Also place and route for this ``cirq.Device``, or a virtual processor's name.
        device_qubits: The device's qubits that may be used. Default: all.
        device_errors: A ``cirq_google.Calibration`` or ``GoogleNoiseProperties`` to place by.
        seed: Seeds the settings. The sampler has its own seed.

    Raises:
        SizeError: The circuit is too large to simulate, or to compile.
    """

    def __init__(
        self,
        preparation: cirq.AbstractCircuit | Iterable[cirq.AbstractCircuit],
        copies: int | None = None,
        *,
        system: Qids | None = None,
        twirl: bool | None = None,
        qubits_only: bool = False,
        device: cirq.Device | str | None = None,
        device_qubits: Qids | None = None,
        device_errors: Any = None,
        seed: Seed = None,
    ) -> None:
        if twirl not in (None, False, True):
            raise TypeError(f"twirl must be True, False or None, but got {twirl!r}.")
        twirl = None if twirl is None else bool(twirl)
        circuits, self._copies = _read_population(preparation, copies)
        self._preparation = Preparation.of(circuits, system)
        self._device = None if device is None else google.read_device(device)
        if self._device is not None:
            google.require_engine_copies(self._copies, self._device)
        chip = _read_chip(self._device, device_qubits, device_errors)
        self._scheme: Scheme
        if qubits_only or chip:
            shape = cirq.qid_shape(self.system)
            self._scheme = CompiledScheme(shape, self._copies, twirl is not False, chip)
        else:
            self._scheme = staged_scheme(self._preparation, self._copies, twirl)
        self._rng = np.random.default_rng(seed_sequence(seed, self._copies))
        self._decoder = Decoder(self._scheme, self.system, self._rng)

        flat = self._preparation.circuits
        if len(flat) == 1:
            flat *= self._copies
        segments = [
            flat[start : start + self._copies] for start in range(0, len(flat), self._copies)
        ]
        count = len(segments)
        tags = [f"_{n + 1}of{count}" for n in range(count)] if count > 1 else [""]
        self._run = self._assemble(segments, tags)

    def _assemble(self, segments: Sequence[tuple[cirq.Circuit, ...]], tags: Sequence[str]) -> Run:
        scheme = self._scheme
        # The key names the measurement, so that `decode` can refuse another collector's results.
        prefix = (
            f"schur{_CIRCUIT_VERSION}_{'qubits' if self._scheme.compiled else 'qudits'}"
            f"_d{'x'.join(map(str, cirq.qid_shape(self.system)))}_n{self._copies}"
            f"_{'twirled' if scheme.twirled else 'fixed'}"
        )
        keys, circuits = [prefix + tag for tag in tags], []
        for segment, key in zip(segments, keys):
            circuit = scheme.prepare(dataclasses.replace(self._preparation, circuits=segment))
            circuit += scheme.gates
            circuit += cirq.Moment(cirq.measure(*scheme.measured, key=key))
            if self._device is not None:
                self._device.validate_circuit(circuit)
                google.require_engine_limits(circuit, self._device)
            circuits.append(circuit)
        return Run(circuits, keys, scheme, self._decoder, self._draw_setting)

    def _draw_setting(self) -> dict[str, float]:
        return self._scheme.setting(int(random_settings(self._rng, 1)[0]))

    @functools.cached_property
    def _source(self) -> Source:
        scheme, circuits = self._scheme, self._preparation.circuits
        return Source(
            method=scheme.method,
            copies=self._copies,
            continuous=scheme.twirled,
            population=any(circuit != circuits[0] for circuit in circuits),
            segments=len(self._run.circuits),
            measurement=fingerprint(scheme.gates.all_operations(), scheme.measured),
            preparation=self._preparation.released_fingerprint or self._preparation.fingerprint,
        )

    @property
    def system(self) -> System:
        """The qids of the preparation that hold the state."""
        return self._preparation.system

    @property
    def copies(self) -> int:
        """Copies per shot."""
        return self._copies

    @property
    def twirled(self) -> bool:
        """Whether the circuit has symbols that `settings` gives values to."""
        return self._scheme.twirled

    @property
    def circuit(self) -> cirq.Circuit:
        """The whole circuit of one shot. For a population, that of the first segment."""
        return self._run.circuits[0].unfreeze(copy=True)

    @property
    def circuits(self) -> tuple[cirq.Circuit, ...]:
        """The circuit of each segment."""
        return tuple(circuit.unfreeze(copy=True) for circuit in self._run.circuits)

    def settings(self, count: int) -> cirq.Sweep:
        """Return a sweep of `count` new random settings, to run `circuit` with yourself."""
        self._require_twirl("settings")
        return as_sweep([self._draw_setting() for _ in range(whole_number(count, "count"))])

    def resources(self) -> Resources:
        """Return the qubits, CZ count and depth of the largest compiled circuit."""
        if not self._scheme.compiled:
            raise ValueError("CZ gates are counted only with qubits_only=True or a device.")
        circuits = self._run.circuits
        return Resources(
            qubits=max(len(circuit.all_qubits()) for circuit in circuits),
            cz_count=max(map(cz_count, circuits)),
            depth=max(map(len, circuits)),
            measurement_cz_count=self._scheme.measurement_cz_count,
        )

    def collect(
        self,
        sampler: cirq.Sampler,
        shots: int,
        *,
        shots_per_setting: int | None = None,
        shots_per_job: int | None = None,
        checkpoint: PathLike | None = None,
        progress: Progress = None,
    ) -> Shadow:
        """Take exactly `shots` shots, spread evenly over the segments.

        Args:
            sampler: Runs the circuits.
            shots: The number of shots, counting those already in `checkpoint`.
            shots_per_setting: Shots that share a twirl. The default gives 2√shots settings, and
                at least 100; 20√shots for single copies of dimension up to 4.
                A fixed circuit ignores it.
            shots_per_job: The most shots in one call of the sampler. Default: 100,000, or 500
                where channels make each shot a simulation. A job has at most 50 settings.
            checkpoint: A file to save to after each job, and to resume from if it exists.
            progress: True for a bar, False for none, or a function of (shots done, shots in all).
                By default a bar appears after a few seconds.

        Raises:
            CollectionError: The sampler failed. Its ``shadow`` holds the shots taken.
        """
        shots = whole_number(shots, "shots")
        if shots < self._source.segments:
            raise ValueError(
                f"Got {shots} shots, but each of the {self._source.segments} segments needs one."
            )
        options = RunOptions(
            shots=whole_number(shots, "shots"),
            shots_per_setting=shots_per_setting,
            shots_per_job=shots_per_job,
            checkpoint=checkpoint,
            progress=progress,
        )
        return self._collect(self._run, self._source, sampler, options)

    def _collect(
        self,
        run: Run,
        source: Source,
        sampler: cirq.Sampler,
        options: RunOptions,
    ) -> Shadow:
        shots, checkpoint = options.shots, options.checkpoint
        per_setting, per_job = options.shots_per_setting, options.shots_per_job
        dimension = system_dimension(self.system)
        if per_setting is None:
            per_setting = jobs.default_shots_per_setting(shots, self._copies, dimension)
        if per_job is None:
            per_job = jobs.default_job_shots(sampler, self._preparation.has_channels)
        per_setting = whole_number(per_setting, "shots_per_setting")
        per_job = min(whole_number(per_job, "shots_per_job"), jobs.MAX_JOB_SHOTS)
        largest = max(run.circuits, key=lambda circuit: len(circuit.all_qubits()))
        jobs.check_sampler(sampler, largest, self._scheme.compiled)
        needed = record_bytes(shots, shots * min(dimension, self._copies), dimension)
        # Joining the jobs' records holds every shot twice.
        require_memory(2 * needed, f"A record of {shots:,} shots")
        start = Record.empty(self.system, source)
        if checkpoint is not None:
            start = resume(start, checkpoint, shots)
        per_setting = per_setting if self.twirled else None
        return run.execute(
            sampler,
            start,
            dataclasses.replace(options, shots_per_setting=per_setting, shots_per_job=per_job),
        )

    def decode(self, results: cirq.Result | Iterable[Any]) -> Shadow:
        """Return the shadow of results of this collector's circuits, obtained elsewhere.

        Args:
            results: One result, or the lists that ``run_sweep`` and ``run_batch`` return. They
                must carry the params that they were run with.
        """
        segments = {key: segment for segment, key in enumerate(self._run.keys)}
        records = [Record.empty(self.system, self._source)]
        for result in _flatten_results(results):
            keys = [key for key in result.records if key in segments]
            if not keys:
                raise ValueError(
                    f"The result has the keys {list(result.records)}, and not "
                    f"{self._run.keys[0]!r}. Decode it with a collector of the same system, "
                    "copies, twirl and compilation."
                )
            records += [self._decoder.decode(result, k, self._source, segments[k]) for k in keys]
        return Shadow(Record.join(records))

    def calibrate(
        self,
        sampler: cirq.Sampler,
        shots: int,
        *,
        shots_per_setting: int | None = None,
        shots_per_job: int | None = None,
        checkpoint: PathLike | None = None,
        progress: Progress = None,
    ) -> Calibration:
        """Measure how much noise shrinks estimates, with the same gates and qubits on ``|0…0⟩``.

        If the noise does not depend on the setting, the correction is exact for single copies and
        for two identical copies of a qubit. Otherwise it is exact for pure states, and approximate
        for mixed ones. The options are those of `collect`.
        """
        self._require_twirl("calibrate")
        run = self._assemble([(cirq.Circuit(),) * self._copies], ["_calibration"])
        source = dataclasses.replace(self._source, population=False, segments=1, preparation="")
        options = RunOptions(
            shots=whole_number(shots, "shots"),
            shots_per_setting=shots_per_setting,
            shots_per_job=shots_per_job,
            checkpoint=checkpoint,
            progress=progress,
        )
        return calibration_of(self._collect(run, source, sampler, options))

    def _require_twirl(self, name: str) -> None:
        if not self.twirled:
            raise ValueError(f"{name} needs a twirl, and this circuit is fixed. Pass twirl=True.")

    def __repr__(self) -> str:
        kind = f"{'twirled' if self.twirled else 'fixed'} {self._scheme.method}"
        return f"<ShadowCollector: {self._copies} copies of {list(self.system)}, {kind}>"


def _read_population(preparation: Any, copies: int | None) -> tuple[list[Any], int]:
    if isinstance(preparation, cirq.AbstractCircuit) or not isinstance(preparation, Iterable):
        if copies is None:
            raise ValueError("Say how many copies a shot measures together, such as copies=2.")
        return [preparation], whole_number(copies, "copies")
    circuits = list(preparation)
    if not circuits:
        raise ValueError("The population is empty. Give one circuit per copy.")
    copies = len(circuits) if copies is None else whole_number(copies, "copies")
    if len(circuits) % copies:
        raise ValueError(
            f"A population of {len(circuits)} circuits cannot be cut into segments of {copies}. "
            "copies must divide its size. For identical copies, pass the circuit without a list."
        )
    return circuits, copies


def _read_chip(device: cirq.Device | None, qubits: Qids | None, errors: Any) -> Chip | None:
    if device is None:
        if qubits is not None or errors is not None:
            raise ValueError("device_qubits and device_errors need a device.")
        return None
    chosen = None if qubits is None else checked_qids(qubits, "device_qubits")
    return Chip(device, chosen, {} if errors is None else google.read_errors(errors))


def _flatten_results(results: Any) -> Iterator[cirq.Result]:
    if isinstance(results, cirq.Result):
        yield results
    elif isinstance(results, Iterable) and not isinstance(results, str):
        for item in results:
            yield from _flatten_results(item)
    else:
        raise TypeError(f"decode takes cirq.Result objects, but got a {type(results).__name__}.")
