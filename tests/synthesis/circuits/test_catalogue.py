"""A name in the catalogue gives stored bits their meaning, so what it stands for never changes."""

import numpy as np
import pytest

from cirq_schur_shadows.synthesis.circuits import catalogue
from cirq_schur_shadows.synthesis.twirling.twirls import OneQubitClifford
from tests.synthesis.circuits.test_measurements import built, read

# Never update a number here. A changed circuit or twirl needs a new name.
OUTCOMES = {
    ("basis", 2, 1): -0.056848203,
    ("orbits", 1, 2): -1.941211122,
    ("orbits", 2, 2): 13.465388496,
    ("spin", 1, 3): -3.360685762,
    ("spin", 1, 5): -85.770592911,
    ("fixedspin", 1, 2): 1.713319828,
    ("fitted", 1, 3): -1.978125244,
    ("fitted", 1, 4): -3.972131694,
    ("fitted", 2, 2): 7.692496075,
    ("hash", 3, 2): -2.909774028,
    ("hash", 5, 2): 29.850820332,
}
SETTINGS = {
    ("pauli", 1, 1): 18.629969287,
    ("fitted", 1, 3): 441.582017911,
    ("fitted", 2, 2): 1731.074349740,
    ("tilted", 3, 1): 481.759995465,
    ("tilted", 6, 1): 1707.099196036,
    ("stabilizer", 2, 1): 334.611407950,
    ("stabilizer", 5, 1): 981.790331402,
    ("hash", 3, 2): 817.918268335,
    ("hash", 5, 2): 3761.207661431,
}


def checksum(numbers):
    """Return a sum that any change of value or of order moves, but rounding does not."""
    numbers = np.asarray(numbers, complex).ravel().view(float)
    return float(numbers @ np.sin(np.arange(1, len(numbers) + 1) ** 2))


def probed(weights, vectors):
    """Return Σ weight·vv† times a fixed vector. Phases, and bases of a span, vary with LAPACK."""
    return weights * (vectors.conj() @ np.exp(2j * np.arange(vectors.shape[1]) ** 2)) @ vectors


def outcomes_checksum(name, width, copies):
    measurement = built(name, width, copies)
    count = 2 ** len(measurement.qubits)
    outcomes = (read(measurement, index) for index in range(0, count, count // 2000 | 1))
    return checksum(np.concatenate([probed(*each) if each else [-1] for each in outcomes]))


def settings_checksum(name, width, copies):
    twirl = OneQubitClifford() if name == "pauli" else catalogue.named(name, width, copies).twirl
    numbers = [list("".join(twirl.symbols).encode())]
    vector = np.exp(1j * np.arange(2**width) ** 2) / 2 ** (width / 2)
    for values in map(twirl.values, (*range(60 // width**2), 2**53 - 1)):
        numbers.append(probed(1, twirl.undo(values, vector[None])))
    return checksum(np.concatenate(numbers))


@pytest.mark.parametrize("entry", OUTCOMES, ids=str)
def test_outcomes_keep_their_meaning(entry):
    assert outcomes_checksum(*entry) == pytest.approx(OUTCOMES[entry], abs=1e-7)


@pytest.mark.parametrize("entry", SETTINGS, ids=str)
def test_settings_keep_their_meaning(entry):
    assert settings_checksum(*entry) == pytest.approx(SETTINGS[entry], abs=1e-5)


@pytest.mark.parametrize(
    ("width", "copies", "options", "name"),
    [
        (1, 2, {}, "orbits"),
        (1, 3, {}, "fitted"),
        (1, 4, {}, "fitted"),
        (1, 5, {}, "spin"),
        (1, 3, {"twirled": False}, "fixedspin"),
        (2, 1, {}, "basis"),
        (2, 1, {"stim": True}, "stabilizer"),
        (2, 1, {"stim": True, "haar": True}, "basis"),
        (2, 2, {"haar": True}, "fitted"),
        (3, 1, {}, "tilted"),
        (3, 2, {"stim": True}, "hash"),
        (3, 2, {"haar": True}, None),
        (3, 2, {"twirled": False}, None),
        (2, 3, {}, None),
    ],
)
def test_the_best_circuit_is_chosen(width, copies, options, name):
    arguments = {"twirled": True, **options}
    if name:
        assert catalogue.choose(width, copies, **arguments).name == name
    else:
        with pytest.raises(ValueError, match=rf"measures {copies} cop\w+ of {width} qubits"):
            catalogue.choose(width, copies, **arguments)


@pytest.mark.parametrize(("name", "copies"), [("newer", 2), ("fitted", 9)])
def test_an_unknown_circuit_asks_for_an_upgrade(name, copies):
    with pytest.raises(ValueError, match=f"No circuit named '{name}'.*upgrade"):
        catalogue.named(name, 1, copies)
