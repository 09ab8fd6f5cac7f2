"""The symbols of a user's preparation, and their values at the points of a sweep."""

from __future__ import annotations

import cmath
import json
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import cirq
import numpy as np

from cirq_schur_shadows.inputs.circuits.fingerprints import fingerprint

Point: TypeAlias = Mapping[str, float]


def names_in_circuit(symbols: Sequence[str], reserved: Sequence[str]) -> dict[str, str]:
    """Return each symbol's name in a shot's circuit. It changes only if the twirl has it too."""
    taken, names = {*symbols, *reserved}, {name: name for name in symbols}
    for name in sorted(set(symbols).intersection(reserved)):
        while names[name] in taken:
            names[name] = f"user_{names[name]}"
        taken.add(names[name])
    return names


def read_points(params: cirq.Sweepable, symbols: Sequence[str]) -> dict[str, Point]:
    """Return the values at each point, in order, under a name that a checkpoint keeps."""
    points, repeats = dict[str, Point](), Counter[str]()
    for resolver in cirq.to_resolvers(params):
        given = {str(key) for key in resolver.param_dict}
        if missing := sorted(set(symbols) - given):
            raise ValueError(f"The sweep gives no value for the preparation's symbols {missing}.")
        formulas = cirq.parameter_names(list(resolver.param_dict.values()))
        if unused := sorted(given - set(symbols) - formulas):
            raise ValueError(
                f"The sweep has the symbols {unused}, which the preparation does not use. Its "
                f"symbols are {list(symbols)}."
            )
        point = {name: real_value(resolver.value_of(name), name) for name in symbols}
        text = json.dumps(point)
        points[f"{text} {repeats[text]}"] = point
        repeats[text] += 1
    return points


def real_value(value: Any, name: str) -> float:
    """Return a symbol's value, which must be a finite real number."""
    try:
        number = complex(value)
    except (TypeError, ValueError):
        number = complex("nan")
    if number.imag or not cmath.isfinite(number):
        raise ValueError(f"The symbol {name!r} needs a finite real value, but got {value!r}.")
    return number.real + 0.0


def single_precision(point: Point) -> Point:
    """Return the values as Google's engine runs them and gives them back."""
    with np.errstate(over="ignore"):
        return {name: float(np.float32(value)) + 0.0 for name, value in point.items()}


def fingerprint_at(preparation: str, point: Point, *, rounded: bool = True) -> str:
    """Return the fingerprint of a preparation whose symbols have these values.

    Unless `rounded` is off, it is the same after a round trip through the engine.
    """
    values = single_precision(point) if rounded else point
    return fingerprint((), preparation, sorted(values.items())) if point else preparation


def as_saved(points: Mapping[str, Point], saved: Collection[str]) -> dict[str, Point]:
    """Return `points` in order, each replaced by a `saved` one that only the engine rounded apart.

    `saved` holds the names that `read_points` gave in an earlier run.
    """
    others = {
        name: json.loads(name.rpartition(" ")[0]) for name in saved if name and name not in points
    }
    found = {}
    for name, point in points.items():
        twins = (
            other
            for other, values in others.items()
            if values == single_precision(point) or point == single_precision(values)
        )
        if name not in saved and (twin := next(twins, None)):
            name, point = twin, others.pop(twin)
        found[name] = point
    return found
