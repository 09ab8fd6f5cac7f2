"""Every compiled measurement, with its twirl, under a name that never changes its meaning.

A name goes into the measurement key, and old results are decoded by it. So a better circuit or
twirl gets a new name, and the old one stays.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import cirq

from cirq_schur_shadows._checks import counted
from cirq_schur_shadows.synthesis.circuits.fitted import FITTED_SIZES, fitted_measurement
from cirq_schur_shadows.synthesis.circuits.pair_hash import hash_measurement
from cirq_schur_shadows.synthesis.circuits.readout import ShortMeasurement, basis_measurement
from cirq_schur_shadows.synthesis.circuits.spin_measurement import spin_measurement
from cirq_schur_shadows.synthesis.circuits.two_copies import two_copy_measurement
from cirq_schur_shadows.synthesis.twirling.clifford_twirls import (
    CliffordTwirl,
    StabilizerTwirl,
    TiltedTwirl,
)
from cirq_schur_shadows.synthesis.twirling.twirls import HaarTwirl, Twirl

_Held: TypeAlias = Sequence[Sequence[cirq.Qid]]
_Builder: TypeAlias = Callable[[_Held, Iterator[cirq.Qid]], ShortMeasurement]


@dataclass(frozen=True)
class Entry:
    """A measurement and its twirl.

    Attributes:
        name: Letters and digits. With the width and the copies, it fixes both for good.
        twirl: What each copy passes through first, or None for a fixed circuit.
        build: Takes each copy's qubits and an iterator of fresh qubits, and gives the measurement.
    """

    name: str
    twirl: Twirl | None
    build: _Builder


@dataclass(frozen=True)
class _Family:
    fits: Callable[[int, int], bool]
    twirl: Callable[[int, str], Twirl] | None
    build: _Builder


def _basis(held: _Held, ancillas: Iterator[cirq.Qid]) -> ShortMeasurement:
    return basis_measurement(held[0])


def _orbits(held: _Held, ancillas: Iterator[cirq.Qid]) -> ShortMeasurement:
    return two_copy_measurement(held[0], held[1], next(ancillas))


def _fixed_spin(held: _Held, ancillas: Iterator[cirq.Qid]) -> ShortMeasurement:
    return spin_measurement(held, ancillas, extra_strength=2)


# The best come first. `fits` takes the qubits per copy, m, and the copies, n.
_FAMILIES = {
    "fitted": _Family(lambda m, n: (m, n) in FITTED_SIZES, HaarTwirl, fitted_measurement),
    "basis": _Family(lambda m, n: m <= 2 and n == 1, HaarTwirl, _basis),
    "orbits": _Family(lambda m, n: m <= 2 and n == 2, HaarTwirl, _orbits),
    "spin": _Family(lambda m, n: m == 1, HaarTwirl, spin_measurement),
    "fixedspin": _Family(lambda m, n: m == 1, None, _fixed_spin),
    "tilted": _Family(lambda m, n: m >= 2 and n == 1, TiltedTwirl, _basis),
    "stabilizer": _Family(lambda m, n: m >= 2 and n == 1, StabilizerTwirl, _basis),
    "hash": _Family(lambda m, n: m >= 2 and n == 2, CliffordTwirl, hash_measurement),
}


def choose(
    width: int, copies: int, *, twirled: bool, haar: bool = False, stim: bool = False
) -> Entry:
    """Return the best entry.

    Args:
        width: Qubits per copy.
        copies: Copies per shot.
        twirled: Whether a twirl precedes the measurement.
        haar: Whether a twirl must be exactly Haar-random.
        stim: Whether to prefer a circuit of Clifford gates alone, where there is one.

    Raises:
        ValueError: If no entry fits.
    """
    for name in ("stabilizer", *_FAMILIES) if stim else _FAMILIES:
        if _FAMILIES[name].fits(width, copies):
            entry = named(name, width, copies)
            if entry.twirl is None and not twirled:
                return entry
            if entry.twirl and twirled and (entry.twirl.law == "haar" or not haar):
                return entry
    kind = "fixed" if not twirled else "Haar-twirled" if haar else "twirled"
    raise ValueError(f"No {kind} circuit measures {_size(width, copies)}.")


def named(name: str, width: int, copies: int, prefix: str = "twirl") -> Entry:
    """Return the entry with this name, whose twirl's symbols start with `prefix`.

    Raises:
        ValueError: If there is none for this width and these copies.
    """
    family = _FAMILIES.get(name)
    if family is None or not family.fits(width, copies):
        raise ValueError(
            f"No circuit named {name!r} measures {_size(width, copies)}. If a later version of "
            "this package made it, upgrade."
        )
    return Entry(name, family.twirl(width, prefix) if family.twirl else None, family.build)


def _size(width: int, copies: int) -> str:
    return f"{counted(copies, 'copy', 'copies')} of {counted(width, 'qubit')}"
