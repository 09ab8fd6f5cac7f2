"""The measurement that a user's arguments ask for, of a collector or of a simulation."""

from __future__ import annotations

import cirq
import numpy as np

from cirq_schur_shadows._checks import whole_number
from cirq_schur_shadows.inputs.blocks import Blocks, read_blocks
from cirq_schur_shadows.inputs.system import System
from cirq_schur_shadows.measurements.base import Measurement
from cirq_schur_shadows.measurements.partition_test import PartitionTest
from cirq_schur_shadows.measurements.row_povm import MAX_BLOCK_COPIES, RowPovm
from cirq_schur_shadows.measurements.slots import DEFAULT_RANK, Slots
from cirq_schur_shadows.measurements.swap_test import SwapTest


def read_measurement(
    system: System,
    copies: int,
    blocks: Blocks,
    *,
    swap_test: bool = False,
    slots: int | None = None,
    rank: int = DEFAULT_RANK,
) -> Measurement:
    """Return the measurement, with no twirl chosen yet. One block of several qids is no block."""
    if not isinstance(swap_test, bool | np.bool_):
        raise TypeError(f"swap_test must be True or False, but got {swap_test!r}.")
    shape, rank = cirq.qid_shape(system), whole_number(rank, "rank")
    place, whole = {qid: number for number, qid in enumerate(system)}, (tuple(range(len(system))),)
    # The swap of two whole copies is the product of the swaps of their qids, which tell more.
    blocks = 1 if swap_test and copies == 2 and blocks is None else blocks
    chosen = () if blocks is None else read_blocks(blocks, system)
    groups = tuple(tuple(place[qid] for qid in group) for group in chosen)
    if slots is not None:
        if swap_test or len(groups) > 1:
            raise ValueError(
                "slots measure the rows of the whole system. Leave out swap_test and blocks, or "
                "leave out slots."
            )
        return Slots(shape, copies, whole, slots=whole_number(slots, "slots", minimum=2), rank=rank)
    if swap_test:
        if copies == 1:
            raise ValueError("A swap test compares copies, so it needs copies=2 or more.")
        if len(groups) > 1 or (groups and copies <= 3):
            return SwapTest(shape, copies, groups, by_blocks=True)
        return PartitionTest(shape, copies, whole)
    if len(groups) > 1 or (len(groups) == len(system) and copies <= MAX_BLOCK_COPIES):
        return RowPovm(shape, copies, groups, by_blocks=True)
    return RowPovm(shape, copies, whole)
