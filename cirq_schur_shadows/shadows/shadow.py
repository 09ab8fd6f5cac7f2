"""The result of many shots, and all that can be asked of it."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows._warnings import warn_user
from cirq_schur_shadows.inputs.system import Qids, require_same_system
from cirq_schur_shadows.records.calibration import Calibration, require_fit
from cirq_schur_shadows.records.imported import local_record, pauli_record
from cirq_schur_shadows.records.imported_bases import reviewed
from cirq_schur_shadows.records.imported_bell import bell_record
from cirq_schur_shadows.records.merging import merge
from cirq_schur_shadows.records.slicing import sliced
from cirq_schur_shadows.records.source import MIXED, Source
from cirq_schur_shadows.shadows import plots
from cirq_schur_shadows.shadows.nonlinear import Nonlinear
from cirq_schur_shadows.storage import files as storage

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Shadow(Nonlinear):
    """Joint measurements of a state, from which any observable can be estimated later.

    Get one from `ShadowCollector`, `simulate_shadow` or `Shadow.load`. It is immutable. ``len``
    is its number of shots, ``+`` merges two shadows of the same state, and ``shadow[start:stop]``
    is a shadow of some of the shots.

    Example:
        >>> qubit = cirq.LineQubit(0)
        >>> shadow = css.simulate_shadow(cirq.Circuit(cirq.H(qubit)), copies=20, shots=100)
        >>> len(shadow[:10]), round(shadow.estimate(cirq.X(qubit)).value, 1)
        (10, 1.0)
    """

    @classmethod
    def from_pauli_measurements(
        cls,
        bits: Any,
        bases: Any,
        *,
        system: Qids | None = None,
        settings: Any = None,
        random: bool | None = None,
    ) -> Shadow:
        """Return the shadow of single copies, each qubit measured in the basis X, Y or Z.

        The bases may be uniformly random, biased, derandomized or fixed.

        Args:
            bits: A row per shot and a column per qubit, or the shape (settings, shots, qubits).
                Bit 0 is the eigenvalue +1. A table of +1 and −1 is read as eigenvalues.
            bases: 0, 1, 2 or X, Y, Z, with a row per shot, or with the shape (settings, qubits).
            system: The qubit of each column. Default: line qubits from 0.
            settings: For a row per shot, a label each, equal for shots that share one draw of the
                bases. Default: inferred from how often the rows of `bases` recur.
            random: Whether each qubit's basis was drawn uniformly and on its own. By default that
                is tested, which may miss a slight bias among few settings.

        Returns:
            A shadow with one block per qubit.

        Raises:
            ValueError: The tables have the wrong shapes or values.
        """
        return cls(pauli_record(bits, bases, system, settings, random))

    @classmethod
    def from_local_measurements(
        cls, bits: Any, unitaries: Any, *, system: Qids | None = None
    ) -> Shadow:
        """Return the shadow of single copies, each qubit measured in Z after a random unitary.

        Args:
            bits: The shape (settings, shots, qubits), or a row for each setting's one shot. Bit 0
                is the eigenvalue +1. A table of +1 and −1 is read as eigenvalues.
            unitaries: The shape (settings, qubits, 2, 2). Each was drawn on its own from a
                2-design, such as the Haar measure or the Cliffords. With None, the shadow gives
                only purities and entropies.
            system: The qubit of each column. Default: line qubits from 0.

        Returns:
            A shadow with one block per qubit. It warns if the unitaries are plainly not so drawn.

        Raises:
            ValueError: The arrays have the wrong shapes or values, or a matrix is not unitary.
        """
        return cls(local_record(bits, unitaries, system))

    @classmethod
    def from_bell_measurements(
        cls, x_bits: Any, z_bits: Any, *, system: Qids | None = None
    ) -> Shadow:
        """Return the swap tests of two copies, each qubit measured with its twin in the Bell basis.

        After a CNOT from the first copy to the second, and H on the first, the first copy reads x
        and the second z. Undo any random Paulis on the bits before you pass them.

        Args:
            x_bits: A row per shot and a column per qubit. Bit 0 means XX = +1. Eigenvalues ±1 are
                taken too.
            z_bits: The same, for ZZ.
            system: The qubit of each column. Default: line qubits from 0.

        Returns:
            A shadow with one block per qubit, as from ``copies=2, swap_test=True``.

        Raises:
            ValueError: The tables have the wrong shapes or values.
        """
        return cls(bell_record(x_bits, z_bits, system))

    def block(self, index: int) -> Shadow:
        """Return the shadow of one block alone, with its share of any calibration.

        Args:
            index: The block's position in `blocks`. A negative one counts from the end.

        Returns:
            A shadow whose system is that block.

        Raises:
            IndexError: There is no such block.
            TypeError: `index` is not an integer.
        """
        if isinstance(index, bool) or not isinstance(index, numbers.Integral):
            raise TypeError(f"index must be a position in shadow.blocks, but got {index!r}.")
        if not -(count := len(self.blocks)) <= index < count:
            raise IndexError(
                f"Asked for block {index}, but the shadow has {counted(count, 'block')}."
            )
        return Shadow(self._record.block(int(index) % count))

    def calibrated(self, calibration: Calibration) -> Shadow:
        """Return this shadow with the noise of its measurement undone.

        Args:
            calibration: From `ShadowCollector.calibrate`. It replaces any earlier one.

        Returns:
            A shadow of the same shots. Its error bars include the calibration's own.

        Raises:
            TypeError: It is not a calibration.
            ValueError: It is of another system, blocks, copies, circuit or qubits, or its factor
                is too near 0 to divide by.
        """
        if not isinstance(calibration, Calibration):
            raise TypeError(f"Need the result of ShadowCollector.calibrate, not {calibration!r}.")
        require_same_system(self.system, calibration.system, "The calibration")
        if (calibration.blocks or (self.system,)) != self.blocks:
            raise ValueError(
                f"The calibration is of other blocks than this shadow's {len(self.blocks)}. Use "
                "the same collector for both."
            )
        for source in self.sources:
            _require_fit(calibration, source)
        calibration.factor("auto")
        if any(map(_names_no_qubits, self.sources)):
            warn_user(
                "These results do not say which qubits they ran on. The calibration is right only "
                "if this collector has the placement that they had."
            )
        return Shadow(self._record.with_calibration(calibration))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw what the partitions show.

        While there are few, that is how often each occurred, above its Young diagram. Otherwise it
        is the spread of each row's share of the copies, which nears an eigenvalue. With several
        blocks it is the share of each partition in each block.

        Args:
            ax: Where to draw. Default: a new figure.

        Returns:
            The axes.

        Raises:
            ValueError: The shadow has no shots.
        """
        if not len(self):
            raise ValueError("The shadow has no shots, so there is nothing to draw.")
        return plots.plot_record(ax, self._record)

    def save(self, path: storage.PathLike) -> None:
        """Write one .npz file, atomically.

        Args:
            path: The file's exact name. No suffix is added.

        Raises:
            OSError: The file cannot be written.
            ValueError: The system's qids have no Cirq JSON.
        """
        storage.save(self._record, path)

    @classmethod
    def load(cls, path: storage.PathLike) -> Shadow:
        """Read a saved shadow or a checkpoint.

        Args:
            path: The file.

        Returns:
            The shadow, with its sources and calibrations.

        Raises:
            OSError: The file cannot be read.
            ValueError: It is damaged, foreign, or of a newer format.
        """
        return cls(storage.load(path))

    def __getitem__(self, shots: slice) -> Shadow:
        """Return some of the shots. Where a sampler may have sorted them, they are drawn blind."""
        if not isinstance(shots, slice):
            raise TypeError(
                f"Index a shadow with a slice, such as shadow[:100], and not with {shots!r}."
            )
        return Shadow(reviewed(self._record.take(sliced(self._record, shots))))

    # With __getitem__ alone, Python and NumPy would take a shadow for a sequence of shots.
    __iter__ = None

    def __add__(self, other: Shadow) -> Shadow:
        if not isinstance(other, Shadow):
            return NotImplemented
        return Shadow(merge(self._record, other._record))

    def __radd__(self, other: int) -> Shadow:
        # `sum` starts from 0.
        return self if other == 0 else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Shadow):
            return NotImplemented
        return self._record.same_shots(other._record)


def _require_fit(calibration: Calibration, source: Source) -> None:
    if source.measurement == MIXED:
        raise ValueError(
            "This shadow ran on more than one set of qubits or gates, so no calibration fits it."
        )
    require_fit(calibration, source.copies, source.measurement, source.method)


def _names_no_qubits(source: Source) -> bool:
    return source.method == "device circuit" and bool(source.circuit) and not source.qubits
