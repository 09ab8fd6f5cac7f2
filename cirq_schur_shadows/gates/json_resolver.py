"""Lets `cirq.read_json` find the package's gates."""

from __future__ import annotations

import cirq

from cirq_schur_shadows.gates.basis_swap import BasisSwapGate, LabelSwapGate
from cirq_schur_shadows.gates.countdown import CountdownGate
from cirq_schur_shadows.gates.level_copy import LevelCopyGate
from cirq_schur_shadows.gates.row_slots import RowSlotsGate
from cirq_schur_shadows.gates.row_symmetric_povm import RowSymmetricPOVMGate
from cirq_schur_shadows.gates.schur_measurement import LabelCopyGate, SchurMeasurementGate
from cirq_schur_shadows.gates.schur_transform import SchurTransformGate
from cirq_schur_shadows.gates.scramble import ScrambleGate
from cirq_schur_shadows.gates.shift_basis import ShiftBasisGate
from cirq_schur_shadows.gates.twirl import TwirlGate
from cirq_schur_shadows.synthesis.logic.shift import ControlledShiftGate
from cirq_schur_shadows.synthesis.tools.qudit_gates import NAMESPACE, AddLevelGate, PlainChannel

# These names are in users' saved circuits, so they must not change.
_GATES: dict[str, type[cirq.Gate]] = {
    f"{NAMESPACE}.{gate.__name__}": gate
    for gate in (
        AddLevelGate,
        BasisSwapGate,
        ControlledShiftGate,
        CountdownGate,
        LabelCopyGate,
        LabelSwapGate,
        LevelCopyGate,
        PlainChannel,
        RowSlotsGate,
        RowSymmetricPOVMGate,
        SchurMeasurementGate,
        SchurTransformGate,
        ScrambleGate,
        ShiftBasisGate,
        TwirlGate,
    )
}


def json_resolver(cirq_type: str) -> type[cirq.Gate] | None:
    """Find the package's gates for `cirq.read_json`. Importing the package registers this.

    Args:
        cirq_type: The "cirq_type" of an object in JSON.

    Returns:
        The gate's class, or None if the type is not one of this package's.
    """
    return _GATES.get(cirq_type)
