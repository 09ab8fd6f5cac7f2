"""The ways to measure. Each gives a function from a run's number to its shadow."""

import functools
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass

import cirq
import numpy as np
import qsimcirq

import cirq_schur_shadows as css
from benchmarks.coverage_grid import imports
from benchmarks.coverage_grid.states import state_of
from cirq_schur_shadows.collection.calibrating import calibration_of
from tests.sparse import BranchSampler

AMOUNTS = "few", "barely", "plenty"
SHARING = {"one per setting": 1, "many per setting": 20}
POOL_SETTINGS = 1000


@dataclass(frozen=True)
class Way:
    """A way to measure.

    Attributes:
        qubits: The size of the system.
        settings: How many a run has, for each of AMOUNTS.
        runs: Takes the state's name, the qubits, the settings and the shots per setting. Returns
            a function that gives run number n. For n = None it gives the pool, or None.
        shares: Whether a setting can have many shots.
        lacks: The tags of the kinds of estimate that it cannot give, or not at these sizes.
        only: The names of the kinds that it gives, if they are few.
    """

    qubits: int
    settings: tuple[int, int, int]
    runs: Callable
    shares: bool = False
    lacks: tuple[str, ...] = ()
    only: tuple[str, ...] = ()

    def gives(self, name, kind):
        return name in self.only if self.only else kind.tag not in self.lacks


def simulated(copies, **options):
    def runs(name, qubits, settings, sharing):
        state, sizes = state_of(name, qubits).prepared, {"shots_per_setting": sharing, **options}

        def run(number):
            if number is not None:
                shots = settings * sharing
                return css.simulate_shadow(
                    state, copies, shots, seed=number, progress=False, **sizes
                )

        return run

    return runs


def trajectories(copies, **options):
    """Each setting is a trajectory per copy, of the circuit whose environment is the noise."""

    def runs(name, qubits, settings, sharing):
        state = state_of(name, qubits)
        given = {"system": state.qubits, "blocks": 1, "progress": False, **options}

        def run(number):
            if number is not None:
                # Trajectories are reused only where shots are far cheaper.
                shots = settings * sharing * 5
                return css.simulate_shadow(
                    state.circuit, copies, shots, trajectories=settings, seed=number, **given
                )

        return run

    return runs


def merged(larger, smaller, share):
    """Merge a run of `larger`, with this share of the settings, and a whole one of `smaller`."""

    def runs(name, qubits, settings, sharing):
        first = larger(name, qubits, max(2, round(share * settings)), 1)
        second = smaller(name, qubits, settings, sharing)
        return lambda number: None if number is None else first(2 * number) + second(2 * number + 1)

    return runs


def by_name(estimator, runs):
    """Make another way's shadows use this estimator for all that is linear."""
    methods = {
        name: functools.partialmethod(getattr(css.Shadow, name), estimator=estimator)
        for name in ("estimate", "estimate_many", "fidelity")
    }
    kind = type("Shadow", (css.Shadow,), methods)

    def named_runs(*sizes):
        run = runs(*sizes)
        return lambda number: None if (shadow := run(number)) is None else kind(shadow._record)

    return named_runs


class _NoisyReadout(cirq.Sampler):
    def __init__(self, chance):
        self._chance, self._rng = chance, np.random.default_rng(1)
        self._simulator = cirq.Simulator(seed=1)

    def run_sweep(self, program, params, repetitions=1):
        return list(map(self._flipped, self._simulator.run_sweep(program, params, repetitions)))

    def _flipped(self, result):
        records = {
            k: b ^ (self._rng.random(b.shape) < self._chance) for k, b in result.records.items()
        }
        return cirq.ResultDict(params=result.params, records=records)


def _drawing(pool):
    """Return a function that takes some of the pool's settings, each with some of its shots."""
    record = pool._record
    rows = np.argsort(record.law.setting, kind="stable").reshape(POOL_SETTINGS, -1)
    # qsim sorts the shots of a setting by their outcomes.
    rows = np.random.default_rng(0).permuted(rows, axis=1)

    def draw(settings, sharing, number):
        chosen = rows
        if number is not None:
            chosen = np.random.default_rng(number).choice(rows, settings, replace=False)
        return css.Shadow(record.take(chosen[:, :sharing].ravel()))

    return draw


