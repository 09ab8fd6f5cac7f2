"""Single copies of qubits, measured in random bases that were not kept."""

from __future__ import annotations

from dataclasses import dataclass

from cirq_schur_shadows.measurements.base import Measurement


@dataclass(frozen=True)
class UnknownBases(Measurement):
    """An outcome is the vector |0⟩ or |1⟩, with the twirl not undone."""

    name = "measurement in unknown bases"
