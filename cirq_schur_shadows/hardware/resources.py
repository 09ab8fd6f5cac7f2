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
        duration: The time on the device, or None if it lists no times. It may hold the symbols of
            a wait.
    """

    qubits: int
    cz_count: int
    depth: int
    measurement_cz_count: int
    duration: cirq.Duration | None = None

    def _table(self) -> list[list[str]]:
        rows = [
            ["Resources", ""],
            ["qubits", f"{self.qubits:,}"],
            ["CZ gates", f"{self.cz_count:,} ({self.measurement_cz_count:,} in the measurement)"],
            ["depth", f"{self.depth:,}"],
        ]
        if self.duration is not None:
            micros = self.duration.total_micros()
            shown = micros if cirq.is_parameterized(micros) else f"{micros:,.2f}"
            rows.append(["duration", f"{shown} µs"])
        return rows


def cz_count(circuit: cirq.AbstractCircuit) -> int:
    """Return the number of CZ gates."""
    return sum(operation.gate == cirq.CZ for operation in circuit.all_operations())
