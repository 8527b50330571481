"""What the diagnostics advise, and where bands warn. Any other warning fails a test."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle

PROCESS = vb.Process([[0.6, 0.1], [0.2, 0.7]], [[1, 0.4], [0.4, 1]])


@pytest.fixture(scope="module")
def growth():
    us = vb.datasets.us_quarterly()
    return (400 * np.log(us[["GDPC1", "GDPDEF"]]).diff()).join(us["UNRATE"]).loc["1960":]


def bands(fit):
    sources = fit.asymptotic(), fit.bootstrap(99, rng=0)
    return [lambda s=s: s.irf(2).band(0.9) for s in sources] + [
        lambda s=s: s.forecast(2).band(0.9) for s in (fit, *sources)
    ]


def test_the_pandemic_is_named_if_it_is_kept_and_no_band_warns(growth):
    fit = vb.fit(growth, 4, exclude=None)
    assert fit.diagnostics().outliers == ["2020Q2", "2020Q3"]
    advice = " ".join(fit.diagnostics().advice)
    assert re.search(r"at \['2020Q2', '2020Q3'\].* keep them.* add them to exclude=", advice)
    assert all(band().level == 0.9 for band in bands(fit))
    default = vb.fit(growth, 4)
    assert "left out for the pandemic, there are no gross" in " ".join(default.diagnostics().advice)
    named = vb.fit(growth, 4, exclude=["2020Q2", "2020Q3"])
    for sound in (default, named, vb.fit(growth[:"2019"], 4)):
        assert sound.diagnostics().outliers == []
        assert all(band().level == 0.9 for band in bands(sound))


@pytest.mark.parametrize("rows", [[50], [50, 51], [20, 60, 100, 140]])
def test_outliers_do_not_hide_each_other(rows):
    shocks = np.random.default_rng(0).standard_normal((200, 2))
    shocks[rows, 0] = 14 * (-1) ** np.arange(len(rows))
    y = PROCESS.simulate(200, errors=shocks, rng=0)
    assert vb.fit(y * [1e-5, 1e5], 1).diagnostics().outliers == rows


def test_ordinary_fat_tails_are_no_outliers():
    found = [
        vb.fit(PROCESS.simulate(200, errors=law, rng=seed), 1).diagnostics().outliers
        for law in ("chi2", "garch", vb.StudentT(8))
        for seed in range(30)
    ]
    assert sum(map(bool, found)) <= 1


def test_an_order_that_bic_cut_short_gets_the_bands_of_a_longer_one(growth):
    fit, by_aic = (vb.fit(growth[:"2019"], name) for name in ("bic", "aic"))
    assert fit.lags < by_aic.lags
    band, longer = (x.irf(2).band(0.9) for x in (fit, vb.fit(growth[:"2019"], by_aic.lags + 2)))
    assert_allclose([band.lower, band.upper], [longer.lower, longer.upper])
    assert_allclose(band.point, fit.irf(2).point)
    assert any(f"bands use {by_aic.lags + 2}" in line for line in fit.diagnostics().advice)
    for sound in (fit, by_aic, vb.fit(growth[:"2019"], fit.lags)):
        assert all(band().level == 0.9 for band in bands(sound))


def test_the_scheme_that_is_advised_follows_the_volatility():
    def trial(rng):
        sizes = np.where(np.arange(240) < 100, 2, 1)[:, None]
        laws = "gaussian", "t", vb.GARCH(0.2, 0.75), sizes * rng.standard_normal((240, 2))
        fits = (vb.fit(PROCESS.simulate(240, errors=law, rng=rng), 1) for law in laws)
        return [fit.diagnostics().scheme == "robust" for fit in fits]

    rates = vb.monte_carlo(trial, 200, rng=0, workers=1).mean
    assert rates[:2].max() < 0.1
    assert rates[2:].min() > 0.85


def test_data_in_levels_look_integrated():
    prices = 100 * np.log(vb.datasets.us_quarterly()["GDPDEF"].loc["1960":"2019"])
    explosive = vb.Process([1.05], 1).simulate(150, start=[1], rng=0)
    for data, integrated, words in [
        (prices, True, "look integrated"),
        (oracle.sample(2, 200), False, "look stationary"),
        (explosive, True, "is explosive"),
    ]:
        diagnostics = vb.fit(data, 2).diagnostics()
        assert diagnostics.integrated is integrated
        assert words in diagnostics.advice[-1]


def test_excluding_half_of_the_pandemic_is_no_all_clear(growth):
    fit = vb.fit(growth, 4, exclude="2020Q2")
    assert fit.diagnostics().outliers == ["2020Q3", "2020Q4"]
    assert "gross outliers at ['2020Q3', '2020Q4']" in " ".join(fit.diagnostics().advice)
    assert fit.forecast(1).band(0.9).level == 0.9  # the user has said what to leave out


def test_a_missing_lag_is_advised():
    y = vb.Process([0.3 * np.eye(2), 0.5 * np.eye(2)], np.eye(2)).simulate(200, rng=0)
    short, right = (" ".join(vb.fit(y, lags).diagnostics().advice) for lags in (1, 2))
    assert "try more lags" in short
    assert "try more lags" not in right


def test_idle_lags_do_not_make_white_noise_look_integrated():
    diagnostics = vb.fit(np.random.default_rng(0).standard_normal((160, 3)), 12).diagnostics()
    assert not diagnostics.integrated
    assert "idle lags" in diagnostics.advice[-1]


@pytest.mark.parametrize("last", ["2021Q2", "2021Q3", "2021Q4", "2022Q1"])
def test_excluding_more_than_is_advised_is_an_all_clear(last):
    """2021Q2 is far off only because 2020Q2 is its fourth lag, so its own successors are sound."""
    us = vb.datasets.us_quarterly().loc["1985":]
    levels = (100 * np.log(us[["GDPC1", "GDPDEF"]])).join(us["UNRATE"])
    kept = vb.fit(levels, 4, exclude=None)
    assert kept.diagnostics().outliers == ["2020Q2", "2020Q3", "2020Q4", "2021Q2"]
    assert vb.fit(levels, 4, exclude=slice("2020Q2", last)).diagnostics().outliers == []


@pytest.mark.parametrize(("first", "second"), [(15, 60), (60, 45)])
def test_a_second_outlier_among_the_lags_of_the_first_is_no_echo(first, second):
    """It is excluded but still a lag, and so pulls an own slope of 0.5 to about 0.1."""
    y = vb.Process(np.multiply.outer([0.5, 0, 0, 0.3], np.eye(2)), np.eye(2)).simulate(200, rng=0)
    y[100, 0] += first
    y[104, 1] += second
    assert 105 in vb.fit(y, 4, exclude=range(100, 105)).diagnostics().outliers
