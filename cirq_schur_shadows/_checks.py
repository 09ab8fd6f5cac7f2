"""Checks of plain arguments, shared by the public edge of every layer."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]
Dimension: TypeAlias = int | Sequence[int]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None

# Wide enough for a state that went through a single-precision simulator.
_TOTAL_TOLERANCE = 1e-4


def whole_number(value: Any, name: str, minimum: int = 1) -> int:
    """Return `value` as a Python int. NumPy integers and floats such as 1e4 are accepted."""
    problem = f"{name} must be a whole number of at least {minimum}, but got {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    number: Any = value
    if not (minimum <= number < math.inf and number == int(number)):
        raise ValueError(problem)
    return int(number)


def real_between(value: Any, name: str, low: float, high: float) -> float:
    """Return `value` as a float that lies strictly between `low` and `high`."""
    problem = f"{name} must be a number strictly between {low} and {high}, but got {value!r}."
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    if not low < float(value) < high:
        raise ValueError(problem)
    return float(value)


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    """Return `value` if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}, but got {value!r}.")
    return value


def counted(count: int, singular: str, plural: str = "") -> str:
    """Return "1 copy" or "2,000 copies". The plural defaults to the singular with an s."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def copy_shape(dimension: Dimension) -> tuple[int, ...]:
    """Return the qid shape of one copy, given as an int or as a shape."""
    sizes = dimension if isinstance(dimension, Iterable) else (dimension,)
    shape = tuple(whole_number(size, "dimension", minimum=2) for size in sizes)
    if not shape:
        raise ValueError("dimension is empty. Give an int, or a qid shape such as (2, 2).")
    return shape


def finite_array(value: Any, name: str) -> Array:
    """Return `value` as a plain complex128 array with finite entries."""
    try:
        array = np.asarray(value, dtype=np.complex128)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has NaN or infinite entries. Every entry must be finite.")
    return array


def seed_sequence(seed: Seed, *context: int) -> np.random.SeedSequence:
    """Turn any usual kind of seed into a fresh sequence, which also depends on `context`."""
    entropy: Any
    if seed is None:
        entropy = None
    elif isinstance(seed, np.random.SeedSequence):
        entropy = seed.generate_state(4)
    elif isinstance(seed, np.random.Generator | np.random.RandomState):
        entropy = int.from_bytes(seed.bytes(16))
    else:
        entropy = whole_number(seed, "seed", minimum=0)
    return np.random.SeedSequence(entropy, spawn_key=context)


def require_unit_total(total: float, name: str) -> None:
    """Refuse a trace, squared norm or sum of probabilities that is not 1 up to rounding."""
    if not abs(total - 1) <= _TOTAL_TOLERANCE:
        raise ValueError(f"{name} is {total:.6g}, but must be 1. Normalize it first.")


def unit_vector(value: Any, name: str) -> Array:
    """Return a state vector, given flat or as a row or column, with its rounding removed."""
    vector = finite_array(value, name)
    if vector.ndim not in (1, 2) or vector.size != max(vector.shape):
        raise ValueError(f"{name} must be a vector, but has shape {vector.shape}.")
    norm = float(np.linalg.norm(vector))
    require_unit_total(norm**2, f"{name}'s squared norm")
    return vector.ravel() / norm
