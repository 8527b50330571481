"""Plots' options, and what must not mislead."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb


@pytest.fixture(scope="module")
def fit(us):
    return vb.fit(us[:"2005"], 2)


@pytest.fixture(scope="module")
def boot(fit):
    return fit.bootstrap(399, rng=0)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def edges(panel, number, x):
    corners = panel.collections[number].get_paths()[0].vertices
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def grid(figure):
    return figure.axes[0].get_subplotspec().get_geometry()[:2]


def test_an_uncertain_estimate_has_bands(fit, boot):
    for estimate in (boot.irf(6), fit.asymptotic().irf(6)):
        for levels, expected in ((None, [0.9, 0.68]), (0.5, [0.5]), ([], [])):
            panel = estimate.plot(levels=levels).axes[3]
            assert len(panel.collections) == len(expected)
            for number, band in enumerate(map(estimate.band, expected)):
                assert edges(panel, number, 2) == (band.lower[2, 1, 0], band.upper[2, 1, 0])
    assert len(boot.irf(6).plot(boot.irf(6).band(0.8)).axes[0].collections) == 1


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_fan_starts_at_the_last_observation(us, horizon):
    panel = vb.fit(us.to_numpy(), 2).forecast(horizon).plot(history=7).axes[2]
    assert_array_equal(panel.lines[0].get_ydata(), us["unemployment"][-7:])
    assert {edges(panel, n, 0) for n in range(3)} == {(us["unemployment"].iloc[-1],) * 2}


def test_history_levels_and_outcomes(us, boot):
    forecast = boot.forecast(20)
    figure = forecast.plot(us, history="2003", levels=0.8)
    assert legend(figure) == ["data", "80% percentile band", "forecast", "outcome"]
    data, *_, outcome = (line.get_ydata() for line in figure.axes[0].lines)
    assert_array_equal(data, us["growth"]["2003":"2005"])
    assert_array_equal(outcome, [*us["growth"]["2005Q4":], *[np.nan] * 5])
    assert "outcome" in legend(forecast.band().plot(np.zeros((20, 3))))
    gdp = forecast.levels(log="growth", diff={"growth": 100.0}, scale=400)
    assert [a.get_ylabel() for a in gdp.plot().axes[:2]] == ["growth (in levels)", "inflation"]
    assert_allclose((2 * gdp).sel(variable=0).plot().axes[0].lines[0].get_ydata()[-1], 200)


def test_a_scenarios_name_is_on_its_line(boot):
    base = boot.forecast(4)
    scenario = base.conditional(path={"unemployment": 7.0})
    assert {"forecast", "conditional forecast"} < set(legend(base.plot(scenario)))
    figure = base.plot(scenario, labels=["baseline", "slump"], levels=0.9)
    drawn = {line.get_label(): line.get_ydata()[1:] for line in figure.axes[0].lines}
    assert_array_equal(drawn["baseline"], base.point[:, 0])
    assert_array_equal(drawn["slump"], scenario.point[:, 0])
    assert_array_equal(drawn["slump, 90% percentile band"], scenario.band(0.9).lower[:, 0])
    assert "baseline, 90% percentile band" in legend(figure)


def test_shares_are_drawn_on_one_scale(fit):
    for result, top in ((fit.fevd(8), 1), (100 * fit.fevd(8).sel(response=0, shock=1), 100)):
        assert_allclose([a.get_ylim() for a in result.plot().axes][-1], [-0.03 * top, 1.03 * top])
    assert fit.fevd(8).plot(sharey=False).axes[1].get_ylim()[1] < 0.3


def test_size_title_and_shared_axes(fit):
    figure = fit.irf(8).plot(figsize=(5, 4), title="Mine", sharey="row", xlabel="quarters")
    assert (figure.get_size_inches().tolist(), figure.get_suptitle()) == ([5, 4], "Mine")
    limits = np.array([a.get_ylim() for a in figure.axes]).reshape(3, 3, 2)
    assert not np.ptp(limits, axis=1).any()
    assert (limits[:, 0, 0] <= fit.irf(8).point.min(axis=(0, 2))).all()
    assert len(np.unique(limits[:, 0, 1])) == 3
    assert figure.axes[-1].get_xlabel() == "quarters"
    assert fit.forecast(2).region(1).plot(figsize=(6, 2), title="").get_figheight() == 2


def test_the_layout_of_panels(fit):
    irf = fit.irf(4)
    turned = irf.plot(rows="shock").axes
    assert (turned[3].get_ylabel(), turned[1].get_title()) == ("inflation shock", "inflation")
    assert_array_equal(turned[5].lines[-1].get_ydata(), irf.point[:, 2, 1])
    seven = vb.Process(0.5 * np.eye(7), np.eye(7)).irf(4).sel(shock=0)
    assert [grid(seven.plot()), grid(seven.plot(columns=4))] == [(3, 3), (2, 4)]
    assert [a.get_title() for a in seven.plot().axes] == [f"y{i}" for i in range(1, 8)]
    (panel,) = irf.sel(response=0, shock=2).rename(["Job shock"], axis="shock").plot().axes
    assert (panel.get_title(), panel.get_ylabel()) == ("Job shock", "growth")
    column = plt.subplots(3, 2)[1][:, 1]
    irf.sel(shock=0).plot(axes=column, title="Mine")
    assert [a.get_ylabel() for a in column] == fit.names
    assert column[0].get_title() == "Mine"


def test_a_decomposition_shows_the_data(us, fit):
    parts = fit.structure().historical_decomposition().sel(variable=2)
    figure = parts.plot()
    assert legend(figure)[-2:] == ["no shock (initial, deterministic)", "data"]
    assert_allclose(figure.axes[0].lines[-1].get_ydata(), us["unemployment"][2:][:"2005"])
    one = (2 * parts).sel(part="inflation").plot().axes[0]
    assert_allclose(one.lines[-1].get_ydata(), 2 * parts.point[:, 0, :3].sum(axis=1))
    with pytest.raises(ValueError, match="does not depend on its sign"):
        parts.scale({"growth": -1})


def test_excluded_dates_leave_a_gap(us):
    line = vb.fit(us, 1, exclude="1980").series().plot().axes[0].lines[-1]
    (gap,) = np.flatnonzero(np.isnan(line.get_ydata()))
    assert [str(x)[:7] for x in line.get_xdata()[[gap - 1, gap + 1]]] == ["1979-10", "1981-01"]


def test_subsamples_are_curves_along_the_horizon(us):
    irf = vb.fit_many({"early": us[:99], "late": us[99:]}, 1).irf(8).sel(shock=0)
    drawn = {line.get_label(): line.get_ydata() for line in irf.plot().axes[2].lines}
    assert_array_equal([drawn["early"], drawn["late"]], irf.point[:, :, 2, 0])


def test_units_that_do_not_match_warn(us, boot):
    with pytest.warns(vb.VarbootWarning, match="pass that as scale"):
        boot.forecast(2).levels(log="growth", diff={"growth": 1e4})
    gdp = boot.forecast(2).levels(log="growth", diff={"growth": 1e4}, scale=400)
    for overlay in (us, boot.forecast(2)):
        with pytest.warns(vb.VarbootWarning, match="'growth' is in levels"):
            gdp.plot(overlay)


def test_long_and_odd_names(us):
    names = [f"_Real gross domestic product in $, chained to 2017 $ ({i})" for i in range(3)]
    fit = vb.fit(us.set_axis(names, axis=1), 1)
    stacked = fit.structure().historical_decomposition().plot()
    assert [text.replace("\n", " ") for text in legend(stacked)[:3]] == [
        f"{x} shock" for x in names
    ]
    for figure in (
        fit.irf(4).plot(),
        fit.forecast(4).plot(),
        stacked,
        fit.granger_newbold().plot(),
    ):
        figure.draw_without_rendering()
        texts = [text for a in figure.axes for text in (a.title, a.yaxis.label) if text.get_text()]
        texts += [text for one in figure.legends for text in one.get_texts()]
        boxes = [text.get_window_extent() for text in texts]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    panel = plt.subplots()[1]
    fit.irf(4).sel(response=0, shock=0).plot(ax=panel, labels=["_mine"])
    assert panel.legend().get_texts()[0].get_text().endswith("_mine")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"size": (3, 3)}, TypeError, "no option 'size'.*'figsize'"),
        ({"figsize": 3}, ValueError, "width, height"),
        ({"sharey": "rows"}, ValueError, "sharey must be"),
        ({"rows": "horizon"}, ValueError, "rows must be one of 'response', 'shock'"),
        ({"history": 4}, ValueError, "one forecast"),
        ({"columns": 2}, ValueError, "list of panels"),
    ],
)
def test_slips(fit, options, error, message):
    with pytest.raises(error, match=message):
        fit.irf(2).plot(**options)


def test_legends_and_headings_say_what_they_show(us):
    fit = vb.fit(us[:"2005"].rename(columns={"growth": "GDP"}), 2)
    figure = fit.forecast(4).plot(fit.scenario(4, {"GDP": [-1]}))
    assert "scenario for the GDP shock (Cholesky)" in legend(figure)
    boot, signs = fit.bootstrap(99, rng=0), vb.Signs({"up": {"GDP": 1}}, rng=0)
    for result in (drawn := boot.irf(2, identify=signs), drawn.band(0.9)):
        assert "one admissible model" in legend(result.plot())
    parts = boot.historical_decomposition().sel(part=["GDP", "unemployment"])
    assert "from GDP" in [panel.get_title() for panel in parts.plot().axes]


def test_a_fits_estimate_is_plotted_with_a_band_if_asked(fit):
    assert not fit.irf(2).plot().axes[0].collections
    band = fit.irf(2).band(0.9)
    panel = fit.irf(2).plot(levels=0.9).axes[0]
    assert edges(panel, 0, 1) == (band.lower[1, 0, 0], band.upper[1, 0, 0])
    with pytest.raises(ValueError, match="levels is for a statistic of a fit"):
        vb.Process(fit.coefs, fit.sigma).irf(2).plot(levels=0.9)


@pytest.mark.parametrize("count", [17, 51])
def test_every_member_is_named_and_no_names_overlap(count):
    tables = np.random.default_rng(0).standard_normal((count, 40, 2))
    batch = vb.fit_many({f"state {i}": table for i, table in enumerate(tables)}, 1)
    figure = batch.irf(2, shocks=0).plot()
    figure.draw_without_rendering()
    names = figure.axes[-1].get_xticklabels()
    assert [name.get_text() for name in names] == batch.labels
    boxes = [name.get_window_extent() for name in names]
    assert all(left.x1 <= right.x0 for left, right in itertools.pairwise(boxes))
