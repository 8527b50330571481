import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import varboot as vb


@pytest.fixture(scope="module")
def fit(us):
    return vb.fit(us, 2)


def test_frames_are_tidy_and_named(fit):
    band = fit.bootstrap(99, rng=0).fevd(4).band(0.9)
    frame = band.to_frame()
    assert list(frame.columns) == ["horizon", "response", "shock", "point", "lower", "upper"]
    row = frame.set_index(["horizon", "response", "shock"]).loc[3, "unemployment", "inflation"]
    assert row.tolist() == [band.point[2, 2, 1], band.lower[2, 2, 1], band.upper[2, 2, 1]]
    assert len(frame) == 36


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_plot_draws_the_bands_numbers(fit, cumulative):
    band = fit.bootstrap(99, rng=0).irf(6, cumulative=cumulative).band(0.9)
    figure, axes = plt.subplots(3, 3)
    assert band.plot(axes=axes) is figure
    for (i, j), panel in np.ndenumerate(axes):
        assert_array_equal(panel.lines[-1].get_ydata(), band.point[:, i, j])
        corners = panel.collections[0].get_paths()[0].vertices
        for h in range(7):
            edges = corners[corners[:, 0] == h, 1]
            assert (edges.min(), edges.max()) == (band.lower[h, i, j], band.upper[h, i, j])


def test_overlays(fit):
    estimate, delta = fit.bootstrap(199, rng=0).acf(6), fit.asymptotic().acf(6).band(0.9)
    model = vb.Process(0.5 * np.eye(3), np.eye(3)).acf(6)
    figure = estimate.band(0.9).plot(estimate.band(0.68), delta, model)
    panel = figure.axes[1]
    assert len(panel.collections) == 2
    drawn = [line.get_ydata() for line in panel.lines]
    for expected in (delta.lower, delta.upper, model.point):
        assert any(np.array_equal(line, expected[:, 0, 1]) for line in drawn)
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert len(legend) == 5
    assert {"68% shifted-hull band", "90% normal band", "estimate"} < set(legend)


@pytest.mark.parametrize(
    ("ask", "panels"),
    [
        (lambda s: s.coefficients(), 9),
        (lambda s: s.coefficients("deterministic"), 3),
        (lambda s: s.predictability(4, 8), 3),
        (lambda s: s.spectrum([0.1, 1, 2]), 3),
        (lambda s: s.granger_newbold(), 1),
        (lambda s: s.statistic(lambda a, sigma: a.sum()), 1),
    ],
)
def test_every_shape_plots_prints_and_makes_a_frame(fit, ask, panels):
    estimate = ask(fit.asymptotic())
    for result in (estimate, estimate.band()):
        assert len(result.plot().axes) == panels
        assert_array_equal(result.to_frame()["point"], estimate.point.ravel())
        assert f"{estimate.point.flat[0]:.5g}" in repr(result)


def test_the_wrong_number_of_axes_is_an_error(fit):
    with pytest.raises(ValueError, match="3 x 3 panels"):
        fit.irf(4).plot(ax=plt.subplots()[1])


def test_demo(tmp_path):
    command = [sys.executable, "-m", "varboot", "demo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "90% bands" in done.stdout
    assert not done.stderr
    assert (tmp_path / "varboot-demo.png").read_bytes().startswith(b"\x89PNG")


def test_an_infinite_limit_runs_off_the_panel():
    fit = vb.fit(np.log(vb.datasets.us_quarterly()["GDPC1"]), 2, exclude="2020")
    band = fit.bootstrap(1999, bias="none", rng=0).half_life().band(0.999)
    assert band.upper == np.inf
    panel = band.plot().axes[0]
    (_, low), (_, high) = panel.collections[0].get_segments()[0]
    assert low == band.lower
    assert high > panel.get_ylim()[1]


def test_a_model_with_its_variables_in_another_order_is_refused(fit):
    other = vb.Process(fit.coefs, fit.sigma, names=fit.names[::-1])
    with pytest.raises(ValueError, match="another order"):
        fit.asymptotic().irf(2).band().evaluate(other.irf(2))
