"""A request that is too large is refused before it takes memory, and the advice then works."""

import tracemalloc

import cirq
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import cirq_schur_shadows as css
from tests import references as ref

MIB = 2**20
Q = cirq.LineQubit.range(23)
ZZ = cirq.Z(Q[0]) * cirq.Z(Q[1])


def ghz(count):
    return cirq.Circuit(cirq.H(Q[0]), map(cirq.CNOT, Q, Q[1:count]))


def noisy(count):
    return ghz(count).with_noise(cirq.depolarize(0.01))


def mixed(dimension):
    return np.diag(np.full(dimension, 1 / dimension))


def pairs(rank, dimension):
    return [(1 / rank, row) for row in np.eye(rank, dimension)]


def zeros(count):
    """Return Pauli measurements of |0…0⟩, which take no memory to speak of."""
    rng = np.random.default_rng(1)
    bases = rng.integers(3, size=(5000, count))
    return css.Shadow.from_pauli_measurements(
        rng.integers(2, size=bases.shape) * (bases < 2), bases
    )


def shadow(state, copies=1, shots=2, **options):
    return css.simulate_shadow(state, copies, shots, seed=1, **options)


def estimates(state, copies=1, shots=2):
    return css.simulate_estimates(state, [ZZ], copies, shots, seed=1)


def repeated(count):
    return cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(Q[0])), repetitions=count))


SIX = css.PreparedState(pairs(6, 2**12))
# What the message says, the refused call, and a call that follows the advice. The limit is 1 MiB.
ADVICE = [
    (
        r'Use method="chain"',
        lambda: shadow(mixed(33), method="exact"),
        lambda: shadow(mixed(33), method="chain"),
    ),
    (
        "density matrix.*Ask for fewer qids",
        lambda: css.PreparedState(ghz(10)).density_matrix(),
        lambda: css.PreparedState(ghz(10)).density_matrix(Q[:3]),
    ),
    (
        "circuit on fewer qids",
        lambda: css.PreparedState(ghz(20)),
        lambda: css.PreparedState(ghz(12)),
    ),
    ("rank of.*on fewer qids", lambda: shadow(noisy(9)), lambda: shadow(noisy(4))),
    (
        "rank of.*fewer channels",
        lambda: shadow(noisy(9)),
        lambda: shadow(ghz(9) + cirq.depolarize(0.01).on(Q[0])),
    ),
    ("Diagonalizing.*state of fewer qids", lambda: shadow(mixed(512)), lambda: shadow(mixed(64))),
    ("Diagonalizing.*low rank as", lambda: shadow(mixed(512)), lambda: shadow(pairs(4, 512))),
    ("mixture.*lower rank", lambda: shadow(pairs(64, 512)), lambda: shadow(pairs(8, 512))),
    (
        "sparse.*low rank as",
        lambda: shadow(sparse.csr_array(mixed(256))),
        lambda: shadow(pairs(4, 256)),
    ),
    (
        "record.*state of fewer qids",
        lambda: shadow(np.eye(1, 2**17)),
        lambda: shadow(np.eye(1, 2**10)),
    ),
    (
        "One shot.*state of fewer qids",
        lambda: estimates(np.eye(1, 2**15)),
        lambda: estimates(np.eye(1, 2**10)),
    ),
    (
        "One shot.*fewer copies",
        lambda: estimates(SIX, 1000),
        lambda: estimates(SIX, 2),
    ),
    (
        "With blocks=1 it would fit",
        lambda: shadow(ghz(4), shots=10_000, blocks=2),
        lambda: shadow(ghz(4), shots=10_000, blocks=1),
    ),
    (
        "Leave shots_per_setting out",
        lambda: shadow(ghz(8), shots_per_setting=2),
        lambda: shadow(ghz(8)),
    ),
    (
        "pass smaller blocks",
        lambda: shadow(ghz(8), shots_per_setting=2),
        lambda: shadow(ghz(8), shots_per_setting=2, blocks=4),
    ),
    ("fewer repetitions", lambda: shadow(repeated(10**6)), lambda: shadow(repeated(100))),
]


@pytest.mark.parametrize(("words", "refused", "advised"), ADVICE, ids=[row[0] for row in ADVICE])
def test_the_advice_works(words, refused, advised):
    css.set_memory_limit(MIB)
    with pytest.raises(css.SizeError, match=words):
        refused()
    advised()


@pytest.mark.parametrize(
    ("words", "refused"),
    [
        ("blocks=1", lambda: shadow(ghz(4), shots=10**6, blocks=2)),
        ("smaller blocks", lambda: shadow(np.eye(1, 200), shots_per_setting=2)),
        ("`system`", lambda: shadow(mixed(512))),
    ],
)
def test_advice_that_would_fail_is_not_given(words, refused):
    css.set_memory_limit(MIB)
    with pytest.raises(css.SizeError) as caught:
        refused()
    assert words not in str(caught.value)


def test_a_wide_condition_can_be_split_or_computed():
    bits, flag, target = Q[:13], Q[13], Q[14]
    start = cirq.Circuit(cirq.X.on_each(bits))
    wide = cirq.BitMaskKeyCondition("k", target_value=2**13 - 1, equal_target=True)
    refused = [cirq.measure(bits, key="k"), cirq.X(target).with_classical_controls(wide)]
    with pytest.raises(css.SizeError, match=r"Compute it into one qubit.*several keys"):
        css.PreparedState(start + refused, system=target)
    computed = [cirq.X(flag).controlled_by(*bits), cirq.measure(flag, key="k")]
    apart = [cirq.measure(bit, key=str(bit.x)) for bit in bits]
    for steps, keys in ((computed, ["k"]), (apart, map(str, range(13)))):
        circuit = start + steps + cirq.X(target).with_classical_controls(*keys)
        found = css.PreparedState(circuit, system=target).density_matrix()
        np.testing.assert_allclose(found, np.diag([0, 1]), atol=1e-12)


@pytest.mark.parametrize(
    ("count", "method", "make"),
    [
        (23, "fidelity", lambda: ghz(23)),
        (21, "fidelity", lambda: np.eye(1, 2**21, dtype=np.int8)),
        (12, "estimate", lambda: cirq.qft(*Q[:12])),
        (11, "estimate", lambda: np.eye(2**11, dtype=complex)),
        (19, "estimate", lambda: sparse.eye_array(2**19, dtype=complex, format="csr")),
        (19, "estimate", lambda: aslinearoperator(sparse.eye_array(2**19))),
    ],
)
def test_a_large_target_or_observable_is_refused_within_the_limit(count, method, make):
    found, argument = zeros(count), make()
    css.set_memory_limit(20 * MIB)
    tracemalloc.start()
    try:
        with pytest.raises(css.SizeError, match="Pauli sum"):
            getattr(found, method)(argument)
        assert tracemalloc.get_traced_memory()[1] < 20 * MIB
    finally:
        tracemalloc.stop()
    ref.assert_near(found.estimate(ZZ + cirq.Z(Q[2])), 2)
    ref.assert_near(found.estimate(css.LocalObservable(np.diag([3, 1]), Q[0])), 3)
