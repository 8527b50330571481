"""Forecasts from each origin, held against what happened."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 90)


@pytest.mark.parametrize("window", ["rolling", "recursive"])
def test_a_backtest_equals_a_loop(window):
    x, options = oracle.sample(1, 90, 1), {"trend": "ct", "seasons": 4}
    test = vb.backtest(
        Y, 1, train=75, window=window, horizon=2, levels=0.7, draws=99, rng=0, exog=x, **options
    )
    assert test.methods == ["default", "gaussian", "asymptotic", "forward"]
    assert test.targets.tolist() == list(range(76, 90))
    for i, end in enumerate(range(75, 89)):
        rows = slice(end - 75 if window == "rolling" else 0, end)
        forecast = (
            vb.fit(Y[rows], 1, exog=x[rows], **options)
            .asymptotic()
            .forecast(2, exog=x[end : end + 2])
        )
        region = forecast.region(2, 0.7)
        assert test.hits[2, i, 1, 0] == region.contains(Y[end + 1])
        assert_allclose(test.volumes[2, i, 1, 0], region.volume)
        assert_allclose(test.pit[2, i], forecast.pit(Y[end : end + 2])[1])
        assert_allclose(test.crps[2, i], forecast.crps(Y[end : end + 2])[1])
    assert_array_equal(test.to_frame()["coverage"], test.hits.mean(axis=1).ravel())
    assert len(test.plot().axes) == 12
    assert "forward" in repr(test)


def test_the_first_method_is_the_fits_own_forecast():
    options = {"train": 84, "levels": 0.8, "draws": 199, "rng": 5}
    test = vb.backtest(Y, 1, **options)
    own = {"own": lambda fit, rng: fit.forecast(1).simulate(199, rng=rng)}
    assert test.methods[0] == "default"
    assert_array_equal(test.crps[0], vb.backtest(Y, 1, methods=own, **options).crps[0])
    for i, end in enumerate(range(84, 90)):
        normal = vb.fit(Y[end - 84 : end], 1).forecast(1, errors="normal")
        assert_allclose(test.pit[1, i], normal.pit(Y[end])[0])
        assert_allclose(test.pit[0, i], test.pit[1, i], atol=0.2)


@pytest.mark.filterwarnings("ignore:.*fits are not stationary")
def test_only_the_default_refuses_undated_outliers_that_decide_a_fit():
    y, options = Y.copy(), {"train": 80, "levels": 0.8, "draws": 99, "rng": 0}
    y[82] += 200
    with pytest.raises(ValueError, match=r"outliers at \[82.*exclude=\[82\]"):
        vb.backtest(y, 1, **options)
    vb.backtest(y, 1, methods="gaussian", **options)
    vb.backtest(y, 1, methods="default", exclude=[82], **options)
