"""Choose a scheme for a request, or refuse it before anything large is built."""

from __future__ import annotations

import contextlib
import hashlib
import math
from dataclasses import dataclass

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows._memory import SizeError, require_memory, require_power
from cirq_schur_shadows.collection.driving.samplers import BYTES_PER_AMPLITUDE
from cirq_schur_shadows.collection.schemes.base import Scheme
from cirq_schur_shadows.collection.schemes.blocks import BlockPart, BlockScheme
from cirq_schur_shadows.collection.schemes.compiled import CompiledScheme, encoded_width
from cirq_schur_shadows.collection.schemes.joint import JointScheme
from cirq_schur_shadows.collection.schemes.long import (
    PARTITION,
    PartitionScheme,
    SlotScheme,
    slots_name,
    slots_named,
)
from cirq_schur_shadows.collection.schemes.qubit import PAULI, QubitBlock
from cirq_schur_shadows.collection.schemes.scrambled import SCRAMBLED, ScrambledScheme
from cirq_schur_shadows.collection.schemes.staged import STAGES, StagedScheme
from cirq_schur_shadows.collection.schemes.swap import SWAP_TEST, SwapScheme
from cirq_schur_shadows.inputs.circuits.preparation import Preparation
from cirq_schur_shadows.inputs.system import system_dimension
from cirq_schur_shadows.measurements.base import Groups, Measurement
from cirq_schur_shadows.measurements.partition_test import PartitionTest
from cirq_schur_shadows.measurements.slots import DEFAULT_RANK, DEFAULT_SLOTS, Slots
from cirq_schur_shadows.measurements.swap_test import SwapTest
from cirq_schur_shadows.povm.dilation import require_dilation
from cirq_schur_shadows.synthesis.circuits import catalogue
from cirq_schur_shadows.synthesis.circuits.qubit_schur import require_qubit_copies
from cirq_schur_shadows.synthesis.tools.generic import generic_cz_count

# `twirl=None` must choose alike on every machine, so this does not follow the memory limit up.
_AUTO_FIXED_BYTES = 2**30
# For one copy of more qubits than this, a scramble is far quicker than a Haar-random matrix.
_MAX_HAAR_QUBITS = 6


@dataclass(frozen=True)
class Request:
    """A measurement, and the gates that may run it.

    Attributes:
        compiled: Whether only CZ and one-qubit gates may be used.
        grid: Whether they are to be placed on a device.
        twirl: The user's choice, or None to leave it to the size.
        rank: That of the slots, which stand in where the paper's POVM is too large.
    """

    measurement: Measurement
    compiled: bool
    grid: bool
    twirl: bool | None = None
    rank: int = DEFAULT_RANK

    @property
    def shape(self) -> tuple[int, ...]:
        """The system's qid shape."""
        return self.measurement.shape

    @property
    def copies(self) -> int:
        """Copies per shot."""
        return self.measurement.copies

    @property
    def groups(self) -> Groups | None:
        """The positions of each block's qids, or None to measure the system whole."""
        return self.measurement.blocks if self.measurement.by_blocks else None

    def choose(self, preparation: Preparation) -> Scheme:
        """Return the best scheme. `twirl=None` is fixed where that is cheap to simulate."""
        twirl = self.twirl
        if isinstance(self.measurement, PartitionTest):
            return self.build(PARTITION, False)
        if isinstance(self.measurement, Slots):
            if twirl is False:
                raise ValueError("Slots are unbiased only under a twirl. Leave out twirl=False.")
            return SlotScheme(self.measurement, self.compiled)
        if isinstance(self.measurement, SwapTest):
            return self.build(SWAP_TEST, self.compiled if twirl is None else twirl)
        if self.groups is not None:
            qubits = self._block_shapes() == [(2,)]
            cheap = qubits and self.copies == 2 and not self.compiled
            twirled = not cheap if twirl is None else twirl
            names = [self._part_name(shape, twirled) for shape in self._block_shapes()]
            return self.build("+".join(names), twirled)
        try:
            return self._whole(preparation)
        except SizeError:
            if twirl is False:
                raise
        return self.build(slots_name(DEFAULT_SLOTS, self.rank), True)

    def _whole(self, preparation: Preparation) -> Scheme:
        """Return the paper's POVM on the whole system."""
        twirled = self.twirl is not False
        if self.compiled:
            return self.build(self._short_name(self.shape, twirled), twirled)
        if twirled and _suits_scramble(self.shape, self.copies):
            _require_short(self.shape, self.copies, True)
            return self.build(SCRAMBLED, True)
        return _staged_scheme(preparation, self.copies, self.twirl)

    def takes(self, name: str, twirled: bool, own: Scheme) -> bool:
        """Say whether a scheme's twirl suits this request, which chose `own`.

        Under another memory limit, slots may have stood in for a fixed circuit, or the reverse.
        """
        slots = any(slots_named(each, self.measurement) for each in (name, own.name))
        return twirled == own.twirled or (slots and self.twirl is None)

    def build(self, name: str, twirled: bool) -> Scheme:
        """Return the scheme with this name."""
        if isinstance(self.measurement, SwapTest) and name == SWAP_TEST:
            return SwapScheme(self.measurement, self.compiled, twirled)
        if isinstance(self.measurement, PartitionTest) and name == PARTITION:
            return PartitionScheme(self.measurement, self.compiled)
        if swap_test_of(self.measurement):
            raise ValueError(f"No swap test is named {name!r}. Upgrade, if it is a newer one.")
        if slots := slots_named(name, self.measurement):
            return SlotScheme(slots, self.compiled)
        if self.groups is None:
            return self._joint(name, self.shape, twirled, "")
        names = dict(zip(self._block_shapes(), name.split("+"), strict=True))
        parts: list[BlockPart] = []
        for number, shape in enumerate(self.measurement.block_shapes):
            prefix = f"block{number}_"
            if names[shape] == PAULI:
                parts.append(QubitBlock(self.copies, twirled, prefix))
            else:
                parts.append(self._joint(names[shape], shape, twirled, prefix))
        return BlockScheme(name, self.groups, parts)

    def outline(self, order: list[int]) -> str:
        """Return a short hash of the shape, the blocks and the `order` of the system's qids."""
        kind = swap_test_of(self.measurement)
        text = repr((self.shape, self.groups, order, *[kind] * bool(kind)))
        return hashlib.sha256(text.encode()).hexdigest()[:8]

    def _joint(self, name: str, shape: tuple[int, ...], twirled: bool, prefix: str) -> JointScheme:
        if name == STAGES:
            return StagedScheme(shape, self.copies, twirled, prefix)
        if name == SCRAMBLED:
            return ScrambledScheme(shape)
        return CompiledScheme(shape, self.copies, name, prefix)

    def _block_shapes(self) -> list[tuple[int, ...]]:
        """Return the distinct shapes of the blocks, in order."""
        return list(dict.fromkeys(self.measurement.block_shapes))

    def _part_name(self, shape: tuple[int, ...], twirled: bool) -> str:
        if shape == (2,) and (twirled or self.copies == 2):
            return PAULI
        # Short circuits for qubits need fewer ancillas, and one copy's are Clifford circuits.
        if self.compiled or (twirled and set(shape) == {2} and self.copies == 1):
            return self._short_name(shape, twirled, stim=not self.grid)
        _require_stages(math.prod(shape), 1, self.copies, twirled)
        return STAGES

    def _short_name(self, shape: tuple[int, ...], twirled: bool, *, stim: bool = False) -> str:
        _require_short(shape, self.copies, twirled)
        width = encoded_width(shape)
        return catalogue.choose(
            width,
            self.copies,
            twirled=twirled,
            haar=math.prod(shape) < 2**width,
            stim=stim,
        ).name


