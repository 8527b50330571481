import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tsa.api import VAR
from statsmodels.tsa.arima.model import ARIMA

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 90)


def sources(fit, draws=199):
    return fit, fit.asymptotic(), fit.bootstrap(draws, bias="none", rng=0)


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("with_exog", [False, True])
def test_gaussian_intervals_equal_statsmodels(trend, with_exog):
    x = oracle.sample(2, 96, seed=1)
    past, future = (x[:90], x[90:]) if with_exog else (None, None)
    theirs = VAR(Y, exog=past).fit(2, trend=trend).forecast_interval(Y[-2:], 6, 0.1, future)
    fit = vb.fit(Y, 2, trend=trend, exog=past)
    band = fit.forecast(6, exog=future, errors="normal").band(0.9)
    assert_allclose([band.point, band.lower, band.upper], theirs, rtol=1e-8)
    for source in sources(fit):
        assert_allclose(source.forecast(6, exog=future).point, band.point)


def test_published_e1_forecast_mse(e1):
    cov = vb.fit(e1.loc[:"1978Q4"], 2).asymptotic().forecast(2).cov[1] * 1e4
    assert_allclose(cov[0, 0], 25.12, atol=5e-3)
    assert_allclose(
        cov[[1, 2, 0, 0, 1], [1, 2, 1, 2, 2]], [1.581, 1.009, 0.580, 1.300, 0.586], atol=5e-4
    )


@pytest.mark.filterwarnings("ignore:forecast cov")
def test_estimation_error_equals_statsmodels():
    theirs = VAR(Y).fit(3).forecast_cov(7, method="auto")
    assert_allclose(vb.fit(Y, 3).asymptotic().forecast(7).cov, theirs, rtol=1e-9)
    bare = vb.fit(Y, 3, trend="n")  # which statsmodels does not cover
    assert_allclose(bare.asymptotic().forecast(1).cov[0], (1 + 9 / 87) * bare.sigma)


def test_estimation_error_of_a_trend_is_the_regression_formula():
    fit, x = vb.fit(Y, 0, trend="ct"), oracle.terms(94, "ct")
    leverage = np.diag(x[90:] @ np.linalg.solve(x[:90].T @ x[:90], x[90:].T))
    assert_allclose(fit.asymptotic().forecast(4).cov, (1 + leverage)[:, None, None] * fit.sigma)


def test_a_process_forecasts_from_a_history():
    fit = vb.fit(Y, 2)
    same = vb.Process(fit.coefs, fit.sigma, intercept=fit.intercept).forecast(5, history=Y)
    assert_allclose(same.band().upper, fit.forecast(5, errors="normal").band().upper)
    y = Y[:12, 0]
    theirs = ARIMA(y, order=(1, 0, 1)).filter([2.0, 0.5, 0.9, 1.5]).get_forecast(4)
    ours = vb.Process([0.5], 1.5, intercept=1, ma=[0.9]).forecast(4, history=y)
    assert_allclose(ours.point.ravel(), theirs.predicted_mean)
    assert_allclose(ours.cov.ravel(), theirs.var_pred_mean)


@pytest.mark.parametrize("scheme", ["residual", "backward", "wild", "block", "pairs", "fixed-wild"])
@pytest.mark.parametrize("corrected", [False, True])
def test_paths_use_each_draws_coefficients_and_the_observed_rows(build, scheme, corrected):
    bias = "none"
    if corrected:  # these two take no correction, and keep their own draws under "auto"
        bias = "auto" if scheme in ("pairs", "fixed-wild") else "bootstrap"
    fit = vb.fit(Y, 2, trend="ct")
    boot = fit.bootstrap(21, scheme=scheme, bias=bias, bias_draws=50, rescale="stine", rng=0)
    paths, terms = boot.forecast(4, errors="iid").draws, boot.coefficients("deterministic").draws
    pool = fit.residuals * (1 if scheme in ("pairs", "fixed-wild") else np.sqrt(88 / 86))
    for path, coefs, term in zip(paths, boot.coefficients().draws, terms, strict=True):
        x = oracle.regressors(np.vstack([Y, path]), 2, trend="ct")[-4:]
        shocks = path - x @ np.vstack([term, *coefs.swapaxes(1, 2)])
        assert np.abs(shocks[:, None] - pool).max(axis=2).min(axis=1).max() < 1e-9
    assert_array_equal(boot.forecast(2, errors="iid").draws, paths[:, :2])


