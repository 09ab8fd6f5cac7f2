"""Where shots came from."""

from __future__ import annotations

import dataclasses
import secrets
from dataclasses import dataclass, field
from typing import Any, Literal

from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.records.calibration import Calibration

IMPORTED = "imported"
# How the `preparation` of a calibration's shots begins.
CALIBRATION = "calibration"
# The measurement of shots that ran on more than one set of qubits or gates.
MIXED = "mixed"

SettingsLaw = Literal["random", "chosen", "vouched"]


@dataclass(frozen=True)
class Drawing:
    """How a source's shots were drawn. Whatever makes the shots records it.

    Attributes:
        settings: "random" if they follow the twirl's law, and "chosen" if they plainly do not.
            "vouched" is random on the user's word, so they are not tested.
        order: "drawn" if the settings stand in the order of their draws, "unknown" if a sampler may
            have sorted all shots, and "given" if the user set the order.
        repetitions: Whether the shots of one setting are independent runs of one circuit.
        bases: How many independent draws of the twirl the shots of one setting have.
        reused: The chance that a copy is in the simulated trajectory that its setting shares.
    """

    settings: SettingsLaw = "random"
    order: Literal["drawn", "unknown", "given"] = "drawn"
    repetitions: bool = True
    bases: int = 1
    reused: float = 0.0


@dataclass(frozen=True)
class Source:
    """How some of a shadow's shots were made.

    Attributes:
        method: "circuit", "qubit circuit", "device circuit", "exact sampler", "Markov chain",
            "block sampler", "swap sampler", "trajectories" or "imported".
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
            which.
        definition: What was measured. `copies`, `continuous` and `clifford` follow from it.
        drawing: How the settings were chosen, and what the order of the shots means.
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
    definition: Measurement = field(default=Measurement(), kw_only=True, repr=False)
    drawing: Drawing = field(default=Drawing(), kw_only=True, repr=False)

    @property
    def twirled(self) -> bool:
        """Whether the vectors are covariant: simulated, or measured after a random unitary."""
        return self.continuous or self.clifford

    @property
    def simulated(self) -> bool:
        """Whether the shots were drawn with no circuit. Their order then means nothing."""
        return not self.measurement and self.method != IMPORTED


def new_source(method: str, definition: Measurement, **fields: Any) -> Source:
    """Return the source of shots of this measurement. `fields` are any of the others."""
    continuous, clifford = (definition.twirl in (law, "mixed") for law in ("haar", "clifford"))
    fields |= {"clifford": clifford, "definition": definition}
    return Source(method, definition.copies, continuous, **fields)


def block_source(source: Source, index: int) -> Source:
    """Return the source of the block at this position, with its share of any calibration."""
    share = source.calibration and source.calibration.block(index)
    return dataclasses.replace(source, calibration=share, definition=source.definition.block(index))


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
