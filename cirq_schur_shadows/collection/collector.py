"""The entry point for measuring a prepared state through a sampler."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Seed, counted, seed_sequence, whole_number
from cirq_schur_shadows._executors import Workers, read_executor
from cirq_schur_shadows._memory import memory_limit
from cirq_schur_shadows._progress import Progress
from cirq_schur_shadows.collection import calibrating, shown_circuit
from cirq_schur_shadows.collection.advice import (
    advising,
    require_sampler,
    warn_if_blocks_are_far_shorter,
)
from cirq_schur_shadows.collection.decoding import decode_results
from cirq_schur_shadows.collection.driving import samplers
from cirq_schur_shadows.collection.driving.noise import check_noise
from cirq_schur_shadows.collection.driving.options import RunOptions
from cirq_schur_shadows.collection.driving.running import JobRunner, as_sweep
from cirq_schur_shadows.collection.driving.samplers import SamplerSource
from cirq_schur_shadows.collection.experiment import Experiment, PlacedScheme, read_population
from cirq_schur_shadows.collection.program import Program
from cirq_schur_shadows.collection.restoring import program_of_shadow
from cirq_schur_shadows.collection.resuming import resume
from cirq_schur_shadows.collection.symbols import Point, read_points
from cirq_schur_shadows.collection.targets import QubitTarget, read_target
from cirq_schur_shadows.compat.checkpoints import first_calibration
from cirq_schur_shadows.hardware.resources import Resources
from cirq_schur_shadows.inputs.blocks import Blocks
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from cirq_schur_shadows.inputs.measurement import read_measurement
from cirq_schur_shadows.inputs.system import Qids, System
from cirq_schur_shadows.measurements.slots import DEFAULT_RANK
from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.law import random_settings
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.storage.files import PathLike


class ShadowCollector:
    """Measures several copies of a prepared state jointly, through any ``cirq.Sampler``.

    Args:
        preparation: A circuit on qubits or qudits. It may have channels, measurements, conditions
            and resets, and symbols for `collect_sweep`. A sequence of circuits is a population,
            with one circuit per copy. It is cut into segments of `copies` circuits, and estimates
            are of the average state.
        copies: Copies per shot. 1 is the single-copy baseline. For a population the default is
            all of them.
        system: The qids that hold the state, in big-endian order. Default: all, sorted. The others
            are an environment, which each copy gets its own of, and which is not measured.
        blocks: None to measure the system whole. A number to measure that many consecutive qids
            apart from the others, or groups of qids that make up the system. Several blocks take
            one or two copies.
        swap_test: Measure only how the copies behave under permutations. That is far cheaper, and
            gives moments, entropies and spectra, but no observable. With `blocks` it takes two or
            three copies. Without, two are measured qid by qid, and more give the partition alone.
        slots: Measure each row through this many slots per copy, at least 2, and not by the paper's
            POVM. The circuit then grows only linearly with the qids. By default a size
            that the paper's POVM cannot reach takes 4.
        rank: With slots, how many rows are measured so. If it is too low, only the variance grows.
        twirl: False for one fixed circuit. True for smaller ancillas and a random setting, swept.
            None is fixed where that simulates in 1 GiB, and twirled otherwise or when compiling.
            With `blocks`, it is fixed only for two copies of one-qubit blocks, when not compiling.
            A swap test of other blocks, or of three copies, has no twirl and ignores this.
        qubits_only: Compile to line qubits, with CZ and one-qubit gates.
        device: Also place and route for this ``cirq.Device``, or a virtual processor's name.
        device_qubits: The device's qubits that may be used. Default: all.
        device_errors: A ``cirq_google.Calibration`` or ``GoogleNoiseProperties`` to place by.
        seed: Seeds the settings. The sampler has its own seed.

    Raises:
        SizeError: The circuit is too large to simulate, to compile or to place.
        ValueError: The preparation or the blocks are not valid. The message says why.

    Example:
        >>> qubits = cirq.LineQubit.range(2)
        >>> bell = cirq.Circuit(cirq.H(qubits[0]), cirq.CNOT(*qubits))
        >>> shadow = css.ShadowCollector(bell, copies=2, blocks=1).collect(cirq.Simulator(), 50_000)
        >>> round(shadow.renyi_entropy(qubits[:1], base=2).value, 1)
        1.0
    """

    def __init__(
        self,
        preparation: cirq.AbstractCircuit | Iterable[cirq.AbstractCircuit],
        copies: int | None = None,
        *,
        system: Qids | None = None,
        blocks: Blocks = None,
        swap_test: bool = False,
        slots: int | None = None,
        rank: int = DEFAULT_RANK,
        twirl: bool | None = None,
        qubits_only: bool = False,
        device: cirq.Device | str | None = None,
        device_qubits: Qids | None = None,
        device_errors: Any = None,
        seed: Seed = None,
    ) -> None:
        if twirl not in (None, False, True):
            raise TypeError(f"twirl must be True, False or None, but got {twirl!r}.")
        self._twirl = None if twirl is None else bool(twirl)
        circuits, copies = read_population(preparation, copies)
        checked = Preparation.of(circuits, system, symbols=True)
        target = read_target(copies, qubits_only, device, device_qubits, device_errors)
        kind: dict[str, Any] = {"swap_test": swap_test, "slots": slots, "rank": rank}
        measurement = read_measurement(checked.system, copies, blocks, **kind)
        self._experiment = experiment = Experiment.of(
            checked, measurement, target, self._twirl, whole_number(rank, "rank")
        )
        with advising(experiment, fixed=self._twirl is False):
            scheme = experiment.request.choose(checked)
            if blocks is None:
                warn_if_blocks_are_far_shorter(experiment, scheme)
            self._program = Program.of(experiment, experiment.place(scheme)).validated()
        self._program.warn_if_too_long([{}])
        self._rng = np.random.default_rng(seed_sequence(seed, copies))

    @property
    def system(self) -> System:
        """The qids of the preparation that hold the state."""
        return self._experiment.system

    @property
    def blocks(self) -> tuple[System, ...]:
        """The qids of each block. A system that is measured whole is one block."""
        return self._experiment.blocks

    @property
    def copies(self) -> int:
        """Copies per shot."""
        return self._experiment.request.copies

    @property
    def twirled(self) -> bool:
        """Whether the circuit has symbols that `settings` gives values to."""
        return self._program.scheme.twirled

    @property
    def circuit(self) -> cirq.Circuit:
        """The whole circuit of one shot. For a population, that of the first segment."""
        return shown_circuit.Circuit(self._program.circuits[0].moments)

    @property
    def circuits(self) -> tuple[cirq.Circuit, ...]:
        """The circuit of each segment."""
        return tuple(shown_circuit.Circuit(circuit.moments) for circuit in self._program.circuits)

    def settings(self, count: int) -> cirq.Sweep:
        """Return new random settings, to run `circuit` with yourself.

        Args:
            count: The number of settings.

        Returns:
            A sweep with one point per setting. Pass its results to `decode`.

        Raises:
            ValueError: The circuit is fixed.
        """
        self._require_twirl("settings")
        numbers = random_settings(self._rng, whole_number(count, "count")).tolist()
        return as_sweep([self._program.scheme.setting(number) for number in numbers])

    def resources(self) -> Resources:
        """Return the qubits, CZ count, depth and duration of the largest compiled circuit.

        They follow from its parts, so a long circuit is not built. For slots and for a swap test of
        the whole system, a collector without `qubits_only` counts the circuit that it would give.

        Raises:
            ValueError: Any other measurement has neither `qubits_only` nor a device.
        """
        experiment, scheme = self._experiment, self._program.scheme
        if experiment.target.compiled:
            return self._program.resources()
        if not scheme.long:
            raise ValueError("CZ gates are counted only with qubits_only=True or a device.")
        request = dataclasses.replace(experiment.request, compiled=True)
        compiled = Experiment(experiment.preparation, request, QubitTarget())
        placed = compiled.place(request.build(scheme.name, scheme.twirled))
        return Program.of(compiled, placed).resources()

    def collect(
        self,
        sampler: SamplerSource,
        shots: int,
        *,
        shots_per_setting: int | None = None,
        shots_per_job: int | None = None,
        checkpoint: PathLike | None = None,
        progress: Progress = None,
        executor: Workers = None,
    ) -> Shadow:
        """Take exactly `shots` shots, spread evenly over the segments.

        Args:
            sampler: Runs the circuits. A function from a seed to a sampler makes one for each job.
            shots: The number of shots, counting those already in `checkpoint`.
            shots_per_setting: Shots that share a twirl. The default gives 2√shots settings, and
                at least 100. Single copies of dimension up to 4 get 20√shots, or 10√shots as
                blocks, and larger registers under a Clifford twirl get 6√shots. A fixed circuit
                ignores it.
            shots_per_job: The most shots in one call of the sampler. By default a simulator gets a
                few seconds' worth, a Google processor 1,000 settings, and any other sampler 100,000
                shots. A job has at most 50 settings, or on a processor what the engine takes.
            checkpoint: A file that each job is added to. If it exists, the run resumes from it,
                and this collector takes over its circuit and qubits.
            progress: True for a bar, False for none, or a function of (shots done, shots in all).
                By default a bar appears after a few seconds.
            executor: Runs the jobs, such as a process pool or a Dask client.
                One of Cirq's or qsim's simulators is then seeded anew for each job. A remote Google
                processor does not use it: its jobs always overlap, up to ``max_concurrent_jobs``.

        Returns:
            The shadow of all shots.

        Raises:
            CollectionError: The sampler failed. Its ``shadow`` holds the shots taken.
            SizeError: The simulation or the record would not fit in memory.
            ValueError: The preparation has symbols, the checkpoint is of another run, or the
                sampler would not run the preparation as written.
        """
        if symbols := list(self._experiment.preparation.symbols):
            raise ValueError(
                f"The preparation has the unresolved symbols {symbols}. Give them values with "
                "cirq.resolve_parameters, or use collect_sweep."
            )
        options = RunOptions(
            shots=shots,
            shots_per_setting=shots_per_setting,
            shots_per_job=shots_per_job,
            checkpoint=checkpoint,
            progress=progress,
            executor=read_executor(executor),
        )
        return self._collect(sampler, {"": {}}, options)[0]

    def collect_sweep(
        self,
        sampler: SamplerSource,
        params: cirq.Sweepable,
        shots: int,
        *,
        shots_per_setting: int | None = None,
        shots_per_job: int | None = None,
        checkpoint: PathLike | None = None,
        progress: Progress = None,
        executor: Workers = None,
    ) -> list[Shadow]:
        """Take `shots` shots at each point of a sweep, with one compiled and placed circuit.

        One calibration fits every point.

        Args:
            sampler: As in `collect`.
            params: Values for exactly the preparation's symbols.
            shots: The number of shots at each point.
            shots_per_setting: As in `collect`.
            shots_per_job: As in `collect`.
            checkpoint: As in `collect`. One file holds all points, and a later call may add points
                and shots to it.
            progress: As in `collect`.
            executor: As in `collect`.

        Returns:
            A shadow for each point, in the sweep's order. They are independent.

        Raises:
            CollectionError: The sampler failed. Its ``shadows`` hold the shots taken.
            ValueError: A symbol is missing or unused, or as for `collect`.
        """
        points = read_points(params, self._experiment.preparation.symbols)
        options = RunOptions(
            shots=shots,
            shots_per_setting=shots_per_setting,
            shots_per_job=shots_per_job,
            checkpoint=checkpoint,
            progress=progress,
            executor=read_executor(executor),
        )
        if cirq.is_parameterized(self._program.durations):
            self._program.warn_if_too_long(points.values())
        return self._collect(sampler, points, options) if points else []

    def _collect(
        self, sampler: SamplerSource, points: Mapping[str, Point], options: RunOptions
    ) -> list[Shadow]:
        if options.shots < (segments := self._experiment.segments):
            shots = counted(options.shots, "shot")
            raise ValueError(f"Got {shots}, but each of the {segments} segments needs one.")

        def rebuild(
            _: Source, measurement: PlacedScheme, placed: Sequence[cirq.Circuit]
        ) -> Program:
            return Program.of(self._experiment, measurement, placed)

        probe = samplers.probe(sampler)
        if self._program.scheme.record_bytes(1, 1) > memory_limit():
            # Not even an empty record may be possible, so this refusal cannot wait.
            require_sampler(self._program, probe)
        program, points, start = resume(self._program, points, options, rebuild)
        if any(len(record) < options.shots for record in start.values()):
            require_sampler(program, probe)
            check_noise(program, probe, warn=not self._twirl)
        self._program = program
        return JobRunner(program, points, start, options, self._rng).execute(sampler, probe)

    def decode(self, results: cirq.Result | Iterable[Any]) -> Shadow:
        """Return the shadow of results of this collector's circuits, obtained elsewhere.

        Args:
            results: One result, or the lists that ``run_sweep`` and ``run_batch`` return. They
                must carry the params that they were run with.

        Returns:
            A shadow whose sources name the circuit and the qubits that made the results, even if
            this collector would now choose others.

        Raises:
            ValueError: The results are of another system, copies, blocks or twirl, of several
                preparations, or of qubits that this collector may not use.
        """
        return Shadow(decode_results(self._program, results, self._rng))

    def decode_calibration(self, results: cirq.Result | Iterable[Any]) -> Calibration:
        """Return the calibration from the results of `calibrate`'s jobs, fetched later.

        Args:
            results: As in `decode`.

        Raises:
            ValueError: There are no shots, some are not of a calibration, or as for `decode`.
        """
        self._require_twirl("decode_calibration")
        record = decode_results(self._program, results, self._rng, calibration=True)
        if not len(record) or len(record.sources) > 1:
            raise ValueError("A calibration needs results, all of one circuit on the same qubits.")
        return calibrating.calibration_of(Shadow(record))

    def calibrate(
        self,
        sampler: SamplerSource,
        shots: int,
        *,
        shadow: Shadow | None = None,
        shots_per_setting: int | None = None,
        shots_per_job: int | None = None,
        checkpoint: PathLike | None = None,
        progress: Progress = None,
        executor: Workers = None,
    ) -> Calibration:
        """Measure the noise of the measurement, with the same gates and qubits on known states.

        If the noise does not depend on the setting, the correction is exact for one block of up to
        two identical copies, purities included. Across blocks, their noise must be independent.
        For more copies, and for slots, it is one factor. That is exact for pure states under a Haar
        twirl, and approximate otherwise. A swap test needs two copies of qubits, each in a block of
        its own.

        Args:
            sampler: As in `collect`.
            shots: The number of shots. As many as in the run is usually enough.
            shadow: Calibrate the circuit and qubits that made this shadow. By default, those of
                this collector.
            shots_per_setting: As in `collect`.
            shots_per_job: As in `collect`.
            checkpoint: As in `collect`.
            progress: As in `collect`.
            executor: As in `collect`.

        Returns:
            What `Shadow.calibrated` needs to undo the noise.

        Raises:
            CollectionError: The sampler failed. Resume from `checkpoint`.
            ValueError: The circuit is fixed, or that of `shadow` cannot be built again.
        """
        calibrating.require_calibration(self._experiment.request.measurement)
        self._require_twirl("calibrate")
        options = RunOptions(
            shots=shots,
            shots_per_setting=shots_per_setting,
            shots_per_job=shots_per_job,
            checkpoint=checkpoint,
            progress=progress,
            executor=read_executor(executor),
        )
        probe = samplers.probe(sampler)
        run = self._program if shadow is None else program_of_shadow(self._program, shadow)
        if run.scheme.long:
            require_sampler(run, probe)

        def rebuild(source: Source, measurement: PlacedScheme, _: object) -> Program:
            nonlocal run
            if measurement.fingerprint != run.placed.fingerprint:
                run = Program.of(self._experiment, measurement)
            return first_calibration(run, source) or calibrating.calibration_program(run, probe)

        program, points, start = resume(
            calibrating.calibration_program(run, probe), {"": {}}, options, rebuild
        )
        if len(start[""]) < options.shots:
            require_sampler(program, probe)
        self._program = run if shadow is None else self._program
        (taken,) = JobRunner(program, points, start, options, self._rng).execute(sampler, probe)
        return calibrating.calibration_of(taken)

    def _require_twirl(self, name: str) -> None:
        if not self.twirled:
            advice = "This measurement has none." if self._twirl else "Pass twirl=True."
            raise ValueError(f"{name} needs a twirl, and this circuit is fixed. {advice}")

    def __repr__(self) -> str:
        kind = f"{'twirled' if self.twirled else 'fixed'} {self._experiment.target.method}"
        blocks = f" in {len(self.blocks)} blocks" * (len(self.blocks) > 1)
        copies = counted(self.copies, "copy", "copies")
        made = self._program.scheme.realized(self._experiment.request.measurement)
        kind += f" for the {made.name}" * self._program.scheme.long
        return f"<ShadowCollector: {copies} of {list(self.system)}{blocks}, {kind}>"
