"""Turn classical conditions into cases: sets of levels that measured qids must have had."""

from __future__ import annotations

import copy
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq
import numpy as np
import sympy

from cirq_schur_shadows._checks import Array, counted
from cirq_schur_shadows._memory import SizeError

MAX_OUTCOMES = 4096
_QASM_NAME = re.compile(r"\w+_\d+")


@dataclass(frozen=True, eq=False)
class Digit:
    """One qid's level in one measurement, or the index of the operator that a channel applied."""

    dimension: int
    inverted: bool = False

    def reported(self, level: int) -> int:
        """Return what the key holds for this level. Cirq inverts only the levels 0 and 1."""
        return level ^ (self.inverted and level < 2)


MeasuredDigits: TypeAlias = tuple[Digit, ...]
History: TypeAlias = Mapping[cirq.MeasurementKey, Sequence[MeasuredDigits]]
Case: TypeAlias = dict[Digit, frozenset[int]]


def cases(
    conditions: Iterable[cirq.Condition], history: History, qids: Sequence[cirq.Qid]
) -> list[Case]:
    """Return the cases in which all conditions of an operation on `qids` hold. No two overlap.

    `history` has the digits of each measurement into each key so far, the oldest first.
    """
    found: list[Case] = [{}]
    for condition in conditions:
        own = _cases(condition, history, qids)
        _require_few(len(found) * len(own), condition)
        merged = (
            first
            | second
            | {digit: first[digit] & second[digit] for digit in first if digit in second}
            for first in found
            for second in own
        )
        found = [case for case in merged if all(case.values())]
    return found


def _cases(condition: cirq.Condition, history: History, qids: Sequence[cirq.Qid]) -> list[Case]:
    if missing := [key for key in condition.keys if key not in history]:
        if isinstance(condition, cirq.SympyCondition) and _is_qasm_bit(condition.expr, qids):
            return [{}] if condition.expr.rhs == 0 else []
        raise ValueError(
            f"The preparation's condition {condition} reads the key '{missing[0]}', which nothing "
            "has measured by then. Measure it first."
        )
    latest, readings = _readings(condition, history)
    digits = [digit for key, reading in readings for digit in _relevant(condition, key, reading)]
    shape = [digit.dimension for digit in digits]
    _require_few(math.prod(shape), condition)
    # Cirq's own `resolve` decides, so that every kind of condition means what it does there.
    table = np.empty(shape, bool)
    for levels in itertools.product(*map(range, shape)):
        values = dict(zip(digits, levels))
        store = cirq.ClassicalDataDictionaryStore()
        for key, reading in readings:
            store.record_measurement(
                key,
                [digit.reported(values.get(digit, 0)) for digit in reading],
                cirq.LineQid.for_qid_shape([digit.dimension for digit in reading]),
            )
        try:
            table[levels] = latest.resolve(store)
        except (TypeError, ValueError, LookupError) as error:
            raise ValueError(
                f"The preparation's condition {condition} is neither true nor false: {error}"
            ) from error
    return list(_cover(table, digits))


def _is_qasm_bit(test: sympy.Basic, qids: Sequence[cirq.Qid]) -> bool:
    """Return whether this is how Cirq imports QASM's test of one bit, which starts at 0."""
    return (
        isinstance(test, sympy.Eq)
        and isinstance(test.lhs, sympy.Symbol)
        and test.rhs in (0, 1)
        and all(_QASM_NAME.fullmatch(str(name)) for name in (test.lhs, *qids))
    )


def _readings(
    condition: cirq.Condition, history: History
) -> tuple[cirq.Condition, list[tuple[cirq.MeasurementKey, MeasuredDigits]]]:
    """Return the readings that a condition sees, and its form for a store of those alone."""
    if isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition):
        readings = history[condition.key]
        if not -len(readings) <= condition.index < len(readings):
            raise ValueError(
                f"The preparation's condition {condition} has the index {condition.index}, but its "
                f"key has been measured {counted(len(readings), 'time')} by then."
            )
        latest = copy.copy(condition)
        object.__setattr__(latest, "index", -1)
        return latest, [(condition.key, readings[condition.index])]
    # Another kind of condition may look at all of a key's past.
    start = -1 if isinstance(condition, cirq.SympyCondition) else 0
    keys = sorted(set(condition.keys), key=str)
    return condition, [(key, reading) for key in keys for reading in history[key][start:]]


def _relevant(
    condition: cirq.Condition, key: cirq.MeasurementKey, reading: MeasuredDigits
) -> list[Digit]:
    """Leave out digits that a condition cannot depend on, so that a wide key stays cheap."""
    if isinstance(condition, cirq.BitMaskKeyCondition) and condition.bitmask is not None:
        if all(digit.dimension == 2 for digit in reading):
            last, mask = len(reading) - 1, condition.bitmask
            return [digit for place, digit in enumerate(reading) if mask >> (last - place) & 1]
    elif isinstance(condition, cirq.SympyCondition):
        items = [item for item in condition.expr.atoms(sympy.Indexed) if item.base.name == str(key)]
        if items and all(item.indices[0].is_Integer for item in items):
            places = {int(item.indices[0]) % len(reading) for item in items}
            return [reading[place] for place in sorted(places)]
    return list(reading)


def _cover(table: Array, digits: Sequence[Digit]) -> Iterator[Case]:
    """Yield disjoint cases that cover the true entries of a table with one axis per digit."""
    if table.all():
        yield {}
    elif table.any():
        alike: dict[bytes, list[int]] = {}
        for level, rest in enumerate(table):
            alike.setdefault(rest.tobytes(), []).append(level)
        for levels in alike.values():
            first = {digits[0]: frozenset(levels)} if len(alike) > 1 else {}
            yield from (first | case for case in _cover(table[levels[0]], digits[1:]))


def _require_few(outcomes: int, condition: cirq.Condition) -> None:
    if outcomes > MAX_OUTCOMES:
        raise SizeError(
            f"The preparation's condition {condition} depends on {outcomes:,} outcomes, and the "
            f"limit is {MAX_OUTCOMES:,}. Compute it into one qubit with gates, and measure that. "
            "A test for one value can also use several keys, with a condition on each."
        )
