"""The symbols of a user's preparation, and their values at the points of a sweep."""

from __future__ import annotations

import cmath
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import cirq

from cirq_schur_shadows.inputs.fingerprints import fingerprint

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


def fingerprint_at(preparation: str, point: Point) -> str:
    """Return the fingerprint of a preparation whose symbols have these values."""
    return fingerprint((), preparation, sorted(point.items())) if point else preparation
