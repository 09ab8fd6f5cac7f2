"""A shot's circuit as users get it."""

from __future__ import annotations

from typing import Any

import cirq

from cirq_schur_shadows.collection.keys import read_key

_SHOWN_KEY = "schur..."


class Circuit(cirq.Circuit):
    """Draws its long measurement key short, and says how to export it to OpenQASM.

    It has the name of its base, so that its JSON and its `repr` are those of a plain circuit.
    """

    @classmethod
    def _json_namespace_(cls) -> str:
        return ""

    def to_text_diagram_drawer(self, **options: Any) -> cirq.TextDiagramDrawer:
        ours = (key for key in self.all_measurement_key_names() if read_key(key))
        short = cirq.with_measurement_key_mapping(self.copy(), dict.fromkeys(ours, _SHOWN_KEY))
        drawer: cirq.TextDiagramDrawer = short.to_text_diagram_drawer(**options)
        return drawer

    def _to_qasm_output(self, *arguments: Any, **options: Any) -> cirq.QasmOutput:
        output = super()._to_qasm_output(*arguments, **options)
        try:
            str(output)
        except (TypeError, ValueError) as error:
            raise ValueError(
                "OpenQASM takes neither symbols nor qudit gates. Build the collector with "
                "qubits_only=True, and export cirq.resolve_parameters(collector.circuit, setting) "
                "for each setting in collector.settings(count)."
            ) from error
        return output