def _kept(path, collect):
    """Return the shots at `path`. A cut run starts over, since its sampler's seed would replay."""
    if not os.path.exists(path):
        with tempfile.TemporaryDirectory(dir=os.path.dirname(path)) as scratch:
            collect(checkpoint=os.path.join(scratch, "run"))
            os.replace(os.path.join(scratch, "run"), path)
    return css.Shadow.load(path)


def circuit(copies, *, simulator=cirq.Simulator, readout_error=0.0, **options):
    """Draw each run from one pool of real shots, since a setting takes milliseconds to simulate.

    With `readout_error`, each run has its own calibration, drawn from a pool in the same way.
    The pools are kept for the next time in the folder that COVERAGE_POOLS names, if any.
    """

    @functools.cache
    def pools(name, qubits):
        state, many = state_of(name, qubits), max(SHARING.values())
        given = {"system": state.qubits, "seed": 1, **options}
        collector = css.ShadowCollector(state.circuit, copies, **given)
        sampler = _NoisyReadout(readout_error) if readout_error else simulator(seed=1)
        sizes = {"shots": POOL_SETTINGS * many, "shots_per_setting": many, "progress": False}
        with tempfile.TemporaryDirectory() as scratch:
            folder = os.environ.get("COVERAGE_POOLS", scratch)
            path = os.path.join(folder, " ".join(map(str, [name, qubits, copies, *options])))
            pool = _kept(path, functools.partial(collector.collect, sampler, **sizes))
            if not readout_error:
                return _drawing(pool), None
            known = _kept(f"{path} known", functools.partial(collector.calibrate, sampler, **sizes))
            return _drawing(pool), _drawing(known)

    def runs(name, qubits, settings, sharing):
        pool, known = pools(name, qubits)

        def run(number):
            shadow = pool(settings, sharing, number)
            if known is None:
                return shadow
            own = known(settings, max(SHARING.values()), number)
            return shadow.calibrated(calibration_of(own))

        return run

    return runs


