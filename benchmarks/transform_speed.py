"""The Schur transform against a layer of MatrixGates, and against the schur-weyl package."""

import tracemalloc

import cirq
import numpy as np
from common import best_time, verdict
from schur_weyl.schur_transform import schur_transform_matrix

import cirq_schur_shadows as css


def applier(dimension, copies, whole):
    """Return a function that applies the transform, or the layer, as a simulator would."""
    qids = cirq.LineQid.range(copies, dimension=dimension)
    if whole:
        operations = [css.SchurTransformGate(dimension, copies).on(*qids)]
    else:
        unitary = cirq.testing.random_unitary(dimension, random_state=1)
        operations = [cirq.MatrixGate(unitary, qid_shape=(dimension,)).on(qid) for qid in qids]
    state = cirq.testing.random_superposition(dimension**copies, random_state=2)
    tensor = state.astype(np.complex64).reshape((dimension,) * copies)
    arguments = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(copies))
    return lambda: cirq.apply_unitaries(operations, qids, arguments)


def main():
    # This comes first, while no coefficient is cached.
    ours = best_time(lambda: applier(2, 12, whole=True)(), 1)
    theirs = best_time(lambda: schur_transform_matrix(2, 12), 1)
    print(
        f"cold at (2, 12): {ours:.3f} s, schur-weyl {theirs:.2f} s, {theirs / ours:.0f} times "
        f"faster {verdict(theirs >= 10 * ours)}"
    )
    for dimension, copies in ((2, 20), (3, 12), (4, 10)):
        transform = applier(dimension, copies, whole=True)
        cold, warm = best_time(transform, 1), best_time(transform)
        layer = best_time(applier(dimension, copies, whole=False))
        tracemalloc.start()
        transform()
        peak = tracemalloc.get_traced_memory()[1] / (8 * dimension**copies)
        tracemalloc.stop()
        print(
            f"({dimension}, {copies}): {warm:.3f} s, layer {layer:.3f} s, ratio {warm / layer:.2f} "
            f"{verdict(warm <= 3 * layer)}; first call {cold / layer:.2f}; extra memory "
            f"{peak:.1f} states"
        )


if __name__ == "__main__":
    main()
