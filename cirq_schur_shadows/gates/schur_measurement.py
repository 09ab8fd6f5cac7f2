"""The dilation of the projective measurement of λ and j."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.gates.labelled import LabelPermutationGate, SchurConjugatedGate
from cirq_schur_shadows.synthesis.labels.ranking import LabelAction, copy_labels


class LabelCopyGate(LabelPermutationGate):
    """XORs the λ and j of the copies' basis state into the registers."""

    def _permute(self, index: int, block: Array) -> Array:
        _, j, partition_value, j_value = np.indices((1, *block.shape[1:]), sparse=True)
        permuted: Array = block[:, j[0], partition_value[0] ^ index, (j_value ^ j)[0]]
        return permuted

    def _wire_symbols(self) -> Sequence[str]:
        return self._labelled_symbols("CopyLabels")


class SchurMeasurementGate(SchurConjugatedGate):
    """Maps ``|ψ⟩|a⟩|b⟩`` to ``Σ Π(λ, j)|ψ⟩ |a ⊕ λ⟩ |b ⊕ j⟩``.

    Π(λ, j) projects on the span of ``|λ, i, j⟩`` over all i. Start the registers in ``|0⟩``, and
    pass their measured bits to `read`. The gate is its own inverse.

    It decomposes into a circuit whose size is linear in log d, with work qubits that return to
    ``|0⟩``. Simulators apply it as an array, with no work qubits.

    Args:
        dimension: The dimension of one copy, or its qid shape.
        copies: The number of copies.

    Raises:
        TypeError: A size is not a number.
        ValueError: A dimension is below 2, or `copies` is not a positive whole number.
    """

    _permutation_type = LabelCopyGate

    def _label_action(self) -> LabelAction:
        return copy_labels

    def _wire_symbols(self) -> Sequence[str]:
        return self._labelled_symbols("SchurMeasure")
