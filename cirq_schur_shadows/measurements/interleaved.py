"""The outcomes of a merge whose measurements give different kinds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.measurements.outcomes import Outcomes, require, stacked_rows


@dataclass(frozen=True, eq=False, init=False)
class Interleaved(Outcomes):
    """`which` says for each shot which of the `members` holds it. Each keeps its shots in order."""

    kind = "interleaved"
    layout: ClassVar = {"which": ("u", 1)}

    which: Array
    members: tuple[Outcomes, ...]

    def __init__(self, which: Array, *members: Outcomes) -> None:
        vars(self).update(which=which, members=members)

    @classmethod
    def join(cls, parts: Sequence[Outcomes]) -> Outcomes:
        """Return outcomes of any kinds, one after another. If all are alike, so is the result."""
        parts = [part for part in parts if len(part)] or parts[:1]
        numbers: dict[str, int] = {}
        groups: dict[int, list[Outcomes]] = {}
        owners = []
        for part in parts:
            members = part.members if isinstance(part, Interleaved) else (part,)
            owners.append([numbers.setdefault(repr(m.description), len(numbers)) for m in members])
            for number, member in zip(owners[-1], members):
                groups.setdefault(number, []).append(member)
        joined = [group[0].join(group) for group in groups.values()]
        if len(joined) == 1:
            return joined[0]
        which = [
            np.take(own, part.which) if isinstance(part, Interleaved) else np.repeat(own, len(part))
            for own, part in zip(owners, parts)
        ]
        return cls(np.concatenate(which).astype(np.uint8), *joined)

    @property
    def parts(self) -> tuple[Outcomes, ...]:
        return self.members

    def _places(self) -> Array:
        """Return each shot's position among the members' outcomes, one member after another."""
        return np.argsort(np.argsort(self.which, kind="stable"))

    def take(self, shots: Array) -> Outcomes:
        starts = np.cumsum([0, *map(len, self.members)])
        places, (which, used) = self._places()[shots], pd.factorize(self.which[shots])
        members = [
            self.members[old].take(places[which == new] - starts[old])
            for new, old in enumerate(used if len(used) else [0])
        ]
        return Interleaved(which.astype(np.uint8), *members) if len(members) > 1 else members[0]

    def _in_order(self, values: Sequence[Array]) -> Array:
        ordered: Array = np.concatenate(values)[self._places()]
        return ordered

    def check(self, dimension: int) -> Array:
        require(np.bincount(self.which).tolist() == list(map(len, self.members)), "lengths differ")
        return self._in_order([member.check(dimension) for member in self.members])

    def codes(self, shots: Array) -> Array:
        codes: Array = self._in_order([m.codes(np.arange(len(m))) for m in self.members])[shots]
        return codes

    def statuses(self) -> Array:
        return self._in_order([member.statuses() for member in self.members])

    def row_lengths(self) -> Array:
        return self._in_order([stacked_rows([member.row_lengths() for member in self.members])])

    def comparable(self) -> list[Array]:
        return [self.which, *(array for member in self.members for array in member.comparable())]

    def plain(self) -> Outcomes:
        return self.join([Interleaved(self.which, *(member.plain() for member in self.members))])
