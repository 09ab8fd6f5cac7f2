"""The result of many shots, and all that can be asked of it."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array, one_of, real_between, whole_number
from cirq_schur_shadows._display import Tabular
from cirq_schur_shadows.estimation import linear, spectral
from cirq_schur_shadows.estimation.averaging import Averaging, missing_segments
from cirq_schur_shadows.estimation.pairs import squared_estimate
from cirq_schur_shadows.inputs.observables import (
    Observable,
    observable_name,
    read_observable,
    read_target,
)
from cirq_schur_shadows.inputs.operators import Operator
from cirq_schur_shadows.inputs.system import (
    Qids,
    System,
    axes_of,
    checked_qids,
    require_same_system,
)
from cirq_schur_shadows.records import storage
from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.estimate import Estimate, Estimates
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.shots import FAILED, IMPOSSIBLE
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.schur.partitions import Partition
from cirq_schur_shadows.shadows import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shadow(Tabular):
    """Joint measurements of a state, from which any observable can be estimated later.

    Get one from `ShadowCollector`, `simulate_shadow` or `Shadow.load`. It is immutable. ``len``
    is its number of shots, and ``+`` merges two shadows of the same state.

    An `estimator` is "rows" (the paper's), "orthogonal" (less variance), or "auto": the
    orthogonal one wherever it is unbiased.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def system(self) -> System:
        """The measured qids, in the big-endian order that matrices and vectors follow."""
        return self._record.system

    @property
    def dimension(self) -> int:
        """The dimension of one copy."""
        return self._record.dimension

    @property
    def sources(self) -> tuple[Source, ...]:
        """How the shots were made. A merge can have several sources."""
        return self._record.sources

    @property
    def total_copies(self) -> int:
        """The copies used by all shots together."""
        return int(self._record.copies.sum())

    @functools.cached_property
    def partitions(self) -> tuple[Partition, ...]:
        """The partition of each shot. It is empty where noise made it unreadable."""
        return tuple(tuple(filter(None, rows)) for rows in self._record.partitions.tolist())

    @property
    def settings(self) -> Array:
        """A label for each shot. Shots with different labels are independent."""
        return self._record.setting

    def vectors(self, shot: int) -> Array:
        """Return a shot's measured unit vectors, one per row. A failed shot has none."""
        if whole_number(shot, "shot", minimum=0) >= len(self):
            raise IndexError(f"Asked for shot {shot}, but the shadow has {len(self)}.")
        first, stop = self._record.vector_starts[int(shot) : int(shot) + 2]
        return self._record.vectors[first:stop]

    @property
    def failure_rate(self) -> float:
        """The fraction of shots with the POVM's fail outcome. Each counts as I/d."""
        return int((self._record.status == FAILED).sum()) / max(len(self), 1)

    @property
    def impossible_rate(self) -> float:
        """The fraction of shots whose bits no noiseless run can give. Each counts as I/d."""
        return int((self._record.status == IMPOSSIBLE).sum()) / max(len(self), 1)

    def estimate(
        self, observable: Observable, *, estimator: str = "auto", groups: int | None = None
    ) -> Estimate:
        """Estimate tr(Oρ).

        Args:
            observable: A Pauli or projector string or sum, a Hermitian gate operation, a
                `LocalObservable`, or a dense, sparse or ``LinearOperator`` matrix on `system`.
            estimator: See the class.
            groups: If given, return the median of this many means, each over whole settings.
        """
        return self.estimate_many([observable], estimator=estimator, groups=groups)[0]

    def estimate_many(
        self,
        observables: Iterable[Observable] | Mapping[str, Observable],
        *,
        estimator: str = "auto",
        groups: int | None = None,
    ) -> Estimates:
        """Estimate several observables in one pass.

        The keys of a mapping name them. A bare ``PauliSum`` gives one estimate per term.
        """
        if isinstance(observables, cirq.Operation | cirq.LinearCombinationOfOperations):
            observables = [observables]
        if isinstance(observables, Mapping):
            names, listed = [str(key) for key in observables], list(observables.values())
        else:
            listed = list(observables)
            names = [observable_name(each, position) for position, each in enumerate(listed)]
        operators = [read_observable(each, self.system) for each in listed]
        return Estimates(linear.linear_estimates(self._record, operators, names, estimator, groups))

    def samples(self, observable: Observable, *, estimator: str = "auto") -> Array:
        """Return each shot's estimate of tr(Oρ).

        Their mean is `estimate`, unless shots differ in copies or segments in their shots.
        """
        operator = read_observable(observable, self.system)
        values: Array = linear.traceless_values(self._record, [operator], estimator)[0]
        return values + operator.offset

    def fidelity(
        self, target: Any, *, estimator: str = "auto", groups: int | None = None
    ) -> Estimate:
        """Estimate ``⟨φ|ρ|φ⟩`` for a pure `target` φ: a vector, or a circuit on the system."""
        operator = read_target(target, self.system)
        return linear.linear_estimates(self._record, [operator], ["fidelity"], estimator, groups)[0]

    def estimate_squared(self, observable: Observable, *, estimator: str = "auto") -> Estimate:
        """Estimate tr(Oρ²), without bias, from all pairs of shots of different settings."""
        operator = read_observable(observable, self.system)
        name = f"tr({observable_name(observable)} ρ²)"
        return squared_estimate(self._record, operator, name, estimator)

    def purity(self, qids: Qids | None = None) -> Estimate:
        """Estimate tr ρ² without bias, for the system or for some of its `qids`.

        It comes from the partitions, with a variance that does not grow with the dimension. For
        single copies, subsystems, populations and calibrated shadows it comes from pairs of shots.
        """
        axes = self._axes(qids)
        whole = axes is None or len(axes) == len(self.system)
        if whole and not spectral.partition_obstacle(self._record, 2):
            return spectral.power_sum(self._record, 2, "purity")
        return squared_estimate(self._record, Operator(1.0), "purity", "auto", axes)

    def third_moment(self) -> Estimate:
        """Estimate tr ρ³ without bias, from the partitions of three or more identical copies."""
        return spectral.power_sum(self._record, 3, "tr ρ³")

    def renyi_entropy(self, qids: Qids | None = None, *, base: float = math.e) -> Estimate:
        """Estimate the Rényi-2 entropy, −log `purity`."""
        return spectral.renyi_entropy(self.purity(qids), real_between(base, "base", 1, math.inf))

    def spectrum(self, *, method: str = "auto") -> Array:
        """Estimate the d eigenvalues, in descending order. Both methods are biased.

        Args:
            method: "partitions" is the mean of λ/n, whose bias shrinks with the copies per shot.
                "matrix" takes the physical `density_matrix`, whose bias shrinks with the shots.
                "auto" picks the one with the smaller bound on its error.
        """
        if one_of(method, "method", ("auto", "partitions", "matrix")) == "auto":
            method = "partitions" if spectral.partitions_beat_matrix(self._record) else "matrix"
        if method == "partitions":
            return spectral.mean_partition(self._record)
        return linear.nearest_probabilities(np.linalg.eigvalsh(self.density_matrix())[::-1])

    def rank_lower_bound(self) -> int:
        """Return the most rows in any partition. Without noise, the rank is at least that."""
        return int(np.count_nonzero(self._record.partitions, axis=1).max(initial=1))

    def density_matrix(
        self, qids: Qids | None = None, *, physical: bool = False, estimator: str = "auto"
    ) -> Array:
        """Return the unbiased estimate of ρ, which may have negative eigenvalues.

        Args:
            qids: Return the reduced state of these, in this order. Default: the system.
            physical: Return the nearest true density matrix instead. It is biased.
            estimator: See the class.
        """
        matrix = linear.mean_matrix(self._record, estimator, self._axes(qids))
        return linear.nearest_state(matrix) if physical else matrix

    def _axes(self, qids: Qids | None) -> list[int] | None:
        return None if qids is None else axes_of(checked_qids(qids, "qids"), self.system)

    def calibrated(self, calibration: Calibration) -> Shadow:
        """Return this shadow with the noise's shrinkage divided out.

        Error bars then include the calibration's own. An earlier calibration is replaced.
        """
        if not isinstance(calibration, Calibration):
            raise TypeError(f"Need the result of ShadowCollector.calibrate, not {calibration!r}.")
        require_same_system(self.system, calibration.system, "The calibration")
        for source in self.sources:
            if source.copies != calibration.copies:
                raise ValueError(
                    f"The calibration is for {calibration.copies} copies per shot, but this shadow "
                    f"has shots of {source.copies}. Calibrate each part before merging."
                )
            if source.measurement != calibration.measurement:
                raise ValueError(
                    "The calibration was made with another measurement circuit, or on other qubits,"
                    f" than this shadow's {source.method}. Use the same collector for both."
                )
        calibration.factor("auto")
        return Shadow(self._record.with_calibration(calibration))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the histogram of the partitions, labelled with their Young diagrams."""
        if not len(self):
            raise ValueError("The shadow has no shots, so there is nothing to draw.")
        return plots.plot_partitions(ax, self.partitions)

    def plot_convergence(
        self,
        observable: Observable,
        ax: Axes | None = None,
        *,
        estimator: str = "auto",
        confidence: float = 0.95,
    ) -> Axes:
        """Draw the estimate and its interval from the first shots, against their number."""
        record, operator = self._record, read_observable(observable, self.system)
        Averaging(record)
        values = linear.traceless_values(record, [operator], estimator)
        settings = len(np.unique(record.setting))
        first = min(len(record), 10 * len(record) // settings)
        counts = np.unique(np.geomspace(first, len(record), 30).round().astype(int)).tolist()
        counts = [count for count in counts if not missing_segments(record, np.arange(count))]
        estimates = Estimates(
            Averaging(record, np.arange(count)).estimates(
                values[:, :count], [operator.offset], [observable_name(observable)], estimator
            )[0]
            for count in counts
        )
        label = f"{100 * confidence:g}% interval"
        return plots.plot_convergence(ax, counts, estimates.to_dataframe(confidence), label)

    def save(self, path: storage.PathLike) -> None:
        """Write one .npz file, atomically, to exactly this path."""
        storage.save(self._record, path)

    @classmethod
    def load(cls, path: storage.PathLike) -> Shadow:
        """Read a saved shadow. A damaged, foreign or newer file raises ``ValueError``."""
        return cls(storage.load(path))

    def __len__(self) -> int:
        return len(self._record)

    def __add__(self, other: Shadow) -> Shadow:
        if not isinstance(other, Shadow):
            return NotImplemented
        require_same_system(self.system, other.system, "The other shadow")
        return Shadow(Record.join([self._record, other._record]))

    def __radd__(self, other: int) -> Shadow:
        # `sum` starts from 0.
        return self if other == 0 else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Shadow):
            return NotImplemented
        return self._record.same_shots(other._record)

    def __repr__(self) -> str:
        return f"<Shadow: {'; '.join(f'{key} {text}' for key, text in self._table()[1:])}>"

    def _table(self) -> list[list[str]]:
        rows = [
            ["Shadow", ""],
            ["system", f"{', '.join(map(str, self.system))} (dimension {self.dimension})"],
            ["shots", f"{len(self):,} in {len(np.unique(self.settings)):,} independent settings"],
        ]
        for source in self.sources:
            notes = [source.method, f"{source.copies:,} per shot"]
            notes += [f"{source.chain_steps} steps"] * bool(source.chain_steps)
            notes += [f"population of {source.copies * source.segments}"] * source.population
            notes += ["calibrated"] * bool(source.calibration)
            rows.append(["copies", ", ".join(notes)])
        rates = {"failed": self.failure_rate, "impossible": self.impossible_rate}
        return rows + [[key, f"{100 * rate:.3g}%"] for key, rate in rates.items() if rate]