def fixed_circuit(copies, **options):
    def runs(name, qubits, settings, sharing):
        state = state_of(name, qubits)
        collector = css.ShadowCollector(
            state.circuit, copies, system=state.qubits, twirl=False, **options
        )
        sampler, batch = cirq.Simulator(seed=1), 50

        @functools.lru_cache(maxsize=1)
        def collected(_):
            return collector.collect(sampler, batch * settings, progress=False)._record

        def run(number):
            if number is not None:
                shots = np.arange(settings) + number % batch * settings
                return css.Shadow(collected(number // batch).take(shots))

        return run

    return runs


_WIDE = ("matrix",)
_OF_PAIRS = (
    "purity",
    "purity of a part",
    "entropy",
    "difference of entropies",
    "squared expectation",
)
_OF_TRIPLES = "third moment", "third entropy", "transposed moment"
_POOLED = 8, 60, 400
_PAIRS, _TRIPLES = (simulated(copies, blocks=1, swap_test=True) for copies in (2, 3))
_SINGLES = simulated(1, blocks=1)
_OF_STRINGS = "short string", "long string", "sum of estimates", "median of means", "product"
_LINEAR = *_OF_STRINGS, "fidelity", "square"
_OF_BITS = "purity", "purity of a part", "entropy", "difference of entropies"

WAYS = {
    "whole, 1 copy": Way(2, (6, 60, 600), simulated(1)),
    "whole, 2 copies": Way(2, (6, 50, 600), simulated(2)),
    "whole, 30 copies": Way(2, (3, 10, 60), simulated(30)),
    "slots, 4 copies": Way(2, (6, 50, 500), simulated(4, slots=4)),
    "slots past their rank": Way(2, (6, 60, 600), simulated(3, slots=2, rank=1)),
    "partition, 6 copies": Way(
        2, (6, 50, 600), simulated(6, swap_test=True), only=("purity", "entropy", "third moment")
    ),
    "blocks, 1 copy": Way(3, (10, 150, 1000), simulated(1, blocks=1), shares=True),
    "blocks, 2 copies": Way(3, (10, 150, 3000), simulated(2, blocks=1)),
    "wide blocks, 1 copy": Way(4, (10, 150, 800), simulated(1, blocks=2), True, _WIDE),
    "merged whole, 1 and 4": Way(2, (10, 60, 500), merged(simulated(4), simulated(1), 0.2)),
    "merged blocks, 1 and 2": Way(
        2, (10, 100, 800), merged(simulated(2, blocks=1), simulated(1, blocks=1), 0.3), True
    ),
    "swap test of 2": Way(3, (10, 100, 2000), _PAIRS, only=_OF_PAIRS),
    "swap test of 3": Way(3, (10, 150, 5000), _TRIPLES, only=(*_OF_TRIPLES, "purity of a part")),
    "swap test of 2 and 3": Way(
        2,
        (10, 100, 2000),
        merged(_TRIPLES, _PAIRS, 1),
        only=("entanglement test", "purity of a part"),
    ),
    "swap test, calibrated": Way(
        2, _POOLED, circuit(2, swap_test=True, twirl=True, readout_error=0.03), True, only=_OF_PAIRS
    ),
    "trajectories, 1 copy": Way(2, (6, 40, 200), trajectories(1), True),
    "trajectories, swap of 2": Way(
        3, (6, 40, 200), trajectories(2, swap_test=True), True, only=_OF_PAIRS
    ),
    "trajectories, swap of 3": Way(
        3, (6, 40, 200), trajectories(3, swap_test=True), True, only=_OF_TRIPLES
    ),
    "matched": Way(3, (10, 150, 1500), by_name("matched", _SINGLES), True, only=_LINEAR),
    "duals": Way(3, (10, 150, 1500), by_name("duals", _SINGLES), True, only=_LINEAR),
    "textbook": Way(3, (10, 150, 1000), by_name("rows", _SINGLES), True, only=_LINEAR),
    "imported": Way(4, (20, 300, 3000), imports.random_bases(), True, _WIDE),
    "imported, biased": Way(2, (20, 200, 2000), imports.random_bases([0.2, 0.2, 0.6]), True),
    "imported, complete": Way(2, (18, 180, 1800), imports.fixed_bases(list(np.ndindex(3, 3)))),
    "imported, fixed": Way(
        3, (6, 60, 900), imports.fixed_bases([(0, 0, 0), (2, 2, 2), (2, 1, 2)]), only=_OF_STRINGS
    ),
    "imported, Haar": Way(3, (10, 150, 1500), imports.haar_unitaries(kept=True), True, _WIDE),
    "imported, bits alone": Way(
        3, (10, 150, 1500), imports.haar_unitaries(kept=False), True, only=_OF_BITS
    ),
    "imported, Bell": Way(3, (10, 100, 2000), imports.bell_pairs(), only=_OF_PAIRS),
    "fixed circuit": Way(2, (8, 80, 2000), fixed_circuit(2, blocks=1)),
    "partition circuit": Way(
        2,
        (6, 50, 600),
        fixed_circuit(3, swap_test=True),
        only=("purity", "entropy", "third moment"),
    ),
    "slot circuit": Way(2, _POOLED, circuit(2, simulator=BranchSampler, slots=2, rank=1), True),
    "Haar circuit": Way(2, _POOLED, circuit(2, twirl=True), shares=True),
    "Clifford circuit, 1 copy": Way(3, _POOLED, circuit(1, qubits_only=True), True, _WIDE),
    "Clifford circuit, 2 copies": Way(
        3, _POOLED, circuit(2, simulator=qsimcirq.QSimSimulator, qubits_only=True), True, _WIDE
    ),
    "calibrated blocks": Way(2, _POOLED, circuit(1, blocks=1, readout_error=0.03), shares=True),
}
