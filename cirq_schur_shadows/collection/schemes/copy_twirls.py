"""One twirl on every copy, as a section whose size is known before it is built."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import cirq
import sympy

from cirq_schur_shadows._checks import Array, whole_number
from cirq_schur_shadows._memory import SizeError
from cirq_schur_shadows.collection.labels import label_of_angles
from cirq_schur_shadows.gates.twirl import TwirlGate
from cirq_schur_shadows.povm.haar import haar_unitary
from cirq_schur_shadows.synthesis.logic.sections import Names, Qids, Section
from cirq_schur_shadows.synthesis.twirling.clifford_twirls import CliffordTwirl
from cirq_schur_shadows.synthesis.twirling.twirls import HaarTwirl, Twirl

_SYMBOL = "setting"
# A Clifford twirl of m qubits has 2m² symbols, and tables of m³/2 numbers.
_MAX_QUBITS = 256


class _GateTwirl(Twirl):
    """A Haar-random unitary as one gate on the copy's own qudits."""

    law, symbols = "haar", (_SYMBOL,)

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape

    def on(self, qubits: Qids) -> Iterator[cirq.Operation]:
        yield TwirlGate(self._shape, sympy.Symbol(_SYMBOL)).on(*qubits)

    def values(self, number: int) -> dict[str, float]:
        return {_SYMBOL: number}

    def undo(self, values: Mapping[str, float], vectors: Array) -> Array:
        undone: Array = vectors @ haar_unitary(math.prod(self._shape), _number(values)).conj()
        return undone


@dataclass(frozen=True)
class Twirling(Section):
    """`twirl` on the qids of each of `copies`, with `cz_each` CZ on each, in `length` moments."""

    twirl: Twirl
    copies: tuple[tuple[cirq.Qid, ...], ...]
    cz_each: int
    length: int

    @classmethod
    def of(cls, copies: Sequence[Qids], compiled: bool) -> Twirling:
        """Return a Haar-random twirl if that is short, and else one-qubit ones and a Clifford."""
        held, width = tuple(map(tuple, copies)), len(copies[0])
        if not compiled:
            return cls(_GateTwirl(cirq.qid_shape(held[0])), held, 0, 1)
        if width <= 2:
            return cls(HaarTwirl(width), held, 3 * (width - 1), 6 * width - 5)
        if width > _MAX_QUBITS:
            raise SizeError(
                f"The twirl of {width:,} qubits would take {2 * width * (width - 1):,} CZ gates on "
                f"each copy. Slots take at most {_MAX_QUBITS} qubits per copy."
            )
        return cls(CliffordTwirl(width), held, 2 * width * (width - 1), 16 * width - 19)

    @property
    def qids(self) -> Qids:
        return sum(self.copies, ())

    @property
    def cz_count(self) -> int:
        return self.cz_each * len(self.copies)

    @property
    def depth(self) -> int:
        return self.length

    @property
    def operation_count(self) -> int:
        return 3 * self.cz_count + len(self.qids)

    def moments(self) -> list[cirq.Moment]:
        first = self.copies[0]
        renamings = [dict(zip(first, copy)) for copy in self.copies]
        return [
            cirq.Moment.from_ops(*(op.transform_qubits(new) for new in renamings for op in moment))
            for moment in cirq.Circuit(self.twirl.on(first))
        ]

    def renamed(self, names: Names) -> Section:
        copies = tuple(tuple(names[qid] for qid in copy) for copy in self.copies)
        return dataclasses.replace(self, copies=copies)

    def label(self, values: Mapping[str, float]) -> int:
        """Return a label that follows from the symbols' values."""
        if isinstance(self.twirl, _GateTwirl):
            return _number(values) % 2**63
        return label_of_angles([values[name] for name in self.twirl.symbols])


def _number(values: Mapping[str, float]) -> int:
    return whole_number(values[_SYMBOL], _SYMBOL, minimum=0)
