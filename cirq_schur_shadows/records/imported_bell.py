"""Bell measurements of two copies that were taken elsewhere."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from cirq_schur_shadows.inputs.system import Qids
from cirq_schur_shadows.measurements.outcomes import Outcomes
from cirq_schur_shadows.measurements.swap_test import BellPairs, SwapTest
from cirq_schur_shadows.povm.streams import stable_labels
from cirq_schur_shadows.records import imported_tables as tables
from cirq_schur_shadows.records.law import Law
from cirq_schur_shadows.records.record import Record
from cirq_schur_shadows.records.source import IMPORTED, Drawing, new_source


def bell_record(x_bits: Any, z_bits: Any, system: Qids | None) -> Record[Outcomes]:
    """Return the record of `Shadow.from_bell_measurements`. Each row is an independent shot."""
    x, z = tables.read_bit_tables(x_bits=x_bits, z_bits=z_bits)
    if x.shape != z.shape:
        raise ValueError(
            f"x_bits has shape {x.shape} and z_bits {z.shape}, but both need a row per shot and a "
            "column per qubit."
        )
    x, z = (table.reshape(-1, table.shape[-1]) for table in (x, z))
    qubits = tables.read_qubits(system, x.shape[1])
    outcomes = [BellPairs.of(numbers) for numbers in np.ascontiguousarray((x + x + z).T)]
    # The labels follow from the data, so a merge knows a table that was imported twice.
    content = hashlib.sha256(b"".join(each.bits.tobytes() for each in outcomes))
    labels = stable_labels(int.from_bytes(content.digest()) + len(x), len(x))
    blocks = tuple((place,) for place in range(len(qubits)))
    measurement = SwapTest((2,) * len(qubits), 2, blocks, by_blocks=True)
    source = new_source(IMPORTED, measurement, drawing=Drawing(order="given", repetitions=False))
    return Record.of(qubits, Law.of(source, labels), outcomes)
