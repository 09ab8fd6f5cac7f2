"""Where shots came from."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field

from cirq_schur_shadows.records.calibration import Calibration

IMPORTED = "imported"
# The measurement of shots that ran on more than one set of qubits or gates.
MIXED = "mixed"


@dataclass(frozen=True)
class Source:
    """How some of a shadow's shots were made.

    Attributes:
        method: "circuit", "qubit circuit", "device circuit", "exact sampler", "Markov chain",
            "block sampler" or "imported".
        copies: Copies per shot.
        continuous: Whether the vectors follow the continuous POVM, not one fixed design.
        population: Whether the copies came from differing preparations.
        segments: The number of segments of that population.
        measurement: A fingerprint of the measurement circuit and its qubits.
        preparation: A fingerprint of the preparation circuits.
        chain_steps: The length of the Markov chain, or 0.
        calibration: The calibration that corrects these shots, if any.
        clifford: Whether a random Clifford twirls the copies. That is unbiased up to two copies.
        circuit: The name of the measurement circuit. Files of format 1 have none.
        qubits: The device qubits that were measured. Files of format 1 have none.
        program: A device's circuits and placement, packed as text, to resume or calibrate with.
        repeated: Whether a merge that was saved in format 2 holds some shots twice, without saying
            which. Shots of one setting are then never paired.
    """

    method: str
    copies: int
    continuous: bool
    population: bool = False
    segments: int = 1
    measurement: str = ""
    preparation: str = ""
    chain_steps: int = 0
    calibration: Calibration | None = None
    clifford: bool = False
    circuit: str = ""
    qubits: tuple[str, ...] = ()
    program: str = field(default="", compare=False, repr=False)
    repeated: bool = False

    @property
    def twirled(self) -> bool:
        """Whether the vectors are covariant: simulated, or measured after a random unitary."""
        return self.continuous or self.clifford

    @property
    def simulated(self) -> bool:
        """Whether the shots were drawn with no circuit. Their order then means nothing."""
        return not self.measurement and self.method != IMPORTED


@dataclass(frozen=True)
class Job:
    """One call of a sampler.

    Attributes:
        name: The backend's job id, if it gave one.
        remote: Whether it did, so that the backend can find the job again.
        stream: A fingerprint of the random numbers that it used, or "" if they are unknown. Two
            jobs with one stream are a replay, and not independent.
        token: Tells this call from any other. Virtual engines give the same ids again.
        pending: Whether this only notes that the job was sent. Once its results arrive, they come
            with another `Job` of the same name.
    """

    name: str = ""
    remote: bool = False
    stream: str = ""
    token: str = field(default_factory=lambda: secrets.token_hex(8))
    pending: bool = False
