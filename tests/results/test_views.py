"""Selecting, renaming and scaling, held against NumPy's indexing and against asking for less."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb

NAMES = ["growth", "inflation", "unemployment"]


@pytest.fixture(scope="module")
def fit(us):
    return vb.fit(us, 2)


@pytest.fixture(scope="module")
def boot(fit):
    return fit.bootstrap(399, rng=0)


@pytest.fixture(scope="module")
def results(us, fit, boot):
    band, windows = boot.irf(4).band(0.9), vb.rolling(us, 1, window=150, step=20)
    model = vb.ARX(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vb.VarbootWarning)
        return {
            "estimate": fit.irf(4),
            "delta": fit.asymptotic().fevd(4),
            "drawn": boot.irf(4),
            "band": band,
            "evaluation": band.evaluate(1.3 * fit.irf(4).point),
            "normal forecast": fit.asymptotic().forecast(4),
            "plug-in forecast": fit.forecast(4, errors="normal"),
            "default forecast": fit.forecast(4),
            "paths": boot.forecast(4),
            "forecast band": boot.forecast(4).band(0.8),
            "shocks": fit.structure().shocks(),
            "decomposition": fit.structure().historical_decomposition(),
            "study": vb.monte_carlo(lambda rng: rng.random((3, 2)), 9, rng=0),
            "windows": vb.window_estimates(us["growth"], model, train=190),
            "error": vb.estimation_error(us["growth"], model, train=150, draws=99, rng=0),
            "batch": windows.irf(2),
            "batch delta": windows.asymptotic().irf(2),
            "batch draws": windows.bootstrap(99, bias="pope", rng=0).irf(2),
            "batch forecast": windows.forecast(3),
        }


KINDS = [
    *("estimate", "delta", "drawn", "band", "evaluation", "normal forecast", "plug-in forecast"),
    *("paths", "forecast band", "shocks", "decomposition", "study", "windows", "error", "batch"),
    *("batch delta", "batch draws", "batch forecast", "default forecast"),
]


def expected_frame(frame, factor):
    frame = frame.copy()
    for name in set(frame) & {"point", "mean", "model", "lower", "upper", "std_error"}:
        frame[name] *= abs(factor) if name == "std_error" else factor
    if factor < 0 and "lower" in frame:
        frame["lower"], frame["upper"] = frame["upper"].copy(), frame["lower"].copy()
    return frame


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data(), factor=st.sampled_from([1, -1, 100, -0.25]))
def test_a_view_is_those_rows_of_the_frame_times_the_factor(results, kind, data, factor):
    result = view = results[kind]
    rows = np.arange(result._layout.size).reshape(result._layout.shape)
    for i, axis in enumerate(result._layout.axes):
        pick = st.lists(st.integers(0, len(axis.labels) - 1), min_size=1, max_size=3, unique=True)
        places = data.draw(pick)
        view, rows = view.sel(**{axis.name: [axis.labels[j] for j in places]}), rows.take(places, i)
    view = pickle.loads(pickle.dumps(factor * view))
    assert type(view) is type(result)
    pairs = [(view, result)]
    pairs += [(view.band(0.8), result.band(0.8))] if hasattr(result, "band") else []
    for ours, whole in pairs:
        expected = expected_frame(whole.to_frame().iloc[rows.ravel()], factor)
        pd.testing.assert_frame_equal(ours.to_frame(), expected.reset_index(drop=True), rtol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_renames_prints_tabulates_and_plots(results, kind):
    result = results[kind]
    axis, before = result._layout.axes[-1], result.to_frame()
    new = [f"<n{i}>" for i in range(len(axis.labels))]
    view = (-result).rename(new, axis=axis.name)
    assert list(dict.fromkeys(view.to_frame()[axis.name])) == new
    assert "&lt;n0&gt;" in view.table()._repr_html_()
    assert "<n0>" not in view._repr_html_()
    assert view.plot().axes
    dataset, frame = view.to_xarray(), view.to_frame()
    assert dataset[axis.name].values.tolist() == new
    for name, values in dataset.items():
        assert_array_equal(values.to_numpy().ravel(), frame[name])
    pd.testing.assert_frame_equal(result.to_frame(), before)


def test_labels_slices_positions_and_masks(fit):
    irf = fit.irf(12)
    chosen = irf.sel(response="inflation", shock=["unemployment", "growth"], horizon=slice(2, 8))
    assert_array_equal(chosen.point, irf.point[2:9, 1:2][:, :, [2, 0]])
    assert_array_equal(chosen.sel(horizon=4).point, irf.point[4:5, 1:2][:, :, [2, 0]])
    assert_array_equal(irf.sel(horizon=slice(0, 99, 4), shock=-1).point, irf.point[::4, :, 2:])
    assert_array_equal(irf.sel(shock=slice("growth", "inflation")).point, irf.point[..., :2])
    assert_array_equal(irf.sel(shock=[True, False, True]).point, irf.point[..., ::2])
    assert_array_equal(fit.fevd(4).sel(horizon=1).point, fit.fevd(1).point)
    assert fit.spectrum([0.3, 0.1 + 0.1]).sel(frequency=0.6 / 3).point.shape == (1, 3)
    pairwise = fit.connectedness(4, measure="pairwise")
    assert pairwise.sel(from_="growth", to=2).point == pairwise.point[0, 2]


def test_dates(us, fit):
    residuals = fit.series()
    wide = residuals.sel(date=slice("2007-05", "2008")).to_frame(wide=True)
    assert_array_equal(wide, pd.DataFrame(fit.residuals, us.index[2:]).loc["2007Q2":"2008Q4"])
    assert (str(wide.index[0]), list(wide)) == ("2007Q2", NAMES)
    assert len(residuals.sel(date="1999").point) == 4
    assert_allclose(fit.series("fitted").point + residuals.point, fit.series("data").point)
    forecast = fit.forecast(8).sel(date="2010")
    assert_array_equal(forecast.point, fit.forecast(8).point[1:5])
    assert list(forecast.to_frame()["horizon"][::3]) == [2, 3, 4, 5]
    left = vb.fit(us, 2, exclude="1975").series().to_frame(wide=True)
    assert_array_equal(left.index, us.index[2:][us.index[2:].year != 1975])


@pytest.mark.parametrize("joint", ["sup-t", "bonferroni"])
@pytest.mark.parametrize("method", [None, "percentile", "normal", "symmetric-t", "calibrated"])
@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_a_joint_band_covers_the_selected_horizons(fit, method, joint):
    source = fit.bootstrap(399, bias="none", rng=0) if method else fit.asymptotic()
    options = {"method": method, "joint": joint}
    options |= {"calibration": (79, 39)} if method == "calibrated" else {}
    ours = source.irf(12).sel(horizon=slice(0, 3)).band(0.8, **options)
    short = source.irf(3).band(0.8, **options)
    assert_allclose([ours.lower, ours.upper], [short.lower, short.upper], atol=1e-9)
    assert not np.allclose(source.irf(12).band(0.8, **options).upper[:4], short.upper)


def test_a_batchs_views_are_its_members(us):
    tables = {"a": us[:120], "short": us[:5], "b": us[60:]}
    with pytest.warns(vb.VarbootWarning, match="could not be fitted"):
        law = vb.fit_many(tables, 1).asymptotic()
    view = (
        law.irf(8)
        .sel(member=["b", "short"], horizon=slice(3), shock=0)
        .scale({"growth": -2}, "shock")
    )
    view = view.rename({"short": "bad"})
    own = -2 * law["b"].irf(3, shocks=0)
    assert list(view.failed) == ["bad"]
    for ours in (view[0], view["b"], view.member("b")):
        assert_allclose(ours.std_error, own.std_error)
    assert_allclose(view.cov[0], own.cov, atol=1e-12)
    for joint in (None, "sup-t", "bonferroni"):
        assert_allclose(view.band(0.9, joint=joint).lower[0], own.band(0.9, joint=joint).lower)
    test = law.granger_test(0).sel(member=["short", "b"]).rename({"short": "bad"})
    assert (list(test.failed), test.pvalue[1]) == (["bad"], law["b"].granger_test(0).pvalue)
    forecast = law.forecast(4).sel(member="b", horizon=[3], variable=[2, 0]) * [1, -3]
    theirs = law["b"].forecast(4)
    assert_allclose(forecast.cov[0, 0], theirs.cov[2][::-2, ::-2] * [[1, -3], [-3, 9]])
    assert list(forecast.dates[0]) == [theirs.dates[2]]


def test_draws_and_covariances_follow(boot):
    whole = boot.irf(3)
    view = whole.scale({"inflation": -2}, axis="shock").sel(response=[2, 0], horizon=[3, 1])
    draws = (whole.draws * [1, -2, 1])[:, [3, 1]][:, :, [2, 0]]
    assert_array_equal(view.draws, draws)
    assert_allclose(view.cov, np.cov(draws.reshape(399, -1).T))
    assert_allclose(view.band(0.9).lower, np.sort(draws, axis=0)[19])
    assert_array_equal((np.array([1, -2, 1]) * whole / 4).point, whole.point * [0.25, -0.5, 0.25])


def test_a_selected_forecast_keeps_its_law(fit, boot):
    for whole in (fit.forecast(6), fit.asymptotic().forecast(6), boot.forecast(6)):
        view = whole.sel(horizon=[2, 5], variable=["unemployment", "growth"])
        ours, theirs = view.region(5, 0.8), whole.region(5, 0.8, variables=[2, 0])
        assert (ours.horizon, ours.variables) == (5, theirs.variables)
        assert_allclose([ours.volume, *ours.centre], [theirs.volume, *theirs.centre])
        with pytest.raises(ValueError, match="not among those selected"):
            view.region(1)
    whole = fit.forecast(6, errors="normal")
    view = (-2 * whole).sel(horizon=[2, 5], variable=[2, 0]).rename({"growth": "g"})
    expected = -2 * whole.conditional(path={"growth": {5: 1.0}}).point[[1, 4]][:, [2, 0]]
    assert_allclose(view.conditional(path={"g": {5: -2.0}}).point, expected)
    assert_allclose(view.simulate(40_000, rng=0).std_error, view.std_error, rtol=0.02)
    paths = boot.forecast(6)
    renamed = paths.rename({"growth": "g"}).conditional(path={"g": 1.0})
    assert_array_equal(renamed.draws, paths.conditional(path={"growth": 1.0}).draws)
    with pytest.raises(ValueError, match="imposed first"):
        (2 * paths).conditional(path={"growth": 1.0})
    with pytest.raises(ValueError, match="every horizon from the first"):
        paths.sel(horizon=[2, 3]).levels(diff={"growth": 1.0})


@pytest.mark.parametrize("batched", [False, True])
def test_the_coverage_of_a_view(fit, batched):
    def study(change):
        return fit.coverage(
            lambda f, _: change(f.asymptotic().irf(4)).band(0.8), 40, rng=0, batched=batched
        )

    whole, view = study(lambda x: x), study(lambda x: -100 * x.sel(horizon=[2, 4], shock=0))
    chosen = whole.sel(horizon=[2, 4], shock=0)
    assert_allclose([view.rate, view.truth], [chosen.rate, -100 * chosen.truth])
    assert_allclose(100 * view.path_rate, (100 * chosen).path_rate)
    assert (view.path_rate > whole.path_rate[:, :1]).any()


def test_an_infinite_limit_changes_sides():
    fit = vb.fit(np.log(vb.datasets.us_quarterly()["GDPC1"]), 2, exclude="2020")
    band = fit.bootstrap(1999, bias="none", rng=0).half_life().band(0.999)
    assert ((-band).lower, (-band).upper, (0 * band).upper) == (-np.inf, -band.lower, 0)


def test_the_title_follows_the_names(fit):
    irf = fit.irf(2, cumulative=["growth"])
    assert "(Cholesky; cumulative for GDP)" in repr(irf.rename({"growth": "GDP"}))
    assert "cumulative" not in repr(irf.sel(response="inflation"))


@pytest.mark.parametrize(
    ("slip", "error", "message"),
    [
        (lambda x: x.sel(variable="growth"), ValueError, "no axis 'variable'.*'response'"),
        (lambda x: x.sel(shock="oil"), ValueError, "no 'oil' among 'growth'"),
        (lambda x: x.sel(horizon=5), ValueError, "no 5 among 0"),
        (lambda x: x.sel(horizon=-1), ValueError, "no -1 among"),
        (lambda x: x.sel(horizon=slice(7, 9)), ValueError, "selects nothing"),
        (lambda x: x.sel(shock=[0, "growth"]), ValueError, "twice"),
        (lambda x: x.sel(shock=[True]), ValueError, "mask needs 3"),
        (lambda x: x.rename({"oil": "a"}), ValueError, "no 'oil'"),
        (lambda x: x.rename({"growth": "inflation"}), ValueError, "'inflation' twice"),
        (lambda x: x.rename(["a", "b"], axis="shock"), ValueError, "has 3 labels"),
        (lambda x: x.rename(["a", "b", "c"]), TypeError, "axis="),
        (lambda x: x.rename({0: "impact"}, axis="horizon"), ValueError, "places in time"),
        (lambda x: x.scale({"growth": -1}), ValueError, "axis='response' or 'shock'"),
        (lambda x: x * x, TypeError, "numbers alone"),
        (lambda x: x * [1, 2], ValueError, r"shape \(2,\)"),
        (lambda x: x * np.nan, ValueError, "factor"),
        (lambda x: x * pd.Series([1, 2, 3]), TypeError, "labels would be ignored"),
        (lambda x: x / 0, ZeroDivisionError, "zero"),
        (lambda x: x.band(90), ValueError, "level must lie"),
        (lambda x: x.sel(horizon=[1]).plot(x.sel(horizon=[2])), ValueError, "other horizons"),
    ],
)
def test_slips(fit, slip, error, message):
    with pytest.raises(error, match=message):
        slip(fit.irf(4))


def test_a_significance_level_warns(boot):
    for ask in (boot.irf(2).band, boot.forecast(2).band, lambda x: boot.forecast(2).region(1, x)):
        with pytest.warns(vb.VarbootWarning, match="for 95%, pass 0.95"):
            ask(0.05)
    assert not hasattr(boot, "band")


def test_a_function_that_has_changed_gets_no_band(us, fit, boot):
    for source in (boot, fit.asymptotic(), vb.rolling(us, 1, window=190).asymptotic()):
        late = [source.statistic(lambda coefs, _: coefs[0, i, i]) for i in range(2)]  # noqa: B023
        late[1].band()
        with pytest.raises(ValueError, match="another value than when it was passed"):
            late[0].band()


def test_a_renamed_forecast_still_finds_its_outcomes(us):
    whole, outcome = vb.fit(us[:"2007"], 2).forecast(4), us.loc["2008"]
    view = whole.sel(variable=[2, 1, 0]).rename(["U", "P", "G"], axis="variable")
    assert_allclose(view.pit(outcome), whole.pit(outcome)[:, ::-1])
    assert_array_equal(view.plot(us).axes[0].lines[-1].get_ydata()[1:], outcome["unemployment"])
    with pytest.raises(ValueError, match="is labelled 'growth', and must have 'unemployment'"):
        whole.sel(variable=2).pit(outcome[["growth"]])
    partly = whole.sel(variable=[2, 1, 0]).rename({"growth": "G"})
    with pytest.raises(ValueError, match="must have 'unemployment', 'inflation', 'G'"):
        partly.region(1).contains(outcome.iloc[0])
    mode = whole.sel(variable=[2, 0]).plot_density(1, 0, whole).axes[0]
    assert_array_equal(mode.lines[0].get_ydata(), mode.lines[1].get_ydata())


def test_what_does_not_line_up_is_not_compared(us, fit):
    band = fit.asymptotic().irf(4).sel(response=[2, 1, 0]).rename({"growth": "G"}).band()
    with pytest.raises(ValueError, match="another order"):
        band.evaluate(fit.irf(4))
    with pytest.raises(ValueError, match="other dates, 2008Q1"):
        fit.series().sel(date="2007").plot(fit.series().sel(date="2008"))
    with pytest.raises(ValueError, match=r"other dates, 2008Q1 to 2008Q2.*\.point"):
        fit.forecast(2).plot(fit.forecast(2, history=us[:"2007"]))
    daily = us.set_axis(pd.date_range("2020-01-06", periods=len(us)))
    with pytest.raises(ValueError, match="is dated"):
        vb.fit(daily[:150], 1).forecast(9).sel(horizon=[1, 5, 9]).pit(daily[150:153])
    sparse = fit.asymptotic().irf(9).sel(horizon=[1, 2, 9]).band()
    assert "horizon 1 to 2, 9" in repr(sparse.evaluate(sparse.upper + 1))


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_undated_rows_are_counted_as_they_were_given(us):
    y = np.vstack([np.full((3, 3), np.nan), us])
    assert_array_equal(vb.fit(y, 1, exclude=[9]).series("data").sel(row=[8, 10]).point, y[[8, 10]])
    test = vb.backtest(y, 1, train=197, methods="gaussian")
    assert_array_equal(test.outcome, y[test.targets])
