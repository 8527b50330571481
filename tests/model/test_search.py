"""The search for the order goes further while the AIC chooses its default limit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle

# With 200 rows the limit is 14 lags at first, and then 22.
Y = vb.Process(0.4 * (np.eye(16)[13] + np.eye(16)[15]), 1).simulate(200, rng=0)


def aic(y, limit, weight=2):
    found, n = [], len(y) - limit
    for lags in range(limit + 1):
        u = oracle.ols(y[limit - lags :], lags)[3]
        found.append(np.log(np.mean(u**2)) + weight * (lags + 1) / n)
    return found


def test_the_search_goes_past_a_default_limit_that_the_aic_chose():
    assert np.argmin(aic(Y, 14)) == 14
    expected = aic(Y, 22)
    assert_allclose(vb.select_lags(Y).to_frame()["aic"], expected)
    assert vb.fit(Y, "aic").lags == np.argmin(expected) >= 16
    assert vb.fit(Y, "hq").lags == np.argmin(aic(Y, 22, 2 * np.log(np.log(178))))


def test_a_limit_that_was_named_is_kept():
    with pytest.warns(vb.ModelWarning, match="the most that were searched; raise max_lags"):
        assert vb.fit(Y, "aic", max_lags=14).lags == 14


def test_each_member_of_a_batch_goes_as_far_as_it_needs():
    members = [oracle.sample(1, 200), Y, oracle.sample(1, 200, 1)]
    assert vb.fit_many(members, "aic").orders.tolist() == [vb.fit(y, "aic").lags for y in members]
    assert len(vb.select_lags(members[0]).to_frame()) == 15


def test_bands_step_down_from_a_longer_model_that_is_explosive():
    us = vb.datasets.us_quarterly().loc["1977Q3":"1992Q2"]
    data = (100 * np.log(us[["GDPC1", "GDPDEF"]])).join(us["UNRATE"])
    assert vb.select_lags(data).best["aic"] + 2 >= 7
    with pytest.raises(vb.NotStationaryError, match="with 7 lags"):
        vb.fit(data, 7).irf(2).band()
    band = vb.fit(data, "bic").irf(2).band()
    assert_allclose(band.upper, vb.fit(data, 6).irf(2).band().upper)
