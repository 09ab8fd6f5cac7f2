"""Run a preparation, keeping the state as a thin factor for as long as its rank is low."""

from __future__ import annotations

import math

import cirq
import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows._memory import require_memory
from cirq_schur_shadows.inputs.preparation import Preparation
from cirq_schur_shadows.inputs.system import system_dimension

# Above this rank, compressing after each channel is slower than a density matrix.
_MAX_FACTOR_RANK = 128


def evolve(preparation: Preparation) -> tuple[Array, bool]:
    """Return the system's ρ and False, or a factor A with ρ = AA† and True."""
    qids = preparation.system + preparation.environment
    shape, size = cirq.qid_shape(qids), system_dimension(qids)
    dimension = system_dimension(preparation.system)
    what = f"The prepared state of {len(qids)} qids"
    require_memory(64 * size, what)
    operations = [
        (operation, [qids.index(qid) for qid in operation.qubits])
        for operation in preparation.circuits[0].all_operations()
    ]
    factor: Array = np.eye(size, 1, dtype=np.complex128)
    for step, (operation, axes) in enumerate(operations):
        tensor = factor.reshape(*shape, -1)
        if cirq.has_unitary(operation):
            arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), axes)
            factor = cirq.apply_unitary(operation, arguments).reshape(size, -1)
            continue
        if factor.shape[1] > _MAX_FACTOR_RANK:
            require_memory(80 * size**2, f"{what}, whose rank is above {_MAX_FACTOR_RANK},")
            matrix = _evolve_matrix(factor @ factor.conj().T, shape, operations[step:])
            blocks = matrix.reshape(dimension, size // dimension, dimension, -1)
            return blocks.trace(axis1=1, axis2=3), False
        kraus = [matrix.reshape(cirq.qid_shape(operation) * 2) for matrix in cirq.kraus(operation)]
        require_memory(4 * len(kraus) * factor.nbytes, what)
        branches = [cirq.targeted_left_multiply(matrix, tensor, axes) for matrix in kraus]
        wide = np.concatenate(branches, axis=-1).reshape(size, -1)
        vectors, singular, _ = np.linalg.svd(wide, full_matrices=False)
        # These carry a weight below 1e-26 each.
        factor = (vectors * singular)[:, singular > 1e-13]
    return factor.reshape(dimension, -1), True


def _evolve_matrix(
    matrix: Array, shape: tuple[int, ...], operations: list[tuple[cirq.Operation, list[int]]]
) -> Array:
    tensor = matrix.reshape(shape * 2)
    buffers = [np.empty_like(tensor) for _ in range(3)]
    for operation, axes in operations:
        right = [axis + len(shape) for axis in axes]
        arguments = cirq.ApplyChannelArgs(tensor, buffers[0], buffers[1], buffers[2], axes, right)
        tensor[...] = cirq.apply_channel(operation, arguments)
    return tensor.reshape(math.prod(shape), -1)
