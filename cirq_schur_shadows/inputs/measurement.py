"""The measurement that a user's arguments ask for, of a collector or of a simulation."""

from __future__ import annotations

import cirq

from cirq_schur_shadows.inputs.blocks import Blocks, read_blocks
from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.row_povm import MAX_BLOCK_COPIES, RowPovm


def read_measurement(system: System, copies: int, blocks: Blocks) -> Measurement:
    """Return the measurement, with no twirl chosen yet. One block of several qids is no block."""
    groups = () if blocks is None else read_blocks(blocks, system)
    by_blocks = len(groups) > 1 or (len(groups) == len(system) and copies <= MAX_BLOCK_COPIES)
    place = {qid: number for number, qid in enumerate(system)}
    positions = tuple(tuple(map(place.__getitem__, g)) for g in (groups if by_blocks else [system]))
    return RowPovm(cirq.qid_shape(system), copies, positions, by_blocks=by_blocks)
