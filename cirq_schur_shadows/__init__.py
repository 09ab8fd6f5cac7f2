"""Classical shadows from joint measurements in the Schur basis, for Cirq.

The protocol is from Grier, Liu and Mahajan, "Improved classical shadows from local symmetries in
the Schur basis". Only the names exported here are public.
"""

import cirq as _cirq

from cirq_schur_shadows._memory import SizeError, set_memory_limit
from cirq_schur_shadows._version import __version__
from cirq_schur_shadows._warnings import UnresolvedWarning
from cirq_schur_shadows.collection.collector import ShadowCollector
from cirq_schur_shadows.collection.driving.running import CollectionError
from cirq_schur_shadows.gates.basis_swap import BasisSwapGate
from cirq_schur_shadows.gates.json_resolver import json_resolver
from cirq_schur_shadows.gates.row_slots import RowSlotsGate
from cirq_schur_shadows.gates.row_symmetric_povm import RowSymmetricPOVMGate
from cirq_schur_shadows.gates.schur_measurement import SchurMeasurementGate
from cirq_schur_shadows.gates.schur_transform import SchurTransformGate
from cirq_schur_shadows.hardware.resources import Resources
from cirq_schur_shadows.inputs.observables.local_observable import LocalObservable
from cirq_schur_shadows.records.calibration import Calibration
from cirq_schur_shadows.records.source import Source
from cirq_schur_shadows.schur.basis import SchurBasis
from cirq_schur_shadows.shadows.planning import Plan, plan_shadow
from cirq_schur_shadows.shadows.shadow import Shadow
from cirq_schur_shadows.simulation.estimates import simulate_estimates
from cirq_schur_shadows.simulation.simulate import simulate_shadow
from cirq_schur_shadows.simulation.states.prepared import PreparedState
from cirq_schur_shadows.statistics.estimate import Estimate, Estimates
from cirq_schur_shadows.synthesis.circuits.qubit_schur import QubitSchurTransform

__all__ = [
    "BasisSwapGate",
    "Calibration",
    "CollectionError",
    "Estimate",
    "Estimates",
    "LocalObservable",
    "Plan",
    "PreparedState",
    "QubitSchurTransform",
    "Resources",
    "RowSlotsGate",
    "RowSymmetricPOVMGate",
    "SchurBasis",
    "SchurMeasurementGate",
    "SchurTransformGate",
    "Shadow",
    "ShadowCollector",
    "SizeError",
    "Source",
    "UnresolvedWarning",
    "__version__",
    "json_resolver",
    "plan_shadow",
    "set_memory_limit",
    "simulate_estimates",
    "simulate_shadow",
]

if json_resolver not in _cirq.DEFAULT_RESOLVERS:
    _cirq.DEFAULT_RESOLVERS.append(json_resolver)
