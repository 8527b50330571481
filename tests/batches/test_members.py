"""Picking members, and what a batch must not lose or misreport by working lazily."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb

PROCESS = vb.Process([[0.9, 0], [0.5, 0.5]], [[1, 0.3], [0.3, 1]])


def test_members_by_label(us):
    batch, windows = vb.fit_many({1: us[:99], 2: us[99:]}, 1), vb.rolling(us, 1, window=190)
    assert [batch.member(1).nobs, batch[1].nobs] == [98, len(us) - 100]
    assert_allclose(batch.irf(1).member(2).point, batch[1].irf(1).point)
    assert [2 in batch, 0 in batch, "2008Q1" in windows, "1970Q1" in windows] == [1, 0, 1, 0]


def test_a_scenario_is_read_when_it_is_given():
    x = np.cos(np.arange(200))[:, None]
    batch = vb.rolling(PROCESS.simulate(200, rng=0) + x, 1, window=100, step=50, exog=x)
    path, history = np.zeros((2, 1)), np.ones((1, 2))
    ours, expected = (one.forecast(2, exog=path, history=history) for one in (batch, batch[0]))
    path += 5
    history += 5
    assert_allclose(ours.point[0], expected.point)


def test_scores_are_missing_only_past_the_data(us):
    forecast = vb.rolling(us, 1, window=195).forecast(3)
    scores = forecast.crps(us)
    assert (~np.isnan(scores[..., 0])).sum(axis=1).tolist() == [3, 3, 2, 1, 0]
    assert_allclose(scores[3, 0], forecast[3].sel(horizon=1).crps(us[-1:])[0])


def test_a_member_without_a_result_brings_no_warning_on_the_others():
    samples = np.random.default_rng(0).normal(size=(4, 80, 2))
    samples[0, :, 0] += 1.1 ** np.arange(80)
    with pytest.warns(vb.VarbootWarning) as caught:
        band = vb.fit_many(samples, 1).asymptotic().acf(1).band()
    assert all("1 of 4 members (0)" in str(one.message) for one in caught)
    with pytest.warns(vb.VarbootWarning, match="1 of the 4 members have no band"):
        band.contains(0.0)


def test_a_batched_trial_that_fails_says_why():
    def recipe(fit, _):
        def func(coefs, sigma):
            if coefs[0, 0, 0] < limit:
                raise ValueError("my own reason")
            return coefs[0, 0, 0]

        return fit.asymptotic().statistic(func).band()

    fit = vb.fit(PROCESS.simulate(200, rng=0), 1)
    limit = fit.coefs[0, 0, 0] - 0.03
    with pytest.raises(ValueError, match="my own reason"):
        fit.coverage(recipe, 30, rng=0, batched=True)


def test_a_model_without_coefficients_has_no_estimation_error():
    fit = vb.fit(PROCESS.simulate(50, rng=0), 0, trend="n")
    assert_allclose(fit.asymptotic().forecast(2).cov, [fit.sigma] * 2)


def test_slips(us):
    long = us.assign(era=np.arange(len(us)) // 100)
    with pytest.raises(TypeError, match="already grouped"):
        vb.fit_many(long.groupby("era"), 1)
    with pytest.raises(ValueError, match="give it the by column too"):
        vb.fit_many(long.drop(columns="growth"), 1, by="era", exog=long[["growth"]])
    with pytest.raises(ValueError, match="window=5 has too few rows"):
        vb.rolling(us, 2, window=5)
    with pytest.raises(ValueError, match="fit_many"):
        vb.fit(np.ones((3, 50, 2)), 1)