def swap_test_of(measurement: Measurement) -> str:
    """Return the name of a measurement that `swap_test` asks for, or "" for one with vectors."""
    return measurement.name if isinstance(measurement, SwapTest | PartitionTest) else ""


def _suits_scramble(shape: tuple[int, ...], copies: int) -> bool:
    return copies == 1 and set(shape) == {2} and len(shape) > _MAX_HAAR_QUBITS


def _require_short(shape: tuple[int, ...], copies: int, twirled: bool) -> None:
    width, dimension = encoded_width(shape), math.prod(shape)
    what = f"{counted(copies, 'copy', 'copies')} of dimension {dimension:,}"
    if width == 1:
        require_qubit_copies(copies)
    elif copies > 2 or not twirled or (width > 2 and dimension < 2**width):
        # A fixed design of strength n + 2 has at least about d^(n+2) / (n+2)! outcomes.
        qubits = width * copies + (1 if twirled else 2 * width)
        cost = f"{generic_cz_count(qubits):,}" if qubits < 20 else f"4^{qubits}/2"
        raise SizeError(
            f"A {'twirled' if twirled else 'fixed'} circuit for {what} has no short form, and "
            f"generic synthesis on {qubits} qubits would take about {cost} CZ gates. Copies of one "
            "qubit compile, and so do up to two twirled copies of several qubits or of a qutrit."
        )
    what = f"Decoding one shot of {what}"
    require_power(2, width, BYTES_PER_AMPLITUDE * copies, what)


def _require_stages(dimension: int, environment: int, copies: int, twirled: bool) -> int:
    """Return the bytes that the POVM's tables take, if they and the copies fit."""
    what = _describe(dimension, copies)
    require_power(dimension * environment, copies, BYTES_PER_AMPLITUDE, what)
    return require_dilation(dimension, copies, copies + (0 if twirled else 2), what)


def _describe(dimension: int, copies: int) -> str:
    return f"Simulating {counted(copies, 'copy', 'copies')} of dimension {dimension} as a circuit"


def _staged_scheme(preparation: Preparation, copies: int, twirl: bool | None) -> StagedScheme:
    shape = tuple(qid.dimension for qid in preparation.system)
    dimension, environment = math.prod(shape), system_dimension(preparation.environment)

    def build(twirled: bool) -> tuple[StagedScheme, int]:
        tables = _require_stages(dimension, environment, copies, twirled)
        scheme = StagedScheme(shape, copies, twirled)
        used = scheme.pieces[0].gates.all_qubits()
        amplitudes = system_dimension(list(used)) * environment**copies
        needed = BYTES_PER_AMPLITUDE * amplitudes + tables
        require_memory(needed, _describe(dimension, copies))
        # A preparation with channels is best run on a density matrix.
        return scheme, BYTES_PER_AMPLITUDE * amplitudes ** (1 + preparation.has_channels) + tables

    if twirl is None:
        with contextlib.suppress(SizeError):
            fixed, needed = build(False)
            if needed <= _AUTO_FIXED_BYTES:
                return fixed
    return build(twirl is not False)[0]
