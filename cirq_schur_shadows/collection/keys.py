"""The measurement key, in which a result carries the circuit and the qubits that made it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import cirq

_METHODS = {"qudits": "circuit", "qubits": "qubit circuit", "device": "device circuit"}
SEGMENT = r"(?:_(?P<segment>\d+)of(?P<segments>\d+))?"
_PATTERN = re.compile(
    r"schur2_(?P<kind>qudits|qubits|device)_(?P<circuit>[a-zA-Z\d+]+)_n(?P<copies>\d+)"
    r"_(?P<twirl>twirled|fixed)_s(?P<outline>[\da-f]+)_m(?P<measurement>[\da-f]+)"
    rf"_p(?P<preparation>[\da-z]+)(?P<population>_population)?{SEGMENT}(?:_at(?P<sites>[\w.=-]+))?"
)


@dataclass(frozen=True)
class Key:
    """A key of version 2.

    Attributes:
        method: That of the `Source`.
        circuit: The scheme's name.
        copies: Copies per shot.
        twirled: Whether a setting is swept.
        outline: A hash of the system's shape, order and blocks.
        measurement: A fingerprint of the measurement's gates and qubits.
        preparation: A fingerprint of the preparation, or CALIBRATION.
        population: Whether the copies have differing preparations.
        segment: The segment of the population, from 0.
        segments: The number of segments.
        sites: On a device, each measured qubit in sorted order, with its position among the
            scheme's measured qids.
    """

    method: str
    circuit: str
    copies: int
    twirled: bool
    outline: str
    measurement: str
    preparation: str
    population: bool = False
    segment: int = 0
    segments: int = 1
    sites: tuple[tuple[str, int], ...] = ()

    @property
    def compiled(self) -> bool:
        """Whether the whole circuit has only CZ and one-qubit gates."""
        return self.method != _METHODS["qudits"]

    def __str__(self) -> str:
        kind = next(word for word, method in _METHODS.items() if method == self.method)
        parts = [f"schur2_{kind}_{self.circuit}_n{self.copies}"]
        parts += ["twirled" if self.twirled else "fixed", f"s{self.outline}"]
        parts += [f"m{self.measurement}", f"p{self.preparation}"]
        parts += ["population"] * self.population
        parts += [f"{self.segment + 1}of{self.segments}"] * (self.segments > 1)
        if self.sites:
            parts.append("at" + "-".join(f"{site}={position}" for site, position in self.sites))
        return "_".join(parts)


def read_key(text: str) -> Key | None:
    """Return what a key says, or None if it is not one of ours."""
    match = _PATTERN.fullmatch(text)
    if match is None:
        return None
    copies, twirled = int(match["copies"]), match["twirl"] == "twirled"
    segment = int(match["segment"] or 1) - 1, int(match["segments"] or 1)
    pairs = (pair.split("=") for pair in match["sites"].split("-")) if match["sites"] else ()
    return Key(
        _METHODS[match["kind"]],
        match["circuit"],
        copies,
        twirled,
        match["outline"],
        match["measurement"],
        match["preparation"],
        bool(match["population"]),
        *segment,
        tuple((site, int(position)) for site, position in pairs),
    )


def site_name(qubit: cirq.Qid) -> str:
    """Return a name that fits in a key, such as "4.5" for the grid qubit (4, 5)."""
    return ".".join(re.findall(r"[a-zA-Z\d]+", str(qubit).removeprefix("q(").replace("-", "m")))


def sites_of(measured: Sequence[cirq.Qid]) -> tuple[tuple[str, int], ...]:
    """Return the `sites` of a key, for device qubits in the scheme's order."""
    return tuple((site_name(q), n) for q, n in sorted((q, n) for n, q in enumerate(measured)))
