"""What one shot costs."""

from __future__ import annotations

from dataclasses import dataclass

import cirq

from cirq_schur_shadows._display import Tabular


@dataclass(frozen=True)
class Resources(Tabular):
    """The size of one shot's circuit.

    Attributes:
        qubits: All qubits, with environments and ancillas.
        cz_count: CZ gates in all.
        depth: Moments.
        measurement_cz_count: The CZ gates that follow the preparations and the twirl.
    """

    qubits: int
    cz_count: int
    depth: int
    measurement_cz_count: int

    def _table(self) -> list[list[str]]:
        return [
            ["Resources", ""],
            ["qubits", f"{self.qubits:,}"],
            ["CZ gates", f"{self.cz_count:,} ({self.measurement_cz_count:,} in the measurement)"],
            ["depth", f"{self.depth:,}"],
        ]


def cz_count(circuit: cirq.AbstractCircuit) -> int:
    """Return the number of CZ gates."""
    return sum(operation.gate == cirq.CZ for operation in circuit.all_operations())
