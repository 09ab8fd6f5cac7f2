"""Bell measurements from elsewhere."""

import cirq
import numpy as np
import pytest

import cirq_schur_shadows as css
from tests import references as ref

pytestmark = pytest.mark.filterwarnings("error")
QUBITS = a, b, c = cirq.LineQubit.range(3)


@pytest.fixture(scope="module")
def bits():
    """Return x and z from the textbook circuit, on two copies of a complex state."""
    twins = cirq.LineQubit.range(3, 6)
    circuit = ref.chain(QUBITS) + ref.chain(twins) + map(cirq.CNOT, QUBITS, twins)
    circuit += [cirq.H.on_each(QUBITS), cirq.measure(*QUBITS, *twins, key="bits")]
    measured = cirq.Simulator(seed=1).run(circuit, repetitions=20_000).measurements["bits"]
    return measured[:, :3], measured[:, 3:]


def test_an_import_gives_purities_and_squares(bits, tmp_path):
    x, z = bits
    shadow = css.Shadow.from_bell_measurements(x[:, ::-1], z[:, ::-1], system=[c, b, a])
    part = ref.reduced(ref.chain(QUBITS), [a, b])
    ref.assert_near(shadow.purity([a, b]), np.vdot(part, part), max_error=0.01)
    for word in "XI", "ZI", "YZ", "ZY", "XZ":
        string = cirq.DensePauliString(word)
        truth = np.vdot(part, cirq.unitary(string)) ** 2
        ref.assert_near(shadow.squared_expectation(string.on(a, b)), truth, max_error=0.01)
    shadow.save(tmp_path / "bell")
    assert css.Shadow.load(tmp_path / "bell") == shadow


def test_other_forms_give_the_same_shadow(bits):
    x, z = (table[:50] for table in bits)
    strings = ["".join(map(str, row)) for row in z]
    shadow = css.Shadow.from_bell_measurements(x, z)
    assert css.Shadow.from_bell_measurements(x.astype(bool), z.tolist()) == shadow
    assert css.Shadow.from_bell_measurements(1.0 - 2 * x, strings) == shadow


def test_rows_keep_their_order_and_a_table_counts_once(bits):
    x, z = bits
    whole, first, rest = (
        css.Shadow.from_bell_measurements(x[rows], z[rows])
        for rows in (slice(None), slice(999), slice(999, None))
    )
    assert whole[:999].purity([a]).value == pytest.approx(first.purity([a]).value)
    error = whole.purity([a]).std_error
    assert (first + rest).purity([a]).std_error == pytest.approx(error)
    again = css.Shadow.from_bell_measurements(x, z)
    assert (whole + again).purity([a]).std_error == pytest.approx(error)

    collector = css.ShadowCollector(ref.chain(QUBITS), 2, swap_test=True)
    merged = whole + collector.collect(cirq.Simulator(seed=2), len(whole))
    assert merged.purity([a]).std_error == pytest.approx(error / 2**0.5, rel=0.05)


@pytest.mark.parametrize(
    ("x", "z", "system", "message"),
    [
        ([[0, 1]], [[0, 1], [1, 1]], None, r"shape \(1, 2\) and z_bits \(2, 2\)"),
        ([[[[0]]]], [[[[0]]]], None, "a row per shot"),
        ([0, 1], [0, 1], None, "x_bits must have"),
        ([[0, 1]], [[0, 2]], None, "z_bits has 2 in row 0, column 1"),
        ([[0, 1]], [[0, 1]], [a], "2 columns"),
        ([[0]], [[0]], [cirq.LineQid(0, 3)], "of qubits"),
    ],
)
def test_bad_tables_are_refused(x, z, system, message):
    with pytest.raises(ValueError, match=message):
        css.Shadow.from_bell_measurements(x, z, system=system)


def test_a_table_of_ones_is_read_as_the_other_is():
    x = np.random.default_rng(0).integers(2, size=(500, 4))
    clean = css.Shadow.from_bell_measurements(x, 0 * x)
    assert clean.purity().value == 1
    assert css.Shadow.from_bell_measurements(1 - 2 * x, 1 + 0 * x) == clean
    assert css.Shadow.from_bell_measurements(x[:, None], 0 * x[:, None]) == clean
