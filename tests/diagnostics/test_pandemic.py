"""The default leaves out the pandemic, and refuses outliers that it cannot tell from it."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle

US, MONTHS = vb.datasets.us_quarterly(), vb.datasets.us_monthly()
QUARTERLY = (400 * np.log(US[["GDPC1", "GDPDEF"]]).diff()).join(US["UNRATE"]).loc["1985":]
MONTHLY = (100 * np.log(MONTHS[["CPIAUCSL"]]).diff()).join(MONTHS["UNRATE"]).loc["1990":]
UNDATED = QUARTERLY.to_numpy()
BEFORE = QUARTERLY[:"2019"]


def stretch(data, lags):
    """The rows of the gross outliers of 2020, and of those that have them as lags."""
    outliers = vb.fit(data, 0).excluded
    first = data.index.get_loc(outliers[0])
    return np.arange(first, first + len(outliers) + lags)


def dummies(data, rows):
    return np.eye(len(data))[:, rows]


def test_the_stretch_lies_in_2020_and_holds_its_spring():
    assert vb.fit(QUARTERLY, 0).excluded == ["2020Q2", "2020Q3"]
    months = vb.fit(MONTHLY, 0).excluded
    assert {"2020-04", "2020-05", "2020-06"} <= set(months)
    assert all("2020-03" <= month <= "2020-12" for month in months)


@pytest.mark.parametrize("data", [QUARTERLY, MONTHLY], ids=["quarterly", "monthly"])
@pytest.mark.parametrize("lags", [0, 1, 4])
def test_the_estimate_is_that_with_dummies(data, lags):
    fit, rows = vb.fit(data, lags), stretch(data, lags)
    coefs, sigma, _, _ = oracle.ols(data.to_numpy(), lags, exog=dummies(data, rows))
    assert_allclose(fit.coefs, coefs, atol=1e-9)
    assert_allclose(fit.sigma, sigma)
    assert fit.excluded == list(data.index[rows].astype(str))
    assert fit.nobs == len(data) - lags - len(rows)
    assert_allclose(vb.fit(data.to_timestamp(), lags).coefs, coefs, atol=1e-9)


def test_the_outliers_serve_neither_as_outcomes_nor_as_lags():
    worse = QUARTERLY.copy()
    worse.loc["2020Q2":"2020Q3", "GDPC1"] *= 1.1
    assert_allclose(vb.fit(worse, 4).coefs, vb.fit(QUARTERLY, 4).coefs, atol=1e-10)


def test_none_keeps_every_row_and_a_list_may_hold_the_pandemic():
    assert_allclose(vb.fit(QUARTERLY, 2, exclude=None).coefs, oracle.ols(UNDATED, 2)[0])
    crisis = QUARTERLY.index.get_loc("2008Q4")
    expected = oracle.ols(UNDATED, 2, exog=dummies(UNDATED, [crisis, *stretch(QUARTERLY, 2)]))[0]
    for exclude in (["pandemic", "2008Q4"], ("2008Q4", "pandemic"), {crisis, "pandemic"}):
        assert_allclose(vb.fit(QUARTERLY, 2, exclude=exclude).coefs, expected)
    assert vb.fit(QUARTERLY, 2, exclude=["pandemic"]).excluded == vb.fit(QUARTERLY, 2).excluded
    with pytest.warns(vb.DataWarning, match="list 'pandemic' with them"):
        assert vb.fit(QUARTERLY, 2, exclude="2008Q4").excluded == ["2008Q4"]


def test_data_that_the_pandemic_did_not_touch_keep_every_row():
    calm = pd.DataFrame(oracle.sample(3, len(QUARTERLY)), QUARTERLY.index)
    for data in (calm, BEFORE, UNDATED):
        fit = vb.fit(data, 1)
        assert fit.excluded == []
        assert "pandemic" not in repr(fit)


def test_dummies_that_leave_the_outliers_in_as_lags_are_refused():
    with pytest.raises(ValueError, match="those dates need no dummy"):
        vb.fit(QUARTERLY, 2, exog=dummies(QUARTERLY, stretch(QUARTERLY, 0)))


def test_the_users_own_dummies_are_left_to_do_their_work():
    exog = dummies(QUARTERLY, stretch(QUARTERLY, 2))
    fit = vb.fit(QUARTERLY, 2, exog=exog)
    assert fit.excluded == []
    assert_allclose(fit.coefs, oracle.ols(UNDATED, 2, exog=exog)[0])
    assert np.isfinite(fit.irf(2).band(0.9).upper).all()


def test_a_search_compares_the_orders_on_the_rows_that_the_longest_keeps():
    kept = np.isin(np.arange(5, len(UNDATED)), stretch(QUARTERLY, 5), invert=True)
    n, expected = kept.sum(), []
    for lags in range(6):
        x, y = oracle.regressors(UNDATED[5 - lags :], lags)[kept], UNDATED[5:][kept]
        u = y - x @ oracle.regress(x, y)
        expected.append(np.linalg.slogdet(u.T @ u / n)[1] + 2 * 3 * x.shape[1] / n)
    assert_allclose(vb.select_lags(QUARTERLY, 5).to_frame()["aic"], expected)
    fit = vb.fit(QUARTERLY, "aic", max_lags=5)
    assert fit.lags == np.argmin(expected)
    assert_allclose(fit.coefs, vb.fit(QUARTERLY, fit.lags).coefs)


def test_the_rank_test_leaves_it_out():
    levels = (100 * np.log(US[["GDPC1", "GDPDEF"]])).loc["1985":]
    named = vb.fit(levels, 2).excluded
    default, listed, kept = (
        vb.rank_test(levels, 2, draws=39, rng=0, **options)
        for options in ({}, {"exclude": named}, {"exclude": None})
    )
    assert named[0] == "2020Q2"
    assert_allclose(default.trace, listed.trace)
    assert not np.allclose(default.trace, kept.trace, rtol=0.01)


def test_projections_leave_it_out():
    worse = QUARTERLY.copy()
    worse.loc["2020Q2":"2020Q3", "GDPC1"] *= 1.1

    def point(data, **options):
        return vb.local_projections(data, 2, shock=0, **options).irf(4).point

    assert_allclose(point(worse), point(QUARTERLY), atol=1e-9)
    sigma = vb.fit(QUARTERLY, 2).sigma
    impact = point(QUARTERLY)[0].ravel()
    assert_allclose(impact / impact[0], sigma[0] / sigma[0, 0])
    assert not np.allclose(point(worse, exclude=None), point(QUARTERLY, exclude=None), atol=1e-3)


@pytest.mark.parametrize("lags", [2, "bic"])
def test_each_window_is_its_own_fit(lags):
    batch = vb.rolling(QUARTERLY, lags, window=100, step=3)
    for i, last in enumerate(batch.labels):
        own = vb.fit(QUARTERLY[:last][-100:], lags)
        assert (batch.nobs[i], batch[i].excluded) == (own.nobs, own.excluded)
        assert_allclose(batch.coefs[i, : own.lags], own.coefs, atol=1e-8)
        assert_allclose(batch.sigma[i], own.sigma)
    assert batch[-1].excluded


@pytest.mark.parametrize("lags", [2, "bic"])
@pytest.mark.parametrize("exclude", ["pandemic", None, ["pandemic", "2008Q4"], "by member"])
def test_each_member_is_its_own_fit(lags, exclude):
    calm = pd.DataFrame(oracle.sample(3, len(QUARTERLY)), QUARTERLY.index, QUARTERLY.columns)
    members = {"hit": QUARTERLY, "before": BEFORE, "calm": calm, "twin": 1.1 * QUARTERLY}
    members["late"] = QUARTERLY["1995":]
    each = dict.fromkeys(members, exclude)
    if exclude == "by member":
        exclude = {"twin": None, "late": ["2008Q4", "pandemic"]}
        each = dict.fromkeys(members, "pandemic") | exclude
    batch = vb.fit_many(members, lags, exclude=exclude)
    fits = [vb.fit(data, lags, exclude=each[name]) for name, data in members.items()]
    for i, own in enumerate(fits):
        assert (batch.nobs[i], batch[i].excluded) == (own.nobs, own.excluded)
        assert_allclose(batch.coefs[i, : own.lags], own.coefs, atol=1e-8)
        assert_allclose(batch.aic[i], own.aic)
    assert_allclose(batch.irf(2).band(0.9).upper, [x.irf(2).band(0.9).upper for x in fits], 1e-6)


def test_each_origin_of_a_backtest_is_its_own_fit():
    options = {"window": "recursive", "methods": ["default", "gaussian"], "shapes": "cube"}
    test = vb.backtest(QUARTERLY, 2, train="2019Q3", levels=0.8, draws=99, rng=0, **options)
    for i, target in enumerate(test.targets):
        forecast = vb.fit(QUARTERLY[: target - 1], 2).forecast(1, errors="normal")
        assert_allclose(test.crps[1, i], forecast.crps(QUARTERLY.loc[target])[0])
    assert pd.Period("2020Q2") in test.targets  # its outcome is still scored
    assert np.isfinite(test.crps[0]).all()


def test_what_was_left_out_is_said():
    fit, note = vb.fit(QUARTERLY, 2), "2020Q2 to 2021Q1 left out for the pandemic"
    responses = fit.irf(1)
    for text in (repr(fit), fit.summary(), responses.recipe, fit.forecast(1).recipe):
        assert note in text
    for result in (responses, responses.band(0.9), fit.forecast(1).band(0.9)):
        assert note in " ".join(str(result.table()).split())
    assert "pandemic" not in str(vb.fit(QUARTERLY, 2, exclude=None).irf(1).band(0.9).table())


def test_it_is_found_in_a_short_sample_and_says_if_too_few_rows_are_left():
    assert "2020Q2" in vb.fit(QUARTERLY["2016":"2021"], 1).excluded
    with pytest.raises(ValueError, match=r"too few rows.*the pandemic \(exclude=None keeps them"):
        vb.fit(QUARTERLY["2016":"2021"], 5)


DEFAULTS = {
    "band": lambda fit: fit.irf(1).band(0.9),
    "errors": lambda fit: fit.irf(1).std_error,
    "bootstrap": lambda fit: fit.bootstrap(99, rng=0).irf(1).band(0.9),
    "forecast": lambda fit: fit.forecast(1).band(0.9),
    "scenario": lambda fit: fit.scenario(1, {0: 1}).band(0.9),
    "test": lambda fit: fit.granger_test(0, draws=99),
    "summary": lambda fit: fit.summary(),
}


@pytest.mark.parametrize("name", DEFAULTS)
def test_undated_outliers_that_decide_the_estimate_are_refused_with_two_ways_on(name):
    with pytest.raises(ValueError, match=r"decide the estimate.*without dates.*=None") as refusal:
        DEFAULTS[name](vb.fit(UNDATED, 2))
    rows = ast.literal_eval(re.search(r"exclude=(\[.*?\])", str(refusal.value))[1])
    assert set(stretch(QUARTERLY, 2)) <= set(rows)
    for exclude in (rows, None):
        DEFAULTS[name](vb.fit(UNDATED, 2, exclude=exclude))


def test_the_refusal_leaves_in_an_earlier_outlier_that_decides_nothing():
    data = QUARTERLY.copy()
    data.iloc[40:] += 12 * vb.fit(data, 2).irf(len(data) - 41).point[:, :, 1]
    assert 40 in vb.fit(data.to_numpy(), 2).diagnostics().outliers
    with pytest.raises(ValueError, match="date the data") as refusal:
        vb.fit(data.to_numpy(), 2).irf(1).band()
    rows = ast.literal_eval(re.search(r"exclude=(\[.*?\])", str(refusal.value))[1])
    assert min(rows) == stretch(QUARTERLY, 2)[0]


def test_a_batch_says_that_it_left_out_the_pandemic():
    def recipe(data):
        return vb.rolling(data, 1, window=100, step=20).bootstrap(99, rng=0).recipe

    assert "pandemic left out" in recipe(QUARTERLY)
    assert "pandemic" not in recipe(BEFORE)


def test_points_and_named_methods_are_not_refused():
    fit, kept = vb.fit(UNDATED, 2), vb.fit(UNDATED, 2, exclude=None)
    for ask in (
        lambda x: x.irf(2).point,
        lambda x: x.forecast(2).point,
        lambda x: x.forecast(2, errors="normal").band().upper,
        lambda x: x.asymptotic().irf(2).band().upper,
        lambda x: x.bootstrap(99, bias="none", rng=0).irf(2).band().upper,
        lambda x: x.granger_test(0, method="classical").pvalue,
    ):
        assert_array_equal(ask(fit), ask(kept))


@pytest.mark.parametrize(("end", "refused"), [("2020-12-31", True), ("2015-12-31", False)])
def test_at_other_frequencies_only_outliers_of_2020_are_refused(end, refused):
    fit = vb.fit(pd.DataFrame(UNDATED, pd.date_range(end=end, periods=len(UNDATED), freq="W")), 2)
    assert fit.excluded == []
    if refused:
        with pytest.raises(ValueError, match=r"outliers at \['2020-.* decide the estimate"):
            fit.irf(1).band()
    else:
        assert np.isfinite(fit.irf(1).band().upper).all()


def dummy_at(date):
    return dummies(QUARTERLY, [QUARTERLY.index.get_loc(date)])


def test_another_dummy_does_not_hide_the_pandemic():
    fit = vb.fit(QUARTERLY, 2, exog=dummy_at("2021Q4"))
    assert fit.excluded == vb.fit(QUARTERLY, 2).excluded != []
    with pytest.raises(ValueError, match=r"left out for the pandemic; drop it.*exclude=None"):
        vb.fit(QUARTERLY, 2, exog=dummy_at("2021Q1"))


def test_a_search_does_not_lose_a_dummy_that_only_longer_orders_leave_out():
    fit = vb.fit(QUARTERLY, "bic", exog=dummy_at("2021Q4"))
    assert fit.lags == vb.fit(QUARTERLY, "bic").lags
    assert "VAR(4) drawn" in fit.irf(2).band().recipe  # five lags would lose that date


def test_a_sample_too_short_for_the_var_is_probed_one_variable_at_a_time():
    noise = np.random.default_rng(0).standard_normal((len(QUARTERLY), 2))
    data = QUARTERLY.assign(a=noise[:, 0], b=noise[:, 1]).loc["2017Q2":]
    assert "2020Q2" in vb.fit(data, 1).excluded


def test_a_forecast_from_within_the_pandemic_has_its_volatility():
    before, within, after = (vb.fit(MONTHLY[:x], 2) for x in ("2020-01", "2020-05", "2022-06"))
    usual, wild, later = (fit.forecast(1).std_error[0, -1] for fit in (before, within, after))
    assert wild > 5 * usual
    assert later < 2 * usual


@pytest.mark.parametrize("lags", [1, 2, 4])
def test_dummies_for_just_the_rows_that_would_be_left_out_give_the_same_fit(lags):
    default = vb.fit(QUARTERLY, lags)
    exog = dummies(QUARTERLY, stretch(QUARTERLY, lags))
    assert_allclose(vb.fit(QUARTERLY, lags, exog=exog).coefs, default.coefs, atol=1e-10)
    assert_allclose(vb.fit_many([QUARTERLY], lags, exog=exog).coefs[0], default.coefs, atol=1e-10)


@pytest.mark.parametrize("origin", ["2020-07", "2022-06"])
def test_dummies_leave_a_forecast_the_volatility_that_it_has_without(origin):
    data = MONTHLY[:origin]
    exog = dummies(data, np.flatnonzero(data.index.astype(str).isin(vb.fit(data, 2).excluded)))
    own = vb.fit(data, 2, exog=exog).forecast(1, exog=0 * exog[:1])
    assert_allclose(own.std_error, vb.fit(data, 2).forecast(1).std_error, rtol=0.25)


def test_a_backtest_scores_no_forecast_that_has_the_pandemics_volatility():
    test = vb.backtest(QUARTERLY, 2, train="2019Q4", draws=99, levels=0.9, rng=0)
    after = pd.Period(vb.fit(QUARTERLY, 2).excluded[-1]) + 1
    assert test.targets[test.excluded][-1] == after


def test_the_pandemic_runs_on_to_a_gross_outlier_of_2021():
    dates = pd.period_range("1990", "2024", freq="M")
    data = pd.Series(np.random.default_rng(0).standard_normal(len(dates)), dates)
    data["2021-03"] += 30
    assert vb.fit(data, 1).excluded == []
    data["2020-04"] += 30
    assert vb.fit(data, 1).excluded == list(dates.astype(str)[363:376])  # 2020-04 to 2021-04


def test_outliers_among_its_lags_do_not_hide_one_of_2021():
    dates = pd.period_range("2005", "2024", freq="M")
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((len(dates), 3)), dates)
    data.loc["2020-03":"2020-06"] += 40 * np.array([[1, 0, 1], [-1, 1, 0], [0, -1, 1], [1, 1, -1]])
    data.loc["2021-03", 0] += 20
    assert vb.fit(data, 1).excluded[-1] == "2021-04"


def test_a_dummy_that_loses_most_of_its_dates_is_mentioned():
    years = pd.Series(1.0 * QUARTERLY.index.year.isin([2020, 2021]), QUARTERLY.index, name="covid")
    with pytest.warns(vb.DataWarning, match="only 2 of the 8 dates of exog column 'covid' remain"):
        vb.fit(QUARTERLY, 4, exog=years)
