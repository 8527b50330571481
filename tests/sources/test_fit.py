import inspect

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

import varboot as vb
from tests import oracle
from varboot._interface.sources.options import design_of

TIGHT = {"rtol": 1e-8, "atol": 1e-10}


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("with_exog", [False, True])
def test_agrees_with_statsmodels(us, trend, with_exog):
    y = us.to_numpy()
    exog = oracle.sample(2, len(y)) if with_exog else None
    ours, theirs = vb.fit(y, 3, trend=trend, exog=exog), VAR(y, exog=exog).fit(3, trend=trend)
    assert_allclose(ours.coefs, theirs.coefs, **TIGHT)
    assert_allclose(ours.sigma, theirs.sigma_u, **TIGHT)
    assert_allclose(ours.residuals, theirs.resid, **TIGHT)
    assert ours.nobs == theirs.nobs
    assert_allclose(ours.max_root, 1 / np.abs(theirs.roots).min(), **TIGHT)
    law = ours.asymptotic()
    terms = [law.coefficients(which) for which in ("deterministic", "exog")]
    assert_allclose(np.vstack([t.point for t in terms]), theirs.params[:-9], **TIGHT)
    assert_allclose(np.vstack([t.std_error for t in terms]), theirs.stderr[:-9], **TIGHT)
    assert_allclose(law.coefficients().std_error, oracle.unpack(theirs.stderr, 3, 3), **TIGHT)
    irf = theirs.irf(12)
    assert_allclose(ours.irf(12).point, irf.orth_irfs, **TIGHT)
    assert_allclose(ours.irf(12, identify="none").point, irf.irfs, **TIGHT)
    assert_allclose(ours.irf(12, cumulative=True).point, irf.orth_cum_effects, **TIGHT)
    assert_allclose(ours.fevd(12).point, theirs.fevd(12).decomp.swapaxes(0, 1), **TIGHT)


@pytest.mark.filterwarnings("ignore:.*the most that were searched")
@pytest.mark.parametrize("criterion", ["aic", "bic", "hq", "fpe"])
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("max_lags", [None, 5, 10])
def test_lag_choice_agrees_with_statsmodels(us, e1, criterion, trend, max_lags):
    for y in (us.to_numpy(), e1.to_numpy(), us.to_numpy()[:90, 1:]):
        chosen = VAR(y).select_order(max_lags, trend=trend).selected_orders
        expected = chosen[criterion.replace("hq", "hqic")]
        assert vb.fit(y, criterion, trend=trend, max_lags=max_lags).lags == expected


def test_published_e1_values(e1):
    fit = vb.fit(e1.loc[:"1978Q4"], 2)
    assert fit.nobs == 73
    assert_allclose(fit.intercept[0], -0.01672, atol=5e-6)
    first = [[-0.31963, 0.14599, 0.96122], [-0.16055, 0.11460, 0.93439]]
    assert_allclose(fit.coefs[:, 0], first, atol=5e-6)
    # As published, these sum to 0.999999; statsmodels has 0.128704, 0.339682 and 0.531614.
    assert_allclose(fit.fevd(8).point[7, 2], [0.128704, 0.339683, 0.531612], atol=2e-6)


def test_published_canada_values(canada):
    fit = vb.fit(canada, 2)
    assert_allclose(fit.max_root, 0.9950338, atol=5e-8)
    assert_allclose(fit.irf(2).point[:, 3, 0], [-0.190420, -0.329124, -0.369054], atol=5e-7)
    chosen = [vb.fit(canada, c, trend="ct", max_lags=8).lags for c in ("aic", "hq", "bic", "fpe")]
    assert chosen == [3, 2, 1, 3]


def test_functions_that_pass_on_a_fits_options_have_its_defaults():
    parameters = inspect.signature(design_of).parameters
    # An argument that asks for an estimator has no place of its own there, and defaults to None.
    defaults = dict.fromkeys(("zeros", "rank", "shrinkage")) | {
        x: p.default for x, p in parameters.items()
    }
    assert {name: defaults[name] for name in vb.fit.__kwdefaults__} == vb.fit.__kwdefaults__


def test_divisor():
    y = oracle.sample(2, 60)
    assert_allclose(vb.fit(y, 2, divisor="nobs").sigma, oracle.ols(y, 2, "nobs")[1], **TIGHT)


def test_one_series_in_any_form_is_the_same_ar():
    y = oracle.sample(1, 80)
    forms = [y[:, 0], pd.Series(y[:, 0]), pl.Series(y[:, 0]), y[:, 0].tolist(), pd.DataFrame(y)]
    for form in forms:
        assert_array_equal(vb.fit(form, 2).coefs, vb.fit(y, 2).coefs)
    assert_allclose(vb.fit(y, 2).coefs, oracle.ols(y, 2)[0], **TIGHT)


