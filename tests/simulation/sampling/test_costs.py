"""The default method and the size of a chunk follow from sizes. A benchmark times them."""

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

QUBITS = cirq.LineQubit.range(4)
GHZ = cirq.Circuit(cirq.H(QUBITS[0]), map(cirq.CNOT, QUBITS, QUBITS[1:]), cirq.T(QUBITS[2]))
NOISY = css.PreparedState(GHZ.with_noise(cirq.depolarize(0.01)))


@pytest.mark.parametrize("copies", [1, 2, 6])
def test_few_copies_of_a_noisy_state_take_the_chain_and_have_the_true_law(copies):
    shadow = css.simulate_shadow(NOISY, copies, 3000, seed=1)
    assert shadow.sources[0].method == "Markov chain"
    # The chain starts from the top eigenvector, so this is where a bias would show first.
    ref.assert_near(shadow.fidelity(NOISY.eigenvectors[0]), NOISY.eigenvalues[0], max_error=0.03)


@pytest.mark.parametrize(
    ("rank", "copies", "method"),
    [
        (4, 1, "exact sampler"),
        (8, 2, "Markov chain"),
        (8, 300, "exact sampler"),
        (18, 2000, "exact sampler"),
        (33, 10_000, "Markov chain"),
    ],
)
def test_the_exact_sampler_is_the_default_at_low_rank_or_with_many_copies(rank, copies, method):
    assert css.simulate_shadow(np.eye(rank) / rank, copies, 1).sources[0].method == method


class EnoughError(Exception):
    pass


def test_slow_shots_are_reported_a_few_at_a_time():
    def stop(done, _):
        raise EnoughError(done)

    with pytest.raises(EnoughError) as caught:
        css.simulate_shadow(NOISY, 2, 10_000, method="exact", progress=stop)
    assert 0 < caught.value.args[0] <= 32
