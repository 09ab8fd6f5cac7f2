"""The random Paulis before a Bell measurement, after which its noise only scales XX, YY and ZZ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import cirq
import sympy

from cirq_schur_shadows.synthesis.tools.one_qubit import phased_xz


class BellTwirl:
    """An independent Pauli X^u·Z^v on each of two qubits, and the Hadamard that follows the second.

    It stands in for the first gate of `bell_circuit`, so it adds no moment to that. H·X^u·Z^v is
    the PhasedXZ gate with the exponent ½, z = 1 − u − v (mod 2) and the axis v − ½.

    Attributes:
        symbols: The first qubit's u and v, and the second gate's z and axis.
    """

    def __init__(self, prefix: str) -> None:
        self.symbols = tuple(f"{prefix}{part}" for part in ("0_x", "0_z", "1_z", "1_a"))

    def on(self, first: cirq.Qid, second: cirq.Qid) -> Iterator[cirq.Operation]:
        """Yield one gate for each qubit."""
        u, v, z, axis = map(sympy.Symbol, self.symbols)
        yield from (phased_xz(u, v, 0).on(first), phased_xz(0.5, z, axis).on(second))

    def preparing(self) -> list[dict[cirq.Gate, cirq.Gate]]:
        """For ``|+⟩``, ``|i⟩`` and ``|0⟩``, return a substitute for each gate of `on`.

        From ``|0⟩`` it makes what the gate would make of that state. So a calibration needs no
        further gate, whose noise it would take for the measurement's.
        """
        u, v, z, axis = map(sympy.Symbol, self.symbols)
        gates = phased_xz(u, v, 0), phased_xz(0.5, z, axis)
        plus = phased_xz(0.5, v, 0.5), phased_xz(axis + 0.5, 0, 0)
        i = phased_xz(0.5, u + v, 1), phased_xz(0.5, z, 1)
        return [dict(zip(gates, substitutes)) for substitutes in (plus, i, gates)]

    def values(self, number: int) -> dict[str, float]:
        """Return the symbols' values for the Paulis that the lowest four bits of `number` name."""
        u, v, other_u, other_v = (number >> place & 1 for place in range(4))
        exponents = u, v, (1 - other_u - other_v) % 2, other_v - 0.5
        return dict(zip(self.symbols, map(float, exponents)))

    def flips(self, values: Mapping[str, float]) -> tuple[int, int]:
        """Return whether these Paulis flip the bit of XX, and that of ZZ.

        Raises:
            ValueError: The values are not those of a setting.
        """
        u, v, z, axis = (values[name] for name in self.symbols)
        if not {u, v, z, axis + 0.5} <= {0, 1}:
            raise ValueError(
                "The result's twirl is not a Pauli. Run the circuit with the collector's settings."
            )
        other_v = axis + 0.5
        return int(v + other_v) % 2, int(u + 1 + z + other_v) % 2