@pytest.mark.parametrize("lags", [0, 1, 2, 3, 4])
@pytest.mark.parametrize("dates", [None, "period", "timestamp"])
def test_seasons_follow_the_calendar_or_the_first_row(lags, dates):
    index = pd.period_range("1990Q3", periods=203, freq="Q")
    pattern = np.array([3.0, -1, 0, -2])
    y = oracle.sample(1, 203) + pattern[index.quarter - 1, None]
    if dates is None:
        data, dummies = y, np.eye(4)[np.arange(203) % 4]
    else:
        data = pd.DataFrame(y, index if dates == "period" else index.to_timestamp())
        dummies = np.eye(4)[index.quarter - 1]
    expected = oracle.ols(y, lags, exog=dummies[:, :3] - 0.25)[2]
    found = vb.fit(data, lags, seasons=4).coefficients("deterministic").point
    assert_allclose(found, expected, **TIGHT)


def test_white_noise_gets_no_lags():
    y = np.random.default_rng(0).standard_normal((300, 2)) + 5
    fit = vb.fit(y, "bic")
    assert fit.lags == 0
    assert_allclose(fit.intercept, y.mean(axis=0))
    default = fit.irf(3).band(0.9)  # which allows for lags that the search has missed
    assert not default.point[1:].any()
    assert (default.lower[1:3] < default.upper[1:3]).all()
    band = fit.bootstrap(99, bias="pope", rng=0).irf(3).band(0.9)
    assert not band.lower[1:].any()
    assert not band.upper[1:].any()
    assert band.lower[0, 0, 0] < band.upper[0, 0, 0]


def test_the_default_search_allows_for_the_number_of_variables():
    process = vb.Process(0.5 * np.eye(6), np.eye(6))
    assert {vb.fit(process.simulate(100, rng=seed), "aic").lags for seed in range(20)} == {1}


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_likelihood_criteria_roots_and_fitted_values_equal_statsmodels(us, trend):
    y, x = us.to_numpy()[:, :2], us.to_numpy()[:, 2:]
    fit, theirs = vb.fit(y, 3, trend=trend, exog=x), VAR(y, exog=x).fit(3, trend=trend)
    ours = [fit.loglik, fit.aic, fit.hq, fit.bic]
    assert_allclose(ours, [theirs.llf, theirs.aic, theirs.hqic, theirs.bic])
    assert_allclose(fit.fitted, theirs.fittedvalues)
    assert_allclose(np.poly(fit.roots), np.poly(1 / theirs.roots), atol=1e-10)
    assert (np.diff(np.abs(fit.roots)) <= 0).all()
    assert vb.fit(y, 0).roots.shape == (0,)


def test_the_table_of_lags_equals_statsmodels(us):
    table, theirs = vb.select_lags(us, 8, trend="ct"), VAR(us.to_numpy()).select_order(8, "ct")
    frame = table.to_frame()
    assert list(frame.columns) == ["lags", "aic", "hq", "bic", "fpe"]
    assert frame["lags"].tolist() == list(range(9))
    for name, best in table.best.items():
        assert_allclose(frame[name], theirs.ics[name.replace("hq", "hqic")])
        assert best == frame[name].argmin() == vb.fit(us, name, trend="ct", max_lags=8).lags
    assert f"Best: aic {theirs.aic}, hq {theirs.hqic}" in repr(table)
    with pytest.raises(ValueError, match="a further argument"):
        vb.select_lags(us, trends="ct")


def test_a_short_sample_caps_the_search_and_warns():
    with pytest.warns(vb.VarbootWarning, match="the sample allows no more"):
        assert vb.fit(oracle.sample(8, 15), "aic").lags == 0
    with pytest.raises(ValueError, match=r"too few rows.*max_lags=4"):
        vb.fit(oracle.sample(8, 15), "aic", max_lags=4)


def test_summary_holds_the_coefficients_errors_and_intervals(e1):
    text = vb.fit(e1.loc[:"1978Q4"], 2).summary(0.9, cov="gaussian")
    line = next(line for line in text.splitlines() if line.startswith("cons(-1)"))
    theirs = VAR(e1.loc[:"1978Q4"].to_numpy()).fit(2)
    b, se = theirs.params[3, 0], theirs.stderr[3, 0]
    pvalue = round(theirs.pvalues[3, 0], 3)
    expected = [b, se, round(b / se, 2), pvalue, b - 1.644854 * se, b + 1.644854 * se]
    assert_allclose([float(x) for x in line.split()[1:]], expected, rtol=1e-4)
    assert "1960Q4 to 1978Q4" in text


def test_changing_inputs_or_outputs_leaves_the_fit_alone():
    y = oracle.sample(2, 50)
    fit = vb.fit(y, 1)
    before = fit.bootstrap(20, rng=0).irf(2).draws
    for array in (y, fit.coefs, fit.sigma, fit.residuals):
        array[:] = 0
    assert_array_equal(fit.bootstrap(20, rng=0).irf(2).draws, before)
