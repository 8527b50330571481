"""Estimates and their errors, against published numbers, statsmodels and a plain oracle."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import varboot as vb
from tests.projections.oracle import BY_ROWS, EFFECTS, MODELS, Y, ask, project, regression

pytestmark = pytest.mark.filterwarnings("ignore:the instrument is weak")


def test_jorda(outside):
    data, at = vb.read_table(outside("jorda2005.csv")), ([1, 4, 8, 12], 0, 0)
    plain, corrected, common = (
        vb.local_projections(data, 4, shock="FF", **options).asymptotic().irf(12)
        for options in ({}, {"correct_bias": True}, {"sample": "common"})
    )
    assert_allclose(plain.point[at], [0.054839, -0.432204, -0.692326, -0.411043], atol=5e-7)
    assert_allclose(plain.std_error[at], [0.071944, 0.135410, 0.165538, 0.216577], atol=5e-7)
    assert_allclose(corrected.point[at], [0.054839, -0.441530, -0.745730, -0.511149], atol=5e-7)
    assert_allclose(common.point[at], [0.055664, -0.447699, -0.683276, -0.411043], atol=5e-7)


@pytest.mark.parametrize("shock", ["news", "bp"])
@pytest.mark.parametrize("state", ["slack", "zlb"])
def test_ramey_and_zubairy(outside, state, shock):
    data = vb.read_table(outside("ramey_zubairy2018.csv"))
    theirs = pd.read_csv(outside("ramey_zubairy2018_multipliers.csv"))
    theirs = theirs[(theirs["state"] == state) & (theirs["shock"] == shock)]
    indicator = ~(data["unemp"] < 6.5) if state == "slack" else data["zlb"]
    frame, by = (
        (data[["news", "g", "y"]][4:], "news") if shock == "news" else (data[["g", "y"]], None)
    )
    linear, states = (
        vb.local_projections(frame, 4, shock="g", instrument=by, state=x).asymptotic(cov="hac")
        for x in (None, indicator)
    )
    for source, columns in ((linear, ["linear"]), (states, ["state0", "state1"])):
        found = source.multiplier(20)
        assert_allclose(found.point[:, -1], theirs[columns], atol=1e-5)
        assert_allclose(found.std_error[:, -1], theirs[[f"{x}_se" for x in columns]], atol=1e-5)
    assert_allclose(
        states.difference(20, multiplier=True).pvalue[:, -1, 0], theirs["p_equal"], atol=1e-5
    )


@pytest.mark.parametrize("effect", EFFECTS.values(), ids=EFFECTS)
@pytest.mark.parametrize("model", (MODELS | BY_ROWS).values(), ids=MODELS | BY_ROWS)
def test_the_plain_oracle(model, effect):
    lp = vb.local_projections(Y, 2, **model)
    found, (point, errors) = ask(lp.asymptotic(), 7, **effect), project(Y, 2, 7, **model, **effect)
    assert_allclose([found.point, found.std_error], [point, errors], rtol=1e-8, atol=1e-9)
    assert_array_equal(ask(lp, 7, **effect).point, found.point)
    rows = [len(regression(Y, 2, h, last=7, **model)[0]) for h in range(8)]
    assert_allclose(lp.nobs(7).point.sum(axis=1), rows)


def test_hac_errors_are_statsmodels():
    found = vb.local_projections(Y, 2, shock=1).asymptotic(cov="hac", bandwidth=5).irf(4)
    _, left, x, _ = regression(Y, 2, 4, shock=1)
    theirs = sm.OLS(left[:, 2], x).fit(
        cov_type="HAC", cov_kwds={"maxlags": 5, "use_correction": False}
    )
    assert_allclose(
        [found.std_error[4, 2, 0], found.pvalue[4, 2, 0]], [theirs.bse[0], theirs.pvalues[0]]
    )


@pytest.mark.parametrize("cov", [{}, {"cov": "hac", "bandwidth": 4}])
def test_the_covariance_is_that_of_the_stacked_regressions(cov):
    found = vb.local_projections(Y, 2, shock=1, sample="common").asymptotic(**cov).irf(3)
    scores = []
    for h in range(4):
        _, left, x, _ = regression(Y, 2, h, shock=1, sample="common", last=3)
        scores.append(np.linalg.pinv(x)[0] * (left - x @ np.linalg.lstsq(x, left)[0]).T)
    scores, (n, m) = np.concatenate(scores), x.shape
    apart = np.abs(np.arange(n) - np.arange(n)[:, None])
    weights = np.maximum(1 - apart / 5, 0) if cov else np.eye(n) * n / (n - m)
    assert_allclose(found.cov, scores @ weights @ scores.T, atol=1e-12)
    band = found.sel(response=2).band(0.9, joint="sup-t")
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(4), found.cov[2::3, 2::3], 10**5)
    inside = np.abs(draws) <= (band.upper - band.point).ravel()
    assert inside.all(axis=1).mean() == pytest.approx(0.9, abs=0.006)


def test_the_difference_is_an_interaction():
    options = {"shock": 1, "state": BY_ROWS["smooth states"]["state"]}
    found = vb.local_projections(Y, 2, **options).asymptotic().difference(3)
    _, left, x, _ = regression(Y, 2, 3, **options)
    x[:, 0] += x[:, 1]
    theirs = sm.OLS(left[:, 2], x).fit(cov_type="HC1")
    ours = found.to_frame().iloc[-1][["point", "std_error", "pvalue"]].astype(float)
    assert_allclose(ours, [theirs.params[1], theirs.bse[1], theirs.pvalues[1]])
    assert np.isnan(found.pvalue[0, :2]).all()


@pytest.mark.parametrize("multiplier", [False, True])
@pytest.mark.parametrize("state", [None, BY_ROWS["states"]["state"]])
@pytest.mark.parametrize("hac", [False, True])
def test_first_stages_and_anderson_rubin_sets(multiplier, state, hac):
    options = {"shock": 1, "instrument": 0, "state": state}
    source = vb.local_projections(Y, 1, **options).asymptotic(
        **({"cov": "hac", "bandwidth": 3} if hac else {})
    )
    band = ask(source, 2, multiplier=multiplier).band(0.9, method="anderson-rubin")
    _, left, x, z = regression(Y, 1, 2, multiplier=multiplier, **options)

    def ratio(series):
        how = {"maxlags": 3, "use_correction": False} if hac else None
        return sm.OLS(series, z).fit(cov_type="HAC" if hac else "HC1", cov_kwds=how).tvalues[0]

    assert_allclose(source.first_stage(2, multiplier=multiplier).point[2, 0], ratio(x[:, 0]) ** 2)
    ends = [ratio(left[:, 2] - end[2, 2, 0] * x[:, 0]) for end in (band.lower, band.upper)]
    assert_allclose(ends, stats.norm.ppf([0.95, 0.05]))


def test_an_irrelevant_instrument_has_no_bounds():
    lp = vb.local_projections(Y, 1, shock=1, instrument=np.random.default_rng(0).normal(size=150))
    assert lp.first_stage(2).point.max() < stats.chi2.ppf(0.99, 1)
    with pytest.warns(vb.VarbootWarning, match="too weak to bound"):
        band = lp.asymptotic().irf(2).band(0.99, method="anderson-rubin")
    assert_array_equal(np.isinf(band.upper - band.lower).ravel(), np.arange(9) != 1)


def test_on_impact_it_is_the_var():
    lp = vb.local_projections(Y, "aic", shock=1, seasons=4, trend="ct", max_lags=3)
    assert lp.lags == vb.fit(Y, "aic", seasons=4, trend="ct", max_lags=3).lags + 2
    assert_allclose(lp.irf(0, impact=2).point, lp.var.irf(0, shocks=1, impact=2).point, atol=1e-12)


@given(
    st.sampled_from([*MODELS.values(), *BY_ROWS.values()]),
    st.lists(st.integers(-6, 6), min_size=3, max_size=3),
    st.floats(-1e4, 1e4),
)
def test_units_and_levels(model, powers, level):
    units, level = 10.0 ** np.array(powers), level * (model.get("trend") != "n")
    ours, moved = (
        vb.local_projections(y, 2, **model).asymptotic().irf(5) for y in (Y, (Y + level) * units)
    )
    moved = moved * (units[model["shock"]] / units[:, None])
    assert_allclose(
        [moved.point, moved.std_error], [ours.point, ours.std_error], rtol=1e-6, atol=1e-8
    )
