"""Backtests of changes and aggregates, and the autoregressions that they are held against."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
DATES = pd.period_range("1990", periods=100, freq="Q")
DATA = pd.DataFrame(oracle.sample(2, 100).cumsum(axis=0), DATES, ["a", "b"])
OPTIONS = {"train": "2004Q4", "methods": "gaussian", "window": "recursive"}


@pytest.mark.parametrize("options", [{}, {"trend": "ct", "seasons": 4}, {"exclude": ["1995Q2"]}])
def test_the_naive_forecast_is_each_variables_autoregression(options):
    test = vb.backtest(DATA, 2, horizon=3, **OPTIONS, **options)
    own = vb.backtest(DATA["b"], 2, horizon=3, **OPTIONS, **options)
    assert_allclose(test.naive[:, 1], own.point[0, :, 0])


def test_a_change_is_scored_against_the_datas():
    tests = vb.backtest(DATA, 2, horizon=[2, 6], transform=lambda x: x.change(4), **OPTIONS)
    levels = vb.backtest(DATA, 2, horizon=2, **OPTIONS)
    assert_allclose(tests[6].outcome, DATA.diff(4).loc[tests[6].targets])
    assert_allclose(tests[2].crps, levels.crps)  # whose earlier end is known
    assert_allclose(tests[2].naive_rmse, levels.naive_rmse)
    first = vb.fit(DATA[:"2004"], 2).forecast(6, errors="normal").change(4)
    assert_allclose(tests[6].pit[0, 0], first.pit(DATA.diff(4))[5])


def test_a_year_is_scored_from_the_origins_so_many_rows_before_its_end():
    def growth(forecast):
        return forecast.aggregate("Y").change(1).sel(variable="b")

    tests = vb.backtest(DATA, 2, horizon=[2, 6], transform=growth, **OPTIONS)
    annual = DATA["b"].groupby(DATES.asfreq("Y")).mean().diff()
    for steps, year, overlap in ((2, "2005", 1), (6, "2006", 2)):
        test = tests[steps]
        assert test.targets.equals(annual[year:].index)
        assert (test.names, test.overlap) == (["b"], overlap)
        assert_allclose(test.outcome[:, 0], annual[year:])
    first = growth(vb.fit(DATA[:"2005Q2"], 2).forecast(6))
    assert_allclose([tests[steps].point[0, 0, 0] for steps in tests], first.point[:, 0])


def test_an_outcome_that_needs_a_missing_value_is_left_out():
    holed = DATA.copy()
    holed.loc["2008Q2", "a"] = np.nan
    test = vb.backtest(holed, 1, horizon=5, transform=lambda x: x.change(4), **OPTIONS)
    assert test.targets[test.excluded].astype(str).tolist() == ["2008Q2", "2009Q2"]
    assert_allclose(test.outcome, holed.diff(4).loc[test.targets])


def test_no_forecast_sees_a_later_row():
    options = OPTIONS | {"methods": None, "draws": 99, "rng": 0, "transform": lambda x: x.change(4)}
    holed = DATA[:70].copy()
    holed.iloc[64, 0] = np.nan
    other = holed.copy()
    other.iloc[65:] += 1
    first, second = (vb.backtest(x, 2, shrinkage="auto", **options) for x in (holed, other))
    assert_allclose(first.quantiles[:, :6], second.quantiles[:, :6])
    assert_allclose(first.naive[:6], second.naive[:6])


def test_a_transform_that_needs_paths_gets_them():
    test = vb.backtest(DATA / 100, 1, transform=lambda x: x.levels(log="a"), rng=0, **OPTIONS)
    assert_allclose(test.outcome[:, 0], np.exp(DATA["a"]["2005":] / 100))
    assert_allclose(test.pit, vb.backtest(DATA, 1, **OPTIONS).pit, atol=0.05)


@pytest.mark.parametrize(
    ("transform", "words"),
    [
        (lambda x: x.point, "must return a forecast"),
        (lambda x: x.conditional(path={"a": 0.0}), "conditions belong in methods="),
        ("change", "function of a forecast"),
    ],
)
def test_bad_transforms(transform, words):
    with pytest.raises((TypeError, ValueError), match=words):
        vb.backtest(DATA, 1, transform=transform, **OPTIONS)


def test_a_method_that_starts_before_a_missing_value_is_refused():
    y = DATA.to_numpy().copy()
    y[95, 1] = np.nan
    with pytest.raises(ValueError, match="ragged edge"):
        vb.backtest(y, 1, train=94, methods={"refit": lambda fit, rng: vb.fit(fit.data, 1)})
