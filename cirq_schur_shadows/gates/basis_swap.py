"""The swap that moves a measured state into the row-symmetric subspace."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cirq_schur_shadows._checks import Array
from cirq_schur_shadows.gates.labelled import LabelPermutationGate, SchurConjugatedGate
from cirq_schur_shadows.synthesis.labels.ranking import LabelAction, swap_labels


class LabelSwapGate(LabelPermutationGate):
    """Exchanges the basis states of (λ, i, j) and (λ, i, 0), for the λ and j in the registers."""

    def _permute(self, index: int, block: Array) -> Array:
        j = np.arange(block.shape[1])
        swapped = block.copy()
        swapped[:, 0, index, j] = block[:, j, index, j]
        swapped[:, j, index, j] = block[:, 0, index, j]
        return swapped

    def _wire_symbols(self) -> Sequence[str]:
        return self._labelled_symbols("SwapLabels")


class BasisSwapGate(SchurConjugatedGate):
    """Applies H(λ, j), which exchanges ``|λ, i, j⟩`` and ``|λ, i, 0⟩`` for every i.

    The registers, laid out as in `SchurMeasurementGate`, are controls. Values that name no
    partition and j do nothing. The gate is its own inverse.

    It decomposes into a circuit whose size is linear in log d, with work qubits that return to
    ``|0⟩``. Simulators apply it as an array, with no work qubits.

    Args:
        dimension: The dimension of one copy, or its qid shape.
        copies: The number of copies.

    Raises:
        TypeError: A size is not a number.
        ValueError: A dimension is below 2, or `copies` is not a positive whole number.
    """

    _permutation_type = LabelSwapGate

    def _label_action(self) -> LabelAction:
        return swap_labels

    def _wire_symbols(self) -> Sequence[str]:
        return self._labelled_symbols("BasisSwap")
