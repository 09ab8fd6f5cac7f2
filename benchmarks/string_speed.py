"""Pauli strings and entropies of 50 qubits × 100,000 shots, against bare NumPy.

The bare versions find values alone: no names, errors or checks. Each ratio is of the least CPU
times of interleaved runs. Every run of strings starts from a new shadow, and so packs its bits.
"""

import copy
import warnings

import cirq
import numpy as np
from common import least_times, random_paulis, verdict

import cirq_schur_shadows as css

QUBITS, SHOTS = cirq.LineQubit.range(50), 100_000
GATES = {cirq.X: 0, cirq.Y: 1, cirq.Z: 2}


def product_data(length, rng):
    """Return bits and bases of a product state whose Bloch vectors have this length."""
    vectors = rng.normal(size=(len(QUBITS), 3))
    vectors *= length / np.linalg.norm(vectors, axis=1, keepdims=True)
    bases = rng.integers(3, size=(SHOTS, len(QUBITS)), dtype=np.uint8)
    means = vectors[np.arange(len(QUBITS)), bases]
    return (rng.uniform(-1, 1, bases.shape) > means).astype(np.uint8), bases


def packed(flags):
    return np.packbits(np.pad(flags, (0, -len(flags) % 64))).view(np.uint64)


def bare_counts(bits, bases, strings):
    measured = [[packed(column == basis) for basis in range(3)] for column in bases]
    negative = [packed(column) for column in bits]
    means = []
    for (qubit, basis), *others in strings:
        matched, odd = measured[qubit][basis], negative[qubit]
        for qubit, basis in others:
            matched, odd = matched & measured[qubit][basis], odd ^ negative[qubit]
        seen, minus = (int(np.bitwise_count(each).sum()) for each in (matched, matched & odd))
        means.append((seen - 2 * minus) / max(seen, 1))
    return means


def bare_purity(outcomes):
    table = np.vstack([np.ones(6), 3 * np.kron(np.eye(3), [1, -1])]) / 2**0.5
    cells = outcomes[0].astype(np.intp)
    for column in outcomes[1:]:
        cells = 6 * cells + column
    sums = np.bincount(cells, minlength=6 ** len(outcomes))
    for _ in outcomes:
        sums = sums.reshape(6, -1).T @ table.T
    return (np.vdot(sums, sums) - SHOTS * 5.0 ** len(outcomes)) / (SHOTS * (SHOTS - 1))


def time_strings(shadow, bits, bases):
    strings = [s for w in range(2, 9) for s in random_paulis(QUBITS, w, 1429, w)][:10_000]
    letters = [[(qubit.x, GATES[gate]) for qubit, gate in string.items()] for string in strings]
    found = [each.value for each in shadow.estimate_many(strings, estimator="matched")]
    np.testing.assert_allclose(found, bare_counts(bits, bases, letters), atol=1e-12)
    bare, *times = least_times(
        [
            lambda: bare_counts(bits, bases, letters),
            lambda: copy.copy(shadow).estimate_many(strings, estimator="matched"),
            lambda: copy.copy(shadow).estimate_many(strings),
        ],
        3,
    )
    for name, own, target in zip(("matched", "auto"), times, (3, 15)):
        ratio = own / bare
        print(
            f"  {name}: {own:.2f} s, {ratio:.1f} times the bare count's {bare:.2f} s, "
            f"target {target}: {verdict(ratio <= target)}"
        )


def time_entropies(shadow, outcomes):
    for size in range(2, 11):
        assert np.isclose(shadow.purity(QUBITS[:size]).value, bare_purity(outcomes[:size]))
        bare, own = least_times(
            [
                lambda size=size: bare_purity(outcomes[:size]),
                lambda size=size: shadow.renyi_entropy(QUBITS[:size]),
            ],
            20 if size < 9 else 2,
        )
        print(
            f"  entropy of {size} qubits: {1e3 * own:.1f} ms, {own / bare:.1f} times the bare "
            f"histogram, target 5: {verdict(own <= 5 * bare)}"
        )


def main():
    warnings.simplefilter("ignore", css.UnresolvedWarning)
    # "auto" is slowest where every string gains from duals.
    for name, length in (("Fully mixed qubits", 0.0), ("A pure product state", 1.0)):
        bits, bases = product_data(length, np.random.default_rng(0))
        shadow = css.Shadow.from_pauli_measurements(bits, bases)
        bits, bases = np.ascontiguousarray(bits.T), np.ascontiguousarray(bases.T)
        print(name)
        time_strings(shadow, bits, bases)
    time_entropies(shadow, 2 * bases + bits)


if __name__ == "__main__":
    main()
