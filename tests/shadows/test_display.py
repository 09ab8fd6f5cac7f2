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
    assert str(css.Estimate(1.5, np.inf)) == "1.5 ± unknown"
    assert "exact sampler, 4 per shot" in str(SHADOW)
    assert "64,000" in str(css.plan_shadow(accuracy=0.1, rank=4, frobenius_squared=1024))


def test_dataframe():
    table = ESTIMATES.to_dataframe(0.9)
    assert table.iloc[0].tolist() == [
        NAME,
        ESTIMATES[0].value,
        ESTIMATES[0].std_error,
        *ESTIMATES[0].interval(0.9),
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
