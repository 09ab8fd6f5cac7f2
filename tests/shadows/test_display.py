import itertools

import cirq
import matplotlib.pyplot as plt
import numpy as np
import pytest

import cirq_schur_shadows as css

NAME = r"<script>alert(1)</script> $\oops$"
QUBIT = cirq.NamedQubit(NAME)
SHADOW = css.simulate_shadow(np.diag([0.7, 0.3]), 4, 200, system=QUBIT, seed=1)
ESTIMATES = SHADOW.estimate_many({NAME: cirq.Z(QUBIT), "x": cirq.X(QUBIT)})


@pytest.mark.parametrize("shown", [SHADOW, ESTIMATES, ESTIMATES[0]])
def test_names_stay_text_in_html(shown):
    assert "<script>" not in shown._repr_html_()
    assert "&lt;script&gt;" in shown._repr_html_()


def test_text():
    assert str(css.Estimate(0.69671, 0.0123)) == "0.697 ± 0.012"
    assert f"{css.Estimate(0.69671, 0.0123):.2f}" == "0.70 ± 0.01"
    assert str(css.Estimate(0.25, 0.0)) == "0.25 ± 0"
    assert str(css.Estimate(1.5, np.inf)) == "1.5 ± unknown (unresolved)"
    assert "exact sampler, 4 per shot" in str(SHADOW)
    assert "64,000" in str(css.plan_shadow(accuracy=0.1, rank=4, frobenius_squared=1024))


def test_dataframe():
    table = ESTIMATES.to_dataframe(0.9)
    assert table.iloc[0].tolist() == [
        NAME,
        ESTIMATES[0].value,
        ESTIMATES[0].std_error,
        *ESTIMATES[0].interval(0.9),
        True,
    ]


def test_a_slice_keeps_its_table():
    assert ESTIMATES[1:].to_dataframe()["name"].tolist() == ["x"]


def test_plots_draw_the_data_on_given_or_new_axes():
    _, ax = plt.subplots()
    assert ESTIMATES.plot(ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_xdata(), [e.value for e in ESTIMATES])
    np.testing.assert_array_equal(
        ax.collections[0].get_segments()[0][:, 0], ESTIMATES[0].interval()
    )
    convergence = SHADOW.plot_convergence(cirq.Z(QUBIT))
    assert convergence.lines[0].get_xydata()[-1] == pytest.approx([200, ESTIMATES[0].value])
    histogram = SHADOW.plot()
    expected = [SHADOW.partitions.count(p) / 200 for p in ((4,), (3, 1), (2, 2))]
    assert [bar.get_height() for bar in histogram.patches] == expected
    assert [len(box.offsetbox.get_children()) for box in histogram.artists] == [4, 4, 4]
    for axes in (ax, convergence, histogram, css.Estimate(1, np.inf).plot()):
        axes.figure.canvas.draw()


@pytest.mark.parametrize("columns", [1, 3])
def test_the_labels_of_many_partitions_stay_apart(columns):
    ax = plt.figure(figsize=(7.5, 4), layout="constrained").add_subplot(1, columns, 1)
    css.simulate_shadow(np.eye(16) / 16, 7, 100, seed=1).plot(ax).figure.canvas.draw()
    assert len(ax.patches) == 10 and "4,1³" in [each.get_text() for each in ax.get_xticklabels()]
    for artists in (ax.get_xticklabels(), ax.artists):
        boxes = [each.get_window_extent() for each in artists]
        assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_large_shots_are_drawn_as_the_share_of_each_row():
    axes = css.simulate_shadow(np.diag([0.6, 0.3, 0.1, 0]), 1000, 50, seed=1).plot()
    assert [bar.get_height() for bar in axes.patches] == pytest.approx([0.6, 0.3, 0.1], abs=0.01)


def test_blocks_are_drawn_side_by_side():
    state = np.kron(np.diag([1, 0]), np.eye(2) / 2)
    axes = css.simulate_shadow(state, 2, 4000, blocks=1, seed=1).plot()
    assert [bar.get_height() for bar in axes.patches] == pytest.approx([0, 0.25, 1, 0.75], abs=0.03)


def test_a_sweeps_estimates_are_drawn_against_its_symbol():
    axes = ESTIMATES.plot(x=cirq.Points(NAME, [0.5, 2]), label=NAME)
    expected = [[0.5, ESTIMATES[0].value], [2, ESTIMATES[1].value]]
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), expected)
    drawn = [segment[:, 1] for segment in axes.collections[0].get_segments()]
    np.testing.assert_array_equal(drawn, ESTIMATES.intervals())
    assert axes.get_xlabel() == NAME
    axes.figure.canvas.draw()
    with pytest.raises(ValueError, match="one per estimate"):
        ESTIMATES.plot(x=[1, 2, 3])


def test_labels_and_counts_read_as_people_write_them():
    q = cirq.LineQubit(0)
    shadow = css.simulate_shadow([1, 0], 1, 1)
    assert shadow.estimate(0.5 * cirq.X(q)).name == "0.5*X(q(0))"
    assert "1 in 1 independent setting;" in repr(shadow)
    assert "1 copy of" in repr(css.ShadowCollector(cirq.Circuit(cirq.H(q)), 1))
    with pytest.raises(ValueError, match="name it in `system`"):
        shadow.estimate(cirq.Z(q + 1))