def test_gaussian_paths_have_the_asymptotic_covariance():
    """At one step from a fixed origin z, estimation error multiplies Sigma by 1 + z'(X'X)^-1 z."""
    y = oracle.sample(2, 400)
    fit, x = vb.fit(y, 1), oracle.regressors(y, 1)
    far = y.mean(axis=0) + 10 * y.std(axis=0)
    leverage = np.r_[1, far] @ np.linalg.solve(x.T @ x, np.r_[1, far])
    boot = fit.bootstrap(100_000, scheme="gaussian", bias="none", rng=0)
    assert leverage > 0.2
    assert_allclose(boot.forecast(1, history=[far]).cov[0], fit.sigma * (1 + leverage), rtol=0.04)
    # Over origins like the sample's, the factor is 1 + m / n, which is the asymptotic source's.
    assert_allclose(fit.asymptotic().forecast(1).cov[0], fit.sigma * (1 + 3 / 399), rtol=1e-4)


def test_the_backward_scheme_ends_on_the_data(build):
    boot = vb.fit(Y, 2, trend="ct").bootstrap(
        13, scheme="backward", bias="none", rescale="none", rng=0
    )
    samples = boot.samples(13)
    assert (samples[:, -2:] == Y[-2:]).all()
    back = oracle.regressors(Y[::-1], 2, trend="ct")
    b = oracle.regress(back, Y[::-1][2:])
    for sample, coefs in zip(samples, boot.coefficients().draws, strict=True):
        assert_allclose(coefs, oracle.ols(sample, 2, trend="ct")[0], atol=1e-9)
        shocks = sample[::-1][2:] - oracle.regressors(sample[::-1], 2, trend="ct") @ b
        assert np.abs(shocks[:, None] - (Y[::-1][2:] - back @ b)).max(2).min(1).max() < 1e-9
    with pytest.raises(ValueError, match="neither exog"):
        vb.fit(Y[:, :2], 1, exog=Y[:, 2]).bootstrap(scheme="backward")


def test_with_skewed_errors_only_the_bootstrap_has_balanced_tails():
    process = vb.Process([0.5], 1)

    def trial(rng):
        y = process.simulate(200, errors="chi2", rng=rng)
        fit, truth = vb.fit(y, 1), stats.chi2(4, 0.5 * y[-1, 0] - 8**0.5 / 2, 8**-0.5)
        boot = fit.bootstrap(999, bias="none", rng=rng)
        bands = [one.band(0.95) for one in (fit.forecast(1, errors="normal"), boot.forecast(1))]
        return [[truth.cdf(b.lower.item()), truth.sf(b.upper.item())] for b in bands]

    gaussian, boot = vb.monte_carlo(trial, 100, rng=0).mean
    assert gaussian[0] < 0.005 and gaussian[1] > 0.04  # noqa: PT018
    assert_allclose(boot, 0.025, atol=0.006)


def test_white_noise_is_forecast_by_its_mean():
    for source in sources(vb.fit(Y, 0)):
        assert_allclose(source.forecast(3).point, np.tile(Y.mean(axis=0), (3, 1)))


def test_a_bias_corrected_forecast_keeps_growing():
    gdp = 100 * np.log(vb.datasets.us_quarterly()["GDPC1"].loc[:"2019"])
    point = vb.fit(gdp, 2).bootstrap(99, rng=0).forecast(4).point
    assert 1.5 < point[-1, 0] - gdp.iloc[-1] < 4.5


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.period_range(end="2009Q3", periods=90, freq="Q"), ["2009Q4", "2010Q1"]),
        (pd.date_range(end="2009-07-01", periods=90, freq="QS"), ["2009-10-01", "2010-01-01"]),
        (
            pd.DatetimeIndex(list(pd.date_range(end="2009-01-31", periods=90, freq="ME"))),
            ["2009-02-28", "2009-03-31"],
        ),
        (
            pd.date_range("2000-01", periods=90, freq="MS") + pd.Timedelta(days=14),
            ["2007-07-15", "2007-08-15"],
        ),
        (pd.bdate_range(end="2020-01-03", periods=91).delete(80), ["2020-01-06", "2020-01-07"]),
    ],
)
def test_dates_continue_the_index(index, expected):
    for source in sources(vb.fit(pd.DataFrame(Y, index), 1)):
        forecast = source.forecast(2)
        assert list(forecast.dates.astype(str)) == expected
        assert list(forecast.band().to_frame()["date"].astype(str)[::3]) == expected


@pytest.mark.parametrize("lags", [1, 2, 3, 4])
@pytest.mark.parametrize("dated", [False, True])
def test_trend_and_season_keep_their_phase(lags, dated):
    t = np.arange(70)
    exact = np.array([30.0, -10, 0, -20])[(t + 2) % 4] + t
    y = exact + 1e-3 * oracle.sample(1, 70)[:, 0]
    y = pd.Series(y, pd.period_range("1990Q3", periods=70, freq="Q")) if dated else y
    for source in sources(vb.fit(y[:55], lags, trend="ct", seasons=4)):
        assert_allclose(source.forecast(5).point[:, 0], exact[55:60], atol=0.02)
        for history in (y[:30], y[:62], *[y[58:62]] * dated):
            end = 30 if len(history) == 30 else 62
            assert_allclose(
                source.forecast(5, history=history).point[:, 0], exact[end : end + 5], atol=0.02
            )


def test_history_and_exog_are_matched_by_name():
    data, x = (
        pd.DataFrame(Y, columns=list("abc")),
        pd.DataFrame(oracle.sample(2, 93, 1), columns=list("uv")),
    )
    fit = vb.fit(data, 1, exog=x[:90])
    shuffled = fit.forecast(3, exog=x[90:][["v", "u"]], history=data[["c", "a", "b"]])
    assert_array_equal(shuffled.point, fit.forecast(3, exog=x[90:].to_numpy()).point)
    for options, message in [
        ({}, r"pass their future as exog, of shape \(3, 2\)"),
        ({"exog": x[91:]}, "exog is labelled 91 to 92, and the data end in row 89"),
        ({"exog": np.ones(3)}, r"exog must have shape \(3, 2\)"),
        ({"exog": x[90:].rename(columns={"u": "w"})}, "labelled 'w', 'v', and must have 'u', 'v'"),
        ({"exog": x[90:], "history": Y[:, :2]}, "history must have 3 columns"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.forecast(3, **options)
    with pytest.raises(ValueError, match="no exogenous"):
        vb.fit(data, 1).forecast(3, exog=x[90:])


@pytest.fixture(scope="module")
def normal():
    return vb.fit(Y, 2).asymptotic().forecast(4)


@pytest.fixture(scope="module")
def drawn(normal):
    return normal.simulate(40_000, rng=0)


@pytest.mark.parametrize("variables", [1, [2, 0], None])
def test_regions_of_a_normal_law(normal, drawn, variables):
    columns = [0, 1, 2] if variables is None else np.atleast_1d(variables)
    cov, d = normal.cov[2][np.ix_(columns, columns)], len(columns)
    fresh = np.random.default_rng(1).multivariate_normal(normal.point[2, columns], cov, 100_000)
    volume = [2, np.pi, 4 * np.pi / 3][d - 1] * np.sqrt(
        stats.chi2.ppf(0.9, d) ** d * np.linalg.det(cov)
    )
    for forecast, slack in ((normal, 1e-10), (drawn, 0.04)):
        for shape in ("ellipsoid", "hdr"):
            region = forecast.region(3, 0.9, shape=shape, variables=variables)
            assert_allclose(region.volume, volume, rtol=slack)
            assert_allclose(region.contains(fresh).mean(), 0.9, atol=0.008)
        cube = forecast.region(3, 0.9, shape="cube", variables=variables)
        sides = 2 * stats.norm.isf(0.05 / d) * np.sqrt(np.diag(cov))
        assert_allclose(cube.volume, sides.prod(), rtol=slack)
        assert cube.contains(fresh).mean() > 0.895
        assert cube.contains(normal.point[2, columns])


def test_a_highest_density_region_follows_a_skewed_law(drawn):
    skewed = drawn.transform(lambda paths: np.exp(paths / 2))
    hdr, ellipsoid = (
        skewed.region(1, 0.9, shape=s, variables=[0, 1]) for s in ("hdr", "ellipsoid")
    )
    points = skewed.draws[:, 0, :2]
    assert_allclose(ellipsoid.contains(points).mean(), 0.9, atol=1e-3)
    assert 0.9 < hdr.contains(points).mean() < 0.903  # its own paths raise the density around them
    assert hdr.volume < 0.9 * ellipsoid.volume
    scatter = np.random.default_rng(0).uniform(-5, 25, (400_000, 2))
    assert_allclose(hdr.volume, 900 * hdr.contains(scatter).mean(), rtol=0.03)


def test_a_highest_density_region_holds_its_level_of_new_paths(normal):
    def trial(rng):
        region = normal.simulate(300, rng=rng).region(1, 0.9, shape="hdr")
        return region.contains(normal.simulate(2000, rng=rng).draws[:, 0]).mean()

    # Judged by their own kernels too, 300 paths give a region that holds 83%.
    assert_allclose(vb.monte_carlo(trial, 30, rng=0, workers=1).mean, 0.9, atol=0.012)


def test_too_few_paths_for_a_highest_density_region_are_refused(normal):
    wild = normal.simulate(100, rng=0).transform(lambda paths: (paths - normal.point) ** 3)
    with pytest.raises(vb.TooFewDrawsError, match="too few for a highest-density region"):
        wild.region(1, 0.98, shape="hdr")


def test_whole_path_bands(normal, drawn):
    for forecast in (normal, drawn):
        held = forecast.band(0.8, joint="sup-t").contains(drawn.draws).all(axis=1).mean(axis=0)
        assert_allclose(held, 0.8, atol=0.01)


def test_an_exact_path_gives_the_conditional_normal_law():
    fit = vb.fit(Y, 1)
    a, sigma, plain = fit.coefs[0], fit.sigma, fit.forecast(2, errors="normal")
    joint = np.block([[sigma, sigma @ a.T], [a @ sigma, a @ sigma @ a.T + sigma]])
    gain = joint[:, 4] / joint[4, 4]
    given = plain.conditional(path={"y2": {2: 5.0}})
    assert_allclose(given.point.ravel(), plain.point.ravel() + gain * (5 - plain.point[1, 1]))
    assert_allclose(given.cov[0], (joint - np.outer(gain, joint[4]))[:3, :3])
    assert given.band().lower[1, 1] == given.band().upper[1, 1] == 5

    fit = vb.fit(oracle.sample(3, 3000), 1)
    path = {1: [5.0, np.nan, 4.0]}
    exact = fit.forecast(3, errors="normal").conditional(path=path)
    bent = (
        fit.bootstrap(4000, scheme="gaussian", bias="none", rng=0)
        .forecast(3)
        .conditional(path=path)
    )
    assert (bent.draws[:, [0, 2], 1] == [5, 4]).all()
    assert_allclose(bent.point, exact.point)
    assert_allclose(bent.draws.mean(axis=0), exact.point, atol=0.08)
    assert_allclose(bent.std_error, exact.std_error, rtol=0.05)


def test_ranges_and_probabilities(normal, drawn):
    limit = normal.point[1, 0] + normal.std_error[1, 0]
    chance = drawn.probability(lower={"y1": {2: limit}})
    assert_allclose(chance, stats.norm.sf(1), atol=0.007)
    assert drawn.probability(lambda paths: paths[:, 1, 0] >= limit) == chance
    given = drawn.conditional(lower={0: [np.nan, limit]})
    assert_array_equal(given.draws, drawn.draws[drawn.draws[:, 1, 0] >= limit])
    with pytest.raises(ValueError, match="only 0 of 40000 draws meet"):
        drawn.conditional(lower={"y1": 50})
    with pytest.raises(TypeError, match=r"call \.simulate"):
        normal.probability(lower={"y1": 0})


def test_levels_undo_logs_and_differences(drawn):
    paths = drawn.draws
    levels = drawn.levels(log=["y1", "y3"], diff={"y1": 200.0, "y2": -3.0}, scale=100).draws
    assert_allclose(levels[..., 0], 200 * np.exp(paths[..., 0].cumsum(axis=1) / 100))
    assert_allclose(levels[..., 1], paths[..., 1].cumsum(axis=1) - 3)
    assert_allclose(levels[..., 2], np.exp(paths[..., 2] / 100))


def test_scores(normal, drawn):
    outcome = normal.point + np.linspace(-2, 2, 12).reshape(4, 3)
    assert_allclose(normal.pit(outcome), stats.norm.cdf(outcome, normal.point, normal.std_error))
    assert_allclose(drawn.pit(outcome), normal.pit(outcome), atol=0.01)
    assert_allclose(drawn.crps(outcome), normal.crps(outcome), atol=0.02)
    few = normal.simulate(50, rng=0)
    spread = np.abs(few.draws[:, None] - few.draws).mean(axis=(0, 1))
    assert_allclose(few.crps(outcome), np.abs(few.draws - outcome).mean(axis=0) - spread / 2)


def test_mallows_distance():
    a, b = Y[:6], Y[10:20]
    gaps = np.repeat(np.sort(a, axis=0), 5, axis=0) - np.repeat(np.sort(b, axis=0), 3, axis=0)
    assert_allclose(vb.mallows_distance(a, b), np.sqrt(np.mean(gaps**2, axis=0)))
    assert_allclose(vb.mallows_distance(Y[:, 0], Y[::-1, 0] + 2), 2)


def test_plots(us):
    forecast = vb.fit(us, 2).bootstrap(499, rng=0).forecast(8)
    panel = forecast.plot().axes[1]
    assert_array_equal(panel.lines[0].get_ydata(), us["inflation"].iloc[-24:])
    joined = [us["inflation"].iloc[-1], *forecast.point[:, 1]]
    assert_array_equal(panel.lines[-1].get_ydata(), joined)
    assert (
        panel.collections[0].get_paths()[0].vertices[:, 1].max()
        == forecast.band().upper[:, 1].max()
    )

    region = forecast.region(4, variables=["growth", "inflation"])
    panel = region.plot(outcome=[1, 2]).axes[0]
    outline = panel.collections[0].get_paths()[0].vertices - region.centre
    assert_allclose(
        np.sum(outline @ np.linalg.inv(region.cov) * outline, 1), region.radius**2, rtol=1e-3
    )
    assert len(forecast.region(1, shape="hdr").plot(forecast.region(1, shape="cube")).axes) == 3

    x, density = forecast.plot_density(2, "growth").axes[0].lines[0].get_data()
    assert_allclose(density, stats.gaussian_kde(forecast.draws[:, 1, 0])(x), atol=2e-3)


def test_an_undated_history_is_found_in_the_data():
    y = Y + np.arange(90)[:, None]
    fit = vb.fit(y, 1, trend="ct")
    assert_allclose(fit.forecast(2, history=y[50:60]).point, fit.forecast(2, history=y[:60]).point)
    assert_allclose(fit.forecast(2, history=y[-1]).point, fit.forecast(2).point)
    for unknown in (y[50:60] + 1, y + 1):
        with pytest.raises(ValueError, match=r"no part of the data.*last rows replaced"):
            fit.forecast(2, history=unknown)
    replaced = np.vstack([y[:-10], y[50:60] + 1])
    expected = fit.forecast(1).point[0] + fit.coefs[0] @ (replaced[-1] - y[-1])
    assert_allclose(fit.forecast(1, history=replaced).point[0], expected)


def test_a_history_that_stands_twice_in_the_data_is_refused():
    y = np.round(np.tile([100, 110, 95, 105], 15) + 3 * oracle.sample(1, 60)[:, 0])
    y[-1] = y[4]
    fit = vb.fit(y, 1, seasons=4)
    with pytest.raises(ValueError, match=r"places in the data \(.*row 4"):
        fit.forecast(1, history=y[-1:])
    assert_allclose(fit.forecast(1, history=y[-4:]).point, fit.forecast(1).point)
    assert_allclose(fit.forecast(1, history=y[4:9]).point, fit.forecast(1, history=y[:9]).point)
    plain = vb.fit(y, 1)  # without seasons the place does not matter
    assert_allclose(plain.forecast(1, history=y[-1:]).point, plain.forecast(1).point)


def test_an_outcome_of_other_dates_is_refused(us):
    fit = vb.fit(us.loc[:"2005"], 1)
    for forecast in (fit.forecast(4), fit.bootstrap(99, rng=0).forecast(4)):
        for score in (forecast.pit, forecast.crps, forecast.band().contains, forecast.plot):
            with pytest.raises(ValueError, match="dated 2007Q1 to 2007Q4, and the forecast 2006Q1"):
                score(us.loc["2007"])
        expected = forecast.pit(us.loc["2006"].to_numpy())
        for outcome in (us.loc["2006"].to_timestamp(), us.loc["2006"][::-1], us):
            assert_array_equal(forecast.pit(outcome), expected)
    with pytest.raises(ValueError, match="dated 2006Q2, and the forecast 2006Q1"):
        fit.forecast(1).pit(us.loc["2006Q2"])


def test_a_history_may_end_before_the_data_start():
    y = pd.DataFrame(Y + np.arange(90)[:, None], pd.period_range("1990Q1", periods=90, freq="Q"))
    points = [
        vb.fit(d[40:], 1, trend="ct").forecast(2, history=d[:20]).point
        for d in (y, y.to_timestamp())
    ]
    assert_allclose(*points)
    fit, last = vb.fit(y[40:], 1, trend="ct"), y.iloc[19].to_numpy()
    constant, slope = fit.coefficients("deterministic").point
    assert_allclose(points[0][0], constant + slope * (20 - 40 + 1) + fit.coefs[0] @ last)


@pytest.mark.filterwarnings("ignore:level=0.01 asks")
def test_conditions_and_outcomes_are_matched_by_date_and_name(us):
    forecast = vb.fit(us, 1).forecast(4, errors="normal")
    dated = forecast.conditional(path={"growth": pd.Series([1.0, 2], forecast.dates[2:])})
    assert dated.point[2:, 0].tolist() == [1, 2]
    with pytest.raises(ValueError, match="outside the forecast's"):
        forecast.conditional(path={"growth": us["growth"][-2:]})
    outcome = pd.DataFrame(forecast.point, columns=us.columns).iloc[:, ::-1]
    assert (forecast.pit(outcome) == 0.5).all()
    assert forecast.band(0.01).contains(outcome).all()
    assert forecast.region(1, 0.01, variables=["inflation", "growth"]).contains(outcome.iloc[0])
    with pytest.raises(TypeError, match="must be a number"):
        forecast.simulate(9).levels(diff={"growth": us["growth"].to_numpy()})


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (
            pd.date_range(end="2018-02-28", periods=89, freq="BME").append(
                pd.DatetimeIndex(["2018-03-29"])
            ),
            ["2018-04-30", "2018-05-31"],
        ),
        (
            pd.date_range(end="2020-12-18", periods=89, freq="W-FRI").append(
                pd.DatetimeIndex(["2020-12-24"])
            ),
            ["2021-01-01", "2021-01-08"],
        ),
        (
            pd.bdate_range(
                end="2020-01-02", periods=91, freq="C", weekmask="Sun Mon Tue Wed Thu"
            ).delete(9),
            ["2020-01-05", "2020-01-06"],
        ),
    ],
)
def test_dates_continue_past_holidays(index, expected):
    assert list(vb.fit(pd.DataFrame(Y, index), 1).forecast(2).dates.astype(str)) == expected


def test_a_normal_forecast_of_an_explosive_model_stays_a_law():
    fit = vb.fit(1.08 ** np.arange(90) + Y[:, 0], 1)
    for forecast in (fit.forecast(200, errors="normal"), fit.asymptotic().forecast(200)):
        assert_allclose(forecast.simulate(4000, rng=0).std_error, forecast.std_error, rtol=0.06)
        path = {0: {200: forecast.point[-1, 0] + forecast.std_error[-1, 0]}}
        assert np.isfinite(forecast.conditional(path=path).std_error).all()


def test_a_holiday_does_not_make_an_outcome_one_of_other_dates():
    days = pd.bdate_range("2020-01-01", periods=91).delete(82)
    y = pd.DataFrame(Y, days, ["a", "b", "c"])
    forecast = vb.fit(y[:80], 1).forecast(5)
    assert_array_equal(forecast.crps(y[80:85]), forecast.crps(Y[80:85]))
    assert forecast.band().contains(y.iloc[79]).shape == (5, 3)
    for rows in (y[85:], y[79:84]):
        with pytest.raises(ValueError, match="is dated"):
            forecast.crps(rows)
